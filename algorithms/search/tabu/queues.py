"""The order of the operations on every machine, or of every helper."""

import math
from typing import NamedTuple

import numpy as np
from numba import uint32
from numpy.typing import DTypeLike

from jaxsched.algorithms.search.tabu.network import Network
from jaxsched.kernels import inline, kernel
from jaxsched.problems.model import Ints

_MARGIN = 32  # entries


class Queues(NamedTuple):
    """An operation that holds nothing is in no queue, and has the node none on both sides."""

    owner: Ints  # per node, its machine or helper
    before: Ints
    after: Ints
    slot: Ints  # an operation's place in `queue`, or -1
    queue: Ints  # resource r has the slots from base[r] up to top[r]
    base: Ints
    top: Ints
    opening: Ints  # per resource, the fixed node before its first operation
    closing: Ints


def apart(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros that share no cache line with what another thread writes."""
    return np.zeros(math.prod(shape) + 2 * _MARGIN, dtype)[_MARGIN:-_MARGIN].reshape(shape)


def new_queues(network: Network) -> tuple[Queues, Queues | None]:
    """Those of the machines, and of the helpers if there are any."""
    count, nodes = len(network.options), len(network.fixed.end)
    is_mode = np.arange(network.time.shape[1]) < network.options[:, None]

    def made(resource: np.ndarray, resources: int, first_node: int) -> Queues:
        room = np.minimum(np.bincount(resource[is_mode], minlength=resources), count)
        owner, slot = apart((2, nodes), np.int32)
        before, after = apart((2, nodes), np.uint32)
        base, top = apart((2, resources), np.int32)
        owner[:] = network.fixed.machine
        before[:] = after[:] = count
        base[:] = room.cumsum() - room
        opening, closing = np.arange(first_node, first_node + 2 * resources, dtype=np.uint32).reshape(2, -1)
        return Queues(owner, before, after, slot, apart((room.sum() + 1,), np.uint32), base, top, opening, closing)

    machines = made(network.machine, network.machine_count, count + 1)
    if network.helper is None:
        return machines, None
    return machines, made(network.helper, network.helper_count, count + 1 + 2 * network.machine_count)


@kernel
def clear(queues: Queues | None, none: int) -> None:
    if queues is None:
        return
    for resource in range(len(queues.base)):
        queues.top[resource] = queues.base[resource]
    for o in range(none):
        queues.before[o] = queues.after[o] = none
        queues.slot[o] = -1


@inline
def before_slot(queues: Queues, resource: int, slot: int) -> int:
    return queues.queue[uint32(slot - 1)] if slot > queues.base[resource] else queues.opening[resource]


@inline
def at_slot(queues: Queues, resource: int, slot: int) -> int:
    return queues.queue[uint32(slot)] if slot < queues.top[resource] else queues.closing[resource]


@inline
def last_of(queues: Queues, resource: int) -> int:
    return before_slot(queues, resource, queues.top[resource])


@inline
def node_before(queues: Queues | None, o: int, none: int) -> int:
    if queues is None:
        return none
    return queues.before[o]


@inline
def node_after(queues: Queues | None, o: int, none: int) -> int:
    if queues is None:
        return none
    return queues.after[o]


@inline
def leave(queues: Queues | None, o: int, none: int) -> None:
    if queues is None:
        return
    if queues.slot[o] >= 0:
        bypass(queues, o, False)
        queues.top[queues.owner[o]] -= 1
        for slot in range(uint32(queues.slot[o]), uint32(queues.top[queues.owner[o]])):
            moved = queues.queue[slot + uint32(1)]
            queues.queue[slot], queues.slot[moved] = moved, slot
        queues.before[o] = queues.after[o] = none
        queues.slot[o] = -1


@inline
def enter(queues: Queues, o: int, resource: int, previous: int, none: int, holds: bool) -> None:
    """Give `o` a resource, and if it `holds` that, the place after `previous`: the first, if that is no operation."""
    queues.owner[o] = resource
    if holds:
        at = queues.slot[previous] + 1 if previous < none else queues.base[resource]
        queues.before[o], queues.after[o] = before_slot(queues, resource, at), at_slot(queues, resource, at)
        for slot in range(queues.top[resource], at, -1):
            moved = queues.queue[uint32(slot - 1)]
            queues.queue[uint32(slot)], queues.slot[moved] = moved, slot
        queues.top[resource] += 1
        queues.queue[at], queues.slot[o] = o, at
        bypass(queues, o, True)


@inline
def bypass(queues: Queues, o: int, back: bool) -> None:
    """Link the neighbours of `o` to each other, or `back` to it."""
    if queues.slot[o] >= 0:
        queues.after[queues.before[o]] = o if back else queues.after[o]
        queues.before[queues.after[o]] = o if back else queues.before[o]
