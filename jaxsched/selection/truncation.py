"""SPEA2's truncation, exactly: remove the point whose sorted distances are lexicographically least, and repeat.

A removal can only lengthen a point's nearest distance. So both versions keep the old one as a lower bound,
and renew it when it is the least of all.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.kernels import copy, kernel, twinned
from jaxsched.selection.distances import Cloud, distances_from, kth_distance, link, next_distance, walk_from
from jaxsched.selection.dominance import row_no_worse


def truncate(cloud: Cloud, among: Array, keep: int) -> Array:
    """`among` with at most `keep` >= 1 points left. Of points that tie in full, the highest index goes."""
    cost = {"scratch": 8 * len(among), "nanoseconds": 1000 * len(among)}
    return twinned(_truncate, _truncate_loop, cloud, among, jnp.int32(keep), **cost)


def _truncate(cloud: Cloud, among: Array, keep: Array) -> Array:
    count = len(among)

    def remove(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        alive, nearest = carry
        least = jnp.where(alive, nearest, jnp.inf).min()

        def challenge(contest: Any) -> Any:
            waiting, nearest, loser, shortest = contest
            row = jnp.where(waiting, cloud.source, -1).argmax().astype(jnp.int32)
            own = jnp.sort(distances_from(cloud, alive, row))
            first = (own != shortest).argmax()
            loses = (own[0] == least) & (own[first] < shortest[first])
            equal = (cloud.points == cloud.points[row]).all(axis=1)  # these have the same distances
            nearest = jnp.where(equal, own[0], nearest)
            return waiting & ~equal, nearest, jnp.where(loses, row, loser), jnp.where(loses, own, shortest)

        contest = alive & (nearest == least), nearest, jnp.int32(-1), jnp.full_like(nearest, jnp.inf)
        _, nearest, loser, _ = lax.while_loop(lambda contest: contest[0].any(), challenge, contest)
        return alive & (jnp.arange(count) != loser), nearest

    return lax.while_loop(lambda carry: carry[0].sum() > keep, remove, (among, kth_distance(cloud, among, 1)))[0]


@kernel
def _truncate_loop(cloud: Any, among: Any, keep: int, alive: Any, work: Any) -> None:
    count, points = len(among), cloud.points
    floats, before, after = work[: 6 * count].view(np.float64), work[6 * count :], work[7 * count :]
    nearest, heaps = floats[:count], floats[count:]
    copy(among, alive)
    size = link(among, before, after)
    for row in range(count):
        nearest[row] = 0 if among[row] else np.inf
    while size > max(keep, 1):
        least, loser = np.inf, -1
        for row in range(count):
            least = min(least, nearest[row])
        for row in range(count):
            if nearest[row] != least:
                continue
            later = after[row]
            if later >= 0 and row_no_worse(points, row, points, later) and row_no_worse(points, later, points, row):
                continue  # an equal point with a higher index goes first
            nearest[row] = next_distance(cloud, before, after, row, heaps, walk_from(before, after, row))[0]
            if nearest[row] == least and (loser < 0 or _goes_first(cloud, before, after, row, loser, heaps)):
                loser = row
        if loser >= 0:
            if before[loser] >= 0:
                after[before[loser]] = after[loser]
            if after[loser] >= 0:
                before[after[loser]] = before[loser]
            alive[loser], nearest[loser], size = False, np.inf, size - 1


@kernel
def _goes_first(cloud: Any, before: Any, after: Any, a: int, b: int, heaps: Any) -> bool:
    heap_a, heap_b = heaps[: len(cloud.source)], heaps[len(cloud.source) :]
    walk_a, walk_b = walk_from(before, after, a), walk_from(before, after, b)
    while True:
        from_a, walk_a = next_distance(cloud, before, after, a, heap_a, walk_a)
        from_b, walk_b = next_distance(cloud, before, after, b, heap_b, walk_b)
        if from_a != from_b:
            return from_a < from_b
        if from_a == np.inf:
            return cloud.source[a] > cloud.source[b]
