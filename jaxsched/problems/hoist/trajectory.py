"""Whether hoists on one rail can make their moves without meeting, found by building paths for them.

From the left, each hoist gets the leftmost path within empty speed that is never left of its own pins or of
its neighbour's path plus the gap. If any paths exist, these hit every pin. They always fit on the rail, which
runs far enough past the last station for every hoist to reach it.

Only the ticks of pins are visited. Between two of them a loaded hoist moves in a straight line and a leftmost
path is convex, so the ticks in between cannot fail unless one of the two does.
"""

from collections.abc import Iterator

import numpy as np

from jaxsched.problems.hoist.data import Line
from jaxsched.problems.hoist.moves import Moves, pins


def crossings(line: Line, moves: Moves) -> Iterator[tuple[int, int, int]]:
    """Each hoist, move and first tick at which the hoists to its left are in the way.

    Each hoist must be able to make its moves if it were alone. It then cannot miss the pin of its home.
    """
    assert line.strict is not None
    empty, loaded = int(line.empty_pace), int(line.loaded_pace)
    pinned = [pins(line, moves, hoist) for hoist in range(len(line.home))]
    ticks = np.unique(np.concatenate([own for own, _ in pinned]))
    # Positions are scaled by both paces. An empty hoist then covers `loaded` a tick, and a loaded one `empty`.
    scale, run, gap = empty * loaded, ticks * loaded, int(line.strict.gap)
    left_end = min(int(places.min()) for _, places in pinned) - len(line.home) * gap
    path = np.zeros_like(ticks)
    for hoist, (own, places) in enumerate(pinned):
        corner = np.searchsorted(own, ticks, side="right") - 1
        held = (corner % 4 != 0) | (ticks == own[corner])
        heading = np.sign(np.diff(places, append=places[-1]))[corner]
        pin = (places[corner] - left_end) * scale + heading * empty * (ticks - own[corner])
        floor = path + gap * scale
        floor = np.where(held, np.maximum(floor, pin), floor)
        leaving = np.maximum.accumulate(floor + run) - run
        path = np.maximum(leaving, np.maximum.accumulate((floor - run)[::-1])[::-1] + run)
        missed = np.flatnonzero(held & (path != pin))
        if len(missed):
            numbers = moves.of(hoist)[(corner[missed] - 1) // 4]
            for move, at in zip(*np.unique(numbers, return_index=True), strict=True):
                yield hoist, int(move), int(ticks[missed[at]])
            return  # this path is wrong, so it says nothing of the hoists to its right
