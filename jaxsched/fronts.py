"""From the points that a search found to a front whose every schedule has passed the checker."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxsched import genome
from jaxsched.compiling import call_correctly
from jaxsched.engine.algorithm import Method
from jaxsched.engine.device import encoded
from jaxsched.engine.evaluate import evaluate, schedules
from jaxsched.engine.generations import Run
from jaxsched.engine.parameters import name_of
from jaxsched.engine.plan_archive import PlanArchive, checked_values
from jaxsched.engine.plan_archive import efficient as efficient
from jaxsched.errors import Infeasible, InputError, infeasible, warn
from jaxsched.genome import Genome
from jaxsched.precision import widened
from jaxsched.problems.limits import FLOORS
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.selection.archive import Archive

BATCH = 32
ROUNDING = 1e-3  # how far two ways to compute a float objective may differ, as a share of its size on the front


class Front(NamedTuple):
    values: np.ndarray  # [solutions, objectives] in ticks: distinct, non-dominated and sorted
    plans: list[Plan]
    genomes: list[Genome | None] | None = None  # each one's own, where it has one

    def rows(self, kept: np.ndarray) -> "Front":
        genomes = self.genomes and [self.genomes[row] for row in kept]
        return Front(self.values[kept], [self.plans[row] for row in kept], genomes)


def merged(fronts: Sequence[Front]) -> Front:
    """The front of several. Of equal points, the first stays."""
    values = np.concatenate([front.values for front in fronts])
    genomes = [one for front in fronts for one in front.genomes or [None] * len(front.plans)]
    return Front(values, [plan for front in fronts for plan in front.plans], genomes).rows(efficient(values))


def genomes_of(problem: Problem, front: Front) -> Genome:
    """A population with a row for each point. A plan that is no genome's gets a genome near it."""
    own = front.genomes or [None] * len(front.plans)
    rows = [one or [a[0] for a in encoded(problem, [plan])] for one, plan in zip(own, front.plans, strict=True)]
    return problem.genome(*map(np.stack, zip(*rows, strict=True)))


def members(archive: Archive) -> tuple[Genome, np.ndarray]:
    """The archive's genomes and values on the host, sorted by value."""
    slots = np.flatnonzero(np.asarray(archive.alive))
    slots = slots[np.lexsort(np.asarray(archive.values)[slots].T[::-1])]
    return jax.tree.map(lambda array: np.asarray(array)[slots], (archive.genomes, archive.values))


def warm_up(problem: Problem) -> None:
    """Compile the decoding of a front now, so that a run with a time limit does not do it after its end."""
    first = (gene.items if isinstance(gene, genome.Sequence) else 0 * gene.options for gene in problem.genes)
    schedule = _decoded(problem, type(problem.genes)(*(np.asarray(array)[None] for array in first)))[0]
    if problem.own_code:
        call_correctly(_values, problem, schedule)


def from_run(problem: Problem, run: Run, method: Method | None = None, told: bool = False) -> Front:
    """The checked front of an algorithm's run, with warnings of what it left out. See `from_genomes`."""
    if run.saw_invalid and np.asarray(run.archive.census)[0]:
        warn(f"some genomes had {_invalid(problem)}; they ranked last and are not in the front")
    _warn_of_lost(int(np.asarray(run.archive.census)[2]), len(run.archive.alive))
    return from_genomes(problem, *members(run.archive), method, told)


def from_population(problem: Problem, genomes: Genome) -> Front:
    """The checked front of any genomes, which are validated and scored here."""
    genomes = jax.device_get(problem.genome(*genomes))
    values = np.asarray(evaluate(problem, genomes, ticks=True))
    kept = efficient(values)
    with widened(problem.wide):
        return from_genomes(problem, type(genomes)(*(array[kept] for array in genomes)), values[kept])


def from_genomes(
    problem: Problem, genomes: Genome, values: np.ndarray, method: Method | None = None, told: bool = False
) -> Front:
    """Distinct non-dominated genomes, decoded and checked.

    Args:
        problem: The problem that they were scored on.
        genomes: A population of NumPy arrays.
        values: What the search took their objectives to be, in ticks.
        method: What made them, to be named if one is invalid.
        told: Whether a user gave the values. Those of their own objectives then stand.

    Raises:
        Infeasible: If none is feasible, or has a number for every objective.
    """
    if not len(values):
        raise Infeasible(f"every genome had {_invalid(problem)}, so there is no front. Check the objectives.")
    _require_valid(problem, genomes, method)
    decoded = _decoded(problem, genomes)
    if not problem.feasible(values).all():
        raise _nothing_feasible(problem, _missed(problem, decoded[0]))
    plans = [_plan(problem, schedule) for schedule in decoded]
    front = Front(values, plans, [type(genomes)(*arrays) for arrays in zip(*genomes, strict=True)])
    if problem.model is not None:
        _confirm(problem, front, "tell" if told else _maker(method) if method and method.own_code else None)
    elif check := problem.aside.value:
        data = jax.device_get(problem.data)
        for schedule in decoded:
            if violations := list(check(data, schedule) or ()):
                raise InputError(f"your decoder made a schedule that fails your check: {violations[0]}")
    return _recomputed(problem, front, decoded) if problem.own_code and not told else front


def from_archive(problem: Problem, archive: PlanArchive) -> Front:
    """The checked front of a method on the host."""
    assert problem.model is not None
    if not archive.plans:
        if archive.nearest is None:
            raise InputError("the search ended before it had a schedule. Give it a larger budget.")
        raise _nothing_feasible(problem, problem.model.check(problem.instance, archive.nearest).violations)
    _warn_of_lost(archive.lost, archive.capacity)
    front = Front(archive.values, list(archive.plans))
    _confirm(problem, front)
    return front


