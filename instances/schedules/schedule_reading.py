"""From a table of schedules, as written or as a planner edited it, to plans and their verdicts."""

import dataclasses
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxsched.errors import Faults, InputError, warn
from jaxsched.instances.formats import delimited, text, workbooks
from jaxsched.instances.schedules.edited_dates import DATE, by_dates, disagreements
from jaxsched.instances.schedules.plans import Solution, mended_value, plan_column, solutions_of
from jaxsched.instances.tables import bodies, grids
from jaxsched.instances.tables.bodies import Body
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.headers import Found, find, key
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import MOST_TICKS, TIMES, Column, Document, Kind, Layout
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
    """Check every schedule of a table, as `jaxsched check` does.

    Args:
        problem: From `load` or `generate`.
        source: A CSV file, a workbook or a DataFrame, in the form of schedules.csv.

    Returns:
        The problem, with finer ticks if the schedules' times need them, and a list with an entry for each schedule. An
        entry has its name as `solution`, its `violations` as sentences, its objectives in ticks as `values`, and its
        arrays as `plan`.

    Raises:
        InputError: If the table cannot be read, or the problem is one of your own.
    """
    model = problem.model
    if model is None:
        raise InputError("schedules can be read only for the built-in problems")
    faults, columns = Faults(), model.columns(problem.instance)
    sheets = _bodies(problem, source, faults)
    faults.raise_any()
    calendar = Calendar.of(problem.instance.document)
    differing = [disagreements(body, calendar) for body in sheets]
    edited = [
        by_dates(body, own, calendar) if any(rows.any() for rows in own.values()) else body
        for body, own in zip(sheets, differing, strict=True)
    ]
    timed = [
        body.columns[c.name]
        for body in (*sheets, *edited)
        for c in columns
        if c.kind in TIMES and c.name in body.columns
    ]
    finer = problem.ticks_per_unit
    for denominator in {mended_value(time, finer).denominator for own in timed for time in own.values if time}:
        finer = min(math.lcm(finer, denominator), MOST_TICKS + 1)
    if finer != problem.ticks_per_unit:
        try:
            instance = model.build(dataclasses.replace(problem.instance.document, finer=finer))
        except InputError as error:
            place = sheets[0].found.grid.source
            raise InputError(f"{place}: its times have too many decimals to be held exactly. Round them.") from error
        problem = pose(model, instance, {goal.name: goal.source or goal.function for goal in problem.goals})

    def solutions(body: Body) -> list[Solution]:
        cells = {column.name: plan_column(problem.instance, body, column, faults) for column in columns}
        faults.raise_any()
        return list(solutions_of(problem.instance, body, columns, cells))

    checked = []
    for body, redated, differs in zip(sheets, edited, differing, strict=True):
        unnamed = body.found.grid.name if len(sheets) > 1 else "0"
        as_numbered = solutions(body)
        for numbered, dated in zip(as_numbered, as_numbered if redated is body else solutions(redated), strict=True):
            checked.append(_judged(problem, body, numbered._replace(name=numbered.name or unnamed), dated, differs))
    return problem, checked


def _verdict(problem: Problem, name: str, solution: Solution) -> Checked:
    assert problem.model is not None
    violations, values = ([], {}) if solution.plan is None else problem.model.check(problem.instance, solution.plan)
    return Checked(name, solution.plan, solution.violations + violations, values)


