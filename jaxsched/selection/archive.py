"""The best points evaluated so far: distinct, non-dominated, and of equal points the first.

Members stay in their slots, so an offer writes only the genomes that enter.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.kernels import copy, kernel, twinned
from jaxsched.kernels.sorting import RADIX, sort_rows
from jaxsched.selection.dominance import comparable, finite, no_worse, row_no_worse

MOST_POINTS = 10_000
MOST_GENES = 2**25
BLOCK = 128


class Archive(NamedTuple):
    genomes: Any
    values: Array  # [slots, objectives]
    keys: Array  # the same as comparable integers
    alive: Array  # [slots]
    census: Array  # [3]: members, slots ever used, and points lost because every slot was taken


def capacity(genomes: Any, objectives: int) -> int:
    genes = sum(array.shape[-1] for array in jax.tree.leaves(genomes))
    return BLOCK if objectives == 1 else max(BLOCK, min(MOST_POINTS, MOST_GENES // genes))


def empty(genomes: Any, values: Array) -> Archive:
    """An archive for points like these."""
    slots = capacity(genomes, values.shape[1])
    genomes, values = jax.tree.map(lambda a: jnp.zeros((slots, *a.shape[1:]), a.dtype), (genomes, values))
    return Archive(genomes, values, comparable(values), jnp.zeros(slots, bool), jnp.zeros(3, jnp.int32))


def draw(archive: Archive, key: Array, shape: tuple[int, ...]) -> Array:
    """The slots of uniform random members."""
    places = draws.below(key, archive.census[0], shape)
    counts = jnp.cumsum(archive.alive, dtype=jnp.int32)
    return jnp.minimum(jnp.searchsorted(counts, places, side="right"), len(counts) - 1).astype(jnp.int32)


def offer(archive: Archive, genomes: Any, values: Array, mask: Array | None = None) -> Archive:
    """Take in the finite points, among those in `mask`, that no member and no other point is as good as.

    When every slot is taken, a point enters only if it is a new best in some objective.
    """
    keys = comparable(values)
    usable = finite(values) if mask is None else finite(values) & mask
    inputs = archive.keys, archive.alive, archive.census, keys, usable
    members, alive, census, entrants, slots, count = twinned(_admit, _admit_loop, *inputs, scratch=len(keys) + RADIX)

    def store(i: Array, stored: Any) -> Any:
        def put(target: Array, source: Array) -> Array:
            return lax.dynamic_update_index_in_dim(target, source[entrants[i]], slots[i], 0)

        return jax.tree.map(put, stored, (genomes, values))

    return Archive(*lax.fori_loop(0, count, store, archive[:2]), members, alive, census)  # type: ignore[call-arg]


def _admit(members: Array, alive: Array, census: Array, keys: Array, usable: Array) -> tuple[Array, ...]:
    """Entrants come in lexicographic order, so none dominates an earlier one. A step is taken per entrant."""
    worst = jnp.iinfo(keys.dtype).max
    room = len(members)

    def screen(block: Array, waiting: Array) -> Array:
        some, live = (lax.dynamic_slice_in_dim(a, block * BLOCK, BLOCK) for a in (members, alive))
        return waiting & ~(no_worse(some[:, None], keys[None]) & live[:, None]).any(axis=0)

    def enter(carry: Any) -> Any:
        waiting, members, alive, (_, used, lost), entrants, slots, count = carry
        least = waiting
        for column in keys.T:
            least &= column == jnp.where(least, column, worst).min()
        row = least.argmax().astype(jnp.int32)
        point = keys[row]
        alive &= ~no_worse(point, members)
        best = jnp.where(alive[:, None], members, worst)
        extreme = jnp.zeros(room, bool).at[best.argmin(axis=0)].set(True)
        full = alive.all()
        slot = jnp.where(full, extreme.argmin(), alive.argmin()).astype(jnp.int32)
        enters = ~full | (point < best.min(axis=0)).any()
        alive = alive.at[slot].set(True)
        members = members.at[slot].set(jnp.where(enters, point, members[slot]))
        census = jnp.stack([alive.sum(dtype=jnp.int32), jnp.maximum(used, slot + 1), lost + full])
        entrants, slots = entrants.at[count].set(row * enters), slots.at[count].set(slot * enters)
        return waiting & ~no_worse(point, keys), members, alive, census, entrants, slots, count + enters

    waiting = lax.fori_loop(0, -(-census[1] // BLOCK), screen, usable)
    blank = jnp.zeros(len(keys), jnp.int32)
    start = waiting, members, alive, census, blank, blank, jnp.int32(0)
    return lax.while_loop(lambda carry: carry[0].any(), enter, start)[1:]


@kernel
def _admit_loop(
    members: Any,
    was_alive: Any,
    before: Any,
    keys: Any,
    usable: Any,
    current: Any,
    alive: Any,
    census: Any,
    entrants: Any,
    slots: Any,
    count: Any,
    work: Any,
) -> None:
    copy(was_alive, alive)
    copy(members, current)
    size, used, lost = before[0], min(before[1], len(alive)), before[2]
    waiting = hint = 0
    for row in range(len(keys)):
        entrants[row] = slots[row] = 0
        beaten = not usable[row] or (alive[hint] and row_no_worse(members, hint, keys, row))
        slot = 0
        while not beaten and slot < used:
            if alive[slot] and row_no_worse(members, slot, keys, row):
                beaten, hint = True, slot  # whoever beat this point is likely to beat the next
            slot += 1
        if not beaten:
            entrants[waiting] = row
            waiting += 1
    sort_rows(keys, entrants[:waiting], work)

    count[0] = seen = 0
    for i in range(waiting):
        row, entrants[i] = entrants[i], 0
        earlier = seen - 1
        while earlier >= 0 and not row_no_worse(keys, work[earlier], keys, row):
            earlier -= 1
        if earlier >= 0:
            continue
        work[seen] = row
        seen += 1
        free = used
        for slot in range(used - 1, -1, -1):
            if alive[slot] and row_no_worse(keys, row, current, slot):
                alive[slot] = False
                size -= 1
            if not alive[slot]:
                free = slot
        if free == len(alive):
            lost += 1
            free = _make_way(current, keys, row)
            if free < 0:
                continue
            size -= 1
        for objective in range(keys.shape[1]):
            current[free, objective] = keys[row, objective]
        alive[free], size, used = True, size + 1, max(used, free + 1)
        entrants[count[0]], slots[count[0]] = row, free
        count[0] += 1
    census[0], census[1], census[2] = size, used, lost


@kernel
def _make_way(members: Any, keys: Any, row: int) -> int:
    """In a full archive: the first slot that holds no objective's best, if `row` is a new best; else -1."""
    free, record, settled = 0, False, False
    while not settled:
        settled = True
        for objective in range(keys.shape[1]):
            best = 0
            for slot in range(len(members)):
                if members[slot, objective] < members[best, objective]:
                    best = slot
            record |= keys[row, objective] < members[best, objective]
            if best == free:
                free, settled = free + 1, False
    return free % len(members) if record else -1