def with_plans(problem: Problem, front: Front | None, plans: Sequence[Plan]) -> Front:
    """The front of `front` and of further feasible plans, by the checker's values. No objective may be a user's."""
    values = np.array([checked_values(problem, plan) for plan in plans], np.int64).reshape(-1, len(problem.goals))
    further = Front(values, list(plans))
    return merged([further] if front is None else [front, further])


def plans_of(problem: Problem, genomes: Genome) -> list[Plan]:
    """The plans of those genomes of a shop that are feasible."""
    decoded = _decoded(problem, jax.device_get(genomes))
    return [_plan(problem, schedule) for schedule in decoded if not problem.limited or schedule.violation == 0]


def _decoded(problem: Problem, genomes: Genome) -> list[Any]:
    """Schedules on the host. They are decoded BATCH at a time, so that one program serves every front."""
    count, decoded = len(genomes[0]), []
    for first in range(0, count, BATCH):
        rows = np.minimum(np.arange(first, first + BATCH), count - 1)
        some = type(genomes)(*(array[rows] for array in genomes))
        batch = schedules(problem, some) if problem.model else call_correctly(schedules, problem, some)
        leaves, structure = jax.tree.flatten(batch)
        leaves = [np.asarray(leaf) for leaf in leaves]
        decoded += [
            jax.tree.unflatten(structure, [leaf[i] for leaf in leaves]) for i in range(min(BATCH, count - first))
        ]
    return decoded


def _plan(problem: Problem, schedule: Any) -> Plan:
    if problem.model is not None:
        return {c.name: getattr(schedule, c.name).astype(np.int64) for c in problem.model.columns(problem.instance)}
    plan = {}
    for path, array in jax.tree.leaves_with_path(schedule):
        name = jax.tree_util.keystr(path, simple=True, separator=".") or "value"
        if array.ndim < 2:
            plan[name] = array
        else:  # its first axis runs down the rows, and each other place is a column
            plan |= {"_".join(map(str, (name, *at))): array[:, *at] for at in np.ndindex(array.shape[1:])}
    return plan


def _maker(method: Method) -> str:
    operators = [f"your {name} {name_of(function)}" for name, function in method.functions().items()]
    return " or ".join(operators) or f"your algorithm {type(method).__name__}"


def _require_valid(problem: Problem, genomes: Genome, method: Method | None) -> None:
    if fault := genome.fault(problem.genes, genomes):
        if method is not None and method.own_code:
            raise InputError(f"{_maker(method)} made an invalid genome: {fault}")
        raise RuntimeError(f"jaxsched made an invalid genome, which is a fault of its own: {fault}")


def _confirm(problem: Problem, front: Front, source: str | None = None) -> None:
    """Have the checker pass each plan, and find its values. `source` is the user's code that gave them, if any."""
    for plan, claimed in zip(front.plans, front.values.tolist(), strict=True):
        for goal, value, found in zip(problem.goals, claimed, checked_values(problem, plan), strict=True):
            if not goal.own and found != value:
                cause = f"a schedule's {goal.source} as {value} ticks, but the checker finds {found}."
                if source:
                    raise InputError(f"{source} gave {cause} Keep each genome with its own values.")
                raise RuntimeError(f"jaxsched scored {cause} This is a fault of its own.")


@jax.jit
def _values(problem: Problem, schedule: Any) -> Array:
    return problem.values(schedule)


def _recomputed(problem: Problem, front: Front, decoded: list[Any]) -> Front:
    """The front after a user's objectives were computed again, a schedule at a time and apart from the search."""
    on_device = jax.device_put(problem)
    again = np.array([call_correctly(_values, on_device, schedule) for schedule in decoded])
    slack = ROUNDING * np.abs(front.values).max(axis=0) if again.dtype.kind == "f" else 0
    wrong = ~(np.abs(again - front.values) <= slack)
    if not wrong.any():
        return front
    solution, column = np.argwhere(wrong)[0]
    warn(
        f"the objective '{problem.objectives[column]}' was {front.values[solution, column]} in the search, but is "
        f"{again[solution, column]} for the same schedule alone. The front has the second values. Check that the "
        "function depends on nothing but the schedule, and that each genome stays with its own values."
    )
    usable = np.flatnonzero(problem.feasible(again))
    if not len(usable):
        raise _nothing_feasible(problem, _missed(problem, decoded[0]))
    return front._replace(values=again).rows(usable[efficient(again[usable])])


def _missed(problem: Problem, schedule: Any) -> list[str]:
    if problem.model is not None:
        return problem.model.check(problem.instance, _plan(problem, schedule)).violations
    on_device = jax.device_put(schedule)
    excess = {rule.name: np.maximum(np.asarray(rule.function(on_device)), 0).sum() for rule in problem.constraints}
    return [f"the constraint {name}, by {float(amount):g}" for name, amount in excess.items() if amount != 0]


def _nothing_feasible(problem: Problem, missed: list[str]) -> Infeasible:
    return infeasible(missed, problem.model.impossible(problem.instance) if problem.model else [])


def _invalid(problem: Problem) -> str:
    limit = f", or one of {FLOORS[problem.dtype]:.3g} or more, which marks the infeasible" if problem.limited else ""
    return f"an infinite or NaN objective{limit}"


def _warn_of_lost(lost: int, capacity: int) -> None:
    if lost:
        warn(f"the front passed the cap of {capacity:,} points, so {lost:,} were left out")
