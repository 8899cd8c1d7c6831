"""Ways to make a first population: each maps a problem, a key and a size to genomes."""

from collections.abc import Callable

from jax import Array

from jaxsched.genome import Genome
from jaxsched.problems.problem import Problem

STARTS: dict[str, Callable[[Problem, Array, int], Genome]] = {"random": Problem.sample}


def check_start(name: str, problem: Problem) -> None:
    """Refuse a start that does not suit the problem."""
