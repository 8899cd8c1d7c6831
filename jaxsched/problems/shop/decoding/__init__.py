"""The decoders (Wang et al. 2024, section 4.4; He et al. 2022), in pure JAX and with their CPU twins.

Each visits the operations in the order of the sequence, and never moves one that it has placed.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxsched import kernels
from jaxsched.problems.shop.data import Genome, PairedGenome, Shop
from jaxsched.problems.shop.decoding import appending, delaying, gaps, plain_gaps
from jaxsched.problems.shop.decoding.schedule import Placed, Schedule, modes_of, schedule_of
from jaxsched.problems.shop.kernels import appending as appending_twin
from jaxsched.problems.shop.kernels import machine_gaps, placing, worker_gaps


def append(shop: Shop, genome: Genome | PairedGenome) -> Schedule:
    """Each operation goes after the last one of its machine, of its worker and of a unit of its tool."""
    if appending_twin.serves(shop):
        return _decode(shop, genome, appending.place, appending_twin.append, appending_twin.scratch(shop), 5)
    return _decode(shop, genome, appending.place, placing.append, placing.scratch(shop), 20)


def insertion(shop: Shop, genome: Genome | PairedGenome) -> Schedule:
    """Each operation takes the earliest time at which all that it needs is idle for long enough.

    An operation that is a short cut for its worker, quicker to visit and do than to pass by, stays behind the
    worker's last one.
    """
    if machine_gaps.serves(shop):
        return _decode(shop, genome, plain_gaps.place, machine_gaps.insertion, machine_gaps.scratch(shop), 8)
    if worker_gaps.serves(shop):
        return _decode(shop, genome, gaps.place, worker_gaps.insertion, worker_gaps.scratch(shop), 20)
    return _decode(shop, genome, gaps.place, placing.insertion, placing.scratch(shop), 20)


def delayed(shop: Shop, genome: Genome | PairedGenome) -> Schedule:
    """Insertion, after which all but each job's last operations start as late as they can.

    No job ends at another time, so only stays change, and none grows.
    """
    shop = _for_decoding(shop)
    mode = modes_of(shop, genome)
    return schedule_of(shop, mode, delaying.delay(shop, mode, insertion(shop, genome)))


def _for_decoding(shop: Shop) -> Shop:
    """Without what only objectives read, so that it calls for no machine code of its own."""
    return jax.tree.map(jnp.asarray, shop._replace(previous=None, scenarios=None))


def _decode(
    shop: Shop,
    genome: Genome | PairedGenome,
    definition: Callable[..., Placed],
    twin: Callable[..., None],
    scratch: int,
    nanoseconds: int,
) -> Schedule:
    shop = _for_decoding(shop)
    # The preset with paired genes seldom asks for entries and loads, so scoring it does not work them out.
    details = 1 if shop.pairs is None else 3
    run = functools.partial(kernels.twinned_apart, details=details, scratch=scratch)
    placed = run(definition, twin, shop, genome, nanoseconds=nanoseconds * len(shop.job))
    return schedule_of(shop, modes_of(shop, genome), placed)
