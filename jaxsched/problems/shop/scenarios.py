"""Objectives over scenarios, in JAX: one more batch axis behind a decoded schedule."""

import functools
import math
from collections.abc import Callable, Collection

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.problems.document import MOST_TICKS
from jaxsched.problems.model import Ints, Objective
from jaxsched.problems.shop import draws
from jaxsched.problems.shop.data import Scenarios, Shop
from jaxsched.problems.shop.decoding.replaying import replay
from jaxsched.problems.shop.decoding.schedule import Schedule
from jaxsched.problems.shop.instance import ShopInstance

EXPECTED = "expected_"
COUNTS = ("late_jobs", "changes")  # the objectives that do not grow with the ticks

_TIMES = {
    "setups": ("time", "own"),
    "calendar": ("closes", "reopens", "worked", "lost", "repeats", "week", "worked_before", "worked_weekly"),
    "crew": ("walks",),
    "progress": ("start", "end", "machine_free", "worker_free", "tool_free"),
}


def in_finer_ticks(shop: Shop, parts: Array) -> Shop:
    """The shop with each tick cut into `parts`, as far as a replay and the objectives read it."""

    def cut(times: Array | None) -> Array | None:
        return None if times is None else jnp.where(jnp.abs(times) >= MOST_TICKS, times, times * parts)

    fields: dict[str, Ints] = {
        name: cut(getattr(shop, name)) for name in ("time", "release", "transfers", "earliest", "wait")
    }
    for name, columns in _TIMES.items():
        if (record := getattr(shop, name)) is not None:
            fields[name] = record._replace(**{column: cut(getattr(record, column)) for column in columns})
    return shop._replace(**fields, due=jnp.where(shop.due > MOST_TICKS // parts, MOST_TICKS, shop.due * parts))


def outcomes(shop: Shop, mode: Array, schedule: Schedule, scenarios: Scenarios) -> tuple[Shop, Schedule]:
    """The shop in the ticks of the scenarios, and what becomes of a schedule in each. They are its first axis."""
    parts, drawn = scenarios
    shop = in_finer_ticks(shop, parts)
    times, entry, completion = replay(shop, mode, schedule.setup_start, schedule.start, schedule.end * parts, drawn)
    work = drawn[jnp.arange(len(mode)), jnp.minimum(mode, drawn.shape[1] - 1)]
    load = jnp.zeros((len(shop.shortest), drawn.shape[2]), jnp.int32).at[schedule.machine].add(work)

    def one(times: Array, entry: Array, completion: Array, load: Array, work: Array) -> Schedule:
        timed = dict(zip(("setup_start", "start", "end"), times, strict=True))
        totals = {"entry": entry, "completion": completion, "load": load}
        return schedule._replace(**timed, **totals, setup=schedule.setup * parts, work=work)

    return shop, jax.vmap(one, -1)(times, entry, completion, load, work)


def _modes(shop: Shop, schedule: Schedule) -> Array:
    matches = (shop.machine == schedule.machine[:, None]) & (shop.time == schedule.work[:, None])
    if shop.crew is not None:
        named = shop.crew.worker == schedule.worker[:, None]
        if shop.crew.setter is not None:  # a setter who is not needed is not named
            named |= ((schedule.worker < 0) & (shop.crew.setter[schedule.machine] != 0))[:, None]
        matches &= named
    return matches.argmax(axis=1)


def _summed(function: Callable[[Shop, Schedule], Array], shop: Shop, schedule: Schedule) -> Array:
    shop = jax.tree.map(jnp.asarray, shop)
    assert shop.scenarios is not None
    fine, schedules = outcomes(shop, _modes(shop, schedule), schedule, shop.scenarios)
    return jax.vmap(functools.partial(function, fine))(schedules).sum()


def expected(name: str, objective: Objective) -> Objective:
    """An objective's mean over the shared scenarios. It is held as their sum, in their ticks."""

    def times(instance: ShopInstance) -> int:
        parts, work = draws.shared(instance)
        return work.shape[2] * (1 if name in COUNTS else int(parts))

    def ceiling(instance: ShopInstance) -> int:
        longer = 1 if name in COUNTS else math.ceil(draws.stretch(instance)) + (instance.data.calendar is not None)
        return objective.ceiling(instance) * times(instance) * longer

    return Objective(
        functools.partial(_summed, objective.function),
        ceiling,
        lambda instance: objective.per_unit(instance) * times(instance),
        needs=lambda instance: objective.needs(instance) or (None if instance.uncertain else draws.LACKING),
    )


def data_for(instance: ShopInstance, objectives: Collection[str]) -> Shop:
    """Scenarios are drawn only for objectives that read them."""
    needed = any(name.startswith(EXPECTED) for name in objectives)
    return instance.data._replace(scenarios=draws.shared(instance)) if needed else instance.data
