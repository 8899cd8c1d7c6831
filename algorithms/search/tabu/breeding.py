"""The population that feeds the searches for makespan: its children, and who stays."""

import numpy as np

from jaxsched.algorithms.search.diversity import kept_apart
from jaxsched.algorithms.search.tabu.points import MARK, MODE, ORDER
from jaxsched.kernels import direct, kernel
from jaxsched.problems.model import Ints


def crossed(strand: np.ndarray, rng: np.random.Generator, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Each strand, which is a job if that is a chain, keeps the places and the modes that it has in one parent."""
    of_a = (rng.random(strand[-1] + 1) < 0.5)[strand]
    in_turn = np.stack([a[ORDER], b[ORDER]], axis=1)
    taken = of_a[in_turn] == (True, False)
    return np.stack([in_turn[taken], np.where(of_a, a[MODE], b[MODE])])


def distances(points: np.ndarray) -> np.ndarray:
    """Between each two points: how many operations have another machine or time, or follow another operation."""
    apart = np.zeros((len(points), len(points)), np.int64)
    direct.run(count_differences, np.ascontiguousarray(points[:, MARK]), apart)
    return apart


@kernel
def count_differences(rows: Ints, apart: Ints) -> None:
    for a in range(len(rows)):
        for b in range(a):
            differences = 0
            for column in range(rows.shape[1]):
                differences += rows[a, column] != rows[b, column]
            apart[a, b] = apart[b, a] = differences


def survivors(points: np.ndarray, totals: np.ndarray, size: int, share: float, spread: int) -> tuple[np.ndarray, int]:
    """The rows of up to `size` points that stay, and the largest mean distance so far, which was `spread`.

    They keep `share` of that distance from each other where they can.
    """
    ranked = np.lexsort((totals[:, 1], totals[:, 0]))
    distance = distances(points[ranked])
    spread = max(spread, int(distance.sum()) // max(len(ranked) * (len(ranked) - 1), 1))
    return ranked[kept_apart(distance, size, share * spread)], spread
