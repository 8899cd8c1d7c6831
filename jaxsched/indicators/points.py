"""Users' points as float64 arrays on the host, which hold every objective that jaxsched makes exactly."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from jaxsched.errors import InputError, warn
from jaxsched.precision import traced

if TYPE_CHECKING:
    import pandas as pd

Points: TypeAlias = "ArrayLike | pd.DataFrame"
Names = tuple[str, ...] | None


def as_floats(values: object, name: str) -> np.ndarray:
    if traced(values):
        raise InputError("of the indicators, only hypervolume works inside jit or vmap. Call this one outside.")
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only, in rows of one length ({error})") from error


def names_of(values: object) -> Names:
    """The objectives of a DataFrame, or of one point as a Series or a dict; None if they are only numbered."""
    labels = list(values.keys()) if hasattr(values, "keys") else []
    named = labels and all(isinstance(label, str) for label in labels)
    return tuple(label for label in labels if label != "solution") if named else None


def first_names(fronts: Iterable[Points]) -> Names:
    return next(filter(None, map(names_of, fronts)), None)


def _positions(own: Names, wanted: Names) -> list[int] | slice:
    """Where the `wanted` objectives are among `own`."""
    if own is None or wanted is None or own == wanted:
        return slice(None)
    if sorted(own) == sorted(wanted):
        return [own.index(name) for name in wanted]
    both = f"the objectives ({', '.join(own)}) and ({', '.join(wanted)})"
    if set(own) & set(wanted):
        raise InputError(f"{both} differ. Keep the same columns in each.")
    warn(f"{both} share no name, so they are matched by position")
    return slice(None)


def as_point(point: object, name: str, names: Names) -> np.ndarray:
    """One point, or one number for all objectives. If it names its objectives, in the order of `names`."""
    numbers = as_floats(list(point.values()) if isinstance(point, Mapping) else point, name)
    return numbers[_positions(names_of(point), names)] if numbers.ndim == 1 else numbers


def finite_points(
    values: Points, name: str = "values", objectives: int | None = None, names: Names = None
) -> np.ndarray:
    """The rows that have a number for every objective. An empty list is a set of no points.

    A DataFrame's columns are put in the order of `names`.
    """
    if hasattr(values, "drop") and "solution" in getattr(values, "columns", ()):  # as read from front.csv
        values = values.drop(columns="solution")
    points = as_floats(values, name)
    if points.shape == (0,):
        return np.empty((0, objectives or 1))
    if points.ndim != 2 or points.shape[1] == 0 or objectives not in (None, points.shape[1]):
        raise InputError(f"{name} must have the shape (points, {objectives or 'objectives'}), not {points.shape}")
    return points[np.isfinite(points).all(axis=1)][:, _positions(names_of(values), names)]


def alike(fronts: Iterable[Points]) -> list[np.ndarray]:
    """Several sets of points, which must have the same objectives. The first DataFrame decides their order."""
    fronts = list(fronts)
    names = first_names(fronts)
    sets = [finite_points(front, "each front", names=names) for front in fronts]
    widths = {points.shape[1] for points in sets if len(points)} or {points.shape[1] for points in sets[:1]}
    if len(widths) != 1:
        raise InputError(f"give one or more fronts with the same number of objectives, not {sorted(widths)}")
    width = widths.pop()
    return [points.reshape(-1, width) for points in sets]
