"""The load of each work centre and worker, day by day."""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.report.board import Board
from jaxsched.report.chart import largest
from jaxsched.report.clock import DAY
from jaxsched.report.periods import Periods, covered, merged
from jaxsched.report.usage import Usage

MOST_PERIODS = 200
MOST_NAMES = 60
FULL = 0.9


class Load(NamedTuple):
    period: str  # what a column stands for, such as "day"
    summary: str
    names: list[str]
    periods: list[str]
    busy: np.ndarray  # [names, periods], in ticks
    open: np.ndarray  # the same shape


def _periods(board: Board, first: int, last: int) -> tuple[str, np.ndarray, list[str]]:
    """Days, or weeks in a long plan. Without a unit, or in a plan of years, some twenty round lengths."""
    clock = board.clock
    days = (last - first) * clock.seconds / DAY
    for name, every in (("day", 1), ("week", 7)):
        if clock.unit and days <= MOST_PERIODS * every:
            return name, *clock.midnights(first, last, every)
    rough = max(1, (last - first) / clock.per_unit / 20)
    power = 10 ** math.floor(math.log10(rough))
    length = clock.per_unit * next(step * power for step in (1, 2, 5, 10) if step * power >= rough)
    edges = np.arange(first // length * length, max(last, first + 1) + length, length)
    return "period", edges, [f"From {clock.moment(edge)}" for edge in edges[:-1].tolist()]


def _hours(busy: Periods, closed: Periods, count: int, edges: np.ndarray) -> np.ndarray:
    """[2, resources, periods]: the busy and the open time."""
    lanes = np.arange(count)[:, None]
    return np.diff([covered(merged(busy), lanes, edges), edges - covered(closed, lanes, edges)])


def daily_load(usage: Usage) -> Load | None:
    """None if every machine is unlimited."""
    board, floor = usage.board, usage.board.floor
    period, edges, periods = _periods(board, floor.now, usage.makespan)
    # The last two edges give the whole plan, which ends within the last period.
    edges = np.append(edges.clip(min=floor.now), [floor.now, usage.makespan])
    machines = _hours(usage.busy("machine"), floor.closed, len(board.machines), edges)
    centres = {name: [m for m in own if not floor.unlimited[m]] for name, own in board.centres.items()}
    names = [name for name, own in centres.items() if own]
    rows = [machines[:, centres[name]].sum(axis=1, keepdims=True) for name in names]
    places = len(names)
    if board.workers:
        names += board.lanes("worker")
        rows.append(_hours(usage.busy("worker"), floor.away, len(board.workers), edges))
    if not names:
        return None
    busy, open_ = np.concatenate(rows, axis=1)
    share = busy[:, -1] / np.maximum(open_[:, -1], 1)
    busy, open_ = busy[:, :-2], open_[:, :-2]

    top = int(share.argmax())
    centre = int(share[:places].argmax()) if places else top
    used = np.count_nonzero(open_[top])
    full = np.count_nonzero((busy[top] >= FULL * open_[top]) & (open_[top] > 0))
    summary = f"The bottleneck is {names[top]}, which is busy for {share[top]:.0%} of its open time"
    summary += f", and for {FULL:.0%} or more in {full} of its {used} {period}s." if full and used > 1 else "."
    summary += f" The busiest work centre is {names[centre]}, at {share[centre]:.0%}." * (centre != top)
    summary += f" The {MOST_NAMES} busiest are listed." * (len(names) > MOST_NAMES)
    shown, opened = np.sort(largest(share, MOST_NAMES)), np.flatnonzero(open_.any(axis=0))
    cells = np.ix_(shown, opened)
    return Load(period, summary, [names[i] for i in shown], [periods[i] for i in opened], busy[cells], open_[cells])
