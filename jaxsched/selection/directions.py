"""Reference directions and their neighbourhoods. They depend on sizes alone, so they are made on the host."""

import itertools
import math

import numpy as np

from jaxsched.errors import InputError


def reference_directions(count: int, objectives: int) -> np.ndarray:
    """Weight vectors that each sum to 1, spread evenly.

    They are the finest lattice of Das and Dennis (1998) that fits, then a low-discrepancy sequence for the rest. With
    two objectives, vector i is (i / (count - 1), 1 - i / (count - 1)).

    Args:
        count: How many vectors.
        objectives: How many weights each has.

    Returns:
        An array of the shape (count, objectives).

    Raises:
        InputError: If either number is below 1.
    """
    if count < 1 or objectives < 1:
        raise InputError(f"directions need a count and objectives of at least 1, not {count} and {objectives}")
    if objectives == 1:
        return np.ones((count, 1), np.float32)
    steps = 0
    while math.comb(steps + objectives, objectives - 1) <= count:
        steps += 1
    bars = np.array(list(itertools.combinations_with_replacement(range(steps + 1), objectives - 1)))
    lattice = bars / steps if steps else bars[:0]
    cuts = np.concatenate([lattice, np.sort(_kronecker(count - len(lattice), objectives - 1), axis=1)])
    return np.diff(cuts, axis=1, prepend=0, append=1).astype(np.float32)


def _kronecker(count: int, dimensions: int) -> np.ndarray:
    """Points of the unit cube, in steps of the powers of the generalised golden ratio."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.arange(1, count + 1)[:, None] / ratio ** np.arange(1, dimensions + 1)) % 1


def neighbourhoods(count: int, objectives: int, size: int) -> np.ndarray:
    """For each of `reference_directions`, the `size` <= `count` nearest: itself first; [count, size]."""
    if objectives > 2:
        from scipy.spatial import KDTree  # slow to import, and most runs have two objectives

        directions = reference_directions(count, objectives)
        return KDTree(directions).query(directions, range(1, size + 1))[1].astype(np.int32)
    own = np.arange(count)[:, None]
    window = np.clip(own - size // 2, 0, count - size) + np.arange(size)
    nearest = np.argsort(abs(window - own), axis=1, kind="stable")
    return np.take_along_axis(window, nearest, axis=1).astype(np.int32)
