"""Measures of a front's quality. `values` is [points, objectives], as an array, a list or a DataFrame.

All objectives are minimised, and a point with an infinite or NaN objective counts for nothing.
DataFrames are matched by the names of their columns, and arrays that come back have the order of the first.
"""

from jaxsched.indicators.attainment import attainment
from jaxsched.indicators.distances import gd, igd, igd_plus, spacing
from jaxsched.indicators.pooled import mae, mse, nondominated_count, nondominated_share, pooled_front, rpi
from jaxsched.indicators.scale import Scale, common_scale
from jaxsched.indicators.volume import hypervolume

__all__ = [
    "Scale",
    "attainment",
    "common_scale",
    "gd",
    "hypervolume",
    "igd",
    "igd_plus",
    "mae",
    "mse",
    "nondominated_count",
    "nondominated_share",
    "pooled_front",
    "rpi",
    "spacing",
]
