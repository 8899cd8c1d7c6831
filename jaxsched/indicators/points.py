"""Users' points as float64 arrays on the host, which hold every objective that jaxsched makes exactly."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxsched.errors import InputError
from jaxsched.precision import traced


def as_floats(values: Any, name: str) -> np.ndarray:
    if traced(values):
        raise InputError("of the indicators, only hypervolume works inside jit or vmap. Call this one outside.")
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only, in rows of one length ({error})") from error


def finite_points(values: Any, name: str = "values", objectives: int | None = None) -> np.ndarray:
    """The rows that have a number for every objective. An empty list is a set of no points."""
    if "solution" in getattr(values, "columns", ()):  # as read from front.csv
        values = values.drop(columns="solution")
    points = as_floats(values, name)
    if points.shape == (0,):
        return np.empty((0, objectives or 1))
    if points.ndim != 2 or points.shape[1] == 0 or objectives not in (None, points.shape[1]):
        raise InputError(f"{name} must have the shape (points, {objectives or 'objectives'}), not {points.shape}")
    return points[np.isfinite(points).all(axis=1)]


def alike(fronts: Iterable[Any]) -> list[np.ndarray]:
    """Several sets of points, which must have the same objectives."""
    sets = [finite_points(front, "each front") for front in fronts]
    widths = {points.shape[1] for points in sets if len(points)} or {points.shape[1] for points in sets[:1]}
    if len(widths) != 1:
        raise InputError(f"give one or more fronts with the same number of objectives, not {sorted(widths)}")
    width = widths.pop()
    return [points.reshape(-1, width) for points in sets]
