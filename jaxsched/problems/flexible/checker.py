"""Proves a flexible job shop schedule feasible from the constraints alone, and recomputes its objectives."""

import numpy as np

from jaxsched.problems.checking import Inspection
from jaxsched.problems.flexible.data import NOT_DUE, Shop
from jaxsched.problems.model import Instance, Plan, Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    shop: Shop = instance.data
    machine, start, end = plan["machine"], plan["start"], plan["end"]
    inspection = Inspection(instance, plan)

    matches = shop.machine == machine[:, None]
    allowed = matches.any(axis=1)
    inspection.require(allowed, "eligibility", lambda o: f"cannot run on {inspection.name('machine', o)}")
    needed = shop.time[np.arange(len(machine)), matches.argmax(axis=1)].astype(np.int64)
    busy = needed > 0
    inspection.durations(np.where(busy, _open_time(shop, machine, start, end), end - start), needed, allowed)
    inspection.releases(shop.release[shop.job])
    inspection.precedence()
    before = inspection.exclusive("machine", busy)
    if shop.calendar is not None:
        inspection.require(
            ~busy | (_open_time(shop, machine, start, start + 1) + _open_time(shop, machine, end - 1, end) == 2),
            "downtime",
            lambda o: f"starts or ends while {inspection.name('machine', o)} is closed",
        )
    if shop.setups is not None:
        _check_setups(inspection, before, busy)

    completion, weight = end[shop.first[1:] - 1], shop.weight.astype(np.int64)
    lateness = np.where(shop.due == NOT_DUE, 0, completion - shop.due)
    values = {
        "makespan": end.max(),
        "total_workload": needed.sum(),
        "max_workload": np.bincount(machine, needed).max(),
        "total_flow_time": weight @ (completion - shop.release),
        "total_tardiness": weight @ lateness.clip(min=0),
        "late_jobs": weight @ (lateness > 0),
        "max_stay": (completion - start[shop.first[:-1]]).max(),
    }
    return Verdict(inspection.violations, {name: int(value) for name, value in values.items()})


def _open_time(shop: Shop, machine: np.ndarray, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """For how long each machine is open from `begin` to `end`."""
    length = end - begin
    if shop.calendar is not None:
        for closes, reopens in zip(shop.calendar.closes.T, shop.calendar.reopens.T, strict=True):
            length = length - (np.minimum(end, reopens[machine]) - np.maximum(begin, closes[machine])).clip(min=0)
    return length


def _check_setups(inspection: Inspection, before: np.ndarray, busy: np.ndarray) -> None:
    shop, plan, time = inspection.instance.data, inspection.plan, inspection.instance.time
    machine, start, family = plan["machine"], plan["start"], shop.setups.family
    table = machine if len(shop.setups.time) > 1 else 0
    needed = np.where(busy, shop.setups.time[table, np.where(before < 0, -1, family[before]), family], 0)
    free_from = np.where(before < 0, 0, plan["end"][before])
    idle = _open_time(shop, machine, free_from, start)
    inspection.require(
        (needed == 0) | (idle >= needed),
        "setup",
        lambda o: f"needs a setup of {time(needed[o])} on {inspection.name('machine', o)}, but has {time(idle[o])}",
    )
    stated, begins = plan["setup"], plan["setup_start"]
    placed = (begins >= free_from) & (_open_time(shop, machine, begins, start) >= needed)
    inspection.require(
        ((stated < 0) | (stated == needed)) & ((begins < 0) | (needed == 0) | (idle < needed) | placed),
        "setup",
        lambda o: f"needs a setup of {time(needed[o])} after {time(free_from[o])}, which its setup columns do not show",
    )
