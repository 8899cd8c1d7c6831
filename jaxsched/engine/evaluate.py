"""Whole populations decoded and scored: tiled to bound memory, and spread over the devices."""

import dataclasses
import functools
import sys
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxsched import kernels, tiles
from jaxsched.errors import InputError
from jaxsched.genome import Genome
from jaxsched.precision import traced, widened
from jaxsched.problems.problem import Problem


def for_each(problem: Problem, function: Callable[[Problem, Genome], Any], genomes: Genome, lean: bool = False) -> Any:
    """`function(problem, genome)` for a whole population. If it is `lean`, tiles would only add a copy."""
    if jax.default_backend() != "cpu":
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
    mesh, rows = Mesh(np.array(jax.local_devices()[: problem.devices]), "rows"), PartitionSpec("rows")
    padded = jax.tree.map(lambda a: jnp.concatenate([a, a[: -count % problem.devices]]), genomes)
    spread = jax.shard_map(local, mesh=mesh, in_specs=(PartitionSpec(), rows), out_specs=rows, check_vma=False)
    results = lax.with_sharding_constraint(spread(problem, padded), NamedSharding(mesh, PartitionSpec()))
    return jax.tree.map(lambda array: array[:count], results)


@jax.jit
def score(problem: Problem, genomes: Genome) -> Array:
    """The objectives of a population in ticks, [genomes, objectives]. This is what algorithms call."""
    lean = problem.model is not None and problem.decoder in problem.model.lean
    lean &= not any(goal.own for goal in problem.goals)
    return for_each(problem, lambda problem, genome: problem.values(problem.schedule(genome)), genomes, lean)


@jax.jit
def schedules(problem: Problem, genomes: Genome) -> Any:
    """The schedules of a population, in ticks."""
    return for_each(problem, Problem.schedule, genomes)


def spread(problem: Problem) -> Problem:
    """The problem, set to use every device of this host."""
    return dataclasses.replace(problem, devices=jax.local_device_count())


def evaluate(problem: Problem, genomes: Genome, *, ticks: bool = False) -> Array:
    """The objectives of genomes with any leading axes, as an array with those axes and one more.

    They are exact integers if the instance's numbers are whole, and else floats in the user's unit. With
    `ticks`, they are always the exact integers that the search compares. Works inside jit and vmap.
    """
    if problem.wide and traced((problem, genomes)) and not jax.enable_x64.value:
        raise InputError("these objectives need 64 bits, so inside jit or vmap they need `with jax.enable_x64():`")
    with widened(problem.wide):
        values = _over_leading_axes(score, problem, genomes)
        per_unit = np.array([goal.per_unit for goal in problem.goals])
        return values if ticks or (per_unit == 1).all() else values / jnp.broadcast_to(per_unit, values.shape)


def decode(problem: Problem, genomes: Genome, *, ticks: bool = False) -> Any:
    """The schedules of genomes with any leading axes: `.start`, `.end` and `.machine` per operation, and more.

    Times are in the user's unit, or with `ticks` in exact integers. Works inside jit and vmap.
    """
    decoded = _over_leading_axes(schedules, problem, genomes)
    return decoded if ticks else problem.in_units(decoded)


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
        if not any(array.committed and len(array.devices()) == 1 for array in rows):
            problem = spread(problem)
    results = function(problem, rows)
    return results if len(leading) == 1 else jax.tree.map(lambda a: a.reshape(*leading, *a.shape[1:]), results)
