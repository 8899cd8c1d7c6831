"""The best plans so far, in NumPy: distinct, non-dominated and feasible, and of equal points the first."""

from collections.abc import Callable

import numpy as np

from jaxsched.engine.checkpoint import Arrays, Stored
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.selection.archive import BLOCK, MOST_GENES, MOST_POINTS


def efficient(values: np.ndarray) -> np.ndarray:
    """The rows of the distinct non-dominated points, in lexicographic order. Of equal rows, the first."""
    waiting = np.lexsort(values.T[::-1])
    waiting = waiting[np.isfinite(values[waiting]).all(axis=1)]
    kept = []
    while len(waiting):
        kept.append(waiting[0])
        waiting = waiting[(values[waiting] < values[waiting[0]]).any(axis=1)]
    return np.array(kept, int)


def checked_values(problem: Problem, plan: Plan) -> list[int]:
    """The objectives of a plan that jaxsched made, by the checker, which must pass it. A user's own count as 0."""
    assert problem.model is not None
    violations, values = problem.model.check(problem.instance, plan)
    if violations:
        raise RuntimeError(f"jaxsched made an infeasible schedule, which is a fault of its own: {violations[0]}")
    return [0 if goal.own else values[goal.source] for goal in problem.goals]


class PlanArchive:
    """When it is full, a point that beats no member enters only as a new best in some objective.

    Attributes:
        values: int64 [points, objectives], in ticks and in lexicographic order.
        plans: The plan of each. They are read-only.
        nearest: While there is none, the plan with the least violation, if any was offered.
        lost: How many points were left out, or made way, because it was full.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.model is not None
        self._columns = [column.name for column in problem.model.columns(problem.instance)]
        self._operations = len(problem.instance.routing.job)
        self.capacity = max(BLOCK, min(MOST_POINTS, MOST_GENES // (2 * self._operations)))
        self.values = np.zeros((0, len(problem.goals)), np.int64)
        self.plans: list[Plan] = []
        self.nearest: Plan | None = None
        self.violation = 0  # of `nearest`
        self.lost = 0

    def offer(self, values: np.ndarray, plan: Callable[[int], Plan], violation: np.ndarray | None = None) -> list[Plan]:
        """Take in the rows that no other is as good as, and return their plans. Only those are asked for."""
        values = np.asarray(values, np.int64).reshape(-1, self.values.shape[1])
        missed = np.zeros(len(values), np.int64) if violation is None else np.asarray(violation)
        feasible = np.flatnonzero(missed == 0)
        entered = []
        for row in feasible[efficient(values[feasible])].tolist():
            if self._makes_room(values[row]):
                entered.append(self._own(plan(row)))
                self.values = np.concatenate([self.values, values[row : row + 1]])
                self.plans.append(entered[-1])
        self._keep(np.lexsort(self.values.T[::-1]))
        if self.plans:
            self.nearest = None
        elif len(missed) and (self.nearest is None or missed.min() < self.violation):
            self.nearest = self._own(plan(int(missed.argmin())))
            self.violation = int(missed.min())
        return entered

    def _makes_room(self, point: np.ndarray) -> bool:
        """Whether `point` enters. If so, the members that it displaces are gone."""
        if (self.values <= point).all(axis=1).any():
            return False
        staying = np.asarray((self.values < point).any(axis=1))
        if staying.sum() >= self.capacity:
            self.lost += 1
            if not (point < self.values.min(axis=0)).any():
                return False
            ordinary = np.setdiff1d(np.arange(len(staying)), self.values.argmin(axis=0))
            staying[ordinary[0]] = False
        self._keep(np.flatnonzero(staying))
        return True

    def _keep(self, rows: np.ndarray) -> None:
        self.values = self.values[rows]
        self.plans = [self.plans[row] for row in rows.tolist()]

    def _own(self, plan: Plan) -> Plan:
        copied = {name: np.array(plan[name], np.int64) for name in self._columns}
        for column in copied.values():
            column.setflags(write=False)
        return copied

    def arrays(self) -> Arrays:
        """The nearest attempt is stored as a plan with no values."""
        plans = self.plans if self.nearest is None else [self.nearest]
        arrays = {"values": self.values, "lost": np.array(self.lost), "violation": np.array(self.violation)}
        for name in self._columns:
            cells = np.array([plan[name] for plan in plans], np.int64).reshape(-1, self._operations)
            narrow = cells.astype(np.int32)
            arrays[f"plans.{name}"] = narrow if np.array_equal(narrow, cells) else cells
        return arrays

    def restore(self, stored: Stored) -> None:
        self.values = stored.array("values", (None, self.values.shape[1]))
        self.lost = int(stored.array("lost", ()))
        self.violation = int(stored.array("violation", ()))
        shape = len(self.values) or None, self._operations
        columns = [stored.array(f"plans.{name}", shape) for name in self._columns]
        plans = [self._own(dict(zip(self._columns, cells, strict=True))) for cells in zip(*columns, strict=False)]
        self.plans = plans[: len(self.values)]
        self.nearest = plans[0] if plans and not self.plans else None
