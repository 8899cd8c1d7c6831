"""MHEDA with the spread of Algorithm 1 in Pérez-Rodríguez 2021. `mheda` has that of section 4.4.1."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.algorithms.eda import Eda
from jaxsched.genome import Sequence, labelled
from jaxsched.kernels.sorting import inverse
from jaxsched.models.inversions import inversions
from jaxsched.models.mallows import Centred, Mallows, spread_for
from jaxsched.models.model import Gene, ProbabilityModel


class WideMallows(Mallows):
    """The centre is that of the chosen rows, and the spread is that of all rows around it."""

    def fit(self, gene: Sequence, rows: Array, chosen: Array, earlier: Any = None) -> Centred:
        centre = super().fit(gene, rows, chosen).centre
        vectors = jax.vmap(inversions)(inverse(centre)[jax.vmap(labelled)(rows)], jnp.ones_like(chosen))
        sizes = jnp.arange(gene.length, 0, -1, dtype=jnp.float32)
        return Centred(centre, spread_for(vectors.astype(jnp.float32).mean(axis=0), sizes))


class PopulationSpread(Eda):
    """Selecting the first front hands the model every member, with those of the front as the chosen ones."""

    def model(self, gene: Gene) -> ProbabilityModel:
        return WideMallows() if isinstance(gene, Sequence) else super().model(gene)
