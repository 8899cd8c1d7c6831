"""Why a job ends when it does: where the time on its critical path went.

The path runs back from the job's last operation, each time to the predecessor whose work arrives last. It ends
at the job's release or at `now`, or where the job waited for another job or for its material. Each tick on it goes to
one cause, the first that holds of: the machine is closed, the worker is away, its own setup, the machine is taken,
the worker is, the tool is.
"""

import enum
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from jaxsched.problems.model import BLANK
from jaxsched.report.periods import Periods, crowded, joined, last_end, without
from jaxsched.report.usage import Usage
from jaxsched.report.words import listed

MOST_CAUSES = 4
# A wait is cut at every period on a lane. So many pieces are affordable, and so many jobs are explained anyway.
MOST_PIECES = 3_000_000
LEAST_JOBS = 20


class Cause(enum.IntEnum):
    WORK = enum.auto()
    SETUP = enum.auto()
    MACHINE = enum.auto()
    WORKER = enum.auto()
    SHIFT = enum.auto()
    TOOL = enum.auto()
    JOB = enum.auto()
    MATERIAL = enum.auto()
    CLOSED = enum.auto()
    WAIT = enum.auto()
    TRANSFER = enum.auto()
    STRETCH = enum.auto()
    COUPLED = enum.auto()
    PINNED = enum.auto()
    NOTHING = enum.auto()


_PHRASES = {
    Cause.MATERIAL: "for its material",
    Cause.CLOSED: "in closed time",
    Cause.WAIT: "in required waits",
    Cause.TRANSFER: "in transfers",
    Cause.STRETCH: "for a stretch without a pause",
    Cause.COUPLED: "until its next step could follow in time",
    Cause.PINNED: "for a pinned start",
    Cause.NOTHING: "with nothing in its way",
}
_QUEUES = (Cause.MACHINE, Cause.WORKER, Cause.TOOL)

# Per cause and the number of its machine, worker, tool or job (else 0), the ticks that went to it, most first.
Account = dict[tuple[Cause, int], int]


def accounts(usage: Usage, jobs: list[int]) -> dict[int, Account]:
    """For each of `jobs`, and each job that one of them waited for. An account adds up to the time from the job's
    release, or from now, to its end.
    """
    floor, job = usage.board.floor, usage.board.routing.job
    begins = np.maximum(floor.release, floor.now)
    critical, arrives = _last_arrivals(usage)
    wanted, path = dict.fromkeys(jobs), []
    behind, owner, closing = critical.tolist(), job.tolist(), usage.closing.tolist()
    waiting = list(jobs)
    for place, own in enumerate(waiting):
        operation = closing[own]
        while operation != BLANK and owner[operation] == own:
            path.append(operation)
            operation = behind[operation]
        if operation != BLANK and place < len(jobs) and owner[operation] not in wanted:
            wanted[owner[operation]] = None
            waiting.append(owner[operation])

    rows = np.array(path, np.int64)
    rows = rows[usage.end[rows] > begins[job[rows]]]
    ledger = _Ledger(usage, begins[job])
    ready = ledger.arrival(rows, critical[rows], arrives[rows])
    ledger.queue(Periods(rows, ready, np.maximum(ready, usage.start[rows])))
    ledger.work(Periods(rows, np.maximum(ready, usage.start[rows]), usage.end[rows]))
    found = ledger.by_job()
    return {own: found.get(own, {}) for own in wanted}


def _last_arrivals(usage: Usage) -> tuple[np.ndarray, np.ndarray]:
    """Per operation, the predecessor whose work arrives last and when. It is BLANK if the material is later."""
    floor = usage.board.floor
    arrives = usage.end[floor.before] + floor.wait[floor.before]
    if floor.transfers is not None:
        arrives = arrives + floor.transfers[usage.machine[floor.before], usage.machine[floor.after]]
    links = np.lexsort((arrives, floor.after))
    links = links[np.diff(floor.after[links], append=BLANK) != 0]
    links = links[arrives[links] >= floor.earliest[floor.after[links]]]
    critical, when = np.full(len(usage.end), BLANK), floor.earliest.astype(np.int64)
    critical[floor.after[links]] = floor.before[links]
    when[floor.after[links]] = arrives[links]
    return critical, when


