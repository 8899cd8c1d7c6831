"""Who stays in a population whose members must differ, after Constantino and Segura (2022)."""

import numpy as np


def fading(progress: float) -> float:
    """The share of their first distance that members must still keep. It is gone shortly before the budget is."""
    return max(0, 1 - progress / 0.95)


def kept_apart(distances: np.ndarray, size: int, apart: float) -> list[int]:
    """Up to `size` of entrants in order of merit: each time the best that is far enough from all who stay.

    If none is as far as `apart`, the farthest stays.
    """
    nearest = np.full(len(distances), max(int(apart), 1))
    staying = []
    for _ in range(min(size, len(distances))):
        staying.append(int(nearest.argmax()))
        np.minimum(nearest, distances[staying[-1]], out=nearest)
        nearest[staying[-1]] = -1
    return staying
