"""A user's own problem: gene kinds, a decoder and objectives."""

import dataclasses
import functools
from collections import namedtuple
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp

from jaxsched.errors import InputError
from jaxsched.genome import Choice, Genome, Sequence
from jaxsched.problems.own_code import callable_from_jax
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
    constraints: Objectives | None = None,
) -> Problem:
    """A problem that every general algorithm can solve.

    A function that JAX cannot trace, or that is wrapped in `on_host`, runs as plain Python on NumPy arrays.

    Args:
        genes: Names and gene kinds, made by `Sequence.of` and `Choice.of`.
        decode: `decode(data, genome)` gives the schedule of one genome, as a dict or named tuple of arrays. The
            genome's arrays are named as in `genes`.
        objectives: Functions of a schedule, to minimise: one, a list, or a dict that names them.
        data: The instance's arrays, in any pytree. Problems whose data have one shape share compiled programs.
        check: `check(data, schedule)` gets each reported schedule as NumPy arrays, and returns its violations.
        constraints: Functions of a schedule, given as the objectives are. Each gives a number or an array, and a
            schedule is feasible where all are at most 0. The others rank behind it, by the sum of what is above 0.

    Returns:
        The problem, ready to solve.

    Raises:
        InputError: If a function fails, or an objective gives more than one number.
    """
    if not genes or not all(isinstance(gene, Sequence | Choice) for gene in genes.values()):
        raise InputError("genes must be a dict of names and gene kinds, made by Sequence.of or Choice.of")
    goals = [Goal(name, function) for name, function in named(objectives)]
    if not all(callable(goal.function) for goal in goals):
        raise InputError("each objective of your own problem must be a function of its schedule")
    rules = [Goal(name, function) for name, function in named(() if constraints is None else constraints)]
    if not all(callable(rule.function) for rule in rules):
        raise InputError("each constraint must be a function of the schedule, which is at most 0 where it is kept")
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
        limited=bool(rules),
    )

    def samples() -> list[tuple[Any, Genome]]:
        return [(problem.data, genome) for genome in problem.sample_genomes()]

    decoder = callable_from_jax("your decoder", decode, (problem.data, problem.blank_genome()), samples)
    problem = dataclasses.replace(problem, decoder=decoder)
    rules = [problem.adopted("constraint", rule) for rule in rules]
    return dataclasses.replace(problem, constraints=tuple(rules)).with_goals(goals)
