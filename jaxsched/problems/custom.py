"""A user's own problem: gene kinds, a decoder and objectives."""

import functools
from collections import namedtuple
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp

from jaxsched.errors import InputError
from jaxsched.genome import Choice, Genome, Sequence
from jaxsched.problems.problem import Aside, Goal, Objectives, Problem, named


@functools.cache
def _genome_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Genome", names)


def define(
    genes: Mapping[str, Sequence | Choice],
    decode: Callable[[Any, Genome], Any],
    objectives: Objectives,
    *,
    data: Any = None,
    check: Callable[[Any, Any], Any] | None = None,
) -> Problem:
    """A problem that every general algorithm can solve.

    `decode(data, genome)` is a JAX function of one genome, whose arrays are named as in `genes`. It returns
    the schedule: a dict or named tuple of arrays. Each objective is a JAX function of that schedule.
    `check(data, schedule)`, if given, gets each reported schedule as NumPy arrays and returns its violations.
    """
    if not genes or not all(isinstance(gene, Sequence | Choice) for gene in genes.values()):
        raise InputError("genes must be a dict of names and gene kinds, made by Sequence.of or Choice.of")
    goals = [Goal(name, function) for name, function in named(objectives)]
    if not all(callable(goal.function) for goal in goals):
        raise InputError("each objective of your own problem must be a function of its schedule")
    problem = Problem(
        data=jax.tree.map(jnp.asarray, data),
        genes=_genome_type(tuple(genes))(**genes),
        known=None,
        model=None,
        decoder=decode,
        goals=(),
        dtype="int32",
        scales=(),
        ticks_per_unit=1,
        devices=1,
        aside=Aside(check),
    )
    return problem.with_goals(goals)
