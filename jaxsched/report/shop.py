"""The chart of a shop, with each rule that is in use: machines by work centre, then workers and tools."""

import functools

import numpy as np

from jaxsched.problems.model import BLANK
from jaxsched.report.board import Board, named, texts
from jaxsched.report.chart import CLOSED, SETUP, WAITING, WORK, Bars, Chart, Layer, Marks, Panel, Sheet, Style, largest
from jaxsched.report.folds import folds
from jaxsched.report.html import number
from jaxsched.report.lanes import Lanes, lay_out
from jaxsched.report.lateness import ABOVE, late_marks
from jaxsched.report.moves import Moves
from jaxsched.report.periods import Periods, covered
from jaxsched.report.stays import stays
from jaxsched.report.theme import ACCENT, CHOSEN, INK
from jaxsched.report.usage import Usage

MOST_CLOSED = 50_000

DONE = Style("Done", opacity=0.35)
RUNNING = Style("Running", outline=INK)
PINNED = Style("Pinned", outline=ACCENT)
MOVED = Style("Moved", outline=CHOSEN)
AWAY = CLOSED._replace(name="Off shift")
BLOCKED = CLOSED._replace(name="Blocked", height=WORK.height)
TRANSFER = SETUP._replace(name="Transfer between machines", colour="#8f9bab", height=0.24)
RESTING = WAITING._replace(name="Required wait", colour="#8a6d3b", height=0.09)
_UNDER = 0.43  # a required wait lies under the bars, as it holds no machine


def describe(usage: Usage, moves: Moves | None) -> Chart:
    board, floor = usage.board, usage.board.floor
    drawing = _Drawing(usage, moves)
    panels = [drawing.machines()]
    sheets = [_load(usage, "machine", floor.closed)]
    if board.workers:
        panels.append(drawing.workers())
        sheets.append(_load(usage, "worker", floor.away))
    if floor.tools:
        panels.append(drawing.tools())
    if board.instance.document.problem == "pickup":
        panel, sheet = stays(usage)
        panels.append(panel)
        sheets.append(sheet)
    return Chart(board.clock, board.noun, board.jobs, panels, sheets, folds(usage), floor.now or None)


def _load(usage: Usage, column: str, closed: Periods) -> Sheet:
    ends = np.array([usage.board.floor.now, usage.makespan])
    lanes = np.arange(len(usage.board.lanes(column)))[:, None]
    return usage.board.load(column, np.diff(ends - covered(closed, lanes, ends))[:, 0], **usage.ahead(column))


@functools.lru_cache(1)
def _particulars(board: Board) -> np.ndarray:
    """Per operation, the lines of its note that hold in every schedule."""
    floor, clock, job = board.floor, board.clock, board.routing.job
    lines = texts([""] * len(job))
    facts = {name: column[job] for name, column in floor.job_facts.items()} | dict(floor.operation_facts)
    for name, column in facts.items():
        lines += texts("" if fact is None else f"\n{name}: {_shown(fact)}" for fact in column.tolist())
    lines += texts([*(f"\nTool: {name}" for name in floor.tools), ""])[floor.tool]
    lines[floor.unbroken] += "\nMay not pause"
    for row in np.flatnonzero(floor.earliest > 0).tolist():
        lines[row] += f"\nNot before {clock.moment(int(floor.earliest[row]))}"
    for row in np.flatnonzero(floor.wait).tolist():
        lines[row] += f"\nThen waits {clock.length(floor.wait[row])}"
    for row in np.flatnonzero(floor.max_wait != BLANK).tolist():
        limit = floor.max_wait[row]
        lines[row] += f"\nThe next step follows {f'within {clock.length(limit)}' if limit else 'at once'}"
    return lines


def _shown(fact: str | float) -> str:
    return fact if isinstance(fact, str) else number(fact)


