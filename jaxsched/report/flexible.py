"""Charts of the flexible shop and of pickup vehicles: setups, closed periods and stays."""

from typing import NamedTuple

import numpy as np

from jaxsched.problems.model import Plan
from jaxsched.report.chart import CLOSED, SETUP, WAITING, Bars, Chart, Layer, Panel, Sheet, largest
from jaxsched.report.shop import Shop, cut_short

MOST_CLOSED = 10_000
MOST_STAYS = 40


class Closed(NamedTuple):
    """Closed periods, in the order of their machines and then of time."""

    machine: np.ndarray
    start: np.ndarray
    end: np.ndarray


def _closed(shop: Shop, until: int) -> Closed:
    calendar = shop.instance.data.calendar
    if calendar is None:
        return Closed(*np.zeros((3, 0), np.int64))
    machine, period = np.nonzero(calendar.closes < until)
    start, end = (times[machine, period].astype(np.int64) for times in (calendar.closes, calendar.reopens))
    return Closed(machine, start, end.clip(max=until))


def _taken(bars: Bars, rows: np.ndarray) -> Bars:
    return Bars(
        bars.style,
        bars.lane[rows],
        bars.start[rows],
        bars.end[rows],
        [bars.notes[row] for row in rows.tolist()],
        None if bars.group is None else bars.group[rows],
        None if bars.labels is None else [bars.labels[row] for row in rows.tolist()],
    )


def paused(bars: Bars, closed: Closed) -> Bars:
    """Bars on machines, cut into the pieces between closed periods."""
    if not len(closed.machine):
        return bars
    # With the machine in the upper bits, one search serves all machines.
    lane, machine = bars.lane.astype(np.int64) << 40, closed.machine << 40
    first = np.searchsorted(machine + closed.end, lane + bars.start, "right")
    pauses = np.searchsorted(machine + closed.start, lane + bars.end) - first
    pauses[bars.end == bars.start] = 0
    rows = np.repeat(np.arange(len(lane)), pauses + 1)
    piece = np.arange(len(rows)) - np.searchsorted(rows, rows)
    start = np.where(piece > 0, closed.end.take(first[rows] + piece - 1, mode="clip"), bars.start[rows])
    end = np.where(piece < pauses[rows], closed.start.take(first[rows] + piece, mode="clip"), bars.end[rows])
    kept = (end > start) | (pauses[rows] == 0)
    return _taken(bars, rows[kept])._replace(start=start[kept], end=end[kept])


def describe(shop: Shop, plan: Plan) -> Chart:
    makespan = int(plan["end"].max())
    closed = _closed(shop, makespan)
    whole = {"work": shop.operations(plan)}
    if "setup" in plan:
        whole["setup"] = _setups(shop, plan)
    parts = {name: paused(bars, closed) for name, bars in whole.items()}
    available = makespan - np.bincount(closed.machine, closed.end - closed.start, len(shop.machines))
    sheets = [shop.load("machine", available, **parts), *shop.late_jobs(plan)]

    if (count := len(closed.machine)) > MOST_CLOSED:
        longest = np.sort(largest(closed.end - closed.start, MOST_CLOSED))
        closed = Closed(*(column[longest] for column in closed))
        parts = {name: paused(bars, closed) for name, bars in whole.items()}
    style = CLOSED._replace(name=f"Closed (the {MOST_CLOSED:,} longest periods)") if count > MOST_CLOSED else CLOSED
    layers: list[Layer] = [shop.bars(style, *closed), *parts.values(), shop.late_marks(plan, plan["machine"])]
    panels = [Panel(f"{shop.place.capitalize()}s", shop.lanes("machine"), layers)]
    if shop.instance.document.problem == "pickup":
        panel, sheet = _stays(shop, plan, parts["work"])
        panels, sheets = [*panels, panel], [*sheets, sheet]
    return shop.chart(panels, sheets)


def _setups(shop: Shop, plan: Plan) -> Bars:
    """Each setup, up to the moment when it has had its time. Its operation may start later."""
    machine, length = plan["machine"], plan["setup"].clip(min=0)
    start = np.where(plan["setup_start"] < 0, plan["start"] - length, plan["setup_start"])
    end = start + length
    if (calendar := shop.instance.data.calendar) is not None:
        for own in np.unique(machine[length > 0]):
            rows = (machine == own) & (length > 0)
            begun = np.searchsorted(calendar.closes[own], start[rows], "right")
            opens = np.maximum(start[rows], np.where(begun > 0, calendar.reopens[own, begun - 1], 0))
            worked = opens - calendar.lost[own, begun] + length[rows]
            end[rows] = worked + calendar.lost[own, np.searchsorted(calendar.worked[own], worked)]
    return shop.bars(SETUP, machine, start, end, (f"Setup for {heading}" for heading in shop.headings))


def _stays(shop: Shop, plan: Plan, pieces: Bars) -> tuple[Panel, Sheet]:
    """A lane for each vehicle, from its entry to its exit."""
    clock, count = shop.clock, len(shop.jobs)
    enters, leaves = plan["start"][shop.routing.first[:-1]], plan["end"][shop.last]
    stay = leaves - enters
    assert pieces.group is not None
    waits = stay - np.bincount(pieces.group, pieces.end - pieces.start, count)

    shown = np.sort(largest(stay, MOST_STAYS))
    rows = np.flatnonzero(np.isin(pieces.group, shown))
    loading = _taken(pieces, rows)._replace(
        lane=np.searchsorted(shown, pieces.group[rows]), labels=[shop.machines[m] for m in pieces.lane[rows]]
    )
    headings = (f"{shop.jobs[job]} is on site" for job in shown)
    on_site = shop.bars(WAITING, np.arange(len(shown)), enters[shown], leaves[shown], headings)
    title = "Vehicles" if count <= MOST_STAYS else f"The {MOST_STAYS} vehicles that stay longest"

    longest = largest(stay)
    summary = (
        f"{shop.jobs[longest[0]]} stays longest: {clock.length(stay.max())}. The vehicles wait for "
        f"{clock.length(waits.sum())} in all.{cut_short(count, 'longest')}"
    )
    table = [
        (shop.routing.jobs[j], clock.moment(int(enters[j])), waits[j] / clock.per_unit, stay[j] / clock.per_unit)
        for j in longest.tolist()
    ]
    columns = ("Vehicle", "Enters", clock.heading("Waits"), clock.heading("Stays"))
    return (
        Panel(title, [shop.jobs[job] for job in shown], [on_site, loading]),
        Sheet("Stays", summary, columns, table, (stay[longest] / max(stay.max(), 1)).tolist()),
    )
