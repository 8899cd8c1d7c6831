"""Proves a shop's schedule feasible from the rules alone, and recomputes its objectives."""

import functools

import numpy as np

from jaxsched.problems.model import Plan, Verdict
from jaxsched.problems.shop import draws
from jaxsched.problems.shop.data import NOBODY, NOT_DUE
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.instance import ALWAYS, ShopInstance
from jaxsched.problems.shop.rules import RULES
from jaxsched.problems.shop.simulation import Outcomes, finer_hours, simulated


def inspected(instance: ShopInstance, plan: Plan) -> ShopInspection:
    inspection = ShopInspection(instance, instance.filled(plan))
    for rule in RULES:
        rule.check(inspection)
    return inspection


def check(instance: ShopInstance, plan: Plan) -> Verdict:
    inspection = inspected(instance, plan)
    return Verdict(inspection.violations, _Values(inspection))


class _Values(dict[str, int]):
    """The objectives by name. The expected ones take long, and are worked out only when asked for."""

    def __init__(self, inspection: ShopInspection) -> None:
        times = inspection.setup_start, inspection.start, inspection.end, inspection.work
        super().__init__(_summed(inspection, Outcomes(1, *(column[:, None] for column in times))))
        self._inspection = inspection

    @functools.cached_property
    def _expected(self) -> dict[str, int]:
        outcomes = simulated(self._inspection, draws.shared(self._inspection.instance))
        return {f"expected_{name}": value for name, value in _summed(self._inspection, outcomes).items()}

    def __missing__(self, name: str) -> int:
        if not name.startswith("expected_") or not self._inspection.instance.uncertain:
            raise KeyError(name)
        return self._expected[name]


def _summed(inspection: ShopInspection, outcomes: Outcomes) -> dict[str, int]:
    """Each objective's sum over the outcomes."""
    shop, finer, scenarios = inspection.shop, outcomes.finer, outcomes.end.shape[1]
    completion = np.maximum.reduceat(outcomes.end, shop.first[:-1])
    weight, release, due = (column.astype(np.int64) for column in (shop.weight, shop.release, shop.due))
    tardiness = np.where(due[:, None] == NOT_DUE, 0, completion - due[:, None] * finer).clip(min=0)
    load = np.array([np.bincount(inspection.machine, work).max() for work in outcomes.work.T], np.int64)
    values = {
        "makespan": completion.max(axis=0),
        "total_workload": outcomes.work,
        "max_workload": load,
        "total_flow_time": weight @ (completion - release[:, None] * finer),
        "total_tardiness": weight @ tardiness,
        "mean_tardiness": tardiness,
        "max_tardiness": tardiness.max(axis=0),
        "late_jobs": weight @ (tardiness > 0),
        "max_stay": (completion - np.minimum.reduceat(outcomes.start, shop.first[:-1])).max(axis=0),
        "setup_time": inspection.setup * finer * scenarios,
    }
    if inspection.instance.previous is not None:
        values["changes"] = _changed(inspection) * scenarios
    return {name: int(value.sum()) for name, value in (values | _rated(inspection, outcomes)).items()}


def _changed(inspection: ShopInspection) -> np.ndarray:
    """Per operation, whether `changes` counts it."""
    instance, previous = inspection.instance, inspection.instance.previous
    assert previous is not None
    both = previous.known & ~instance.situation.omitted

    def followed(machine: np.ndarray, start: np.ndarray, end: np.ndarray, later: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(both & (end > start) & ~instance.is_unlimited(machine))
        rows = rows[np.lexsort((start[rows], later[rows], machine[rows]))]
        before = np.full(len(start), NOBODY)
        before[rows[1:]] = np.where(machine[rows[1:]] == machine[rows[:-1]], rows[:-1], NOBODY)
        return before

    was = followed(previous.machine, previous.start, previous.end, np.ones_like(both))
    now = followed(inspection.machine, inspection.start, inspection.end, inspection.planned)
    return both & inspection.planned & ((inspection.machine != previous.machine) | (was != now))


def _rated(inspection: ShopInspection, outcomes: Outcomes) -> dict[str, np.ndarray]:
    rates, instance, machine = inspection.shop.rates, inspection.instance, inspection.machine
    if rates is None:
        return {}
    setup = inspection.setup[:, None] * outcomes.finer
    occupied = setup + outcomes.work
    attended = np.where(instance.has_setter(machine)[:, None], setup, occupied)

    idle_energy = -(rates.idle_power[machine] @ occupied)
    for idling in np.intersect1d(machine[inspection.busy], np.flatnonzero(rates.idle_power)).tolist():
        own = inspection.busy & (machine == idling)
        hours = finer_hours(instance.machine_hours[idling] if instance.machine_hours else ALWAYS, outcomes.finer)
        switched_on = hours.open_between(outcomes.setup_start[own].min(axis=0), outcomes.end[own].max(axis=0))
        idle_energy += int(rates.idle_power[idling]) * switched_on
    return {
        "cost": rates.machine_cost[machine] @ occupied + rates.worker_cost[inspection.worker + 1] @ attended,
        "energy": rates.power[machine] @ occupied + idle_energy,
    }
