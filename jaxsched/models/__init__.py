"""Probability models of one array of a genome. Each has a `fit` and a `sample` over whole populations."""

from jaxsched.models.blending import PositionMatrix
from jaxsched.models.boa import Boa
from jaxsched.models.gradient import Logits, PlackettLuce
from jaxsched.models.mallows import Mallows
from jaxsched.models.marginals import Marginals
from jaxsched.models.model import ProbabilityModel
from jaxsched.models.network import Independent
from jaxsched.models.trees import Comit, Mimic

__all__ = [
    "Boa",
    "Comit",
    "Independent",
    "Logits",
    "Mallows",
    "Marginals",
    "Mimic",
    "PlackettLuce",
    "PositionMatrix",
    "ProbabilityModel",
]
