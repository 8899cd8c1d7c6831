"""One scale for several fronts, without which their indicators cannot be compared."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from jaxsched.errors import InputError
from jaxsched.indicators.points import Names, Points, alike, finite_points, first_names
from jaxsched.indicators.volume import MARGIN, hypervolume


@dataclass(frozen=True)
class Scale:
    """Maps each objective's `low` to 0 and its `high` to 1. Call it on points to scale them.

    Attributes:
        low: The value of each objective that counts as 0.
        high: The value that counts as 1. A range of 0 is taken as 1.
        reference: Every coordinate of the hypervolume's reference point, on this scale.
        objectives: The names by which a DataFrame's columns are matched, if there are any.
    """

    low: tuple[float, ...]
    high: tuple[float, ...]
    reference: float = 1 + MARGIN
    objectives: Names = field(default=None, compare=False)

    def __call__(self, values: Points) -> np.ndarray:
        span = np.subtract(self.high, self.low)
        return (finite_points(values, objectives=len(span), names=self.objectives) - self.low) / np.where(
            span > 0, span, 1
        )

    def hypervolume(self, values: Points) -> float:
        """The hypervolume of points on this scale.

        Args:
            values: The points, not yet scaled.

        Returns:
            The volume that they dominate below `reference`.

        Raises:
            InputError: If the points have other objectives than the scale.
        """
        return hypervolume(self(values), self.reference)

    def __str__(self) -> str:
        low, high = (", ".join(f"{value:.15g}" for value in point) for point in (self.low, self.high))
        return f"0 at ({low}), 1 at ({high}), reference point at {self.reference:g}"


def common_scale(fronts: Iterable[Points], reference: float = 1 + MARGIN) -> Scale:
    """The scale from the least to the greatest value of each objective in all `fronts`.

    Args:
        fronts: Several sets of points with the same objectives, such as one for each run.
        reference: Every coordinate of the hypervolume's reference point, on the new scale.

    Returns:
        A scale on which the fronts can be compared.

    Raises:
        InputError: If the fronts have different objectives, or no finite point.
    """
    fronts = list(fronts)
    pool = np.concatenate(alike(fronts))
    if not len(pool):
        raise InputError("the fronts have no finite point, so they have no scale")
    return Scale(tuple(pool.min(axis=0).tolist()), tuple(pool.max(axis=0).tolist()), reference, first_names(fronts))
