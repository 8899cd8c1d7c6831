"""Trying a user's operators on random genomes before a run, so that a fault is laid at the right door."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxsched import draws, genome
from jaxsched.engine.parameters import name_of
from jaxsched.errors import InputError
from jaxsched.genome import Choice, Genome, Sequence
from jaxsched.precision import widened
from jaxsched.problems.problem import Problem
from jaxsched.variation.breeding import Operators

TRIALS = 64


def probe(problem: Problem, role: str, function: Callable[..., Any]) -> None:
    """Refuse a function that fails, or makes an invalid genome, as the parameter `role`."""
    culprit = f"your {role} {name_of(function)}"
    kind = Sequence if role.startswith("sequence") else Choice
    if role in Operators._fields and not any(isinstance(gene, kind) for gene in problem.genes):
        raise InputError(f"{culprit} would never run, as this problem has no {kind.__name__} among its genes")

    def child(key: Array, a: Genome, b: Genome) -> Genome:
        if role not in Operators._fields:
            return type(a)(*function(key, a))
        mates = zip(a, b, strict=True) if role.endswith("crossover") else zip(a)
        rows = zip(problem.genes, mates, strict=True)
        return type(a)(*(function(key, *own) if isinstance(gene, kind) else own[0] for gene, own in rows))

    def children(words: Array) -> Genome:
        first, second, varying = jax.random.split(draws.as_key(words), 3)
        parents = problem.sample(first, TRIALS), problem.sample(second, TRIALS)
        return jax.vmap(child)(jax.random.split(varying, TRIALS), *parents)

    try:
        with widened(problem.wide):
            made = [np.asarray(array) for array in jax.jit(children)(draws.seed_words(0))]
    except Exception as error:
        call = "f(key, genome)" if role not in Operators._fields else "f(key, row)"
        call = "f(key, a, b)" if role.endswith("crossover") else call
        cause = f"{type(error).__name__}: {str(error).splitlines()[0] if str(error) else ''}"
        raise InputError(f"{culprit} failed ({cause}). It must be {call}, written with jax.numpy.") from error
    try:
        genome.validated(problem.genes, tuple(made))
    except InputError as error:
        raise InputError(f"{culprit} made an invalid genome: {error}") from error
