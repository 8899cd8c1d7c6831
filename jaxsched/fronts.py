"""From the points that a search found to a front whose every schedule has passed the checker."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched import genome
from jaxsched.engine.evaluate import schedules
from jaxsched.errors import InputError
from jaxsched.genome import Genome
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.selection.archive import Archive

BATCH = 32


class Front(NamedTuple):
    values: np.ndarray  # [solutions, objectives] in ticks: distinct, non-dominated and sorted
    plans: list[Plan]


def efficient(values: np.ndarray) -> np.ndarray:
    """The rows of the distinct non-dominated points, in lexicographic order. Of equal rows, the first."""
    waiting = np.lexsort(values.T[::-1])
    waiting = waiting[np.isfinite(values[waiting]).all(axis=1)]
    kept = []
    while len(waiting):
        kept.append(waiting[0])
        waiting = waiting[(values[waiting] < values[waiting[0]]).any(axis=1)]
    return np.array(kept, int)


def members(archive: Archive) -> tuple[Genome, np.ndarray]:
    """The archive's genomes and values on the host, sorted by value."""
    slots = np.flatnonzero(np.asarray(archive.alive))
    slots = slots[np.lexsort(np.asarray(archive.values)[slots].T[::-1])]
    return jax.tree.map(lambda array: np.asarray(array)[slots], (archive.genomes, archive.values))


def _decoded(problem: Problem, genomes: Genome) -> list[Any]:
    """Schedules on the host. They are decoded BATCH at a time, so that one program serves every front."""
    count, decoded = len(genomes[0]), []
    for first in range(0, count, BATCH):
        rows = np.minimum(np.arange(first, first + BATCH), count - 1)
        leaves, structure = jax.tree.flatten(schedules(problem, type(genomes)(*(array[rows] for array in genomes))))
        leaves = [np.asarray(leaf) for leaf in leaves]
        decoded += [
            jax.tree.unflatten(structure, [leaf[i] for leaf in leaves]) for i in range(min(BATCH, count - first))
        ]
    return decoded


def warm_up(problem: Problem) -> None:
    """Compile the decoding of a front now, so that a run with a time limit does not do it after its end."""
    first = (gene.items if isinstance(gene, genome.Sequence) else 0 * gene.options for gene in problem.genes)
    _decoded(problem, type(problem.genes)(*(np.asarray(array)[None] for array in first)))


def checked_values(problem: Problem, plan: Plan) -> dict[str, int]:
    """The objectives of a plan that jaxsched made, by the checker."""
    assert problem.model is not None
    violations, values = problem.model.check(problem.instance, plan)
    if violations:
        raise RuntimeError(f"jaxsched made an infeasible schedule, which is a fault of its own: {violations[0]}")
    return values


def from_genomes(problem: Problem, genomes: Genome, values: np.ndarray) -> Front:
    if problem.model is None:
        return Front(values, [_own_plan(problem, schedule) for schedule in _decoded(problem, genomes)])
    columns = [column.name for column in problem.model.columns(problem.instance)]
    plans = [{name: getattr(s, name).astype(np.int64) for name in columns} for s in _decoded(problem, genomes)]
    for plan, row in zip(plans, values.tolist(), strict=True):
        recomputed = checked_values(problem, plan)
        for goal, value in zip(problem.goals, row, strict=True):
            if not goal.own and recomputed[goal.source] != value:
                raise RuntimeError(
                    f"jaxsched scored a schedule's {goal.source} as {value} ticks, but its checker finds "
                    f"{recomputed[goal.source]}. This is a fault of its own."
                )
    return Front(values, plans)


def _own_plan(problem: Problem, schedule: Any) -> Plan:
    check = problem.aside.value
    if check and (violations := list(check(jax.device_get(problem.data), schedule) or ())):
        raise InputError(f"your decoder made a schedule that fails your check: {violations[0]}")
    leaves = jax.tree.leaves_with_path(schedule)
    return {jax.tree_util.keystr(path, simple=True, separator=".") or "value": leaf for path, leaf in leaves}


def with_plans(problem: Problem, front: Front | None, plans: Sequence[Plan]) -> Front:
    """The front of `front` and of further feasible plans, which need be no genome's."""
    rows = [[values[goal.source] for goal in problem.goals] for values in (checked_values(problem, p) for p in plans)]
    values, plans = np.array(rows, np.int64).reshape(-1, len(problem.goals)), list(plans)
    if front is not None:
        values, plans = np.concatenate([front.values, values]), front.plans + plans
    kept = efficient(values)
    return Front(values[kept], [plans[row] for row in kept])
