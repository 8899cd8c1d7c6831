"""Indicators that judge each of several runs against all of them together."""

from collections.abc import Iterable
from typing import Any

import moocore
import numpy as np

from jaxsched.indicators.points import alike, as_floats


def _undominated(points: np.ndarray) -> np.ndarray:
    if points.shape[1] == 1 or not len(points):
        return points[:, 0] == points.min(initial=np.inf)
    return moocore.is_nondominated(points, keep_weakly=True)


def pooled_front(fronts: Iterable[Any]) -> np.ndarray:
    """The distinct non-dominated points of all `fronts`, sorted: the usual reference front."""
    pool = np.concatenate(alike(fronts))
    return np.unique(pool[_undominated(pool)], axis=0)


def _survival(fronts: Iterable[Any]) -> tuple[np.ndarray, np.ndarray]:
    sets = [np.unique(points, axis=0) for points in alike(fronts)]
    sizes = np.array([len(points) for points in sets])
    owner = np.repeat(np.arange(len(sets)), sizes)
    return np.bincount(owner[_undominated(np.concatenate(sets))], minlength=len(sets)), sizes


def nondominated_count(fronts: Iterable[Any]) -> np.ndarray:
    """For each front, its distinct points that no point of any front dominates (N_N of Deng et al. 2021)."""
    return _survival(fronts)[0]


def nondominated_share(fronts: Iterable[Any]) -> np.ndarray:
    """That count as a share of the front's distinct points (R_N); 0 for an empty front."""
    counts, sizes = _survival(fronts)
    return counts / np.maximum(sizes, 1)


def _shortfall(scores: Any, best: float | None) -> tuple[np.ndarray, float]:
    found = as_floats(scores, "scores")
    top = float(np.fmax.reduce(found, axis=None, initial=-np.inf)) if best is None else best
    return top - found, top


def rpi(scores: Any, best: float | None = None) -> np.ndarray:
    """For each run's hypervolume c, (best - c) / best, as a fraction. `best` is by default the largest c."""
    gaps, top = _shortfall(scores, best)
    return gaps / (top or 1)


def mae(scores: Any, best: float | None = None) -> np.ndarray:
    """For each run, |best - c|. Their mean is the mean absolute error of Pérez-Rodríguez 2021."""
    return np.abs(_shortfall(scores, best)[0])


def mse(scores: Any, best: float | None = None) -> np.ndarray:
    """For each run, (best - c)²."""
    return _shortfall(scores, best)[0] ** 2
