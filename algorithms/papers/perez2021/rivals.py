"""NSGA-II as MHEDA's rival. The paper does not give it in full, so it is a reconstruction."""

from typing import Any

from jaxsched.algorithms.genetic.nsga2 import Nsga2
from jaxsched.engine.budget import Budget


class _ArchivedNsga2(Nsga2):
    """Judged, like MHEDA, by the best of all that it evaluated."""

    def final(self, state: Any) -> Any:
        return None


NSGA2_PEREZ = _ArchivedNsga2(
    population=1000, mutation_rate=0.2, choice_mutation="each", ties="parents", own_budget=Budget(evaluations=50_000)
)
