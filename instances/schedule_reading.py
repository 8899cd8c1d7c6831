"""From a table of schedules, as written or as a planner edited it, to plans and their verdicts."""

import dataclasses
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxsched.errors import Faults, InputError
from jaxsched.instances import delimited, grids, tables, text, workbooks
from jaxsched.instances.grids import Grid
from jaxsched.instances.headers import Found, find, key
from jaxsched.instances.hints import Hints
from jaxsched.instances.tables import Body
from jaxsched.instances.times import SECONDS, Calendar
from jaxsched.problems.document import MOST_TICKS, TIMES, Column, Kind, Layout, Number
from jaxsched.problems.model import BLANK, Instance, Plan
from jaxsched.problems.problem import Problem, pose
from jaxsched.problems.routing import JOB, OPERATION

MOST_BYTES = 2**31
MOST_ROWS = 20_000_000
SOLUTION = Column("solution", Kind.NAME, required=False)
DATE = "{}_date"  # the column that repeats a moment as a date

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
    times = {
        time
        for body in bodies
        for c in columns
        if c.kind in TIMES and c.name in body.columns
        for time in body.columns[c.name].values
    }
    finer = problem.ticks_per_unit
    for denominator in {_mended(time, finer).denominator for time in times - {None}}:
        finer = min(math.lcm(finer, denominator), MOST_TICKS + 1)
    if finer != problem.ticks_per_unit:
        try:
            instance = model.build(dataclasses.replace(problem.instance.document, finer=finer))
        except InputError as error:
            place = bodies[0].found.grid.source
            raise InputError(
                f"{place}: its times have too many decimals to be held exactly. Round them."
            ) from error
        problem = pose(model, instance, {goal.name: goal.source or goal.function for goal in problem.goals})
    numbers = [{c.name: _numbers(problem.instance, body, c, faults) for c in columns} for body in bodies]
    faults.raise_any()
    checked = []
    for body, cells in zip(bodies, numbers, strict=True):
        unnamed = body.found.grid.name if len(bodies) > 1 else "0"
        for solution, plan, violations in _plans(problem.instance, body, columns, cells):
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
        raise InputError(
            f"schedules are a CSV file, a workbook or a DataFrame, not a {type(source).__name__}"
        )
    content = text.read_bytes(os.fspath(source), MOST_BYTES)
    if workbooks.recognises(content):
        return workbooks.read(content, str(source))
    # The encoding was given for the instance, and jaxsched's own files are UTF-8 whatever that has.
    ours = encoding is None or len(content.decode(errors="ignore").encode()) == len(content)
    return [
        delimited.read(
            text.decode(content, str(source), None if ours else encoding)[0], str(source), "", MOST_ROWS
        )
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
    for body, column in (
        (body, column) for body in bodies for column in columns if column.name in body.columns
    ):
        codes, values, _ = body.columns[column.name]
        if None in values and (column.required or (column.name == SOLUTION.name and any(values))):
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


def _mended(value: Number, scale: int) -> Number:
    """A spreadsheet saves a third as 0.333333333, which can only have meant the third."""
    if scale % value.denominator == 0 or 10**30 % scale == 0:
        return value
    near = Fraction(round(value * scale), scale)
    return near if abs(near - value) * scale < Fraction(1, 10**4) else value


def _numbers(instance: Instance, body: Body, column: Column, faults: Faults) -> np.ndarray:
    """A column as a plan has it. An unknown name is one past the known."""
    if column.name not in body.columns:
        return np.full(len(body.places.lines or ()), BLANK)
    codes, values, _ = body.columns[column.name]
    if column.kind is Kind.NAME:
        known = {name: index for index, name in enumerate(instance.names[column.name])}
        return np.array([BLANK if name is None else known.get(name, len(known)) for name in values])[codes]
    scale = instance.document.ticks_per_unit if column.kind in TIMES else instance.scales.get(column.name, 1)
    scaled = [BLANK if value is None else _mended(value, scale) * scale for value in values]
    wrong = np.array([value.denominator != 1 or abs(value) > 2**40 for value in scaled])
    for row in np.flatnonzero(wrong[codes]).tolist():
        step = "a whole number" if scale == 1 else f"a multiple of {1 / scale:g}"
        large = abs(scaled[codes[row]]) > 2**40
        faults.add(
            body.places.cell(row, column.name),
            "is too large for a schedule." if large else f"must be {step}.",
        )
    return np.array([0 if bad else int(value) for value, bad in zip(scaled, wrong, strict=True)], np.int64)[
        codes
    ]


def _operations(instance: Instance, body: Body) -> np.ndarray:
    """The number of each row's operation, or -1."""
    routing, jobs = instance.routing, body.columns["job"]
    names = [routing.jobs[job] for job in routing.job.tolist()]
    known: dict[Any, int] = {pair: o for o, pair in enumerate(zip(names, routing.operations, strict=True))}
    if len(names) == len(routing.jobs):
        known |= {(name, None): o for o, name in enumerate(names)}
    steps = body.columns.get("operation") or tables.Cells(np.zeros_like(jobs.codes), [None])
    codes, pairs = pd.factorize(jobs.codes.astype(np.int64) * len(steps.values) + steps.codes)
    pairs = (divmod(pair, len(steps.values)) for pair in pairs.tolist())
    return np.array([known.get((jobs.values[job], steps.values[step]), -1) for job, step in pairs])[codes]


def _plans(
    instance: Instance, body: Body, columns: tuple[Column, ...], cells: Plan
) -> Iterator[tuple[str | None, Plan | None, list[str]]]:
    routing, places, operations = instance.routing, body.places, _operations(instance, body)

    def given(column: str, row: int) -> Any:
        return body.columns[column].values[body.columns[column].codes[row]] if column in body.columns else 1

    solutions = body.columns.get("solution") or tables.Cells(np.zeros_like(operations), [None])
    strangers = {c.name: cells[c.name] == len(instance.names[c.name]) for c in columns if c.kind is Kind.NAME}
    stale = {
        c.name: _stale(instance, body, c.name, cells) for c in columns if DATE.format(c.name) in body.columns
    }
    groups = pd.factorize(np.array([str(name) for name in solutions.values], object))[0][solutions.codes]
    groups = pd.factorize(groups)[0]
    for rows in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]):
        known = rows[operations[rows] >= 0]
        row_of = np.full(len(routing.job), -1)
        row_of[operations[known[::-1]]] = known[::-1]
        violations = [
            f"unknown operation: job {given('job', row)}, operation {given('operation', row)} is not in the "
            f"instance ({places.place(row)})"
            for row in rows[operations[rows] < 0].tolist()
        ]
        for row in known[row_of[operations[known]] != known].tolist():
            place = places.place(int(row_of[operations[row]]), row)
            violations.append(f"duplicate: {routing.describe(operations[row])} is scheduled twice ({place})")
        for name, strange in strangers.items():
            for row in known[strange[known]].tolist():
                owner = routing.describe(operations[row])
                violations.append(f"eligibility: {owner} names the unknown {name} {given(name, row)}")
        missing = np.flatnonzero(row_of < 0).tolist()
        violations += [
            f"missing: {routing.describe(operation)} is not scheduled" for operation in missing[:100]
        ]
        violations += [f"missing: {len(missing) - 100:,} more operations are not scheduled"] * (
            len(missing) > 100
        )
        plan = None if violations else {name: column[row_of] for name, column in cells.items()}
        for name, differs in stale.items():
            for row in known[differs[known]].tolist():
                violations.append(
                    f"dates: the {name} and {DATE.format(name)} of {routing.describe(operations[row])} disagree "
                    f"({places.place(row)}); mend one, or delete one of the columns"
                )
        yield solutions.values[solutions.codes[rows[0]]], plan, violations


def _stale(instance: Instance, body: Body, name: str, cells: Plan) -> np.ndarray:
    """The rows in which a time and its date differ by a minute or more: a spreadsheet may drop the seconds."""
    codes, values, _ = body.columns[DATE.format(name)]
    dated = np.array([np.nan if value is None else float(value) for value in values])[codes]
    apart = np.abs(dated - cells[name] / instance.document.ticks_per_unit)
    return apart * SECONDS[instance.document.setting("unit")] >= 59.9
