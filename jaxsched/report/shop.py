"""The parts of a chart that shop models share: operations on lanes, machine load and late jobs."""

from collections.abc import Iterable, Sequence

import numpy as np

from jaxsched.errors import Faults
from jaxsched.problems.model import Instance, Plan
from jaxsched.problems.routing import per_job
from jaxsched.report.chart import MOST_ROWS, WORK, Bars, Chart, Marks, Panel, Sheet, Style, largest, shortened
from jaxsched.report.clock import Clock
from jaxsched.report.theme import ALARM
from jaxsched.report.words import counted, nouns


class Shop:
    """An instance, with what all of its charts need."""

    def __init__(self, instance: Instance, last: int) -> None:
        document, routing = instance.document, instance.routing
        self.instance, self.routing = instance, routing
        self.clock = Clock(document, last)
        _, self.noun, self.place = nouns(document.problem)
        self.machines = instance.names["machine"]
        self.last = routing.first[1:] - 1  # each job's last operation

        self.jobs = named(self.noun, routing.jobs)
        jobs, short = routing.job.tolist(), [shortened(name) for name in routing.jobs]
        self.labels = [short[job] for job in jobs]
        self.headings = [
            f"{self.jobs[job]}, operation {name}" if len(jobs) > len(short) else self.jobs[job]
            for job, name in zip(jobs, routing.operations, strict=True)
        ]

        due = per_job(document.table(document.schema.tables[0].name), routing, "due", Faults())
        self.has_due = np.array([date is not None for date in due])
        self.due = np.array([document.ticks(date or 0) for date in due], np.int64)

    def lanes(self, column: str) -> list[str]:
        return named(self.place if column == "machine" else column, self.instance.names[column])

    def chart(self, panels: Sequence[Panel], sheets: Sequence[Sheet]) -> Chart:
        """A chart that is coloured by job."""
        return Chart(self.clock, self.noun, self.jobs, panels, sheets)

    def plain(self, plan: Plan) -> Chart:
        """The chart of a shop that has nothing but machines."""
        work = self.operations(plan)
        panel = Panel("Machines", self.lanes("machine"), [work, self.late_marks(plan, plan["machine"])])
        return self.chart([panel], [self.load("machine", plan["end"].max(), work=work), *self.late_jobs(plan)])

    def operations(self, plan: Plan, *details: str) -> Bars:
        """A bar for each operation on its machine. Its note names the machine and the columns in `details`."""
        columns = [np.array(self.lanes(name), object)[plan[name]] for name in ("machine", *details)]
        lines = zip(self.headings, *columns, self.clock.periods(plan["start"], plan["end"]), strict=True)
        notes = list(map("\n".join, lines))
        return Bars(WORK, plan["machine"], plan["start"], plan["end"], notes, self.routing.job, self.labels)

    def bars(
        self, style: Style, lane: np.ndarray, start: np.ndarray, end: np.ndarray, headings: Iterable[str] = ()
    ) -> Bars:
        """Bars for the periods that take any time. Without `headings`, their notes have the style's name."""
        rows = np.flatnonzero(end > start)
        names = list(headings) or [style.name] * len(lane)
        periods = zip(rows.tolist(), self.clock.periods(start[rows], end[rows]), strict=True)
        return Bars(style, lane[rows], start[rows], end[rows], [f"{names[i]}\n{text}" for i, text in periods])

    def lateness(self, plan: Plan) -> np.ndarray:
        return np.where(self.has_due, plan["end"][self.last] - self.due, 0).clip(min=0)

    def late_marks(self, plan: Plan, lane: np.ndarray) -> Marks:
        """A mark at the end of each late job, given the lane of every operation."""
        lateness = self.lateness(plan)
        late = np.flatnonzero(lateness)
        notes = [f"{self.jobs[job]}\nLate by {self.clock.length(lateness[job])}" for job in late.tolist()]
        return Marks("Ends late", ALARM, plan["end"][self.last[late]], lane[self.last[late]] - 0.37, notes)

    def late_jobs(self, plan: Plan) -> list[Sheet]:
        """One sheet, or none if there are no due dates."""
        if not self.has_due.any():
            return []
        clock, lateness, done = self.clock, self.lateness(plan), plan["end"][self.last]
        count = int(np.count_nonzero(lateness))
        late = largest(lateness, min(count, MOST_ROWS))
        summary = f"Every {self.noun} meets its due date."
        if count:
            summary = (
                f"{count:,} of {counted(len(lateness), self.noun)} {'is' if count == 1 else 'are'} late, "
                f"by {clock.length(lateness.sum())} in all.{cut_short(count, 'latest')}"
            )
        rows = [
            (self.routing.jobs[j], clock.moment(int(self.due[j])), clock.moment(int(done[j])), by)
            for j, by in zip(late.tolist(), (lateness[late] / clock.per_unit).tolist(), strict=True)
        ]
        columns = (self.noun.capitalize(), "Due", "Done", clock.heading("Late by"))
        shares = (lateness[late] / max(lateness.max(), 1)).tolist()
        return [Sheet(f"Late {self.noun}s", summary, columns, rows, shares, alarm=True)]

    def load(self, column: str, available: np.ndarray | int, **parts: Bars) -> Sheet:
        """How much of its `available` time each resource spends on the bars of each of `parts`."""
        names, clock = self.instance.names[column], self.clock
        noun = self.place if column == "machine" else column
        times = np.array([np.bincount(b.lane, b.end - b.start, len(names)) for b in parts.values()])
        share = times.sum(axis=0) / np.maximum(available, 1)
        busiest = largest(share)
        summary = f"The busiest is {self.lanes(column)[busiest[0]]}, at {share.max():.0%} of its open time."
        summary += cut_short(len(names), "busiest")
        shown = busiest.tolist()
        rows = [(names[i], *(times[:, i] / clock.per_unit).tolist(), f"{share[i]:.0%}") for i in shown]
        columns = (noun.capitalize(), *(clock.heading(part.capitalize()) for part in parts), "In use")
        return Sheet(f"{noun.capitalize()} load", summary, columns, rows, share[shown].tolist())


def named(noun: str, names: Iterable[str]) -> list[str]:
    """Names that make sense alone: "3" becomes "Machine 3"."""
    return [f"{noun.capitalize()} {name}" if name.isdigit() else name for name in names]


def cut_short(count: int, which: str) -> str:
    """The sentence that owns up to a table's missing rows."""
    return f" The {MOST_ROWS} {which} are listed." if count > MOST_ROWS else ""


def neighbours(lane: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of bars that follow one another on a lane, as the earlier and the later. Empty bars take no part."""
    order = np.lexsort((start, lane))
    order = order[(end > start)[order]]
    same = lane[order[:-1]] == lane[order[1:]]
    return order[:-1][same], order[1:][same]
