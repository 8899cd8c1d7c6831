"""The general algorithms as ESPEA's rivals. The paper does not give them in full, so they are reconstructions."""

from typing import Any

from jaxsched.algorithms.genetic.moead import Moead
from jaxsched.algorithms.genetic.nsga2 import Nsga2
from jaxsched.algorithms.genetic.nsga3 import Nsga3
from jaxsched.algorithms.genetic.spea2 import Spea2
from jaxsched.engine.budget import Budget

_WANG: dict[str, Any] = {
    "seeding": "rules",
    "decoder": "append",
    "crossover_rate": 1.0,
    "mutation_rate": 0.8,
    "choice_crossover": "two-point",
    "own_budget": Budget(generations=100),
}
NSGA2_WANG = Nsga2(mating="uniform", **_WANG)
NSGA3_WANG = Nsga3(mating="uniform", **_WANG)
SPEA2_WANG = Spea2(mating="uniform", normalise=False, **_WANG)
MOEAD_WANG = Moead(replacements=0, locality=1.0, normalise=False, **_WANG)