class _Ledger:
    """Books the ticks of operations to causes. The lane of each period that it is given is an operation."""

    def __init__(self, usage: Usage, begins: np.ndarray) -> None:
        self.usage = usage
        self.floor = usage.board.floor
        self.job = usage.board.routing.job
        self.begins = begins  # per operation, when its job's account opens
        self.entries: list[np.ndarray] = []

    def book(self, cause: Cause, rows: np.ndarray, ticks: np.ndarray, who: np.ndarray | int = 0) -> None:
        self.entries.append(np.stack(np.broadcast_arrays(self.job[rows], int(cause), who, ticks))[:, ticks > 0])

    def take(self, cause: Cause, pieces: Periods, holes: Periods, lane: np.ndarray, named: bool = True) -> Periods:
        """Book what lies in `holes`, on each operation's `lane`, and give back the rest."""
        if not len(holes.lane):
            return pieces
        rest = without(pieces, holes, lane[pieces.lane])
        ticks = pieces.totals(len(lane)) - rest.totals(len(lane))
        rows = np.flatnonzero(ticks)
        self.book(cause, rows, ticks[rows], lane[rows] if named else 0)
        return rest

    def arrival(self, rows: np.ndarray, critical: np.ndarray, arrives: np.ndarray) -> np.ndarray:
        """Book the time until each operation could have started in an empty shop, and return that moment."""
        usage, begins = self.usage, self.begins[rows]
        ready = np.minimum(arrives, usage.start[rows]).clip(min=begins)
        own = (critical != BLANK) & (self.job[critical] == self.job[rows])
        ended = usage.end[critical].clip(begins, ready)
        rested = (usage.end[critical] + self.floor.wait[critical]).clip(begins, ready)
        self.book(Cause.WAIT, rows, own * (rested - ended))
        self.book(Cause.TRANSFER, rows, own * (ready - rested))
        self.book(Cause.JOB, rows, (~own & (critical != BLANK)) * (ready - begins), self.job[critical])
        self.book(Cause.MATERIAL, rows, (critical == BLANK) * (ready - begins))
        return ready

    def queue(self, pieces: Periods) -> None:
        usage, floor = self.usage, self.floor
        operations = np.arange(len(usage.start))
        machine = np.where(floor.unlimited[usage.machine], BLANK, usage.machine)
        pieces = self.take(Cause.CLOSED, pieces, floor.closed, usage.machine, named=False)
        # Once a setter has gone, the operation no longer cares where to.
        waits = Periods(operations, usage.set_up, usage.start).take(np.flatnonzero(usage.set_up < usage.start))
        needed = without(pieces, waits.take(np.flatnonzero(usage.attendant[waits.lane] == BLANK)), pieces.lane)
        relieved = pieces.totals(len(operations)) - needed.totals(len(operations))
        pieces = self.take(Cause.SHIFT, needed, floor.away, usage.worker)
        pieces = self.take(Cause.SETUP, pieces, usage.setups, operations, named=False)
        idle = pieces.totals(len(operations))
        pieces = without(pieces, waits, pieces.lane)
        relieved += idle - pieces.totals(len(operations))

        walks = usage.walks[0]
        staffed = joined(usage.held(usage.worker, usage.relieved), walks._replace(lane=usage.worker[walks.lane]))
        units = np.array(list(floor.tools.values()), np.int64)
        resources = (
            (Cause.MACHINE, machine, usage.held(machine, usage.vacated), 1),
            (Cause.WORKER, usage.worker, staffed, 1),
            (Cause.TOOL, floor.tool, usage.held(floor.tool, usage.end), units),
        )
        taken = [(cause, lane, held, crowded(held, depth)) for cause, lane, held, depth in resources if len(held.lane)]
        for cause, lane, _, full in taken:
            pieces = self.take(cause, pieces, full, lane)
        # All was free, but not for long enough: it was another operation's turn first.
        for cause, lane, held, full in taken:
            free = last_end(full if cause is Cause.TOOL else held, lane, usage.setup_start)[pieces.lane]
            turn = np.where(lane[pieces.lane] == BLANK, pieces.start, free.clip(pieces.start, pieces.end))
            self.book(cause, pieces.lane, turn - pieces.start, lane[pieces.lane])
            pieces = pieces._replace(start=turn)

        left = relieved + pieces.totals(len(operations))
        for cause, holds in (
            (Cause.PINNED, floor.pinned),
            (Cause.COUPLED, floor.max_wait != BLANK),
            (Cause.STRETCH, floor.unbroken),
        ):
            self.book(cause, operations, left * holds)
            left = left * ~holds
        self.book(Cause.NOTHING, operations, left)

    def work(self, pieces: Periods) -> None:
        pieces = self.take(Cause.CLOSED, pieces, self.floor.closed, self.usage.machine, named=False)
        pieces = self.take(Cause.SHIFT, pieces, self.floor.away, self.usage.attendant)
        self.book(Cause.WORK, pieces.lane, pieces.length)

    def by_job(self) -> dict[int, Account]:
        job, cause, who, ticks = np.concatenate(self.entries, axis=1).astype(np.int64)
        _, first, same = np.unique((job << 40) + (cause << 32) + who, return_index=True, return_inverse=True)
        sums = np.bincount(same, ticks).astype(np.int64)
        order = np.argsort(-sums, kind="stable")
        causes = {int(cause): cause for cause in Cause}
        found: dict[int, Account] = defaultdict(dict)
        for own, why, name, total in np.stack([job[first], cause[first], who[first], sums])[:, order].T.tolist():
            found[own][causes[why], name] = total
        return found


