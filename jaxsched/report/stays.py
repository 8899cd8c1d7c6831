"""The stays of pickup vehicles: a lane for each, from its entry to its exit, and their table."""

import numpy as np

from jaxsched.report.board import cut_short, texts
from jaxsched.report.chart import WAITING, WORK, Bars, Panel, Sheet, largest
from jaxsched.report.usage import Usage

MOST_STAYS = 40


def stays(usage: Usage) -> tuple[Panel, Sheet]:
    board, clock = usage.board, usage.board.clock
    count, job = len(board.jobs), board.routing.job
    enters, leaves = np.minimum.reduceat(usage.start, board.routing.first[:-1]), usage.completion
    stay = leaves - enters
    waits = (stay - np.bincount(job[usage.work.lane], usage.work.length, count)).clip(min=0)

    shown = np.sort(largest(stay, MOST_STAYS))
    rows, start, end = usage.work.take(np.flatnonzero(np.isin(job[usage.work.lane], shown)))
    notes, yards = texts(board.operations(usage.plan).notes)[rows], texts(board.machines)[usage.machine[rows]]
    loading = Bars(WORK, np.searchsorted(shown, job[rows]), start, end, notes, job[rows], yards)
    headings = (f"{board.jobs[own]} is on site" for own in shown)
    on_site = board.bars(WAITING, np.arange(len(shown)), enters[shown], leaves[shown], headings)
    title = "Vehicles" if count <= MOST_STAYS else f"The {MOST_STAYS} vehicles that stay longest"

    longest = largest(stay)
    summary = (
        f"{board.jobs[longest[0]]} stays longest: {clock.length(stay.max())}. The vehicles wait for "
        f"{clock.length(waits.sum())} in all.{cut_short(count, 'longest')}"
    )
    table = [
        (board.routing.jobs[j], clock.moment(int(enters[j])), waits[j] / clock.per_unit, stay[j] / clock.per_unit)
        for j in longest.tolist()
    ]
    columns = ("Vehicle", "Enters", clock.heading("Waits"), clock.heading("Stays"))
    return (
        Panel(title, [board.jobs[own] for own in shown], [on_site, loading]),
        Sheet("Stays", summary, columns, table, (stay[longest] / max(stay.max(), 1)).tolist()),
    )
