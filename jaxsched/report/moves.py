"""What a plan changes in the one before it: the operations that moved, and the jobs that became late or on time."""

import functools

import numpy as np

from jaxsched.problems.model import BLANK
from jaxsched.problems.shop.situation import PreviousPlan
from jaxsched.report.board import cut_short, texts
from jaxsched.report.chart import MOST_ROWS, Sheet, largest
from jaxsched.report.periods import neighbours
from jaxsched.report.usage import Usage
from jaxsched.report.words import counted


class Moves:
    """An operation has moved if the objective `changes` counts it."""

    def __init__(self, usage: Usage, previous: PreviousPlan) -> None:
        self.usage = usage
        self.previous = previous
        floor = usage.board.floor
        ahead = ~(floor.done | floor.running)
        both = previous.known & ahead
        self.new = ~previous.known & ahead
        self.rehomed = both & (usage.machine != previous.machine)
        was = self._followed(previous.machine, previous.start, previous.end)
        behind = ahead * 2**40  # work that has begun is first in its queue, whatever its recorded times
        self.follows = self._followed(usage.machine, usage.start + behind, usage.end + behind)
        self.reordered = both & ~self.rehomed & (self.follows != was)
        self.moved = self.rehomed | self.reordered
        self.shifted = both & ~self.moved & (usage.start != previous.start)

    def _followed(self, machine: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        floor = self.usage.board.floor
        queued = self.previous.known & ~floor.untimed & ~floor.unlimited[machine]
        earlier, later = neighbours(np.where(queued, machine, BLANK), start, end)
        followed = np.full(len(machine), BLANK)
        followed[later] = earlier
        return followed

    @functools.cached_property
    def remarks(self) -> np.ndarray:
        """Per operation, what is different about it, or ""."""
        origins = texts([*(f"Moved from {name}" for name in self.usage.board.lanes("machine")), "Moved"])
        return np.select(
            [self.rehomed, self.reordered, self.new],
            [origins[self.previous.machine], texts(["Moved in the queue"]), texts(["New"])],
            texts([""]),
        )

    @functools.cached_property
    def planned(self) -> np.ndarray:
        """Per job, whether the previous schedule had it."""
        return np.logical_or.reduceat(self.previous.known, self.usage.board.routing.first[:-1])

    @functools.cached_property
    def promised(self) -> np.ndarray:
        """Per job that was `planned`, when it was to end."""
        ends = np.where(self.previous.known, self.previous.end, np.iinfo(np.int32).min)
        return np.maximum.reduceat(ends, self.usage.board.routing.first[:-1])

    @functools.cached_property
    def turns(self) -> np.ndarray:
        """Per job, "became late", "now on time", "new", "new and late" or ""."""
        floor, late = self.usage.board.floor, self.usage.lateness > 0
        was_late = floor.has_due & (self.promised > floor.due)
        cases = [~self.planned & late, ~self.planned, late & ~was_late, was_late & ~late]
        return np.select(cases, ["new and late", "new", "became late", "now on time"], "").astype(object)

    @functools.cached_property
    def rows(self) -> np.ndarray:
        """The operations that moved, the next to start first."""
        rows = np.flatnonzero(self.moved)
        return rows[np.argsort(self.usage.start[rows], kind="stable")]

    def sheets(self) -> list[Sheet]:
        return [self._operations(), *([self._jobs()] if self.usage.board.floor.has_due.any() else [])]

    def _operations(self) -> Sheet:
        usage, previous = self.usage, self.previous
        board, moment = usage.board, usage.board.clock.moment
        summary = f"No operation has another {board.place} or another place in its queue."
        if len(self.rows):
            summary = (
                f"{counted(len(self.rows), 'operation')} moved: {self.rehomed.sum():,} to another {board.place}, and "
                f"{self.reordered.sum():,} to another place in the queue."
            )
        summary += f" Only the time differs for {counted(int(self.shifted.sum()), 'operation')}." * bool(
            self.shifted.any()
        )
        summary += f" The plan has {counted(int(self.new.sum()), 'new operation')}." * bool(self.new.any())
        shown, machines = self.rows[:MOST_ROWS], [*board.machines, ""]
        rows = [
            (
                board.headings[row],
                machines[previous.machine[row]],
                moment(int(previous.start[row])),
                machines[usage.machine[row]],
                moment(int(usage.start[row])),
                "" if self.follows[row] == BLANK else board.labels[self.follows[row]],
            )
            for row in shown.tolist()
        ]
        columns = ("Operation", "Was on", "Was to start", "Now on", "Starts", "Now follows")
        summary += cut_short(len(self.rows), "first")
        return Sheet("What moved", summary, columns, rows, (), groups=board.routing.job[shown].tolist(), wide=True)

    def _jobs(self) -> Sheet:
        usage, board = self.usage, self.usage.board
        kinds = ("became late", "new and late", "now on time")
        late, new, saved = (np.flatnonzero(self.turns == kind) for kind in kinds)
        summary = f"{counted(len(late), board.noun)} became late, and {len(saved):,} became on time."
        summary += f" Of the new ones, {len(new):,} {'is' if len(new) == 1 else 'are'} late." * bool(len(new))
        shown = np.concatenate([late[largest(usage.lateness[late])], new, saved])[:MOST_ROWS].tolist()
        moment = board.clock.moment
        rows = [
            (
                board.routing.jobs[job],
                self.turns[job],
                moment(int(board.floor.due[job])),
                moment(int(self.promised[job])) if self.planned[job] else "",
                moment(int(usage.completion[job])),
            )
            for job in shown
        ]
        summary += cut_short(len(late) + len(new) + len(saved), "first")
        columns = (board.noun.capitalize(), "Change", "Due", "Was to end", "Ends")
        return Sheet("Newly late or on time", summary, columns, rows, (), groups=shown, wide=True)
