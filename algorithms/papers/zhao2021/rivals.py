"""The general algorithms as NIMA's rivals. The paper does not give them in full, so they are reconstructions."""

from jaxsched.algorithms.genetic.nsga3 import Nsga3
from jaxsched.algorithms.papers.zhao2021.nima import ZHAO_BUDGET, ZhaoNsga2

NSGA2_ZHAO = ZhaoNsga2()
NSGA3_ZHAO = Nsga3(own_budget=ZHAO_BUDGET).configured(NSGA2_ZHAO.settings() | {"mating": "uniform"})
