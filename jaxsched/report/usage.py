"""When a schedule keeps each machine, worker and tool busy, and when each job ends."""

import functools

import numpy as np

from jaxsched.problems.model import BLANK, Plan
from jaxsched.report.board import Board
from jaxsched.report.periods import NONE, Periods, joined, neighbours, without


class Usage:
    """`work` and `setups` are the pieces between pauses, and the lane of each is its operation."""

    def __init__(self, board: Board, plan: Plan) -> None:
        self.board = board
        self.plan = plan
        self.machine = plan["machine"]
        self.start = plan["start"]
        self.end = plan["end"]
        self.timed = ~board.floor.untimed
        self.worker = plan.get("worker", np.full(len(self.start), BLANK))
        self.attendant = np.where(board.floor.setter[self.machine], BLANK, self.worker)  # who stays for the work
        self.setup = plan.get("setup", np.zeros_like(self.start)).clip(min=0)
        stated = plan.get("setup_start", np.full(len(self.start), BLANK))
        self.setup_start = np.where((self.setup > 0) & (stated != BLANK), stated, self.start - self.setup)
        self.makespan = max(int(self.end.max()), board.floor.now)

    @functools.cached_property
    def completion(self) -> np.ndarray:
        return np.maximum.reduceat(self.end, self.board.routing.first[:-1])

    @functools.cached_property
    def closing(self) -> np.ndarray:
        """Per job, the operation that ends last."""
        return np.lexsort((self.end, self.board.routing.job))[self.board.last]

    @functools.cached_property
    def lateness(self) -> np.ndarray:
        floor = self.board.floor
        return np.where(floor.has_due, self.completion - floor.due, 0).clip(min=0)

    def _open(self, periods: Periods, worker: np.ndarray) -> Periods:
        """The pieces in which an operation's machine and worker are both there. What is done is a fact, and whole."""
        floor = self.board.floor
        periods = without(periods, floor.closed, np.where(floor.done, BLANK, self.machine)[periods.lane])
        return without(periods, floor.away, np.where(floor.done, BLANK, worker)[periods.lane])

    @functools.cached_property
    def work(self) -> Periods:
        rows = np.flatnonzero(self.timed)
        return self._open(Periods(rows, self.start[rows], self.end[rows]), self.attendant)

    @functools.cached_property
    def setups(self) -> Periods:
        """Each lasts until it has had its time. Its operation may start later."""
        rows = np.flatnonzero(self.setup > 0)
        room = self._open(Periods(rows, self.setup_start[rows], self.start[rows]), self.worker)
        earlier = room.length.cumsum() - room.length
        left = self.setup[room.lane] - (earlier - earlier[np.searchsorted(room.lane, room.lane)])
        return room._replace(end=np.minimum(room.end, room.start + left)).take(np.flatnonzero(left > 0))

    @functools.cached_property
    def set_up(self) -> np.ndarray:
        """Per operation, when its setup is done."""
        done = self.setup_start.copy()
        np.maximum.at(done, self.setups.lane, self.setups.end)
        return done

    @functools.cached_property
    def relieved(self) -> np.ndarray:
        """Per operation, when its worker may leave."""
        return np.where(self.attendant == BLANK, self.set_up, self.end)

    @functools.cached_property
    def vacated(self) -> np.ndarray:
        """Per operation, when its job leaves the machine."""
        floor, leaves = self.board.floor, self.end.copy()
        if floor.blocking:
            leaves[floor.before] = self.start[floor.after]
        return leaves

    def held(self, resource: np.ndarray, until: np.ndarray) -> Periods:
        """From the start of each setup `until` then, on the lane of each operation's `resource` if it has one."""
        rows = np.flatnonzero(self.timed & (resource != BLANK) & (self.end > self.start))
        return Periods(resource[rows], self.setup_start[rows], until[rows])

    @functools.cached_property
    def walks(self) -> tuple[Periods, np.ndarray]:
        """Each way of a worker between two machines, in the lane of the operation left, and the one reached."""
        ways = self.board.floor.walks
        if ways is None:
            return NONE, NONE.lane
        worker = np.where(self.timed & (self.end > self.start), self.worker, BLANK)
        left, reached = neighbours(worker, self.setup_start, self.relieved)
        leaves = self.relieved[left]
        return Periods(left, leaves, leaves + ways[self.machine[left], self.machine[reached]]), reached

    def ahead(self, column: str) -> dict[str, Periods]:
        """What the machines or the workers do from now on, by its kind, in their own lanes."""
        staffed = column == "worker"
        parts = {"work": (self.work, self.attendant if staffed else self.machine)}
        if "setup" in self.plan:
            parts["setup"] = self.setups, self.worker if staffed else self.machine
        if staffed and self.board.floor.walks is not None:
            parts["transfer"] = self.walks[0], self.worker
        now = self.board.floor.now
        return {
            kind: Periods(lane[pieces.lane], pieces.start.clip(min=now), pieces.end).take(
                np.flatnonzero((lane[pieces.lane] != BLANK) & (pieces.end > now))
            )
            for kind, (pieces, lane) in parts.items()
        }

    def busy(self, column: str) -> Periods:
        return joined(*self.ahead(column).values())
