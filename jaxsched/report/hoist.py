"""The chart of a hoist line: the stations in the order of the rail, with each hoist's path across them."""

import numpy as np

from jaxsched.problems.hoist.moves import moves_of, pins
from jaxsched.problems.hoist.paths import paths, stations
from jaxsched.report.board import Board, named
from jaxsched.report.chart import WORK, Bars, Chart, Layer, Line, Panel
from jaxsched.report.theme import ALARM, INK, STRONG
from jaxsched.report.usage import Usage

_ABOVE = 0.45  # a hoist is drawn above its lane, clear of the names on the bars
_COLOURS = (INK, ALARM, *(colour for colour in STRONG if colour != ALARM))


def describe(usage: Usage) -> Chart:
    board, plan = usage.board, usage.plan
    line, hoists = board.instance.data, board.lanes("hoist")
    moves, travelled = moves_of(line, plan), paths(board.instance, plan)
    rail, names = _lanes(board, np.concatenate([places for _, places in travelled]))

    soaks = board.operations(plan, "hoist")
    tank = np.searchsorted(rail, line.position / int(line.steps_per_unit))
    layers: list[Layer] = [soaks._replace(lane=tank[plan["machine"]])]
    for hoist, (name, path) in enumerate(zip(hoists, travelled, strict=True)):
        colour = _COLOURS[hoist % len(_COLOURS)]
        # After its home, a hoist has four pins for each move. A fifth of NaN parts the moves.
        ticks, steps = (np.insert(p[1:] * 1.0, slice(4, None, 4), np.nan) for p in pins(line, moves, hoist))
        layers.append(Line("", colour, *_across(rail, *path), width=0.8))
        layers.append(Line(f"{name} (thick: loaded)", colour, *_across(rail, ticks, steps / line.steps_per_unit), 2.2))

    rows = np.flatnonzero(moves.drop > moves.pick)
    job, pick, drop = board.routing.job[moves.operation[rows]], moves.pick[rows], moves.drop[rows]
    ends = (np.searchsorted(rail, p[rows] / line.steps_per_unit) for p in (moves.origin, moves.target))
    notes = [f"{board.jobs[j]}\nFrom {names[a]} to {names[b]}" for j, a, b in zip(job, *ends, strict=True)]
    carrying = Bars(WORK, moves.hoist[rows], pick, drop, notes, job, board.labels[moves.operation[rows]])

    makespan = max(plan["end"].max(), moves.drop.max())
    return board.chart(
        [Panel("Along the rail", names, layers), Panel("Racks on the hoists", hoists, [carrying])],
        [board.load("machine", makespan, soaking=soaks), board.load("hoist", makespan, carrying=carrying)],
    )


def _lanes(board: Board, visited: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A rail position and a name for each lane. A hoist that goes past the last station gets an unnamed one."""
    where = stations(board.instance)
    at: dict[float, list[str]] = {}
    for name, place in zip(named("tank", where), where.values(), strict=True):
        at.setdefault(place, []).append(name)
    rail = sorted({*at, min(*at, visited.min().round(6)), max(*at, visited.max().round(6))})
    return np.array(rail), [" / ".join(at.get(place, ())) for place in rail]


def _across(rail: np.ndarray, ticks: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A path by lane. Lanes are evenly spaced and stations need not be, so the path bends where the spacing
    changes. Drawn straight, it could seem to cross another that it keeps clear of.
    """
    for bend in rail[1:-1][~np.isclose(np.diff(rail, 2), 0)]:
        rows = np.flatnonzero((places[:-1] - bend) * (places[1:] - bend) < 0)
        when = ticks[rows] + np.diff(ticks)[rows] * (bend - places[rows]) / np.diff(places)[rows]
        ticks, places = np.insert(ticks, rows + 1, when), np.insert(places, rows + 1, bend)
    return ticks, np.interp(places, rail, np.arange(len(rail))) - _ABOVE
