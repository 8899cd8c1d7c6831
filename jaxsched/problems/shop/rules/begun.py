"""Work that has begun is a fact, and nothing new starts or is set up before `now`."""

import math

import numpy as np

from jaxsched.problems.shop.data import LONG_AGO, NO_LIMIT, NOBODY, NOT_DUE, Progress
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.formulation import Formulation, grouped
from jaxsched.problems.shop.hours import Hours
from jaxsched.problems.shop.inspection import ShopInspection
from jaxsched.problems.shop.instance import ALWAYS
from jaxsched.problems.shop.rules.rule import Rule
from jaxsched.problems.shop.situation import DONE, RUNNING, UNKNOWN, Situation


def hours_of(draft: Draft, machine: int, worker: int) -> Hours:
    """When a machine and a worker, or NOBODY, are both open; or the machine's own hours, if they never are."""
    hours = draft.facts["machine_hours"][machine] if "machine_hours" in draft.facts else ALWAYS
    both = hours if worker == NOBODY or hours is ALWAYS else hours & draft.facts["worker_hours"][worker]
    return both if both.weekly or not both.week else hours


def open_time(hours: Hours, begin: int, end: int) -> int:
    """Weekly shifts have also held before time 0."""
    if begin >= 0 or not hours.week:
        return int(hours.open_between(begin, end))
    shift = hours.week * -((begin - hours.repeats) // hours.week)
    return int(hours.open_between(begin + shift, min(end, 0) + shift) + hours.open_until(max(end, 0)))


def _build(draft: Draft) -> None:
    if "progress" not in draft.rules:
        return
    situation = draft.situation
    ahead = np.where(situation.status == DONE, situation.end, situation.start)
    draft.warn_of(
        np.flatnonzero(situation.begun & (ahead > situation.now) & (ahead != UNKNOWN)).tolist(),
        "is reported with a time that lies after now. Give the present moment with --now",
    )
    overdue = [o for o in np.flatnonzero(situation.status == RUNNING).tolist() if not _time_running(draft, o)]
    draft.warn_of(overdue, "is running, but should have ended by now, so it is taken to end now. Give it a later 'end'")
    _time_omitted(draft, situation)
    _lift_passed_waits(draft, situation)

    begun = situation.begun
    start, end = np.where(begun, situation.start, 0), np.where(begun, situation.end, 0)
    draft.not_before(np.full(len(begun), situation.now))
    draft.settled = max(draft.settled, int(end.max()))
    draft.arrays["progress"] = Progress(begun, start, end, *_resources(draft, situation))


def _time_running(draft: Draft, o: int) -> bool:
    """Give a running operation its start and end. Returns whether it has work left."""
    situation, machine = draft.situation, draft.situation.machine[o]
    hours = hours_of(draft, machine, NOBODY if draft.setters[machine] else situation.worker[o])
    start, end, work = (int(column[o]) for column in (situation.start, situation.end, situation.work))
    since = situation.now if start == UNKNOWN else max(situation.now, start)
    if o in situation.left:
        left = math.ceil(work * situation.left[o])
    else:
        left = work - (0 if start == UNKNOWN else open_time(hours, start, since))
    worked_out = int(hours.after(since, left)) if left > 0 else since
    if end == UNKNOWN or (situation.assumed[o] and o in situation.left):
        end = worked_out
    elif situation.assumed[o] and open_time(hours, start, end) < end - start:  # some of that downtime may be new
        end = max(end, worked_out)
    situation.start[o] = situation.now if start == UNKNOWN else start
    situation.end[o] = max(end, since)
    return end > situation.now or situation.left.get(o) == 0 or work == 0


def _time_omitted(draft: Draft, situation: Situation) -> None:
    """Done work without times gets some that change no objective. A job with nothing else counts in none."""
    job, first = draft.routing.job, draft.routing.first[:-1]
    timeless = situation.omitted & (situation.end == UNKNOWN)
    finished = np.logical_and.reduceat(timeless, first)
    draft.arrays["release"][finished] = 0
    draft.arrays["due"][finished] = NOT_DUE
    last = np.maximum.reduceat(np.where(timeless, LONG_AGO, situation.end), first)
    situation.end[timeless] = np.where(finished, 0, np.minimum(last, situation.now))[job[timeless]]
    situation.start[situation.omitted] = situation.end[situation.omitted]


def _lift_passed_waits(draft: Draft, situation: Situation) -> None:
    if (most := draft.arrays.get("max_wait")) is None:
        return
    job, links = draft.routing.job, draft.links
    waiting = np.zeros(len(job), bool)
    waiting[links.before[job[links.before] == job[links.after]]] = True
    passed = situation.begun & waiting & (most != NO_LIMIT) & (situation.end + most < situation.now)
    draft.warn_of(np.flatnonzero(passed).tolist(), "has already waited past its max_wait, so that limit is lifted")
    followed = np.r_[situation.begun[1:] & (np.diff(job) == 0), False]  # by work that began out of turn
    most[passed | (followed & ~np.isin(np.arange(len(job)), links.before[situation.begun[links.before]]))] = NO_LIMIT


def _resources(draft: Draft, situation: Situation) -> tuple[np.ndarray, ...]:
    """From when each machine, worker and unit of a tool is free, and what the first two come from."""
    now, machines, workers = situation.now, len(draft.machines), max(len(draft.workers), 1)
    machine_free, machine_last = np.full(machines, now), np.full(machines, NOBODY)
    worker_free, worker_last = np.full(workers, LONG_AGO), np.full(workers, NOBODY)
    tools, unlimited = draft.arrays.get("tools"), draft.arrays.get("unlimited", np.zeros(machines, bool))
    tool_free = np.full(1 if tools is None else len(tools.kind), now)

    running = situation.status == RUNNING
    held = np.flatnonzero(situation.begun & ~situation.omitted & ((situation.end > situation.start) | running))
    for o in held[np.lexsort((situation.end[held], running[held]))].tolist():
        machine, worker = situation.machine[o], situation.worker[o]
        until = situation.end[o] if running[o] else min(situation.end[o], now)
        if not unlimited[machine]:
            machine_free[machine] = max(until, now)
            machine_last[machine] = o
        if worker != NOBODY and not draft.setters[machine]:
            worker_free[worker] = until
            worker_last[worker] = o
        if running[o] and tools is not None and tools.tool[o] != NOBODY:
            units = tool_free[tools.first[tools.tool[o]] : tools.first[tools.tool[o] + 1]]
            units[units.argmin()] = until
    return machine_free, machine_last, worker_free, worker_last, tool_free


def _check(inspection: ShopInspection) -> None:
    progress, instance = inspection.shop.progress, inspection.instance
    if progress is None:
        return
    moment, now, machine, worker = instance.moment, instance.now, inspection.machine, inspection.worker
    kept = (machine == inspection.shop.machine[:, 0]) & (inspection.start == progress.start)
    kept &= inspection.end == progress.end
    if inspection.shop.crew is not None:
        recorded = instance.attendant(machine, inspection.shop.crew.worker[:, 0])
        kept &= (worker == recorded) | (recorded == NOBODY)

    def rewritten(o: int) -> str:
        did = instance.situation.worker[o]
        where = instance.names["machine"][inspection.shop.machine[o, 0]]
        where += "" if did == NOBODY else f" with {instance.names['worker'][did]}"
        state = "is done" if instance.status[o] == DONE else "is running"
        return f"{state}, on {where} from {moment(progress.start[o])} to {moment(progress.end[o])}, and must stay so"

    inspection.require(inspection.planned | kept, "progress", rewritten)
    begins = inspection.setup_start
    early = inspection.planned & (begins < now)
    inspection.require(~early, "now", lambda o: f"begins at {moment(begins[o])}, before now, which is {moment(now)}")

    def taken(column: str, free: np.ndarray, among: np.ndarray) -> None:
        inspection.require(
            ~among | early | (begins >= free),
            "overlap",
            lambda o: (
                f"begins at {moment(begins[o])}, but work that has begun keeps {inspection.name(column, o)} from it "
                f"until {moment(free[o])}"
            ),
        )

    taken("machine", progress.machine_free[machine], inspection.busy)
    if (crew := inspection.shop.crew) is not None:
        staffed = inspection.busy & (worker != NOBODY) & (~instance.has_setter(machine) | (inspection.setup > 0))
        last, free = progress.worker_last[worker], progress.worker_free[worker].astype(np.int64)
        if crew.walks is not None:
            first = inspection.predecessors("worker", staffed, begins) < 0
            free += np.where(first & (last != NOBODY), crew.walks[machine[last], machine], 0)
        taken("worker", free, staffed)


def _constrain(exact: Formulation) -> None:
    progress, crew = exact.shop.progress, exact.shop.crew
    if progress is None:
        return
    for option in exact.busy:
        begins, free = exact.setup_start[option.operation], int(progress.machine_free[option.machine])
        exact.model.add(begins >= free).only_enforce_if(option.chosen)
        if crew is not None and option.worker != NOBODY:
            needed = [exact.sets_up[option.operation]] if exact.has_setter(option) else []
            exact.model.add(begins >= int(progress.worker_free[option.worker])).only_enforce_if(option.chosen, *needed)
    if crew is not None and crew.walks is not None:
        _add_first_walks(exact, progress, crew.walks)


def _add_first_walks(exact: Formulation, progress: Progress, walks: np.ndarray) -> None:
    """A worker has walked from the last work that has begun, unless some other work came first."""
    model = exact.model
    for worker, duties in grouped(exact.busy, "worker").items():
        if worker == NOBODY or progress.worker_last[worker] == NOBODY:
            continue
        ways = walks[exact.shop.machine[progress.worker_last[worker], 0]]
        first_begins, firsts = exact.time(), []
        for duty in duties:
            needed = [duty.chosen, *([exact.sets_up[duty.operation]] if exact.has_setter(duty) else [])]
            begins, first = exact.setup_start[duty.operation], exact.flag()
            model.add(begins >= first_begins).only_enforce_if(*needed)
            model.add_bool_and(needed).only_enforce_if(first)
            model.add(begins == first_begins).only_enforce_if(first)
            model.add(begins >= int(progress.worker_free[worker] + ways[duty.machine])).only_enforce_if(first)
            firsts.append((first, needed))
        works = exact.flag()
        model.add_bool_or([first for first, _ in firsts]).only_enforce_if(works)
        for _, needed in firsts:
            model.add_bool_and([works]).only_enforce_if(*needed)


RULE = Rule(build=_build, check=_check, constrain=_constrain)
