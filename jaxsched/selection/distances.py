"""Squared distances to a point's neighbours, nearest first, without a matrix of all pairs."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.kernels import inline, kernel, twinned
from jaxsched.kernels.sorting import order
from jaxsched.selection.dominance import finite
from jaxsched.selection.scaling import divisor, ideal_point, offsets, product

PAIRS = 2**22  # that pure JAX compares in one step


class Cloud(NamedTuple):
    """Points in lexicographic order, with the widest objective first. Equal ones keep their order."""

    points: Array  # [points, objectives]
    weights: Array  # [objectives], applied to differences, so that equal differences tie exactly
    cap: Array  # of one objective's share of a distance, so that the sum is finite
    source: Array  # [points], the row of `values` that each came from


def cloud_of(values: Array, normalise: bool) -> Cloud:
    above = offsets(values, ideal_point(values))
    floats = jnp.issubdtype(values.dtype, jnp.floating)
    points = offsets(values, jnp.zeros((), values.dtype)) if floats else above  # a shift would round floats
    span = jnp.where(finite(values)[:, None], above, 0).max(axis=0)
    weights = 1 / divisor(span) if normalise else jnp.ones_like(span)
    widest = (span * weights).argmax()
    points, weights = jnp.roll(points, -widest, axis=1), jnp.roll(weights, -widest)
    index = order(*points.T)
    cap = jnp.asarray(jnp.finfo(span.dtype).max / (2 * len(span)), span.dtype)
    return Cloud(points[index], weights, cap, index)


def distances_from(cloud: Cloud, among: Array, row: Array) -> Array:
    """From one point to all; infinite to itself and to those outside `among`."""
    total = jnp.zeros(len(among), cloud.points.dtype)
    for column, weight in zip(cloud.points.T, cloud.weights, strict=True):
        difference = (column[row] - column) * weight
        total += product(difference, difference, cloud.cap)
    return jnp.where(among & (jnp.arange(len(among)) != row), total, jnp.inf)


def block_of(count: int) -> int:
    """How many of `count` points are compared with all the others at once."""
    return min(count, max(128, PAIRS // count))


def kth_distance(cloud: Cloud, among: Array, k: int) -> Array:
    """Within `among`, from each point to its k-th nearest other, or to its farthest if there are fewer."""
    count = len(among)

    def definition(cloud: Cloud, among: Array, _: Array) -> Array:
        def one(row: Array) -> Array:
            nearest = -lax.top_k(-distances_from(cloud, among, row), min(k, count))[0]
            return jnp.where(among[row] & (nearest < jnp.inf), nearest, 0).max()

        return lax.map(one, jnp.arange(count, dtype=jnp.int32), batch_size=block_of(count))

    cost = {"scratch": 4 * count, "nanoseconds": 100 * k * count}
    return twinned(definition, _kth_loop, cloud, among, jnp.int32(k), **cost)


@kernel
def _kth_loop(cloud: Any, among: Any, k: int, kth: Any, work: Any) -> None:
    count = len(among)
    heap, before, after = work[: 2 * count].view(np.float64), work[2 * count :], work[3 * count :]
    link(among, before, after)
    for row in range(count):
        kth[row] = 0
        if among[row]:
            walk = walk_from(before, after, row)
            for _ in range(k):
                distance, walk = next_distance(cloud, before, after, row, heap, walk)
                if distance == np.inf:
                    break
                kth[row] = distance


@kernel
def link(among: Any, before: Any, after: Any) -> int:
    """Chain the points in `among` to each other, with -1 at the ends. Returns how many there are."""
    last, size = -1, 0
    for row in range(len(among)):
        if among[row]:
            before[row], after[row] = last, -1
            if last >= 0:
                after[last] = row
            last, size = row, size + 1
    return size


@inline
def walk_from(before: Any, after: Any, row: int) -> tuple[Any, Any, Any]:
    """A walk is the next unseen point on either side, and how many distances wait in its heap."""
    return np.int64(before[row]), np.int64(after[row]), np.int64(0)


@inline
def _share(cloud: Any, a: int, b: int, objective: int) -> Any:
    points = cloud.points
    difference = (points[np.uint64(a), objective] - points[np.uint64(b), objective]) * cloud.weights[objective]
    return min(difference * difference, cloud.cap)


@kernel
def next_distance(cloud: Any, before: Any, after: Any, row: int, heap: Any, walk: Any) -> tuple[float, Any]:
    """The next of a point's distances in ascending order (infinity after the last), and the walk from there.

    The first objective alone bounds the distance of every unseen point, so a walk seldom goes far.
    """
    left, right, size = walk
    while left >= 0 or right >= 0:
        to_left = _share(cloud, row, left, 0) if left >= 0 else np.inf
        to_right = _share(cloud, row, right, 0) if right >= 0 else np.inf
        if size and heap[0] <= min(to_left, to_right):
            break
        if left >= 0:
            size, left = _push(heap, size, _distance(cloud, row, left)), np.int64(before[left])
        if right >= 0:
            size, right = _push(heap, size, _distance(cloud, row, right)), np.int64(after[right])
    if size == 0:
        return np.inf, (left, right, size)
    return _pop(heap, size), (left, right, size - 1)


@inline
def _distance(cloud: Any, a: int, b: int) -> Any:
    total = _share(cloud, a, b, 0)
    for objective in range(1, len(cloud.weights)):
        total += _share(cloud, a, b, objective)
    return total


@inline
def _push(heap: Any, size: int, value: float) -> int:
    at = size
    while at > 0 and heap[(at - 1) >> 1] > value:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = value
    return size + 1


@inline
def _pop(heap: Any, size: int) -> float:
    least, value, at = heap[0], heap[size - 1], 0
    while 2 * at + 2 < size:
        child = 2 * at + 1 + (heap[2 * at + 2] < heap[2 * at + 1])
        if heap[child] >= value:
            break
        heap[at], at = heap[child], child
    heap[at] = value
    return least