class Reasons(NamedTuple):
    sentences: dict[int, str]  # for each late job; in a huge shop, only for the latest
    summary: str  # the machine, worker or tool that they wait for longest


def reasons(usage: Usage) -> Reasons:
    floor = usage.board.floor
    late = np.argsort(-usage.lateness, kind="stable")[: np.count_nonzero(usage.lateness)]
    if not len(late):
        return Reasons({}, "")
    lanes = (usage.machine, usage.worker, floor.closed.lane, floor.away.lane)
    longest = max(np.bincount(lane[lane != BLANK]).max(initial=1) for lane in lanes)
    jobs = late[: max(LEAST_JOBS, MOST_PIECES // longest)].tolist()
    found, wording = accounts(usage, jobs), _Wording(usage)
    queues: Counter[tuple[Cause, int]] = Counter()
    for job in jobs:
        queues.update({key: ticks for key, ticks in found[job].items() if key[0] in _QUEUES})
    summary = ""
    for (cause, who), _ in queues.most_common(1) if len(jobs) > 1 else ():
        summary = f" Together they wait longest for {wording.names[cause][who]}."
    return Reasons({job: wording.sentence(job, found) for job in jobs}, summary)


class _Wording:
    def __init__(self, usage: Usage) -> None:
        self.board = board = usage.board
        self.length = board.clock.length
        self.names = {
            Cause.MACHINE: board.lanes("machine"),
            Cause.WORKER: board.lanes("worker"),
            Cause.JOB: board.jobs,
            Cause.TOOL: [f"the tool {name}" for name in board.floor.tools],
            Cause.SHIFT: [f"the shift of {name}" for name in board.lanes("worker")],
        }

    def phrase(self, job: int, cause: Cause, who: int, ticks: int) -> str:
        if cause in _PHRASES:
            return f"{self.length(ticks)} {_PHRASES[cause]}"
        part = "its part " if cause is Cause.JOB and self.board.floor.parent[who] == job else ""
        return f"{self.length(ticks)} for {part}{self.names[cause][who]}"

    def sentence(self, job: int, found: dict[int, Account]) -> str:
        floor, account = self.board.floor, found[job]
        if not account:
            return "It is done, and ended late." if floor.now else "It was due before it could start."
        waits = _waits(account)
        parts = [self.phrase(job, *wait) for wait in waits[: MOST_CAUSES + (len(waits) == MOST_CAUSES + 1)]]
        if len(waits) > len(parts):
            parts.append(f"{self.length(sum(wait[2] for wait in waits[len(parts) :]))} for other things")
        work = f"{self.length(account.get((Cause.WORK, 0), 0))} of work"
        if setup := account.get((Cause.SETUP, 0)):
            work += f" and {self.length(setup)} of setups"
        sentence = f"It waits {listed(parts)}, beside {work}." if parts else f"It never waits, but needs {work}."
        if floor.due[job] <= max(floor.release[job], floor.now):
            sentence = f"It was due before it could {'go on' if floor.now else 'start'}. {sentence}"
        for cause, who, _ in waits[:1]:
            if cause is Cause.JOB and (further := _waits(found[who])):
                sentence += f" {self.board.jobs[who]} in turn waits {self.phrase(who, *further[0])}."
        return sentence


def _waits(account: Account) -> list[tuple[Cause, int, int]]:
    return [(cause, who, ticks) for (cause, who), ticks in account.items() if cause > Cause.SETUP]