def _judged(
    problem: Problem, body: Body, numbered: Solution, dated: Solution, differs: dict[str, np.ndarray]
) -> Checked:
    """Where numbers and dates differ, sound numbers are taken to be the ones that were written, and the dates count."""
    checked = _verdict(problem, str(numbered.name), numbered)
    rows, routing = numbered.rows, problem.instance.routing
    edits = [(name, o) for name, own in differs.items() for o in np.flatnonzero(own[rows] & (rows >= 0)).tolist()]
    if not edits:
        return checked
    if not checked.violations:
        name, operation = edits[0]
        warn(
            f"{body.places.place(int(rows[operation]))}: the {name} and {DATE.format(name)} of "
            f"{routing.describe(operation)} disagree. In solution {checked.solution} the dates are taken to be the "
            "edited ones, and count. To go by the numbers, delete the columns of dates"
        )
        return _verdict(problem, checked.solution, dated)
    disagreeing = [
        f"dates: the {name} and {DATE.format(name)} of {routing.describe(o)} disagree "
        f"({body.places.place(int(rows[o]))}); to go by the dates, delete the columns of numbers"
        for name, o in edits[:100]
    ]
    return checked._replace(violations=disagreeing + checked.violations)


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
        sheets = workbooks.read(content, str(source))
        return [sheet for sheet in sheets if re.fullmatch(r"schedules( \d+)?", sheet.name)] or sheets
    # The encoding was given for the instance, and jaxsched's own files are UTF-8 whatever that has.
    ours = encoding is None or len(content.decode(errors="ignore").encode()) == len(content)
    return [
        delimited.read(text.decode(content, str(source), None if ours else encoding)[0], str(source), "", MOST_ROWS)
    ]


def _bodies(problem: Problem, source: Any, faults: Faults) -> list[Body]:
    assert problem.model is not None
    operation = replace(OPERATION, required=bool(problem.instance.routing.counts.max() > 1))
    columns = SOLUTION, JOB, operation, *problem.model.columns(problem.instance)
    return read_sheets(problem.instance.document, columns, source, faults)


def read_sheets(document: Document, wanted: Sequence[Column], source: Any, faults: Faults) -> list[Body]:
    """Every sheet that has the columns of schedules, read with the flags that were given for the instance."""
    flags, calendar = ReadingFlags(**document.flags), Calendar.of(document)
    main = {column.name: column.synonyms for column in document.schema.tables[0].columns}
    columns = [
        replace(c, signed=True, choices=(), synonyms=c.synonyms + _SYNONYMS.get(c.name, main.get(c.name, ())))
        for c in wanted
    ]
    layout = Layout("schedules", tuple(columns))
    tried = [find(grid, layout, flags) for grid in _grids(source, flags.encoding) if len(grid.codes)]
    if tried and all(found.missing for found in tried):
        bodies.report_missing(max(tried, key=lambda found: len(found.names)), faults)
        faults.raise_any()
    sheets = []
    for found in (found for found in tried if not found.missing):
        own = replace(flags, decimal=None) if found.grid.separator == "," else flags
        body = bodies.extract(_with_dates(found, flags) if calendar.dated else found, faults)
        sheets += [bodies.parse(body, own, calendar, faults)] * bool(body.places.lines)
    if not sheets:
        name = "the DataFrame" if isinstance(source, pd.DataFrame) else source
        raise InputError(f"{name}: it holds no schedule. It needs a header and a row for each operation.")
    for body, column in ((body, column) for body in sheets for column in columns if column.name in body.columns):
        codes, values, _ = body.columns[column.name]
        if any(value is None for value in values) and (
            column.required or (column.name == SOLUTION.name and any(values))
        ):
            for row in np.flatnonzero(np.array([value is None for value in values])[codes]).tolist():
                faults.add(body.places.cell(row, column.name), "is empty. Fill it in.")
    return sheets


def _with_dates(found: Found, flags: ReadingFlags) -> Found:
    """A column of dates that stands alone has been taken for its moment; one beside it is read as well."""
    header = found.header
    spare = {key(header[at]) for at in found.unused}
    names = [DATE.format(column.name) for column in found.layout.columns if column.kind is Kind.MOMENT]
    dates = tuple(Column(name, Kind.MOMENT, False, signed=True) for name in names if key(name) in spare)
    return find(found.grid, replace(found.layout, columns=found.layout.columns + dates), flags)
