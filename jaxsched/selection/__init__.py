"""Ranking and survival as tensor operations. `values` is [points, objectives], and all are minimised."""

from jaxsched.selection.crowding import crowding, nsga2
from jaxsched.selection.ranking import rank

__all__ = ["crowding", "nsga2", "rank"]
