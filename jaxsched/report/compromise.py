"""Choosing from a front: one balanced solution, or a well-spread few."""

import math

import numpy as np
import pandas as pd

from jaxsched.report.html import number
from jaxsched.report.words import listed, spoken


def shortfalls(front: pd.DataFrame) -> np.ndarray:
    """Each value on a scale from the front's best in its objective (0) to the front's worst (1)."""
    values = front.to_numpy(float)
    above = values - values.min(axis=0)
    return above / np.where(above.any(axis=0), above.max(axis=0), 1)


def suggest(front: pd.DataFrame) -> tuple[int, str]:
    """The solution whose largest shortfall is least, and the reason in a sentence or two.

    `front` has a column per objective and is indexed by solution. Ties go to the least sum of shortfalls, and
    then to the least loss in proportion to the values themselves. No objective's unit affects the choice.
    """
    scaled, values = shortfalls(front), front.to_numpy(float)
    size = np.abs(values).max(axis=0)
    losses = (values - values.min(axis=0)) / np.where(size > 0, size, 1)
    row = int(np.lexsort(np.round([losses.sum(axis=1), scaled.sum(axis=1), scaled.max(axis=1)], 12))[0])
    solution, worst = int(front.index[row]), scaled[row].max()
    if worst == 0:
        goal = f"has the least {spoken(front.columns[0])}" if front.shape[1] == 1 else "is best in every objective"
        return solution, f"Of all the schedules found it {goal}, so there is nothing to trade."
    if worst == 1:
        why = "Every solution is the worst found in some objective. This one gives up the least in proportion."
    else:
        percent = math.ceil(round(100 * worst, 9))
        why = (
            f"It is the best balanced: on a scale from the best value found (0%) to the worst (100%), it "
            f"stays within {percent}% in every objective, and no other solution stays closer."
        )
    return solution, f"{why} {_trade(front, row, int(scaled[row].argmax()))}"


def _trade(front: pd.DataFrame, row: int, weakest: int) -> str:
    """What it would cost to have the best value of the objective in which `row` is weakest."""
    values, names = front.to_numpy(float), [spoken(name) for name in front.columns]
    other = int(np.lexsort((shortfalls(front).sum(axis=1), values[:, weakest]))[0])
    changes = list(zip(names, (values[other] - values[row]).tolist(), strict=True))
    gains = listed([f"{name} by {number(-change)}" for name, change in changes if change < 0])
    losses = listed([f"{name} by {number(change)}" for name, change in changes if change > 0])
    return f"Solution {front.index[other]} would cut {gains}, but raise {losses}."


def spread(front: pd.DataFrame, count: int, first: int) -> list[int]:
    """Up to `count` rows: `first`, the best in each objective, and then always the farthest from those taken."""
    scaled = shortfalls(front)
    taken = list(dict.fromkeys([first, *scaled.argmin(axis=0).tolist()]))[:count]
    distance = np.full(len(scaled), np.inf)
    for step in range(min(count, len(scaled))):
        if step == len(taken):
            taken.append(int(distance.argmax()))
        distance = np.minimum(distance, np.square(scaled - scaled[taken[step]]).sum(axis=1))
        distance[taken[step]] = -1
    return taken
