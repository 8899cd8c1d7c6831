"""Models that are trained across generations with optax, on the rank-weighted likelihood of the chosen rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.genome import Choice, Sequence, labelled
from jaxsched.kernels.sorting import order
from jaxsched.models.model import Cost, ProbabilityModel, roulette, valid

OPTIMISERS = ("adam", "adabelief", "adagrad", "adamax", "adamw", "lion", "nadam", "rmsprop", "sgd", "yogi")


class Training(NamedTuple):
    scores: Array
    optimiser: Any  # its state


def rank_weights(chosen: Array) -> Array:
    """Of k chosen rows, the i-th best has a weight in proportion to ln(k + 1/2) - ln i. They sum to 1."""
    place = jnp.cumsum(chosen, dtype=jnp.int32).astype(jnp.float32)
    weights = jnp.where(chosen, jnp.log((place[-1] + 0.5) / place), 0)
    return weights / weights.sum()


@dataclass(frozen=True)
class Trained(ProbabilityModel):
    """`optimiser` is a name in optax, or any function from a learning rate to an optax transformation."""

    optimiser: str | Callable[[float], Any] = "adam"
    learning_rate: float = 0.1
    steps: int = 3  # of the optimiser in each fit

    def blank(self, gene: Any) -> Array:
        """The scores of the uniform distribution."""
        raise NotImplementedError

    def likelihood(self, gene: Any, rows: Array, weights: Array) -> Callable[[Array], Array]:
        """The weighted sum of the rows' log chances, as a function of the scores."""
        raise NotImplementedError

    def stride(self, gene: Any) -> float:
        """A factor on the optimiser's steps."""
        return 1.0

    def _transformation(self) -> Any:
        import optax  # which takes a while, so only when it is used

        make = getattr(optax, self.optimiser) if isinstance(self.optimiser, str) else self.optimiser
        return make(self.learning_rate)

    def start(self, gene: Any) -> Training:
        return Training(self.blank(gene), self._transformation().init(self.blank(gene)))

    def fit(self, gene: Any, rows: Array, chosen: Array, earlier: Training | None = None) -> Training:
        transformation, slope = (self._transformation(), jax.grad(self.likelihood(gene, rows, rank_weights(chosen))))

        def step(_: Array, training: Training) -> Training:
            change, state = transformation.update(-slope(training.scores), training.optimiser, training.scores)
            stepped = Training(training.scores + self.stride(gene) * change, state)
            return jax.tree.map(lambda new, old: new.astype(old.dtype), stepped, training)

        return lax.fori_loop(0, self.steps, step, earlier or self.start(gene))


class PlackettLuce(Trained):
    """For a Sequence. Each next operation is drawn from those left, in proportion to exp(score)."""

    def blank(self, gene: Sequence) -> Array:
        return jnp.zeros(gene.length, jnp.float32)

    def stride(self, gene: Sequence) -> float:
        """The scores of a longer order must spread further before it is settled."""
        return math.sqrt(gene.length)

    def likelihood(self, gene: Sequence, rows: Array, weights: Array) -> Callable[[Array], Array]:
        operations = jax.vmap(labelled)(rows).T

        def step_back(later: Array, own: Array) -> tuple[Array, Array]:
            left = jnp.logaddexp(own, later)
            return left, own - left

        def of(scores: Array) -> Array:
            drawn = scores[operations]
            return (lax.scan(step_back, drawn[-1], drawn[:-1], reverse=True)[1].sum(axis=0) * weights).sum()

        return of

    def sample(self, gene: Sequence, fitted: Training, key: Array, count: int) -> Array:
        """Sorting exponential waiting times of rate exp(score) makes all the draws at once."""
        waits = jnp.log(-jnp.log1p(-draws.uniform(key, (count, gene.length)))) - fitted.scores[None]
        return jnp.asarray(gene.items)[jax.vmap(order)(waits)]

    def cost(self, gene: Sequence, selected: int, count: int) -> Cost:
        return Cost((32 * selected + 12 * count) * gene.length, 20 * (selected + count) * gene.length)


class Logits(Trained):
    """For a Choice. Each position is drawn on its own, in proportion to exp(score)."""

    def blank(self, gene: Choice) -> Array:
        return jnp.zeros((gene.length, gene.widest), jnp.float32)

    def likelihood(self, gene: Choice, rows: Array, weights: Array) -> Callable[[Array], Array]:
        shares = self.blank(gene).at[jnp.arange(gene.length)[None], rows].add(weights[:, None])
        return lambda scores: (shares * jax.nn.log_softmax(jnp.where(valid(gene), scores, -1e30))).sum()

    def sample(self, gene: Choice, fitted: Training, key: Array, count: int) -> Array:
        chances = jax.nn.softmax(fitted.scores, where=valid(gene))
        return roulette(chances, draws.uniform(key, (count, gene.length)))

    def cost(self, gene: Choice, selected: int, count: int) -> Cost:
        cells = (count + 8) * gene.length * gene.widest
        return Cost(4 * cells + 12 * selected * gene.length, cells)
