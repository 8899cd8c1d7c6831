"""From a table of schedules, as written or as a planner edited it, to plans and their verdicts."""

import dataclasses
import math
import os
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxsched.errors import Faults, InputError
from jaxsched.instances import delimited, grids, tables, text, workbooks
from jaxsched.instances.grids import Grid
from jaxsched.instances.headers import Found, find, key
from jaxsched.instances.hints import Hints
from jaxsched.instances.plans import DATE, mended_value, plan_column, solutions_of
from jaxsched.instances.tables import Body
from jaxsched.instances.times import Calendar
from jaxsched.problems.document import MOST_TICKS, TIMES, Column, Kind, Layout
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem, pose
from jaxsched.problems.routing import JOB, OPERATION

MOST_BYTES = 2**31
MOST_ROWS = 20_000_000
SOLUTION = Column("solution", Kind.NAME, required=False)

_SYNONYMS = {"start": ("begin",), "end": ("finish",)}


class Checked(NamedTuple):
    """One solution of a table of schedules. It has a plan if each operation has exactly one readable row."""

    solution: str
    plan: Plan | None
    violations: list[str]
    values: dict[str, int]


def check_table(problem: Problem, source: Any) -> tuple[Problem, list[Checked]]:
    """Check every solution in a CSV file, workbook or DataFrame.

    Returns the problem too, with finer ticks if the schedules' times need them.
    """
    model = problem.model
    if model is None:
        raise InputError("schedules can be read only for the built-in problems")
    faults, columns = Faults(), model.columns(problem.instance)
    bodies = _bodies(problem, source, faults)
    faults.raise_any()
    timed = [body.columns[c.name] for body in bodies for c in columns if c.kind in TIMES and c.name in body.columns]
    finer = problem.ticks_per_unit
    for denominator in {mended_value(time, finer).denominator for own in timed for time in own.values if time}:
        finer = min(math.lcm(finer, denominator), MOST_TICKS + 1)
    if finer != problem.ticks_per_unit:
        try:
            instance = model.build(dataclasses.replace(problem.instance.document, finer=finer))
        except InputError as error:
            place = bodies[0].found.grid.source
            raise InputError(f"{place}: its times have too many decimals to be held exactly. Round them.") from error
        problem = pose(model, instance, {goal.name: goal.source or goal.function for goal in problem.goals})
    numbers = [{c.name: plan_column(problem.instance, body, c, faults) for c in columns} for body in bodies]
    faults.raise_any()
    checked = []
    for body, cells in zip(bodies, numbers, strict=True):
        unnamed = body.found.grid.name if len(bodies) > 1 else "0"
        for solution, plan, violations in solutions_of(problem.instance, body, columns, cells):
            verdict = model.check(problem.instance, plan) if plan is not None else ([], {})
            checked.append(Checked(solution or unnamed, plan, violations + verdict[0], verdict[1]))
    return problem, checked


def read_starts(problem: Problem, source: Any) -> tuple[Problem, list[Plan]]:
    """Schedules to start from, which must all be feasible."""
    problem, checked = check_table(problem, source)
    faults = Faults()
    for solution in checked:
        for violation in solution.violations:
            faults.add(f"the starting schedule {solution.solution} is not feasible", violation)
    faults.raise_any()
    return problem, [solution.plan for solution in checked if solution.plan is not None]


def _grids(source: Any, encoding: str | None) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        return [grids.from_frame(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"schedules are a CSV file, a workbook or a DataFrame, not a {type(source).__name__}")
    content = text.read_bytes(os.fspath(source), MOST_BYTES)
    if workbooks.recognises(content):
        return workbooks.read(content, str(source))
    # The encoding was given for the instance, and jaxsched's own files are UTF-8 whatever that has.
    ours = encoding is None or len(content.decode(errors="ignore").encode()) == len(content)
    return [
        delimited.read(text.decode(content, str(source), None if ours else encoding)[0], str(source), "", MOST_ROWS)
    ]


def _bodies(problem: Problem, source: Any, faults: Faults) -> list[Body]:
    """Every sheet that has the columns of schedules, read with the flags that were given for the instance."""
    assert problem.model is not None
    document = problem.instance.document
    hints, calendar = Hints(**document.hints), Calendar.of(document)
    main = {column.name: column.synonyms for column in document.schema.tables[0].columns}
    columns = [
        replace(c, signed=True, choices=(), synonyms=c.synonyms + _SYNONYMS.get(c.name, main.get(c.name, ())))
        for c in (SOLUTION, JOB, OPERATION, *problem.model.columns(problem.instance))
    ]
    if problem.instance.routing.counts.max() == 1:
        columns[2] = replace(columns[2], required=False)
    layout = Layout("schedules", tuple(columns))
    tried = [find(grid, layout, hints) for grid in _grids(source, hints.encoding) if len(grid.codes)]
    if tried and all(found.missing for found in tried):
        tables.report_missing(max(tried, key=lambda found: len(found.names)), faults)
        faults.raise_any()
    bodies = []
    for found in (found for found in tried if not found.missing):
        own = replace(hints, decimal=None) if found.grid.separator == "," else hints
        body = tables.extract(_with_dates(found, hints) if calendar.dated else found, faults)
        bodies += [tables.parse(body, own, calendar, faults)] * bool(body.places.lines)
    if not bodies:
        name = "the DataFrame" if isinstance(source, pd.DataFrame) else source
        raise InputError(f"{name}: it holds no schedule. It needs a header and a row for each operation.")
    for body, column in ((body, column) for body in bodies for column in columns if column.name in body.columns):
        codes, values, _ = body.columns[column.name]
        if any(value is None for value in values) and (
            column.required or (column.name == SOLUTION.name and any(values))
        ):
            for row in np.flatnonzero(np.array([value is None for value in values])[codes]).tolist():
                faults.add(body.places.cell(row, column.name), "is empty. Fill it in.")
    return bodies


def _with_dates(found: Found, hints: Hints) -> Found:
    """A column of dates that stands alone has been taken for its moment; one beside it is read as well."""
    header = found.header
    spare = {key(header[at]) for at in found.unused}
    names = [DATE.format(column.name) for column in found.layout.columns if column.kind is Kind.MOMENT]
    dates = tuple(Column(name, Kind.MOMENT, False, signed=True) for name in names if key(name) in spare)
    return find(found.grid, replace(found.layout, columns=found.layout.columns + dates), hints)
