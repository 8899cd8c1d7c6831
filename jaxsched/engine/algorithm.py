"""What the loop needs of an algorithm: pure `init` and `step` over an immutable state."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.evaluate import score
from jaxsched.engine.parameters import Parameters, parameter
from jaxsched.errors import InputError
from jaxsched.genome import Genome
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem


class Population(NamedTuple):
    """Genomes with their objectives.

    Attributes:
        genomes: A row for each member.
        values: [members, objectives], in ticks.
    """

    genomes: Genome
    values: Array


class Offer(NamedTuple):
    """What a step hands to the run's archive.

    Attributes:
        points: The complete genomes that it scored.
        evaluations: What the step cost.
        mask: The rows that count, if not all.
    """

    points: Population
    evaluations: ArrayLike
    mask: Array | None = None


def scored(problem: Problem, genomes: Genome) -> Population:
    """Score genomes inside an algorithm.

    Args:
        problem: The one that `init` or `step` was given.
        genomes: A row for each member.

    Returns:
        The genomes with their objectives, in the exact numbers that a search compares.
    """
    if problem.scorer is not None:
        return Population(*problem.scorer.scored(genomes))
    return Population(genomes, score(problem, genomes))


def first_population(problem: Problem, genomes: Genome) -> Population:
    """Score a first population, after the genomes of any starting schedules have taken its first places.

    Args:
        problem: The one that `init` or `step` was given.
        genomes: A row for each member.

    Returns:
        The genomes with their objectives, in the exact numbers that a search compares.
    """
    if problem.known is not None:
        genomes = jax.tree.map(lambda own, known: own.at[: len(known)].set(known[: len(own)]), genomes, problem.known)
    return scored(problem, genomes)


def offering(points: Population) -> Offer:
    """An offer of points that cost one evaluation each."""
    return Offer(points, jnp.int32(len(points.values)))


class Method(Parameters):
    """Whatever `solve` can run. The fields are its parameters."""

    stops_at_bound: ClassVar[bool] = False  # whether to stop once a single objective meets its lower bound
    on_host: ClassVar[bool] = False  # whether it must run on the CPU, whatever the default device is

    handles_rules: ClassVar[frozenset[str] | None] = None  # of Instance.rules; None for all
    handles_objectives: ClassVar[frozenset[str] | None] = None  # None for all

    @property
    def own_code(self) -> bool:
        """Whether a user wrote it, or one of its operators."""
        return not type(self).__module__.startswith("jaxsched.") or bool(self.functions())

    def cannot(self, problem: Problem) -> str | None:
        """What it cannot do that `problem` asks for, as words to follow "cannot"; None if it suits."""
        used = problem.instance.rules if problem.model else frozenset()
        if self.handles_rules is not None and (rules := sorted(used - self.handles_rules)):
            return f"honour the rule{'s' * (len(rules) > 1)} {', '.join(rules)}"
        for goal in problem.goals:
            if self.handles_objectives is not None and goal.source not in self.handles_objectives:
                return f"minimise {'your own objective ' * goal.own}{goal.name}"
        return None

    def target(self, floors: list[int | None]) -> int | None:
        """Given the lower bounds: the value at which a run of one objective may stop, as nothing can be better."""
        return floors[0] if self.stops_at_bound and len(floors) == 1 else None

    def fitted(self, problem: Problem) -> "Method":
        """Before a run: this method as it suits `problem`, or an InputError if its parameters do not."""
        return self

    def budget(self, problem: Problem) -> Budget:
        """What is spent if the user sets no limit."""
        return Budget(evaluations=100_000)

    def memory(self, problem: Problem) -> int:
        """Roughly the most bytes that a run holds at once."""
        return 5 * 4 * getattr(self, "population", 1) * sum(gene.length for gene in problem.genes)


class Algorithm(Method):
    """A search as two pure JAX functions. Subclass it, and declare its parameters with `parameter`.

    `init` and `step` each return the state and what they scored: a `Population`, at one evaluation a member, or an
    `Offer`. A state is a pytree of arrays whose shapes never change, and it holds no random key. `solve` keeps the
    front of all that was scored, and sees to budgets, history and checkpoints.
    """

    # A checkpoint names a state's arrays by their fields. A field that is renamed keeps its old name here.
    stored_as: ClassVar[Mapping[str, str]] = {}

    decoder: str = parameter("", "which of the problem's decoders to use; empty for its default")

    def init(self, problem: Problem, key: Array) -> tuple[Any, Offer | Population]:
        """Make generation 0.

        Args:
            problem: What is being solved.
            key: A JAX random key.

        Returns:
            The first state, and what was scored for it.
        """
        raise InputError(f"{type(self).__name__} needs a method init(self, problem, key)")

    def step(self, problem: Problem, state: Any, key: Array, clock: Clock) -> tuple[Any, Offer | Population]:
        """Make one more generation.

        Args:
            problem: What is being solved.
            state: From `init` or the step before.
            key: A JAX random key for this generation alone.
            clock: Has `generation`, the one being made, and `progress`, the share of the budget spent, from 0 to 1.

        Returns:
            The new state, and what was scored for it.
        """
        raise InputError(f"{type(self).__name__} needs a method step(self, problem, state, key, clock)")

    def final(self, state: Any) -> tuple[Array, Array | None] | None:
        """Say what `Result.final_set` is made of: the result as the algorithm's paper defines it.

        Args:
            state: The last one.

        Returns:
            Values and a mask of the rows that count, or None for all that was evaluated.
        """
        return None


class Proof(NamedTuple):
    plans: list[Plan]
    proven: bool  # whether their non-dominated points are the whole front, which may be empty
    calls: int


class Solver(Method):
    """A method that is called once, with a deadline, and gives schedules with or without a proof."""

    def budget(self, problem: Problem) -> Budget:
        return Budget(seconds=60)

    def solve(self, problem: Problem, deadline: float, seed: int, interrupted: Callable[[], bool]) -> Proof:
        """`deadline` is on the clock of time.monotonic."""
        raise NotImplementedError
