"""Ranking and survival as tensor operations. `values` is [points, objectives], and all are minimised."""

from jaxsched.selection.crowding import crowding, nsga2
from jaxsched.selection.decomposition import tchebycheff
from jaxsched.selection.directions import reference_directions
from jaxsched.selection.niching import nsga3
from jaxsched.selection.ranking import rank
from jaxsched.selection.strength import spea2, spea2_fitness
from jaxsched.selection.tournament import tournament

__all__ = [
    "crowding",
    "nsga2",
    "nsga3",
    "rank",
    "reference_directions",
    "spea2",
    "spea2_fitness",
    "tchebycheff",
    "tournament",
]
