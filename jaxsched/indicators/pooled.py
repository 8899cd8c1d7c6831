"""Indicators that judge each of several runs against all of them together."""

from collections.abc import Iterable

import moocore
import numpy as np
from numpy.typing import ArrayLike

from jaxsched.indicators.points import Points, alike, as_floats


def _undominated(points: np.ndarray) -> np.ndarray:
    if points.shape[1] == 1 or not len(points):
        return points[:, 0] == points.min(initial=np.inf)
    return moocore.is_nondominated(points, keep_weakly=True)


def pooled_front(fronts: Iterable[Points]) -> np.ndarray:
    """The distinct non-dominated points of all `fronts`, sorted: the usual reference front.

    Args:
        fronts: Several sets of points with the same objectives, such as one for each run.

    Returns:
        A row for each point.

    Raises:
        InputError: If there is no front, or the fronts have different objectives.
    """
    pool = np.concatenate(alike(fronts))
    return np.unique(pool[_undominated(pool)], axis=0)


def _survival(fronts: Iterable[Points]) -> tuple[np.ndarray, np.ndarray]:
    sets = [np.unique(points, axis=0) for points in alike(fronts)]
    sizes = np.array([len(points) for points in sets])
    owner = np.repeat(np.arange(len(sets)), sizes)
    return np.bincount(owner[_undominated(np.concatenate(sets))], minlength=len(sets)), sizes


def nondominated_count(fronts: Iterable[Points]) -> np.ndarray:
    """For each front, its distinct points that no point of any front dominates (N_N of Deng et al. 2021).

    Args:
        fronts: Several sets of points with the same objectives, such as one for each run.

    Returns:
        A count for each front, of which more is better.

    Raises:
        InputError: If there is no front, or the fronts have different objectives.
    """
    return _survival(fronts)[0]


def nondominated_share(fronts: Iterable[Points]) -> np.ndarray:
    """For each front, the share of its distinct points that no front dominates (R_N of Deng et al. 2021).

    Args:
        fronts: Several sets of points with the same objectives, such as one for each run.

    Returns:
        A share from 0 to 1 for each front. That of an empty front is 0.

    Raises:
        InputError: If there is no front, or the fronts have different objectives.
    """
    counts, sizes = _survival(fronts)
    return counts / np.maximum(sizes, 1)


def _shortfall(scores: ArrayLike, best: float | None) -> tuple[np.ndarray, float]:
    found = as_floats(scores, "scores")
    top = float(np.fmax.reduce(found, axis=None, initial=-np.inf)) if best is None else best
    return top - found, top


def rpi(scores: ArrayLike, best: float | None = None) -> np.ndarray:
    """The share by which each run's hypervolume falls short of the best (Pérez-Rodríguez 2021).

    Args:
        scores: A hypervolume for each run.
        best: The hypervolume to fall short of. The default is the largest of `scores`.

    Returns:
        (best - score) / best for each run, as a fraction.

    Raises:
        InputError: If the scores are not numbers.
    """
    gaps, top = _shortfall(scores, best)
    return gaps / (top or 1)


def mae(scores: ArrayLike, best: float | None = None) -> np.ndarray:
    """The absolute error of each run's hypervolume. Pérez-Rodríguez (2021) reports their mean.

    Args:
        scores: A hypervolume for each run.
        best: The hypervolume to fall short of. The default is the largest of `scores`.

    Returns:
        |best - score| for each run.

    Raises:
        InputError: If the scores are not numbers.
    """
    return np.abs(_shortfall(scores, best)[0])


def mse(scores: ArrayLike, best: float | None = None) -> np.ndarray:
    """The squared error of each run's hypervolume. Pérez-Rodríguez (2021) reports their mean.

    Args:
        scores: A hypervolume for each run.
        best: The hypervolume to fall short of. The default is the largest of `scores`.

    Returns:
        (best - score)² for each run.

    Raises:
        InputError: If the scores are not numbers.
    """
    return _shortfall(scores, best)[0] ** 2
