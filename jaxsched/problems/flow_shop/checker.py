"""Proves a flow shop's schedule feasible from the constraints alone, and recomputes its objectives."""

import numpy as np

from jaxsched.problems.checking import Inspection
from jaxsched.problems.model import Instance, Plan, Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    jobs, routing = instance.data.jobs, instance.routing
    inspection = Inspection(instance, plan)
    _check_route(inspection)
    inspection.durations(plan["end"] - plan["start"], jobs.time.ravel())
    inspection.releases(jobs.release[routing.job])
    inspection.precedence()
    if instance.document.setting("mode") == "no-wait":
        _check_no_wait(inspection)
    _check_turns(inspection)

    done = plan["end"][routing.first[1:] - 1]
    values = {
        "makespan": done.max(),
        "total_flow_time": (done - jobs.release) @ jobs.weight,
        "total_tardiness": (done - jobs.due).clip(min=0) @ jobs.weight,
    }
    return Verdict(inspection.violations, {name: int(value) for name, value in values.items()})


def order_of(instance: Instance, plan: Plan) -> np.ndarray:
    """The order of a plan's jobs. If one order serves every machine, each job's times are all at most the next's."""
    return np.argsort(np.add.reduceat(plan["start"] + plan["end"], instance.routing.first[:-1]), kind="stable")


def _check_route(inspection: Inspection) -> None:
    instance = inspection.instance
    wanted = np.tile(instance.data.machine, len(instance.routing.jobs))
    inspection.require(
        inspection.plan["machine"] == wanted,
        "machine",
        lambda o: f"is on {inspection.name('machine', o)}, and not on {instance.names['machine'][wanted[o]]}",
    )


def _check_no_wait(inspection: Inspection) -> None:
    before, plan = inspection.job_predecessors(), inspection.plan
    inspection.require(
        (before < 0) | (plan["start"] <= plan["end"][before]),
        "no-wait",
        lambda o: f"starts at {inspection.time('start', o)}, so the job waits from {inspection.time('end', o - 1)}",
    )


def _check_turns(inspection: Inspection) -> None:
    """On every machine the jobs come in one order, each once the one before has left."""
    instance, start, end = inspection.instance, inspection.plan["start"], inspection.plan["end"]
    routing = instance.routing
    turns = np.arange(len(start)).reshape(len(routing.jobs), -1)[order_of(instance, inspection.plan)]
    before = np.full(len(start), -1)
    before[turns[1:]] = turns[:-1]
    in_turn = (before < 0) | (start >= end[before])
    overtakes = ~in_turn & (end <= start[before])

    def starting(operation: int) -> str:
        return f"starts at {inspection.time('start', operation)} on {inspection.name('machine', operation)}"

    def other(operation: int) -> str:
        return f"job {routing.jobs[routing.job[before[operation]]]}"

    inspection.require(
        in_turn | overtakes,
        "overlap",
        lambda o: f"{starting(o)}, which {other(o)} holds until {inspection.time('end', before[o])}",
    )
    inspection.require(
        ~overtakes, "order", lambda o: f"{starting(o)} before {other(o)}, which it follows on another machine"
    )
    if instance.document.setting("mode") == "blocking":
        leaves = end.copy()
        leaves[turns[:, :-1]] = start[turns[:, 1:]]
        inspection.require(
            ~in_turn | (before < 0) | (start >= leaves[before]),
            "blocking",
            lambda o: f"{starting(o)}, where {other(o)} waits until {instance.time(leaves[before[o]])}",
        )
