"""How one plan fares when its work takes more or less time than stated."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxsched import draws as seeds
from jaxsched.errors import InputError
from jaxsched.precision import widened
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop import checker, draws
from jaxsched.problems.shop.data import NOT_DUE, Scenarios, Shop
from jaxsched.problems.shop.decoding.schedule import Schedule
from jaxsched.problems.shop.instance import ShopInstance
from jaxsched.problems.shop.objectives import STATED
from jaxsched.problems.shop.scenarios import COUNTS, EXPECTED, outcomes

SCENARIOS = 10_000
MOST_COMPLETIONS = 2**28  # scenarios times jobs
_WIDTH = 64  # scenarios that one core times side by side
_CELLS = 2**21  # draws at a time
_RESCORED = 1_024  # scenarios for each plan of a front, unless it would take more draws in all than the next
_RESCORED_CELLS = 2**24


class Risk(NamedTuple):
    """Times are in the instance's unit.

    Attributes:
        jobs: By job: `on_time`, the chance that it ends by its due date, which is 1 if it has none; and `p50` and
            `p90`, the times by which it has ended in half and in nine tenths of the scenarios.
        objectives: By name, for each that the instance has the data for: `mean`, `p50` and `p90`.
    """

    jobs: pd.DataFrame
    objectives: pd.DataFrame


def assess(problem: Problem, plan: Plan, scenarios: int = SCENARIOS, seed: int = 0) -> Risk:
    """The risk of a feasible plan, on scenarios that no search has seen. One seed gives all plans the same luck."""
    instance = _uncertain(problem)
    chosen = [goal.source.removeprefix(EXPECTED) for goal in problem.goals if not goal.own]
    names = [name for name in dict.fromkeys([*chosen, *STATED]) if not STATED[name].needs(instance)]
    if scenarios * len(instance.routing.jobs) > MOST_COMPLETIONS:
        most = MOST_COMPLETIONS // len(instance.routing.jobs)
        raise InputError(f"{scenarios:,} scenarios of so many jobs do not fit in memory. Give {most:,} or fewer.")
    parts = draws.finer(instance, 100 * draws.PROMISED)
    completion, values = _sampled(instance, plan, tuple(names), scenarios, seed, parts)

    due = instance.data.due.astype(np.int64)[:, None]
    on_time = ((due == NOT_DUE) | (completion <= due * parts)).mean(axis=1)
    p50, p90 = np.quantile(completion, [0.5, 0.9], axis=1) / (parts * instance.document.ticks_per_unit)
    jobs = pd.DataFrame({"on_time": on_time, "p50": p50, "p90": p90}, pd.Index(instance.routing.jobs, name="job"))
    p50, p90 = np.quantile(values, [0.5, 0.9], axis=1)
    return Risk(
        jobs, pd.DataFrame({"mean": values.mean(axis=1), "p50": p50, "p90": p90}, pd.Index(names, name="objective"))
    )


def rescored(problem: Problem, plans: Sequence[Plan]) -> dict[str, list[float]]:
    """For each expected objective of a problem, every plan's mean on fresh scenarios, in the user's unit."""
    goals = [goal for goal in problem.goals if goal.source.startswith(EXPECTED)]
    scenarios = int(np.clip(_RESCORED_CELLS // (len(plans) * len(problem.data.job)), 2 * _WIDTH, _RESCORED))
    instance, names = _uncertain(problem), tuple(goal.source.removeprefix(EXPECTED) for goal in goals)
    parts = int(draws.shared(instance).finer)
    means = np.array([_sampled(instance, plan, names, scenarios, 0, parts)[1].mean(axis=1) for plan in plans])
    return {goal.name: column.tolist() for goal, column in zip(goals, means.T, strict=True)}


def _uncertain(problem: Problem) -> ShopInstance:
    instance = problem.instance
    if not isinstance(instance, ShopInstance):
        raise InputError(f"the {problem.name} problem has no uncertain times: flexible, pickup and dual-resource do.")
    if not instance.uncertain:
        raise InputError(f"{instance.document.source}: the risk needs {draws.LACKING}.")
    return instance


def _sampled(
    instance: ShopInstance, plan: Plan, names: tuple[str, ...], scenarios: int, seed: int, parts: int
) -> tuple[np.ndarray, np.ndarray]:
    """The completions in finer ticks, [jobs, scenarios]; and the objectives in the user's unit, [names, scenarios]."""
    assert instance.shares is not None
    seen, count = checker.inspected(instance, plan), len(instance.routing.job)
    columns = {name: getattr(seen, name) for name in ("start", "end", "machine", "setup", "setup_start", "worker")}
    blank = Schedule(*[np.int32(0)] * len(Schedule._fields))  # type: ignore[arg-type]
    schedule = blank._replace(**{name: column.astype(np.int32) for name, column in columns.items()})
    work, shares = seen.work[:, None] * float(parts), instance.shares[:, np.arange(count), seen.mode, None]
    varying = tuple(name for name in names if name != "changes")

    random = np.random.default_rng(seeds.seed_words(seed).tolist())
    blocks = int(np.clip(_CELLS // (_WIDTH * count), 2, 16))
    batches = []
    with widened(True):
        shop, mode, schedule = jax.device_put((instance.data, seen.mode.astype(np.int32), schedule))
        for _ in range(0, scenarios, blocks * _WIDTH):
            drawn = np.stack([draws.triangular(work, shares, random.random((count, _WIDTH))) for _ in range(blocks)])
            batches.append(_batch(shop, mode, schedule, np.int32(parts), drawn[:, :, None], varying))
            jax.block_until_ready(batches[-2:-1])  # the next draws are made meanwhile, but no more
    completion, *sampled = (np.concatenate(own)[:scenarios].T for own in zip(*jax.device_get(batches), strict=True))

    values = dict(zip(varying, sampled, strict=True))
    if "changes" in names:
        values["changes"] = np.full(scenarios, checker.check(instance, plan).values["changes"])
    units = [STATED[name].per_unit(instance) * (1 if name in COUNTS else parts) for name in names]
    return np.ascontiguousarray(completion), np.array([values[name] for name in names]) / np.array(units)[:, None]


@functools.partial(jax.jit, static_argnums=5)
def _batch(
    shop: Shop, mode: Array, schedule: Schedule, parts: Array, drawn: Array, names: tuple[str, ...]
) -> list[Array]:
    """`drawn` is [blocks, operations, 1, width]. The completions and then each objective, a scenario to a row."""

    def block(work: Array) -> list[Array]:
        fine, schedules = outcomes(shop, mode, schedule, Scenarios(parts, work))
        values = [jax.vmap(functools.partial(STATED[name].function, fine))(schedules) for name in names]
        return [schedules.completion, *values]

    return [array.reshape(-1, *array.shape[2:]) for array in jax.vmap(block)(drawn)]
