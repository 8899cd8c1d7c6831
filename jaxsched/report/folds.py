"""The long closed stretches, such as nights and weekends, that a chart draws narrow."""

import numpy as np

from jaxsched.report.periods import NONE, Periods, covered, crowded, joined, merged, without
from jaxsched.report.usage import Usage

SHORTEST = 4 * 3_600  # seconds
SHORTEST_SHARE = 0.03  # of the schedule, if its times have no unit


def _flat(periods: Periods) -> Periods:
    return periods._replace(lane=np.zeros_like(periods.lane))


def folds(usage: Usage) -> Periods:
    """Stretches in which two thirds of the machines are closed, or every worker is away.

    Work that goes on meanwhile, as in an oven, is drawn narrow there too. So a stretch stays wide for an operation
    that lies mostly in it. An outside supplier keeps no stretch wide.
    """
    board, floor = usage.board, usage.board.floor
    if not len(floor.closed.lane) + len(floor.away.lane):
        return NONE
    closed = floor.closed.take(np.flatnonzero(~floor.unlimited[floor.closed.lane]))
    most = max(1, -(-2 * int(np.count_nonzero(~floor.unlimited)) // 3))
    quiet = merged(joined(crowded(_flat(closed), most), crowded(_flat(floor.away), max(1, len(board.workers)))))
    quiet = quiet.take(np.flatnonzero(quiet.end <= usage.makespan))

    work = usage.work.take(np.flatnonzero(~floor.unlimited[usage.machine[usage.work.lane]]))
    lane = _flat(work).lane
    inside = np.bincount(work.lane, covered(quiet, lane, work.end) - covered(quiet, lane, work.start), len(usage.end))
    hidden = inside > 0.75 * work.totals(len(usage.end))
    quiet = without(quiet, merged(_flat(work.take(np.flatnonzero(hidden[work.lane])))), quiet.lane)
    shortest = SHORTEST / board.clock.seconds if board.clock.unit else SHORTEST_SHARE * usage.makespan
    return quiet.take(np.flatnonzero(quiet.length >= shortest))
