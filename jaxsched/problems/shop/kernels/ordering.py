"""From a sequence to an order of operations, as `decoding.visiting` has it. Any integers give a valid order."""

from numba import uint32

from jaxsched.kernels import clamp, inline
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NO_LIMIT, Pins, Shop, Strands

WORDS = 4  # of scratch memory an operation, and one more


@inline
def _as_written(first: Ints, sequence: Ints, order: Ints, following: Ints) -> None:
    strands, spare = len(first) - 1, 0
    for strand in range(strands):
        following[strand] = first[strand]
    for place in range(len(sequence)):
        strand = uint32(clamp(sequence[place], strands))
        while following[strand] == first[uint32(strand + 1)]:  # it occurs too often, so another takes its place
            spare += following[spare] == first[spare + 1]
            strand = uint32(spare)
        order[place] = following[strand]
        following[strand] += 1


@inline
def _pinned_turn(pins: Pins | None, operation: int, inserting: bool, turn: int) -> int:
    if pins is None:
        return turn
    return pins.rank[operation] if pins.rank[operation] < (NO_LIMIT if inserting else pins.frozen) else turn


@inline
def in_order(shop: Shop, strands: Strands | None, sequence: Ints, inserting: bool, order: Ints, work: Ints) -> None:
    if strands is None:
        _as_written(shop.first, sequence, order, work)
        return
    count, links, head = len(sequence), shop.links, strands.head
    turn, starts = work[count:], work[2 * count :]
    _as_written(strands.first, sequence, order, work)
    for place in range(count):
        turn[order[place]] = _pinned_turn(shop.pins, order[place], inserting, count + place)
    for o in links.order:
        for link in range(links.before_from[o], links.before_from[o + 1]):
            turn[head[o]] = max(turn[head[o]], turn[head[links.before[link]]])

    # A counting sort, which leaves equal turns in the order of the links.
    for i in range(2 * count + 1):
        starts[i] = 0
    for o in range(count):
        starts[turn[head[o]] + 1] += 1
    for i in range(2 * count):
        starts[i + 1] += starts[i]
    for o in links.order:
        order[starts[turn[head[o]]]] = o
        starts[turn[head[o]]] += 1
