"""Schedules as tables in the user's names and unit, written and read back."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxsched.errors import Faults, InputError
from jaxsched.instances.delimited import as_csv as as_csv
from jaxsched.instances.reading import typed
from jaxsched.problems.document import TIMES, Column, Kind, Layout, Table
from jaxsched.problems.model import BLANK, Plan
from jaxsched.problems.problem import Problem, pose
from jaxsched.problems.routing import JOB, OPERATION

SOLUTION = Column("solution", Kind.NAME, required=False)


def in_units(ticks: np.ndarray, per_unit: int) -> np.ndarray:
    """Ticks as int64, or as the floats nearest to their value in the user's unit."""
    if ticks.dtype == np.float32:
        ticks = ticks.astype(str).astype(float)  # by its shortest digits, so that 0.3 stays 0.3
    whole = ticks.dtype.kind in "iu" and per_unit == 1
    return ticks.astype(np.int64) if whole else ticks / per_unit


def plan_frame(problem: Problem, plans: Sequence[Plan]) -> pd.DataFrame:
    """A row per solution and operation."""
    if problem.model is None:
        return _own_frame(plans)
    instance = problem.instance
    routing, count = instance.routing, len(plans)
    frame: dict[str, Any] = {
        "solution": np.repeat(np.arange(count), len(routing.job)),
        "job": np.tile(np.array(routing.jobs, object)[routing.job], count),
        "operation": np.tile(np.array(routing.operations, object), count),
    }
    for column in problem.model.columns(instance):
        cells = np.concatenate([plan[column.name] for plan in plans])
        if column.kind is Kind.NAME:
            frame[column.name] = np.array([*instance.names[column.name], None], object)[cells]
            continue
        frame[column.name] = in_units(cells, problem.ticks_per_unit if column.kind in TIMES else 1)
        if not column.required and (cells == BLANK).any():
            frame[column.name] = pd.Series(pd.array(frame[column.name])).mask(cells == BLANK)
    return pd.DataFrame(frame)


def _own_frame(plans: Sequence[Plan]) -> pd.DataFrame:
    """A user's own schedules: every array of one axis is a column, and a scalar is repeated."""
    frames = []
    for solution, plan in enumerate(plans):
        columns = {name: pd.Series(array) for name, array in plan.items() if array.ndim == 1}
        scalars = {name: array.item() for name, array in plan.items() if array.ndim == 0}
        frame = pd.DataFrame(columns, index=None if columns else [0]).assign(**scalars)
        frames.append(
            frame.assign(solution=solution)[["solution", *frame.columns.drop("solution", "ignore")]]
        )
    return pd.concat(frames, ignore_index=True)


class Checked(NamedTuple):
    """One solution of a table of schedules. It has a plan if each operation has exactly one readable row."""

    solution: str
    plan: Plan | None
    violations: list[str]
    values: dict[str, int]


def _read_table(layout: Layout, source: Any) -> Table:
    frame = source if hasattr(source, "columns") else pd.read_csv(source, dtype=str, keep_default_na=False)
    faults = Faults()
    table = typed(
        layout, list(frame.columns), frame.to_numpy(object).tolist(), "line", range(2, len(frame) + 2), faults
    )
    faults.raise_any()
    return table


def check_table(problem: Problem, source: Any) -> tuple[Problem, list[Checked]]:
    """Check every solution in a file or DataFrame.

    Returns the problem too, with finer ticks if the schedules' times need them.
    """
    model = problem.model
    if model is None:
        raise InputError("schedules can be read only for the built-in problems")
    columns = model.columns(problem.instance)
    table = _read_table(Layout("schedules", (SOLUTION, JOB, OPERATION, *columns)), source)
    times = {cell for column in columns if column.kind in TIMES for cell in table[column.name]} - {None}
    finer = math.lcm(problem.ticks_per_unit, *{time.denominator for time in times})
    if finer != problem.ticks_per_unit:
        instance = model.build(dataclasses.replace(problem.instance.document, finer=finer))
        problem = pose(model, instance, {goal.name: goal.source or goal.function for goal in problem.goals})
    solutions: dict[str, list[int]] = {}
    for row, solution in enumerate(table["solution"]):
        solutions.setdefault(solution or "0", []).append(row)
    checked = []
    for solution, (plan, violations) in zip(solutions, _plans(problem, table, solutions), strict=True):
        verdict = (violations, {}) if violations else model.check(problem.instance, plan)
        checked.append(Checked(solution, None if violations else plan, *verdict))
    return problem, checked


def _plans(problem: Problem, table: Table, solutions: dict[str, list[int]]) -> list[tuple[Plan, list[str]]]:
    assert problem.model is not None
    instance = problem.instance
    routing, columns = instance.routing, problem.model.columns(instance)
    numbers = {
        (routing.jobs[job], name): o
        for o, (job, name) in enumerate(zip(routing.job, routing.operations, strict=True))
    }
    operations = [numbers.get(key) for key in table.rows("job", "operation")]
    cells, strangers = {}, {}
    for column in columns:
        given = table[column.name]
        if column.kind is Kind.NAME:
            known = {name: index for index, name in enumerate(instance.names[column.name])} | {None: BLANK}
            strangers |= {row: f"{column.name} {name}" for row, name in enumerate(given) if name not in known}
            cells[column.name] = np.array([known.get(name, BLANK) for name in given], np.int64)
        else:
            scale = problem.ticks_per_unit if column.kind in TIMES else 1
            cells[column.name] = np.array(
                [BLANK if cell is None else int(cell * scale) for cell in given], np.int64
            )

    plans = []
    for rows in solutions.values():
        violations, row_of = [], np.full(len(routing.job), -1)
        for row in rows:
            operation = operations[row]
            if operation is None:
                name = f"job {table['job'][row]}, operation {table['operation'][row]}"
                violations.append(f"unknown operation: {name} is not in the instance ({table.place(row)})")
            elif row_of[operation] >= 0:
                place = table.place(int(row_of[operation]), row)
                violations.append(f"duplicate: {routing.describe(operation)} is scheduled twice ({place})")
            else:
                row_of[operation] = row
                if row in strangers:
                    violations.append(
                        f"eligibility: {routing.describe(operation)} names the unknown {strangers[row]}"
                    )
        violations += [
            f"missing: {routing.describe(int(o))} is not scheduled" for o in np.flatnonzero(row_of < 0)
        ]
        plans.append(({name: column[row_of] for name, column in cells.items()}, violations))
    return plans


def read_starts(problem: Problem, source: Any) -> tuple[Problem, list[Plan]]:
    """Schedules to start from, which must all be feasible."""
    problem, checked = check_table(problem, source)
    faults = Faults()
    for solution in checked:
        for violation in solution.violations:
            faults.add(f"the starting schedule {solution.solution} is not feasible", violation)
    faults.raise_any()
    return problem, [solution.plan for solution in checked if solution.plan is not None]
