"""Indicators built on the distance from each point to the nearest of another set. Lower is better."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxsched.errors import InputError
from jaxsched.indicators.points import alike, finite_points

PAIRS_AT_ONCE = 2**20


def _least(
    origins: np.ndarray, others: np.ndarray, term: Callable[[np.ndarray], np.ndarray], apart: bool = False
) -> np.ndarray:
    """For each origin, the least over `others` of the sum of term(other - origin); if `apart`, bar its own row."""
    size, least = max(1, PAIRS_AT_ONCE // len(others)), []
    for first in range(0, len(origins), size):
        block = origins[first : first + size]
        sums = np.zeros((len(block), len(others)))
        for own, other in zip(block.T, others.T, strict=True):
            sums += term(other - own[:, None])
        if apart:
            np.fill_diagonal(sums[:, first : first + len(block)], np.inf)
        least.append(sums.min(axis=1))
    return np.concatenate(least)


def _pair(values: Any, reference_front: Any) -> tuple[np.ndarray, np.ndarray]:
    points, front = alike([values, reference_front])
    if not len(front):
        raise InputError("the reference front has no finite point, so there is no distance to it")
    return points, front


def gd(values: Any, reference_front: Any, *, root_sum_square: bool = False) -> float:
    """Generational distance: the mean Euclidean distance from `values` to the reference front.

    With `root_sum_square` it is sqrt(sum of d²) / n, as in He et al. 2022. With no points it is infinite.
    """
    points, front = _pair(values, reference_front)
    if not len(points):
        return math.inf
    squares = _least(points, front, np.square)
    return float(np.sqrt(squares.sum()) / len(points) if root_sum_square else np.sqrt(squares).mean())


def igd(values: Any, reference_front: Any) -> float:
    """Inverted generational distance: the mean Euclidean distance from the reference front to `values`."""
    points, front = _pair(values, reference_front)
    return float(np.sqrt(_least(front, points, np.square)).mean()) if len(points) else math.inf


def igd_plus(values: Any, reference_front: Any) -> float:
    """IGD in which only the objectives where a point is worse count (Ishibuchi et al. 2015)."""
    points, front = _pair(values, reference_front)
    if not len(points):
        return math.inf
    return float(np.sqrt(_least(front, points, lambda gap: np.maximum(gap, 0) ** 2)).mean())


def spacing(values: Any) -> float:
    """The sample deviation of the Manhattan distances to each nearest neighbour (Schott 1995); 0 if even."""
    points = finite_points(values)
    return float(_least(points, points, np.abs, apart=True).std(ddof=1)) if len(points) > 1 else 0.0
