"""What the loop needs of an algorithm: pure `init` and `step` over an immutable state."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.evaluate import score
from jaxsched.engine.parameters import Parameters, parameter
from jaxsched.genome import Genome
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem


class Population(NamedTuple):
    genomes: Genome
    values: Array  # [members, objectives], in ticks


class Offer(NamedTuple):
    """What a step hands to the run's archive: the complete genomes that it scored, and its cost."""

    points: Population
    evaluations: ArrayLike
    mask: Array | None = None  # the rows that count, if not all


def scored(problem: Problem, genomes: Genome) -> Population:
    return Population(genomes, score(problem, genomes))


def first_population(problem: Problem, genomes: Genome) -> Population:
    """`genomes` scored, after the genomes of any starting schedules have taken the first places."""
    if problem.known is not None:
        genomes = jax.tree.map(lambda own, known: own.at[: len(known)].set(known[: len(own)]), genomes, problem.known)
    return scored(problem, genomes)


def offering(points: Population) -> Offer:
    """An offer of points that cost one evaluation each."""
    return Offer(points, jnp.int32(len(points.values)))


class Algorithm(Parameters):
    """The fields are its parameters. A state is a pytree of plain arrays, and holds no random key."""

    stops_at_bound: ClassVar[bool] = False  # whether to stop once a single objective meets its lower bound

    on_host: ClassVar[bool] = False  # whether it must run on the CPU, whatever the default device is

    decoder: str = parameter("", "which of the problem's decoders to use; empty for its default")

    def fitted(self, problem: Problem) -> "Algorithm":
        """On the host, before a run: this algorithm as it suits `problem`, or an InputError if it cannot."""
        return self

    def budget(self, problem: Problem) -> Budget:
        """What is spent if the user sets no limit."""
        return Budget(evaluations=100_000)

    def memory(self, problem: Problem) -> int:
        """Roughly the most bytes that a run holds at once."""
        return 5 * 4 * getattr(self, "population", 1) * sum(gene.length for gene in problem.genes)

    def init(self, problem: Problem, key: Array) -> tuple[Any, Offer]:
        raise NotImplementedError

    def step(self, problem: Problem, state: Any, key: Array, clock: Clock) -> tuple[Any, Offer]:
        raise NotImplementedError

    def final(self, state: Any) -> tuple[Array, Array | None] | None:
        """The values, and a mask, whose non-dominated points are the result as the algorithm's paper defines it.

        None means all that was evaluated.
        """
        return None


class Proof(NamedTuple):
    plans: list[Plan]
    proven: bool  # whether their non-dominated points are the whole front
    calls: int


class Solver(Parameters):
    """A method that runs on the host and gives schedules, not genomes."""

    def budget(self, problem: Problem) -> Budget:
        return Budget(seconds=60)

    def solve(self, problem: Problem, deadline: float, seed: int, interrupted: Callable[[], bool]) -> Proof:
        """`deadline` is on the clock of time.monotonic."""
        raise NotImplementedError
