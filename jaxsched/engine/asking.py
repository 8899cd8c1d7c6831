"""Ask and tell, for any algorithm that scores one batch a generation.

A generation is a pure function, so it is run twice: once as far as the batch, and once with the told values in
place of the decoder's. XLA drops from each program what it does not need.
"""

import dataclasses
import inspect

import jax.numpy as jnp
from jax import Array
from jax.extend.core import get_opaque_trace_state

from jaxsched import draws
from jaxsched.compiling import program
from jaxsched.engine.algorithm import Algorithm, Population
from jaxsched.engine.budget import Limits
from jaxsched.engine.generations import Run, begin, next_generation
from jaxsched.errors import InputError
from jaxsched.genome import Genome
from jaxsched.problems.problem import Problem


class _Scorer:
    """Takes the place of scoring while one generation is traced."""

    def __init__(self, problem: Problem, algorithm: Algorithm, told: Population | None) -> None:
        self.problem = problem
        self.algorithm = algorithm
        self.told = told
        self.asked: Genome | None = None
        self.accepted = jnp.bool_(True)
        self._trace = get_opaque_trace_state()

    def scored(self, genomes: Genome) -> Population:
        if self.asked is not None or get_opaque_trace_state() != self._trace:  # again, or in a loop
            raise self.refusal()
        self.asked = genomes
        blank = jnp.zeros((len(genomes[0]), len(self.problem.goals)), self.problem.dtype)
        return self.told or Population(genomes, blank)

    def values(self, genomes: Genome) -> Array:
        """For an algorithm that keeps its own genomes, which the told ones must then equal."""
        points = self.scored(genomes)
        self.accepted = jnp.stack([(a == b).all() for a, b in zip(genomes, points.genomes, strict=True)]).all()
        return points.values

    def refusal(self) -> InputError:
        return not_in_one_batch(type(self.algorithm).__name__)

    def generation(self, seed: Array, run: Run | None, limits: Limits) -> Run:
        problem = dataclasses.replace(self.problem, scorer=self)
        if run is None:
            return inspect.unwrap(begin)(problem, self.algorithm, seed)
        return next_generation(problem, self.algorithm, draws.as_key(seed), run, limits)


def not_in_one_batch(name: str) -> InputError:
    return InputError(
        f"{name} does not score one batch of genomes a generation, so it cannot ask and be told. Use step, or an "
        "algorithm such as nsga2, spea2, mheda, or moead with batched=True."
    )


def unchangeable(algorithm: Algorithm) -> InputError:
    return InputError(f"{type(algorithm).__name__} scores with evaluate, so tell must get the genomes that ask gave")


@program
def asked(problem: Problem, algorithm: Algorithm, seed: Array, run: Run | None, limits: Limits) -> Genome:
    scorer = _Scorer(problem, algorithm, None)
    after = scorer.generation(seed, run, limits)
    if run is None:  # so that the first ask refuses an algorithm that a later one would
        _Scorer(problem, algorithm, None).generation(seed, after, limits)
    if scorer.asked is None:
        raise scorer.refusal()
    return type(problem.genes)(*scorer.asked)


@program
def told(
    problem: Problem, algorithm: Algorithm, seed: Array, run: Run | None, limits: Limits, points: Population
) -> tuple[Run, Array]:
    """The run one generation on, and whether the algorithm could take the genomes of `points`."""
    scorer = _Scorer(problem, algorithm, points)
    return scorer.generation(seed, run, limits), scorer.accepted
