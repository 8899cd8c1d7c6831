"""The shop's objectives in JAX, with their bounds. `mean_tardiness` is held as the sum over all jobs."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.kernels.sorting import order
from jaxsched.problems.model import Objective
from jaxsched.problems.shop import bounds
from jaxsched.problems.shop.data import NEVER, NOBODY, Rates, Shop
from jaxsched.problems.shop.decoding.clocks import clock_of, working
from jaxsched.problems.shop.decoding.schedule import Schedule
from jaxsched.problems.shop.instance import ShopInstance
from jaxsched.problems.shop.scenarios import EXPECTED, expected


def _tardiness(shop: Shop, schedule: Schedule) -> Array:
    return jnp.maximum(schedule.completion, shop.due) - shop.due


def _cost(shop: Shop, schedule: Schedule) -> Array:
    rates, machine = jax.tree.map(jnp.asarray, _rates(shop)), schedule.machine
    attended = occupied = (schedule.setup + schedule.work).astype(int)
    if shop.crew is not None and shop.crew.setter is not None:
        attended = jnp.where(jnp.asarray(shop.crew.setter)[machine], schedule.setup, occupied)
    return (rates.machine_cost[machine] * occupied + rates.worker_cost[schedule.worker + 1] * attended).sum()


def _energy(shop: Shop, schedule: Schedule) -> Array:
    rates, calendar = jax.tree.map(jnp.asarray, (_rates(shop), shop.calendar))
    machine, busy, none = schedule.machine, schedule.work > 0, jnp.zeros_like(rates.power)
    occupied = none.at[machine].add(schedule.setup + schedule.work).astype(int)
    off = none.at[machine].max(jnp.where(busy, schedule.end, 0))
    on = off.at[machine].min(jnp.where(busy, schedule.setup_start, NEVER))
    reading = functools.partial(
        jax.vmap(functools.partial(working, calendar)), clock_of(calendar, jnp.arange(len(none)), NOBODY)
    )
    return (rates.power * occupied + rates.idle_power * (reading(off) - reading(on) - occupied)).sum()


def _changes(shop: Shop, schedule: Schedule) -> Array:
    previous, machine = shop.previous, schedule.machine
    assert previous is not None
    queued = (previous.shared != 0) & (schedule.work > 0)
    if shop.unlimited is not None:
        queued &= jnp.asarray(shop.unlimited)[machine] == 0
    queue = jnp.where(queued, machine, NOBODY)
    rows = order(queue, schedule.start)
    follows = (queued[rows] & (queue[rows] == jnp.roll(queue[rows], 1))).at[0].set(False)
    before = jnp.zeros_like(rows).at[rows].set(jnp.where(follows, jnp.roll(rows, 1), NOBODY), unique_indices=True)
    return ((previous.machine != NOBODY) & ((machine != previous.machine) | (before != previous.before))).sum()


def _rates(shop: Shop) -> Rates:
    assert shop.rates is not None
    return shop.rates


def _horizon(instance: ShopInstance) -> int:
    """No two times of a schedule lie further apart, and no load is larger."""
    shop = instance.data
    return int(shop.horizon) - (0 if shop.progress is None else min(0, int(shop.progress.start.min())))


def _most_tardiness(instance: ShopInstance) -> int:
    return _horizon(instance) - min(0, int(instance.data.due.min()))


def _total_weight(instance: ShopInstance) -> int:
    return int(instance.data.weight.sum(dtype=np.int64))


def _weighted_horizon(instance: ShopInstance) -> int:
    return _most_tardiness(instance) * _total_weight(instance)


def _most_cost(instance: ShopInstance) -> int:
    rates = _rates(instance.data)
    return _horizon(instance) * (int(rates.machine_cost.max()) + int(rates.worker_cost.max()))


def _most_energy(instance: ShopInstance) -> int:
    rates = _rates(instance.data)
    return _horizon(instance) * (int(rates.power.max()) + sum(rates.idle_power.tolist()))


def _least_at(instance: ShopInstance, rate: np.ndarray) -> int:
    """Each operation's work in the mode where it comes cheapest, at a `rate` per mode."""
    return sum((rate.astype(np.int64) * instance.data.time).min(axis=1).tolist())


