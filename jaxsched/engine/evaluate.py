"""Whole populations decoded and scored: tiled to bound memory, and spread over the devices."""

import dataclasses
import functools
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxsched import kernels, tiles
from jaxsched.compiling import call_correctly
from jaxsched.errors import InputError
from jaxsched.genome import Genome
from jaxsched.kernels import platforms
from jaxsched.precision import traced, widened
from jaxsched.problems.own_code import OnHost
from jaxsched.problems.problem import Problem


@dataclasses.dataclass
class Tally:
    count: int | None = 0  # None once `evaluate` was called under jit or vmap, where its calls cannot be counted


_tally: ContextVar[Tally | None] = ContextVar("tally", default=None)


@contextmanager
def counting() -> Iterator[Tally]:
    """Count the genomes that `evaluate` scores in this block, on this thread."""
    tally = Tally()
    token = _tally.set(tally)
    try:
        yield tally
    finally:
        _tally.reset(token)


def for_each(problem: Problem, function: Callable[[Problem, Genome], Any], genomes: Genome, lean: bool = False) -> Any:
    """`function(problem, genome)` for a whole population. If it is `lean`, tiles would only add a copy."""
    if platforms.default_platform() != "cpu":
        tile = tiles.DEVICE_TILE
    elif problem.model is None or not kernels.available():
        tile = tiles.CACHE_TILE
    else:
        tile = sys.maxsize if lean else tiles.KERNEL_TILE

    def local(problem: Problem, genomes: Genome) -> Any:
        return tiles.tiled(functools.partial(function, problem), genomes, tile // sum(a.shape[1] for a in genomes))

    count = len(genomes[0])
    if problem.devices == 1 or count < problem.devices:
        return local(problem, genomes)
    mesh, rows = Mesh(np.array(platforms.devices()[: problem.devices]), "rows"), PartitionSpec("rows")
    padded = jax.tree.map(lambda a: jnp.concatenate([a, a[: -count % problem.devices]]), genomes)
    spread = jax.shard_map(local, mesh=mesh, in_specs=(PartitionSpec(), rows), out_specs=rows, check_vma=False)
    results = lax.with_sharding_constraint(spread(problem, padded), NamedSharding(mesh, PartitionSpec()))
    return jax.tree.map(lambda array: array[:count], results)


@jax.jit
def score(problem: Problem, genomes: Genome) -> Array:
    """The objectives of a population in ticks, [genomes, objectives]. This is what algorithms call."""
    lean = problem.model is not None and problem.decoder in problem.model.lean
    lean &= not problem.own_code
    return for_each(problem, lambda problem, genome: problem.values(problem.schedule(genome)), genomes, lean)


@jax.jit
def schedules(problem: Problem, genomes: Genome) -> Any:
    """The schedules of a population, in ticks."""
    return for_each(problem, Problem.schedule, genomes)


def spread(problem: Problem) -> Problem:
    """The problem, set to use every device of this host.

    One with a plain Python function keeps to one device. It would gain nothing, and if the function failed on one
    device, the others would wait for it until XLA ended the process.
    """
    functions = [problem.decoder, *(goal.function for goal in (*problem.goals, *problem.constraints))]
    plain = any(isinstance(function, OnHost) for function in functions)
    devices = 1 if plain else len(platforms.devices())
    return problem if devices == problem.devices else dataclasses.replace(problem, devices=devices)


def evaluate(problem: Problem, genomes: Genome, *, ticks: bool = False) -> Array:
    """The objectives of many genomes at once. Works inside jit and vmap.

    A genome that misses a hard limit or a constraint has one huge number in place of each objective: at least 2^30
    ticks, and larger for a larger violation. So it ranks behind every feasible genome. `problem.feasible` tells
    such rows from values in ticks.

    Args:
        problem: From `load`, `generate` or `define`.
        genomes: From `problem.sample` or `problem.genome`, with any leading axes.
        ticks: Whether to give the exact integers that a search compares, whatever the unit.

    Returns:
        An array with those axes and one for the objectives, in your unit. It holds exact integers if the instance's
        numbers are whole, and else floats.

    Raises:
        InputError: If the genomes have the wrong shape. Also inside jit or vmap, if the objectives need 64 bits and
            `jax.enable_x64()` is not in force.
    """
    if problem.wide and traced((problem, genomes)) and not jax.enable_x64.value:
        raise InputError("these objectives need 64 bits, so inside jit or vmap they need `with jax.enable_x64():`")
    with widened(problem.wide):
        values = _over_leading_axes(score if problem.scorer is None else _stand_in, problem, genomes)
        if (tally := _tally.get()) and tally.count is not None:
            tally.count = None if traced(values) else tally.count + math.prod(values.shape[:-1])
        if ticks or all(goal.per_unit == 1 for goal in problem.goals):
            return values
        return values / jnp.broadcast_to(np.array([goal.per_unit for goal in problem.goals]), values.shape)


def _stand_in(problem: Problem, genomes: Genome) -> Array:
    return problem.scorer.values(genomes)


def decode(problem: Problem, genomes: Genome, *, ticks: bool = False) -> Any:
    """The schedules of many genomes at once. Works inside jit and vmap.

    Args:
        problem: From `load`, `generate` or `define`.
        genomes: From `problem.sample` or `problem.genome`, with any leading axes.
        ticks: Whether to give times as exact integers, and not in your unit.

    Returns:
        Arrays with those axes: `.start`, `.end` and `.machine` per operation, and the problem's own fields.

    Raises:
        InputError: If the genomes have the wrong shape.
    """
    decoded = _over_leading_axes(schedules, problem, genomes)
    return decoded if ticks else problem.in_units(decoded)


_copies: WeakKeyDictionary[Problem, Problem] = WeakKeyDictionary()


def _on_device(problem: Problem) -> Problem:
    """A built-in problem's arrays are sent to the device once, and not with every call. A user's own may change."""
    if problem.model is None or problem.scorer is not None:
        return problem
    if problem not in _copies:
        with jax.ensure_compile_time_eval():
            _copies[problem] = jax.device_put(problem)
    return _copies[problem]


def _over_leading_axes(function: Callable[[Problem, Genome], Any], problem: Problem, genomes: Genome) -> Any:
    genes = problem.genes
    shapes = [jnp.shape(array) for array in genomes] if isinstance(genomes, tuple) else []
    leading = shapes[0][:-1] if shapes else ()
    if shapes != [(*leading, gene.length) for gene in genes]:
        wanted = ", ".join(f"{name}[..., {gene.length}]" for name, gene in genes._asdict().items())
        raise InputError(f"genomes must be the arrays ({wanted}), as problem.sample and problem.genome give them")
    arrays = [array.reshape(-1, array.shape[-1]) if len(leading) != 1 else array for array in genomes]
    if traced((problem, genomes)):  # the caller's program decides where things run
        rows = type(genes)(*(jnp.asarray(array, jnp.int32) for array in arrays))
    else:
        ours = type(genomes) is type(genes) and all(isinstance(a, Array) and a.dtype == jnp.int32 for a in arrays)
        rows = type(genes)(*arrays) if ours else problem.genome(*arrays)
        problem = _on_device(problem)
        if not any(array.committed and len(array.devices()) == 1 for array in rows):
            problem = spread(problem)
    careful = problem.own_code and problem.scorer is None
    results = call_correctly(function, problem, rows) if careful else function(problem, rows)
    return results if len(leading) == 1 else jax.tree.map(lambda a: a.reshape(*leading, *a.shape[1:]), results)