class _Drawing:
    def __init__(self, usage: Usage, moves: Moves | None) -> None:
        self.usage = usage
        self.board = board = usage.board
        self.floor = floor = board.floor
        self.notes = board.operations(usage.plan).notes + _particulars(board)
        if board.workers:
            roles = texts(["\n", "\nSet up by "])[floor.setter[usage.machine].astype(int)]
            staffed = np.flatnonzero(usage.worker != BLANK)
            self.notes[staffed] += roles[staffed] + texts(board.lanes("worker"))[usage.worker[staffed]]
        states = [(DONE, floor.done), (RUNNING, floor.running), (PINNED, floor.pinned)]
        for style, holds in states:
            self.notes[holds] += f"\n{style.name}"
        if moves is not None:
            self.notes[moves.remarks != ""] += "\n" + moves.remarks[moves.remarks != ""]
            states.append((MOVED, moves.moved))
        self.styles = [WORK, *(style for style, _ in states)]
        self.state = np.select([holds for _, holds in states], range(1, len(self.styles)), 0)

    def _work(self, pieces: Periods, place: np.ndarray, thickness: np.ndarray | None = None) -> list[Bars]:
        """A layer for each state of the work. `place` and `thickness` are per operation."""
        usage, layers = self.usage, []
        for state in np.unique(self.state).tolist():
            rows, start, end = pieces.take(np.flatnonzero((self.state == state)[pieces.lane]))
            bars = Bars(self.styles[state], place[rows], start, end, self.notes[rows])
            layers.append(
                bars._replace(
                    group=self.board.routing.job[rows],
                    labels=self.board.labels[rows],
                    whole=Periods(rows, usage.start[rows], usage.end[rows]),
                    thickness=1.0 if thickness is None else thickness[rows],
                )
            )
        return layers

    def _setups(self, place: np.ndarray, among: np.ndarray) -> Bars:
        usage = self.usage
        rows, start, end = usage.setups.take(np.flatnonzero(among[usage.setups.lane]))
        whole = Periods(rows, usage.setup_start[rows], usage.set_up[rows])
        notes = "Setup for " + self.board.headings[rows]
        if self.board.workers:
            notes += texts([*(f"\nBy {name}" for name in self.board.lanes("worker")), ""])[usage.worker[rows]]
        return Bars(SETUP, place[rows], start, end, notes, self.board.routing.job[rows], whole=whole)

    def _closed(self, style: Style, closed: Periods, middle: np.ndarray, count: np.ndarray) -> Bars:
        """These reach past the end of the schedule, and so are the same for all schedules."""
        if len(closed.lane) > MOST_CLOSED:
            style = style._replace(name=f"{style.name} (the first {MOST_CLOSED:,} periods)")
            closed = closed.take(np.sort(largest(-closed.start, MOST_CLOSED)))
        notes = [style.name] * len(closed.lane)
        return Bars(style, middle[closed.lane], closed.start, closed.end, notes, thickness=count[closed.lane])

    def machines(self) -> Panel:
        usage, board, floor = self.usage, self.board, self.floor
        held = Periods(np.where(usage.timed, usage.machine, BLANK), usage.start, usage.end)
        lanes = lay_out(board.centres, board.lanes("machine"), held, floor.unlimited)
        layers: list[Layer] = [
            self._closed(CLOSED, floor.closed, lanes.middle, lanes.height),
            *self._work(usage.work, lanes.place, lanes.thickness),
            self._setups(lanes.place, usage.timed),
            self._waits(lanes),
            self._blocked(lanes),
            self._deadlines(lanes),
            late_marks(usage, lanes.place),
        ]
        return Panel(f"{board.place.capitalize()}s", lanes.names, layers, lanes.sections)

    def _waits(self, lanes: Lanes) -> Bars:
        rows = np.flatnonzero((self.floor.wait > 0) & self.usage.timed)
        start, notes = self.usage.end[rows], "Required wait after " + self.board.headings[rows]
        place = lanes.place[rows] + _UNDER * lanes.thickness[rows]
        return Bars(RESTING, place, start, start + self.floor.wait[rows], notes, self.board.routing.job[rows])

    def _blocked(self, lanes: Lanes) -> Bars:
        usage = self.usage
        rows = np.flatnonzero(usage.vacated > usage.end)
        notes = "Blocked by " + self.board.headings[rows]
        return Bars(BLOCKED, lanes.place[rows], usage.end[rows], usage.vacated[rows], notes)

    def _deadlines(self, lanes: Lanes) -> Marks:
        """Each in the lane in which its job ends. One that lies past the whole schedule is left out."""
        floor, usage = self.floor, self.usage
        jobs = np.flatnonzero(floor.has_latest_end & (floor.latest_end <= usage.makespan) & usage.timed[usage.closing])
        limits = floor.latest_end[jobs]
        notes = [
            f"{self.board.jobs[job]}\nMust end by {self.board.clock.moment(limit)}"
            for job, limit in zip(jobs.tolist(), limits.tolist(), strict=True)
        ]
        return Marks("Deadline", INK, limits, lanes.place[usage.closing[jobs]] - ABOVE, notes, jobs, "diamond")

    def workers(self) -> Panel:
        usage, names = self.usage, self.board.lanes("worker")
        attended = usage.work.take(np.flatnonzero(usage.attendant[usage.work.lane] != BLANK))
        (left, leaves, arrives), reached = usage.walks
        machines = texts(self.board.lanes("machine"))
        ways = "From " + machines[usage.machine[left]] + " to " + machines[usage.machine[reached]]
        layers = [
            self._closed(AWAY, self.floor.away, np.arange(len(names)), np.ones(len(names))),
            *self._work(attended, usage.worker),
            self._setups(usage.worker, usage.worker != BLANK),
            self.board.bars(TRANSFER, usage.worker[left], leaves, arrives, ways),
        ]
        return Panel("Workers", names, layers)

    def tools(self) -> Panel:
        """A tool is held from the start of the setup to the end, through any pause."""
        usage, names = self.usage, named("tool", self.floor.tools)
        tool = np.where(usage.timed & (usage.end > usage.start), self.floor.tool, BLANK)
        sections = {name: [tool] for tool, name in enumerate(names)}
        shared = np.array(list(self.floor.tools.values())) > 1
        lanes = lay_out(sections, names, Periods(tool, usage.setup_start, usage.end), shared)
        rows = np.flatnonzero(tool != BLANK)
        layers = self._work(Periods(rows, usage.setup_start[rows], usage.end[rows]), lanes.place, lanes.thickness)
        return Panel("Tools", lanes.names, [bars._replace(whole=None) for bars in layers], lanes.sections)
