"""Attainment surfaces (Fonseca and Fleming 1996): what a given share of the runs reach."""

import math
from collections.abc import Iterable

import moocore
import numpy as np

from jaxsched.errors import InputError
from jaxsched.indicators.points import Points, alike


def attainment(fronts: Iterable[Points], share: float = 0.5) -> np.ndarray:
    """The best points that at least `share` of the fronts match or beat, sorted. The default is the median surface.

    Args:
        fronts: A front for each run, in two or three objectives. An empty one counts as a run that reaches nothing.
        share: 0 gives the pooled front, and 1 what every run reaches.

    Returns:
        The corners of the surface, a row for each.

    Raises:
        InputError: If the share is not from 0 to 1, or there are not two or three objectives.
    """
    sets = alike(fronts)
    width = sets[0].shape[1]
    if not 0 <= share <= 1:
        raise InputError(f"the share must be from 0 to 1, not {share}")
    needed = max(1, math.ceil(round(share * len(sets), 9)))
    filled = [points for points in sets if len(points)]
    if needed > len(filled):
        return np.empty((0, width))
    if width not in (2, 3):
        raise InputError(f"an attainment surface needs two or three objectives, not {width}")
    owner = np.repeat(np.arange(len(filled)), [len(points) for points in filled])
    # moocore rounds a percentile up to a number of runs.
    surface = moocore.eaf(np.concatenate(filled), sets=owner, percentiles=[100 * (needed - 0.5) / len(filled)])
    return np.unique(surface[:, :width], axis=0)
