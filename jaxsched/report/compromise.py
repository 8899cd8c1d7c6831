"""Choosing from a front: one solution to suggest, or a well-spread few."""

import numpy as np
import pandas as pd

from jaxsched.report.html import number
from jaxsched.report.words import listed, spoken

SMALL = 0.05  # of an objective's range on the front, and for tardiness of the makespan
FEW_CHANGES = 20


def shortfalls(front: pd.DataFrame) -> np.ndarray:
    """Each value on a scale from the front's best in its objective (0) to the front's worst (1)."""
    values = front.to_numpy(float)
    above = values - values.min(axis=0)
    return above / np.where(above.any(axis=0), above.max(axis=0), 1)


def _yardsticks(front: pd.DataFrame) -> np.ndarray:
    """Per objective, what a loss is a share of: the best value found, unless that is next to nothing.

    Against a best value of 0, one late minute or one moved operation would outweigh everything else.
    """
    best, worst = front.min().astype(float), front.max().astype(float)
    least = SMALL * (worst - best)
    for name in front.columns:
        if name == "changes":
            least[name] = max(worst[name], FEW_CHANGES)
        elif name.endswith("late_jobs"):
            least[name] = max(least[name], 1)
        elif name.endswith("tardiness"):
            least[name] = max(least[name], SMALL * best.get("makespan", best.get("expected_makespan", 0)))
    yardsticks = np.maximum(best.abs().to_numpy(), least.to_numpy())
    return np.where(yardsticks > 0, yardsticks, 1)


def suggest(front: pd.DataFrame) -> tuple[int, str]:
    """The solution that gives up the least in proportion, and the reason in a sentence or two.

    `front` has a column per objective and is indexed by solution. The product of the objectives, each as a multiple
    of its best value, is least there. So 1% of one objective is worth 1% of another, however narrow or wide the
    front is in each. Ties go to the solution whose largest loss is least.
    """
    values = front.to_numpy(float)
    losses = (values - values.min(axis=0)) / _yardsticks(front)
    row = int(np.lexsort(np.round([losses.max(axis=1), np.log1p(losses).sum(axis=1)], 12))[0])
    solution = int(front.index[row])
    if not losses[row].any():
        goal = f"has the least {spoken(front.columns[0])}" if front.shape[1] == 1 else "is best in every objective"
        return solution, f"Of all the schedules found it {goal}, so there is nothing to trade."
    standing = listed(list(map(_standing, map(spoken, front.columns), values[row], values.min(axis=0))))
    trade = _trade(front, row, int(losses[row].argmax()))
    return solution, f"It gives up the least in proportion: {standing}. {trade}"


def _standing(name: str, value: float, best: float) -> str:
    if value == best:
        return f"{name} at the best found"
    if best <= 0 or value >= 2 * best:
        return f"{name} at {number(value)} against the best {number(best)}"
    percent = 100 * (value / best - 1)
    return f"{name} {percent:{'.2g' if percent < 10 else '.0f'}}% above the best found"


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
