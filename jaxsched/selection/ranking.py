"""Non-dominated sorting for any number of objectives, in memory that grows with the number of points."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.kernels import kernel, twinned
from jaxsched.kernels.sorting import RADIX, order, sort_rows
from jaxsched.precision import exact
from jaxsched.selection.dominance import as_points, comparable, dominates, row_no_worse

BLOCK = 128


@exact
@jax.jit
def rank(values: Array, needed: int | Array | None = None, mask: Array | None = None) -> Array:
    """Sort points into fronts. Equal points share a front, and infinite and NaN ones come last.

    Args:
        values: A row for each point, and a column for each objective.
        needed: Stop at the first front that brings the count to this. All later points share the next number.
        mask: Which points count. The others come last.

    Returns:
        The front of each point, where 0 is non-dominated.

    Raises:
        InputError: If `values` is not a table of points.
    """
    keys = comparable(as_points(values), mask)
    count, objectives = keys.shape
    if count < 2:
        return jnp.zeros(count, jnp.int32)
    enough = jnp.asarray(count if needed is None else needed, jnp.int32)
    definition = _peel_sorted if objectives <= 2 else _peel_counted
    return twinned(definition, _rank_loop, keys, enough, scratch=4 * count + RADIX, nanoseconds=60 * count)


def _peel(count: int, needed: Array, extra: Any, next_front: Any) -> Array:
    """Number fronts until enough points have one. `next_front(waiting, extra)` gives (front, extra)."""

    def peel(carry: Any) -> Any:
        ranks, waiting, number, extra = carry
        front, extra = next_front(waiting, extra)
        waiting &= ~front
        return ranks + waiting, waiting, number + 1, extra

    def short(carry: Any) -> Array:
        return count - carry[1].sum() < jnp.minimum(needed, count)

    return lax.while_loop(short, peel, (jnp.zeros(count, jnp.int32), jnp.ones(count, bool), 0, extra))[0]


def _peel_sorted(keys: Array, needed: Array) -> Array:
    """One or two objectives: in lexicographic order, a point is in the front if it lowers the running best."""
    count, rows = len(keys), order(*keys.T)
    ordered = keys[rows]
    places = jnp.arange(count, dtype=jnp.int32)
    fresh = jnp.concatenate([jnp.ones(1, bool), (ordered[1:] != ordered[:-1]).any(axis=1)])
    leader = lax.cummax(jnp.where(fresh, places, 0))  # equal points follow the first of them

    def next_front(waiting: Array, _: None) -> tuple[Array, None]:
        best = lax.cummin(jnp.where(waiting, ordered[:, -1], jnp.iinfo(keys.dtype).max))
        lowers = (best < jnp.roll(best, 1)) | (places == waiting.argmax())
        return lowers[leader], None

    return jnp.zeros(count, jnp.int32).at[rows].set(_peel(count, needed, None, next_front), unique_indices=True)


def _peel_counted(keys: Array, needed: Array) -> Array:
    """Three or more: count each point's dominators, and take those of each front away, a block at a time."""
    count = len(keys)

    def dominators(among: Array) -> Array:
        (rows,) = jnp.nonzero(among, size=count + BLOCK, fill_value=count)

        def add(block: Array, total: Array) -> Array:
            some = lax.dynamic_slice_in_dim(rows, block * BLOCK, BLOCK)
            beats = dominates(keys.at[some].get(mode="clip")[:, None], keys[None]) & (some < count)[:, None]
            return total + beats.sum(axis=0, dtype=jnp.int32)

        return lax.fori_loop(0, -(-among.sum() // BLOCK), add, jnp.zeros(count, jnp.int32))

    def next_front(waiting: Array, above: Array) -> tuple[Array, Array]:
        front = waiting & (above == 0)
        return front, above - dominators(front)

    return _peel(count, needed, dominators(jnp.ones(count, bool)), next_front)


@kernel
def _rank_loop(keys: Any, needed: int, ranks: Any, work: Any) -> None:
    """Efficient non-dominated sort with binary search (Zhang, Tian, Cheng and Jin 2015)."""
    count, objectives = keys.shape
    rows, newest, earlier, sizes = work[:count], work[count:], work[2 * count :], work[3 * count :]
    for i in range(count):
        rows[i] = i
    sort_rows(keys, rows, newest)
    fronts = 0
    for i in range(count):
        row, low, high = rows[i], 0, fronts
        if i > 0 and row_no_worse(keys, row, keys, rows[i - 1]):  # equal to the point before it
            ranks[row] = ranks[rows[i - 1]]
            sizes[ranks[row]] += 1
            continue
        while low < high:
            middle = (low + high) >> 1
            member = newest[middle]
            beaten = row_no_worse(keys, member, keys, row)
            # With two objectives only a front's newest member can dominate.
            while objectives > 2 and not beaten and earlier[member] >= 0:
                member = earlier[member]
                beaten = row_no_worse(keys, member, keys, row)
            low, high = (middle + 1, high) if beaten else (low, middle)
        if low == fronts:
            newest[low], sizes[low] = -1, 0
            fronts += 1
        ranks[row], earlier[row], newest[low] = low, newest[low], row
        sizes[low] += 1
        # No later point has a lower first objective. So with three, a member that this one covers in the
        # other two can beat no point that this one does not, and leaves the chain.
        link = row
        while objectives == 3 and earlier[link] >= 0:
            member = earlier[link]
            if keys[row, 1] <= keys[member, 1] and keys[row, 2] <= keys[member, 2]:
                earlier[link] = earlier[member]
            else:
                link = member
    rest = total = 0
    while rest < fronts and total < needed:
        total += sizes[rest]
        rest += 1
    for row in range(count):
        ranks[row] = min(ranks[row], rest)
