"""Proves a schedule with workers feasible from the constraints alone, and recomputes its objectives."""

import numpy as np

from jaxsched.problems.checking import Inspection
from jaxsched.problems.dual_resource.data import NOT_DUE, Shop
from jaxsched.problems.model import Instance, Plan, Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    shop: Shop = instance.data
    start, end = plan["start"], plan["end"]
    inspection = Inspection(instance, plan)

    machines, workers = shop.machine == plan["machine"][:, None], shop.worker == plan["worker"][:, None]
    needed = shop.time[np.arange(len(start)), machines.argmax(axis=1), workers.argmax(axis=1)].astype(np.int64)
    allowed = machines.any(axis=1) & workers.any(axis=1) & (needed >= 0)
    inspection.require(
        allowed,
        "eligibility",
        lambda o: f"cannot run on {inspection.name('machine', o)} with {inspection.name('worker', o)}",
    )
    inspection.durations(end - start, needed, allowed)
    inspection.releases(shop.release[shop.job])
    inspection.precedence()
    inspection.exclusive("machine", end > start)
    worked_before = inspection.exclusive("worker", end > start)
    if shop.move is not None:
        _check_transfers(inspection, inspection.job_predecessors(), "job")
        _check_transfers(inspection, worked_before, "worker")

    lateness = np.where(shop.due == NOT_DUE, 0, end[shop.first[1:] - 1] - shop.due)
    values = {"makespan": int(end.max()), "mean_tardiness": int(lateness.clip(min=0).sum())}
    return Verdict(inspection.violations, values)


def _check_transfers(inspection: Inspection, before: np.ndarray, traveller: str) -> None:
    plan, instance = inspection.plan, inspection.instance
    needed = instance.data.move[plan["machine"][before], plan["machine"]]
    pause = plan["start"] - plan["end"][before]

    def detail(o: int) -> str:
        who = "the job" if traveller == "job" else inspection.name("worker", o)
        return (
            f"starts at {inspection.time('start', o)} on {inspection.name('machine', o)}, but {who} leaves "
            f"{inspection.name('machine', before[o])} at {inspection.time('end', before[o])} and needs "
            f"{instance.time(needed[o])} to get there"
        )

    # A negative pause has been reported already, as precedence or overlap.
    inspection.require((before < 0) | (pause < 0) | (pause >= needed), "transfer", detail)
