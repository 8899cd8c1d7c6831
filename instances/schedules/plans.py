"""From the parsed columns of a table of schedules to one plan per solution."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxsched.errors import Faults
from jaxsched.instances.tables import bodies
from jaxsched.instances.tables.bodies import Body
from jaxsched.problems.document import TIMES, Column, Kind, Number
from jaxsched.problems.model import BLANK, Instance, Plan

_LARGEST = 2**40  # so that the checker's sums stay within 64 bits


class Solution(NamedTuple):
    name: str | None
    plan: Plan | None
    violations: list[str]
    rows: np.ndarray  # per operation, its row in the table, or -1


def mended_value(value: Number, scale: int) -> Number:
    """A spreadsheet saves a third as 0.333333333, which can only have meant the third."""
    if scale % value.denominator == 0 or 10**30 % scale == 0:
        return value
    near = Fraction(round(value * scale), scale)
    return near if abs(near - value) * scale < Fraction(1, 10**4) else value


def plan_column(instance: Instance, body: Body, column: Column, faults: Faults) -> np.ndarray:
    """A column as a plan has it. An unknown name is one past the known."""
    if column.name not in body.columns:
        return np.full(len(body.places.lines or ()), BLANK)
    codes, values, _ = body.columns[column.name]
    if column.kind is Kind.NAME:
        known = {name: index for index, name in enumerate(instance.names[column.name])}
        return np.array([BLANK if name is None else known.get(name, len(known)) for name in values])[codes]
    scale = instance.document.ticks_per_unit if column.kind in TIMES else instance.scales.get(column.name, 1)
    mended = (None if value is None else mended_value(value, scale) for value in values)
    scaled = [(BLANK, 0) if value is None else divmod(value.numerator * scale, value.denominator) for value in mended]
    wrong = np.array([rest != 0 or abs(whole) > _LARGEST for whole, rest in scaled])
    step = "a whole number" if scale == 1 else f"a multiple of {1 / scale:g}"
    for row in np.flatnonzero(wrong[codes]).tolist():
        cause = f"must be {step}." if scaled[codes[row]][1] else "is too large for a schedule."
        faults.add(body.places.cell(row, column.name), cause)
    return np.array([whole if abs(whole) <= _LARGEST else 0 for whole, _ in scaled], np.int64)[codes]


def _operations(instance: Instance, body: Body) -> np.ndarray:
    """The number of each row's operation, or -1."""
    routing, jobs = instance.routing, body.columns["job"]
    names = [routing.jobs[job] for job in routing.job.tolist()]
    known: dict[Any, int] = {pair: o for o, pair in enumerate(zip(names, routing.operations, strict=True))}
    if len(names) == len(routing.jobs):
        known |= {(name, None): o for o, name in enumerate(names)}
    steps = body.columns.get("operation") or bodies.Cells(np.zeros_like(jobs.codes), [None])
    codes, pairs = pd.factorize(jobs.codes.astype(np.int64) * len(steps.values) + steps.codes)
    pairs = (divmod(pair, len(steps.values)) for pair in pairs.tolist())
    return np.array([known.get((jobs.values[job], steps.values[step]), -1) for job, step in pairs])[codes]


def solutions_of(instance: Instance, body: Body, columns: tuple[Column, ...], cells: Plan) -> Iterator[Solution]:
    routing, places, operations = instance.routing, body.places, _operations(instance, body)

    def given(column: str, row: int) -> Any:
        return body.columns[column].values[body.columns[column].codes[row]] if column in body.columns else 1

    solutions = body.columns.get("solution") or bodies.Cells(np.zeros_like(operations), [None])
    strangers = {c.name: cells[c.name] == len(instance.names[c.name]) for c in columns if c.kind is Kind.NAME}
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
        missing = np.flatnonzero((row_of < 0) & ~instance.omitted).tolist()
        violations += [f"missing: {routing.describe(operation)} is not scheduled" for operation in missing[:100]]
        violations += [f"missing: {len(missing) - 100:,} more operations are not scheduled"] * (len(missing) > 100)
        plan = None if violations else instance.filled({name: column[row_of] for name, column in cells.items()})
        yield Solution(solutions.values[solutions.codes[rows[0]]], plan, violations, row_of)
