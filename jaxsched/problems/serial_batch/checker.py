"""Proves a schedule of batches feasible from the constraints alone, and recomputes its objectives."""

import numpy as np

from jaxsched.problems.checking import Inspection
from jaxsched.problems.model import BLANK, Instance, Plan, Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    batches, jobs, _ = instance.data
    start, end, time, names = plan["start"], plan["end"], instance.time, instance.names
    inspection = Inspection(instance, plan)

    for column, true in (("batch", jobs.batch), ("family", batches.family[jobs.batch])):
        _check_label(inspection, column, true)
    inspection.durations(end - start, jobs.time)
    inspection.releases(batches.release[jobs.batch])
    inspection.exclusive("machine")

    rows = np.lexsort((-plan["setup"], end, start, jobs.batch))
    leads = np.diff(jobs.batch[rows], prepend=-1) > 0
    previous = np.full(len(rows), -1)
    previous[rows[~leads]] = np.roll(rows, 1)[~leads]
    inspection.require(
        (previous < 0) | (start <= end[previous]),
        "split batch",
        lambda j: (
            f"starts at {time(start[j])}, but the job before it in batch {names['batch'][jobs.batch[j]]} "
            f"ends at {time(end[previous[j]])}"
        ),
    )

    leaders, finish = rows[leads], np.maximum.reduceat(end[rows], np.flatnonzero(leads))
    running = np.argsort(start[leaders], kind="stable")
    family = batches.family[running]
    needed, free_from = np.zeros_like(start), start.copy()
    needed[leaders[running]] = batches.setup[np.append(-1, family[:-1]), family]
    free_from[leaders[running]] = np.append(batches.release.min(), finish[running[:-1]])
    _check_setups(inspection, needed, free_from)

    values = {"setup_time": needed.sum(), "late_jobs": (end > jobs.due).sum(), "makespan": end.max()}
    return Verdict(inspection.violations, {name: int(value) for name, value in values.items()})


def _check_label(inspection: Inspection, column: str, true: np.ndarray) -> None:
    stated, names = inspection.plan[column], inspection.instance.names[column]
    inspection.require(
        (stated == BLANK) | (stated == true),
        column,
        lambda j: f"is shown in {inspection.name(column, j)}, but belongs to {column} {names[true[j]]}",
    )


def _check_setups(inspection: Inspection, needed: np.ndarray, free_from: np.ndarray) -> None:
    plan, time = inspection.plan, inspection.instance.time
    idle = np.maximum(plan["start"] - free_from, 0)
    inspection.require(
        idle >= needed, "setup", lambda j: f"needs a setup of {time(needed[j])}, but has {time(idle[j])}"
    )
    stated, begins = plan["setup"], plan["setup_start"]
    placed = (begins >= free_from) & (begins + needed <= plan["start"])
    inspection.require(
        ((stated == BLANK) | (stated == needed)) & ((begins == BLANK) | (needed == 0) | (idle < needed) | placed),
        "setup",
        lambda j: f"needs a setup of {time(needed[j])} after {time(free_from[j])}, which its setup columns do not show",
    )
