"""Indicators built on the distance from each point to the nearest of another set. Lower is better."""

import math
from collections.abc import Callable

import numpy as np

from jaxsched.errors import InputError
from jaxsched.indicators.points import Points, alike, finite_points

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


def _pair(values: Points, reference_front: Points) -> tuple[np.ndarray, np.ndarray]:
    points, front = alike([values, reference_front])
    if not len(front):
        raise InputError("the reference front has no finite point, so there is no distance to it")
    return points, front


def gd(values: Points, reference_front: Points, *, root_sum_square: bool = False) -> float:
    """Generational distance: the mean Euclidean distance from `values` to the reference front.

    Args:
        values: A row for each point, and a column for each objective.
        reference_front: The points to measure against, such as `pooled_front` of all runs.
        root_sum_square: Give sqrt(sum of d²) / n in place of the mean, as He et al. (2022) do.

    Returns:
        The distance, of which less is better. With no points it is infinite.

    Raises:
        InputError: If the two have different objectives, or the reference front has no points.
    """
    points, front = _pair(values, reference_front)
    if not len(points):
        return math.inf
    squares = _least(points, front, np.square)
    return float(np.sqrt(squares.sum()) / len(points) if root_sum_square else np.sqrt(squares).mean())


def igd(values: Points, reference_front: Points) -> float:
    """Inverted generational distance: the mean Euclidean distance from the reference front to `values`.

    Args:
        values: A row for each point, and a column for each objective.
        reference_front: The points to measure against, such as `pooled_front` of all runs.

    Returns:
        The distance, of which less is better. With no points it is infinite.

    Raises:
        InputError: If the two have different objectives, or the reference front has no points.
    """
    points, front = _pair(values, reference_front)
    return float(np.sqrt(_least(front, points, np.square)).mean()) if len(points) else math.inf


def igd_plus(values: Points, reference_front: Points) -> float:
    """IGD in which only the objectives where a point is worse count (Ishibuchi et al. 2015).

    Args:
        values: A row for each point, and a column for each objective.
        reference_front: The points to measure against, such as `pooled_front` of all runs.

    Returns:
        The distance, of which less is better. With no points it is infinite.

    Raises:
        InputError: If the two have different objectives, or the reference front has no points.
    """
    points, front = _pair(values, reference_front)
    if not len(points):
        return math.inf
    return float(np.sqrt(_least(front, points, lambda gap: np.maximum(gap, 0) ** 2)).mean())


def spacing(values: Points) -> float:
    """How unevenly points lie: the sample deviation of the Manhattan distances to the nearest one (Schott 1995).

    Args:
        values: A row for each point, and a column for each objective.

    Returns:
        The deviation. It is 0 for an even front, and for fewer than two points.

    Raises:
        InputError: If `values` is not a table of points.
    """
    points = finite_points(values)
    return float(_least(points, points, np.abs, apart=True).std(ddof=1)) if len(points) > 1 else 0.0
