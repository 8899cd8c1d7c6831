"""Proves a hoist schedule feasible from the constraints alone, and recomputes its objectives."""

from collections.abc import Callable

import numpy as np

from jaxsched.problems.checking import Inspection
from jaxsched.problems.hoist.data import UNLIMITED, Line
from jaxsched.problems.hoist.moves import Moves, moves_of
from jaxsched.problems.hoist.trajectory import crossings
from jaxsched.problems.model import BLANK, Instance, Plan, Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    line: Line = instance.data
    inspection = Inspection(instance, plan)
    if not _complete(inspection):
        return Verdict(inspection.violations, {})
    least, moves = _check_soaks(inspection), moves_of(line, plan)
    movable = _check_moves(inspection, moves)
    if line.strict is None:
        _check_waits(inspection)
        inspection.exclusive("machine", plan["end"] > plan["start"])
    else:
        _check_no_waits(inspection)
        _check_stays(inspection)
        if movable:
            _check_rail(inspection, moves)
    makespan = max(plan["end"].max(), moves.drop.max())
    workload = np.bincount(plan["machine"], least).max()
    return Verdict(inspection.violations, {"makespan": int(makespan), "max_workload": int(workload)})


def _complete(inspection: Inspection) -> bool:
    """Whether the plan names a tank for every soak and a hoist for every move."""
    line, plan = inspection.instance.data, inspection.plan
    for column in ("machine", "hoist"):
        named = (plan[column] >= 0) & (plan[column] < len(inspection.instance.names[column]))
        inspection.require(named, "eligibility", lambda o, column=column: f"has no {column}")  # type: ignore[misc]
    if line.strict is not None:
        last = np.append(line.job[1:] != line.job[:-1], True)
        given = np.stack([plan[f"exit_{name}"] != BLANK for name in ("hoist", "pick", "drop")])
        known = (plan["exit_hoist"] >= 0) & (plan["exit_hoist"] < len(line.home))
        inspection.require(
            ~last | (given.all(axis=0) & known),
            "exit",
            lambda o: "is the job's last, so it needs exit_hoist, exit_pick and exit_drop",
        )
        inspection.require(last | ~given.any(axis=0), "exit", lambda o: "has an exit, but is not the job's last")
    return not inspection.violations


def _check_soaks(inspection: Inspection) -> np.ndarray:
    """Returns each operation's least soak in its tank."""
    line, plan, time = inspection.instance.data, inspection.plan, inspection.instance.time
    matches = line.machine == plan["machine"][:, None]
    allowed, chosen = matches.any(axis=1), (np.arange(len(matches)), matches.argmax(axis=1))
    inspection.require(allowed, "eligibility", lambda o: f"cannot run on {inspection.name('machine', o)}")
    soak, least, most = plan["end"] - plan["start"], line.least[chosen], line.most[chosen]

    def outside(o: int) -> str:
        limit = f"at least {time(least[o])}" if soak[o] < least[o] else f"at most {time(most[o])}"
        return f"soaks for {time(soak[o])} in {inspection.name('machine', o)}, where it must soak {limit}"

    inspection.require(~allowed | ((least <= soak) & ((soak <= most) | (most == UNLIMITED))), "window", outside)
    return least


def _describe(instance: Instance, moves: Moves, move: int) -> str:
    kind = "move to" if move < len(instance.routing.job) else "exit from"
    return f"the {kind} {instance.routing.describe(moves.operation[move])}"


def _check_moves(inspection: Inspection, moves: Moves) -> bool:
    """Whether each hoist could make its moves if it were alone on the rail."""
    instance, before = inspection.instance, len(inspection.violations)
    line, time = instance.data, instance.time

    def require(holds: np.ndarray, rule: str, detail: Callable[[int], str]) -> None:
        for move in np.flatnonzero(~holds).tolist():
            hoist = instance.names["hoist"][moves.hoist[move]]
            inspection.violations.append(f"{rule}: {_describe(instance, moves, move)} by hoist {hoist} {detail(move)}")

    taken = moves.drop - moves.pick
    needed = np.abs(moves.target - moves.origin) * line.loaded_pace + line.lift_time + line.drop_time
    require(taken == needed, "move", lambda m: f"lasts {time(taken[m])}, where it takes {time(needed[m])}")
    ready = np.zeros_like(taken)
    for hoist in np.unique(moves.hoist).tolist():
        own = moves.of(hoist)
        free, at = np.append(0, moves.drop[own])[:-1], np.append(line.home[hoist], moves.target[own])[:-1]
        ready[own] = free + np.abs(moves.origin[own] - at) * line.empty_pace
    require(
        moves.pick >= ready,
        "hoist",
        lambda m: f"starts at {time(moves.pick[m])}, but the hoist cannot be there before {time(ready[m])}",
    )
    return len(inspection.violations) == before


def _check_waits(inspection: Inspection) -> None:
    plan, before = inspection.plan, inspection.job_predecessors()
    inspection.require(
        (before < 0) | (plan["pick"] >= plan["end"][before]),
        "precedence",
        lambda o: (
            f"is fetched at {inspection.time('pick', o)}, before the soak before it ends at "
            f"{inspection.time('end', o - 1)}"
        ),
    )
    inspection.require(
        plan["start"] >= plan["drop"],
        "precedence",
        lambda o: f"starts at {inspection.time('start', o)}, before it arrives at {inspection.time('drop', o)}",
    )


def _check_no_waits(inspection: Inspection) -> None:
    plan, time = inspection.plan, inspection.instance.time
    inspection.require(
        plan["start"] == plan["drop"],
        "no wait",
        lambda o: f"starts at {inspection.time('start', o)}, but is dropped at {inspection.time('drop', o)}",
    )
    lifted = np.where(plan["exit_hoist"] == BLANK, np.roll(plan["pick"], -1), plan["exit_pick"])
    inspection.require(
        plan["end"] == lifted,
        "no wait",
        lambda o: f"ends at {inspection.time('end', o)}, but is picked up at {time(lifted[o])}",
    )


def _check_stays(inspection: Inspection) -> None:
    """A rack blocks its tank from when it is first lowered until it has been lifted clear."""
    instance, plan, before = inspection.instance, inspection.plan, inspection.predecessors("machine")
    enters, leaves = plan["start"] - instance.data.drop_time, plan["end"] + instance.data.lift_time
    inspection.require(
        (before < 0) | (enters >= leaves[before]),
        "overlap",
        lambda o: (
            f"is lowered into {inspection.name('machine', o)} from {instance.time(enters[o])}, but "
            f"{instance.routing.describe(before[o])} is not out until {instance.time(leaves[before[o]])}"
        ),
    )


def _check_rail(inspection: Inspection, moves: Moves) -> None:
    instance, names = inspection.instance, inspection.instance.names["hoist"]
    for hoist, move, tick in crossings(instance.data, moves):
        inspection.violations.append(
            f"crossing: hoist {names[hoist]} cannot keep clear of hoist {names[hoist - 1]} "
            f"at {instance.time(tick)}, during {_describe(instance, moves, move)}"
        )
