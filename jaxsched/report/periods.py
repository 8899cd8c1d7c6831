"""Periods of time on numbered lanes, such as machines, and sums and differences of them."""

from typing import NamedTuple

import numpy as np

_LANE = 2**42  # a lane and a time make one number, so that one search serves all lanes


class Periods(NamedTuple):
    """Each runs from `start` up to `end`, in ticks. The functions below say where they need them `merged`."""

    lane: np.ndarray
    start: np.ndarray
    end: np.ndarray

    @property
    def length(self) -> np.ndarray:
        return self.end - self.start

    def take(self, rows: np.ndarray) -> "Periods":
        return Periods(self.lane[rows], self.start[rows], self.end[rows])

    def totals(self, lanes: int) -> np.ndarray:
        """The time on each of so many lanes."""
        return np.bincount(self.lane, self.length, lanes).astype(np.int64)


NONE = Periods(*np.zeros((3, 0), np.int64))


def _keys(lane: np.ndarray, time: np.ndarray) -> np.ndarray:
    return lane.astype(np.int64) * _LANE + time


def joined(*parts: Periods) -> Periods:
    return Periods(*map(np.concatenate, zip(*parts, strict=True)))


def crowded(periods: Periods, depth: np.ndarray | int) -> Periods:
    """The merged times at which a lane has at least `depth` periods at once. That may be a number for each lane."""
    periods = periods.take(np.flatnonzero(periods.length > 0))
    lane, time = np.tile(periods.lane, 2), np.concatenate([periods.start, periods.end])
    step = np.repeat([1, -1], len(periods.lane))
    order = np.argsort(_keys(lane, time), kind="stable")  # starts come first, so periods that touch become one
    lane, time = lane[order], time[order]
    full = step[order].cumsum() >= (depth if isinstance(depth, int) else depth[lane])
    edges = np.flatnonzero(np.diff(full, prepend=False))
    found = Periods(lane[edges[::2]], time[edges[::2]], time[edges[1::2]])
    return found.take(np.flatnonzero(found.length > 0))


def merged(periods: Periods) -> Periods:
    """The same times, in the order of lanes and then of time, with none that overlap or touch."""
    return crowded(periods, 1)


def without(periods: Periods, holes: Periods, lanes: np.ndarray) -> Periods:
    """The pieces of `periods` outside merged `holes`. Each period meets the holes of its entry in `lanes`.

    A period of no length stays as it is.
    """
    if not len(holes.lane):
        return periods
    first = np.searchsorted(_keys(holes.lane, holes.end), _keys(lanes, periods.start), "right")
    met = np.searchsorted(_keys(holes.lane, holes.start), _keys(lanes, periods.end)) - first
    met[periods.length == 0] = 0
    rows = np.repeat(np.arange(len(met)), met + 1)
    piece = np.arange(len(rows)) - (np.cumsum(met + 1) - met - 1)[rows]
    start = np.where(piece > 0, holes.end.take(first[rows] + piece - 1, mode="clip"), periods.start[rows])
    end = np.where(piece < met[rows], holes.start.take(first[rows] + piece, mode="clip"), periods.end[rows])
    kept = (end > start) | (met[rows] == 0)
    return Periods(periods.lane[rows[kept]], start[kept], end[kept])


def covered(periods: Periods, lane: np.ndarray, time: np.ndarray) -> np.ndarray:
    """How much of merged `periods` lies before each time, from an arbitrary zero. Take differences along a lane."""
    if not len(periods.lane):
        return np.zeros(np.broadcast_shapes(lane.shape, time.shape), np.int64)
    keys = _keys(lane, time)
    begun = np.searchsorted(_keys(periods.lane, periods.start), keys)
    ahead = np.where(begun > 0, _keys(periods.lane, periods.end)[begun - 1] - keys, 0)
    return np.append(0, periods.length.cumsum())[begun] - ahead.clip(min=0)


def last_end(periods: Periods, lane: np.ndarray, time: np.ndarray) -> np.ndarray:
    """On each `lane`, the latest end of one of `periods` up to each `time`; far in the past if there is none."""
    ends = np.append(-2 * _LANE, np.sort(_keys(periods.lane, periods.end)))
    return ends[np.searchsorted(ends, _keys(lane, time), "right") - 1] - lane.astype(np.int64) * _LANE


def neighbours(lane: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of periods that follow one another on a lane, as the earlier and the later. Empty ones take no part."""
    order = np.lexsort((start, lane))
    order = order[((end > start) & (lane >= 0))[order]]
    same = lane[order[:-1]] == lane[order[1:]]
    return order[:-1][same], order[1:][same]