def _least_cost(instance: ShopInstance) -> int:
    shop, rates = instance.data, _rates(instance.data)
    worker = NOBODY if shop.crew is None else instance.attendant(shop.machine, shop.crew.worker)
    return _least_at(instance, rates.machine_cost[shop.machine] + rates.worker_cost[worker + 1])


def _ticks(instance: ShopInstance) -> int:
    return instance.document.ticks_per_unit


def _weighted_ticks(instance: ShopInstance) -> int:
    return int(instance.data.weight_scale) * _ticks(instance)


def _due_dates(instance: ShopInstance) -> str | None:
    return None if instance.dated else "due dates. Add a 'due' column to a table of the operations or the jobs"


def _given(instance: ShopInstance, *fields: str) -> bool:
    return instance.data.rates is not None and any(getattr(instance.data.rates, name).any() for name in fields)


STATED = {
    "makespan": Objective(lambda shop, s: s.completion.max(), _horizon, floor=bounds.makespan),
    "total_workload": Objective(
        lambda shop, s: s.load.sum(), _horizon, floor=lambda i: int(bounds.alone(i).work.sum())
    ),
    "max_workload": Objective(lambda shop, s: s.load.max(), _horizon, floor=bounds.max_workload),
    "total_flow_time": Objective(
        lambda shop, s: (shop.weight.astype(int) * (s.completion - shop.release)).sum(),
        _weighted_horizon,
        _weighted_ticks,
        lambda i: int((bounds.completion(i) - i.data.release) @ i.data.weight),
    ),
    "total_tardiness": Objective(
        lambda shop, s: (shop.weight.astype(int) * _tardiness(shop, s)).sum(),
        _weighted_horizon,
        _weighted_ticks,
        lambda i: int(bounds.tardiness(i) @ i.data.weight),
        _due_dates,
    ),
    "late_jobs": Objective(
        lambda shop, s: jnp.where(s.completion > shop.due, shop.weight, 0).sum(),
        _total_weight,
        lambda i: int(i.data.weight_scale),
        lambda i: int(i.data.weight[bounds.tardiness(i) > 0].sum(dtype=np.int64)),
        _due_dates,
    ),
    "mean_tardiness": Objective(
        lambda shop, s: _tardiness(shop, s).sum(),
        lambda i: int((int(i.data.horizon) - i.data.due.astype(np.int64)).clip(min=0).sum()),
        lambda i: len(i.routing.jobs) * _ticks(i),
        bounds.summed_tardiness,
        _due_dates,
    ),
    "max_tardiness": Objective(
        lambda shop, s: _tardiness(shop, s).max(),
        _most_tardiness,
        floor=lambda i: int(bounds.tardiness(i).max()),
        needs=_due_dates,
    ),
    "max_stay": Objective(lambda shop, s: (s.completion - s.entry).max(), _horizon, floor=bounds.max_stay),
    "setup_time": Objective(
        lambda shop, s: s.setup.sum(),
        _horizon,
        needs=lambda i: None if i.data.setups else "setups. Add a 'setup' column, or families and a 'setups' table",
    ),
    "cost": Objective(
        _cost,
        _most_cost,
        lambda i: int(_rates(i.data).cost_scale) * _ticks(i),
        _least_cost,
        lambda i: (
            None if _given(i, "machine_cost", "worker_cost") else "a 'cost' column in the machines or the workers"
        ),
    ),
    "energy": Objective(
        _energy,
        _most_energy,
        lambda i: int(_rates(i.data).power_scale) * _ticks(i),
        lambda i: _least_at(i, _rates(i.data).power[i.data.machine]),
        lambda i: None if _given(i, "power", "idle_power") else "a 'power' or 'idle_power' column in the machines",
    ),
    "changes": Objective(
        _changes,
        lambda i: len(i.routing.job),
        lambda i: 1,
        needs=lambda i: None if i.previous else "the schedule to compare with. Give it with --previous",
    ),
}
OBJECTIVES = STATED | {EXPECTED + name: expected(name, objective) for name, objective in STATED.items()}
