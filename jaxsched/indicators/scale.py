"""One scale for several fronts, without which their indicators cannot be compared."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsched.errors import InputError
from jaxsched.indicators.points import alike, finite_points
from jaxsched.indicators.volume import MARGIN, hypervolume


@dataclass(frozen=True)
class Scale:
    """Maps each objective's `low` to 0 and its `high` to 1. A range of 0 counts as 1."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    reference: float = 1 + MARGIN  # every coordinate of the hypervolume's reference point, on this scale

    def __call__(self, values: Any) -> np.ndarray:
        span = np.subtract(self.high, self.low)
        return (finite_points(values, objectives=len(span)) - self.low) / np.where(span > 0, span, 1)

    def hypervolume(self, values: Any) -> float:
        return hypervolume(self(values), self.reference)

    def __str__(self) -> str:
        low, high = (", ".join(f"{value:.15g}" for value in point) for point in (self.low, self.high))
        return f"0 at ({low}), 1 at ({high}), reference point at {self.reference:g}"


def common_scale(fronts: Iterable[Any], reference: float = 1 + MARGIN) -> Scale:
    """The scale from the least to the greatest value of each objective in all `fronts`."""
    pool = np.concatenate(alike(fronts))
    if not len(pool):
        raise InputError("the fronts have no finite point, so they have no scale")
    return Scale(tuple(pool.min(axis=0).tolist()), tuple(pool.max(axis=0).tolist()), reference)
