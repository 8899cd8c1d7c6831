"""From a list of links to the arrays of predecessors, and to the strands and trains that a sequence orders."""

import graphlib

import numpy as np

from jaxsched.problems.shop.data import NO_LIMIT, Links, Strands


def sorted_by_links(count: int, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The numbers below `count`, each after its predecessors. Raises graphlib.CycleError."""
    if (before < after).all():
        return np.arange(count)
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter(dict.fromkeys(range(count), ()))
    for first, second in zip(before.tolist(), after.tolist(), strict=True):
        sorter.add(second, first)
    return np.array(list(sorter.static_order()))


def listed(key: np.ndarray, other: np.ndarray, count: int) -> list[list[int]]:
    """For each number below `count`, the `other` ends of the links that have it as their `key`."""
    found: list[list[int]] = [[] for _ in range(count)]
    for own, end in zip(key.tolist(), other.tolist(), strict=True):
        found[own].append(end)
    return found


def as_links(before: np.ndarray, after: np.ndarray, order: np.ndarray) -> Links:
    def by(key: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bounds = np.r_[0, np.cumsum(np.bincount(key, minlength=len(order)))]
        return bounds, np.r_[other[np.lexsort((other, key))], 0]

    return Links(*by(after, before), *by(before, after), order)


def as_strands(
    job: np.ndarray, before: np.ndarray, after: np.ndarray, max_wait: np.ndarray | None
) -> tuple[Strands, np.ndarray]:
    """The strands and trains of links without a cycle, and an order of the operations that keeps trains together."""
    count = len(job)
    follows = np.zeros(count, bool)
    follows[after[(after == before + 1) & (job[after] == job[before])]] = True
    coupled = follows & (False if max_wait is None else np.roll(max_wait, 1) < NO_LIMIT)
    try:
        head, order = _trains(coupled, before, after)
    except graphlib.CycleError:  # other work must come between two operations of a train
        head, order = _trains(coupled & (np.bincount(after, minlength=count) == 1), before, after)
    return Strands(np.r_[np.flatnonzero(~follows), count], head), order


def _trains(coupled: np.ndarray, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    head = np.maximum.accumulate(np.where(coupled, 0, np.arange(len(coupled))))
    apart = head[before] != head[after]
    place = np.argsort(sorted_by_links(len(head), head[before[apart]], head[after[apart]]))
    return head, np.argsort(place[head], kind="stable")
