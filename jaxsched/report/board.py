"""The planning board: an instance with the names, the clock and the parts that all of its charts share."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from jaxsched.problems.model import Instance, Plan
from jaxsched.report.chart import MOST_ROWS, WORK, Bars, Chart, Panel, Sheet, Style, largest, shortened
from jaxsched.report.clock import DAY, Clock
from jaxsched.report.floor import floor_of
from jaxsched.report.periods import Periods
from jaxsched.report.words import nouns


class Board:
    def __init__(self, instance: Instance, last: int) -> None:
        """`last` is the latest tick of any schedule that will be shown."""
        routing = instance.routing
        self.instance = instance
        self.routing = routing
        self.clock = Clock(instance.document, last)
        # The load is given for whole days or weeks, so the calendar must reach past the end.
        beyond = min(int(8 * DAY / self.clock.seconds), 2**30) if self.clock.unit else last
        self.floor = floor_of(instance, last + beyond)
        _, self.noun, self.place = nouns(instance.document.problem)
        self.machines = instance.names["machine"]
        self.workers = instance.names.get("worker", ())
        self.last = routing.first[1:] - 1  # each job's last operation, if it is a chain
        self.jobs = named(self.noun, routing.jobs)
        self.labels = texts(map(shortened, routing.jobs))[routing.job]
        self.lanes = functools.cache(self._lanes)

    @functools.cached_property
    def headings(self) -> np.ndarray:
        """Each operation, for a note."""
        jobs = texts(self.jobs)[self.routing.job]
        return jobs + ", operation " + texts(self.routing.operations) if len(jobs) > len(self.jobs) else jobs

    @functools.cached_property
    def centres(self) -> dict[str, list[int]]:
        """The machines of each work centre, in the order of the chart. A machine in none is one of its own."""
        found: dict[str, list[int]] = {}
        for machine in self.floor.order.tolist():
            found.setdefault(self.floor.centre[machine] or self.lanes("machine")[machine], []).append(machine)
        return found

    def _lanes(self, column: str) -> list[str]:
        return named(self.place if column == "machine" else column, self.instance.names.get(column, ()))

    def chart(self, panels: Sequence[Panel], sheets: Sequence[Sheet]) -> Chart:
        """A chart that is coloured by job."""
        return Chart(self.clock, self.noun, self.jobs, panels, sheets)

    def operations(self, plan: Plan, *details: str) -> Bars:
        """A bar for each operation on its machine. Its note names the machine and the columns in `details`."""
        notes = self.headings
        for name in ("machine", *details):
            notes = notes + texts([*(f"\n{lane}" for lane in self.lanes(name)), ""])[plan[name]]
        return Bars(WORK, plan["machine"], plan["start"], plan["end"], notes, self.routing.job, self.labels)

    def bars(
        self, style: Style, lane: np.ndarray, start: np.ndarray, end: np.ndarray, headings: Iterable[str] = ()
    ) -> Bars:
        """Bars for the periods that take any time. Without `headings`, their notes have the style's name."""
        rows = np.flatnonzero(end > start)
        notes = texts(list(headings) or [style.name] * len(lane))
        return Bars(style, lane[rows], start[rows], end[rows], notes[rows])

    def load(self, column: str, available: np.ndarray | int, **parts: Bars | Periods) -> Sheet:
        """How much of its `available` time each resource spends on each of `parts`."""
        names, clock = self.instance.names[column], self.clock
        noun = self.place if column == "machine" else column
        times = np.array([np.bincount(part.lane, part.end - part.start, len(names)) for part in parts.values()])
        limited = ~self.floor.unlimited if column == "machine" else np.ones(len(names), bool)
        share = limited * times.sum(axis=0) / np.maximum(available, 1)
        busiest = largest(np.where(limited, share, -1))
        summary = f"The busiest is {self.lanes(column)[busiest[0]]}, at {share.max():.0%} of its open time."
        summary = summary * bool(limited.any()) + cut_short(len(names), "busiest")
        rows = [
            (names[i], *(times[:, i] / clock.per_unit).tolist(), f"{share[i]:.0%}" if limited[i] else "no limit")
            for i in busiest.tolist()
        ]
        columns = (noun.capitalize(), *(clock.heading(part.capitalize()) for part in parts), "In use")
        return Sheet(f"{noun.capitalize()} load", summary, columns, rows, share[busiest].tolist())


def texts(names: Iterable[str | None]) -> np.ndarray:
    """Strings as an array that can be indexed and added to."""
    return np.array(list(names), object)


def named(noun: str, names: Iterable[str]) -> list[str]:
    """Names that make sense alone: "3" becomes "Machine 3"."""
    return [f"{noun.capitalize()} {name}" if name.isdigit() else name for name in names]


def abridged(names: Sequence[str]) -> list[str]:
    """For narrow bars, the number in each name if that tells them apart: WO-1007 and WO-1042 become 07 and 42."""
    found = [re.search(r"[0-9][^ ]*$", name[-12:]) for name in names]
    numbers = [own[0] if own else name for own, name in zip(found, names, strict=True)]
    stems = [name.removesuffix(own) for name, own in zip(names, numbers, strict=True)]
    # The digits that the commonest kind of name always begins with say nothing.
    usual = max(Counter(stems).items(), key=lambda stem: stem[1])[0]
    alike = [own for own, stem in zip(numbers, stems, strict=True) if stem == usual]
    shared = 0
    while min(map(len, alike)) > shared + 2 and len({own[shared] for own in alike}) == 1 and alike[0][shared].isdigit():
        shared += 1
    for others in (numbers, names):
        short = [
            own[shared:] if stem == usual else other for own, stem, other in zip(numbers, stems, others, strict=True)
        ]
        if len(set(short)) == len(set(names)):
            return list(map(shortened, short))
    return list(map(shortened, names))


def cut_short(count: int, which: str) -> str:
    """The sentence that owns up to a table's missing rows."""
    return f" The {MOST_ROWS} {which} are listed." if count > MOST_ROWS else ""
