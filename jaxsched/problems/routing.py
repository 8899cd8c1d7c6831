"""Numbering jobs, operations and resources from a table, so that the order of its rows does not matter."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsched.errors import Faults, InputError
from jaxsched.problems.document import MOST_OPERATIONS, MOST_RESOURCES, Column, Kind, Table, plain

JOB = Column("job", Kind.NAME, synonyms=("order", "work order", "job id", "job name", "order no", "part", "lot"))
OPERATION = Column("operation", Kind.NAME, synonyms=("op", "step", "task", "op no", "sequence", "seq"))
MACHINE = Column("machine", Kind.NAME, synonyms=("resource", "work center", "work centre", "workstation", "station"))
TIME = Column("time", Kind.DURATION, synonyms=("duration", "processing time", "run time", "processing"))
RELEASE = Column("release", Kind.MOMENT, False, ("release date", "release time", "earliest start", "ready"))
DUE = Column("due", Kind.MOMENT, False, ("due date", "due time", "deadline"), signed=True)

_NUMBERED = re.compile(r"(\D*)(\d{1,18}(?:\.\d{1,18}){0,5})(?:[ .:)_-]+[^\W\d].*)?")


def natural(names: Iterable[str | None]) -> tuple[str, ...]:
    """The distinct names in the order that people expect: M2 before M10."""

    def key(name: str) -> tuple[list[Any], str]:
        parts = re.split(r"([0-9]{1,18})", name.casefold())
        return [int(part) if i % 2 else part for i, part in enumerate(parts)], name

    return tuple(sorted({name for name in names if name is not None}, key=key))


def numbered(names: Iterable[str | None], what: str, source: str) -> dict[str, int]:
    """Resources, such as machines, by name, numbered in natural order."""
    ordered = natural(names)
    if len(ordered) > MOST_RESOURCES:
        raise InputError(f"{source}: there are {len(ordered):,} {what}, and the limit is {MOST_RESOURCES:,}.")
    return {name: number for number, name in enumerate(ordered)}


@dataclass(frozen=True, eq=False)
class Routing:
    """Jobs in natural order, and their operations numbered job by job."""

    jobs: tuple[str, ...]
    operations: tuple[str, ...]  # [operations], each one's name within its job
    first: np.ndarray  # [jobs + 1], the number of each job's first operation
    job: np.ndarray  # [operations]
    rows: list[list[int]]  # per operation, its rows in the table

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.first)

    def describe(self, operation: int) -> str:
        return f"job {self.jobs[self.job[operation]]}, operation {self.operations[operation]}"

    def rows_of_job(self, job: int) -> list[int]:
        return [row for rows in self.rows[self.first[job] : self.first[job + 1]] for row in rows]


def route(table: Table) -> Routing:
    """The routing of a table with the columns job and operation; without the second, a job is one operation.

    Numbered operations (10, 20 or op1, op2 or 10 Saw, 20 Mill) run in the order of their numbers, and others
    in that of their first rows.
    """
    steps: dict[str, dict[str, list[int]]] = {}
    for row, (job, operation) in enumerate(table.rows("job", "operation")):
        steps.setdefault(job, {}).setdefault(operation or "1", []).append(row)
    counts = {job: len(operations) for job, operations in steps.items()}
    if (total := sum(counts.values())) > MOST_OPERATIONS:
        raise InputError(f"{table.place(len(table) - 1)}: {total:,} operations pass the limit of {MOST_OPERATIONS:,}.")
    jobs = natural(steps)
    ordered = [(job, name) for job in jobs for name in in_order(list(steps[job]))]
    sizes = [counts[job] for job in jobs]
    return Routing(
        jobs,
        tuple(name for _, name in ordered),
        np.cumsum([0, *sizes]).astype(np.int32),
        np.repeat(np.arange(len(jobs), dtype=np.int32), sizes),
        [steps[job][name] for job, name in ordered],
    )


def step_numbers(names: list[str]) -> list[str] | None:
    """The number in each of a job's operations, if all are numbered alike."""
    parts = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    alike = len(parts) == len(names) and len({match[1].casefold() for match in parts}) == 1
    return [match[2] for match in parts] if alike else None


def in_order(names: list[str]) -> list[str]:
    """A job's operations, given in the order of their first rows, in the order in which they run."""
    if (numbers := step_numbers(names)) is None:
        return names
    number = dict(zip(names, numbers, strict=True))
    as_outline = sorted(names, key=lambda name: [int(part) for part in number[name].split(".")])
    if all("." not in text for text in numbers) or any(text.count(".") > 1 for text in numbers):
        return as_outline
    # 1.10 follows 1.9 in an outline, and 1.25 comes before 1.5 as a decimal. No decimal is written as 1.10 beside 1.9.
    tenth = any(re.search(r"\.[1-9]0$", text) for text in numbers)
    return as_outline if tenth or names == as_outline else sorted(names, key=lambda name: float(number[name]))


def agreed(table: Table, column: str, rows: Iterable[int], owner: str, faults: Faults) -> Any:
    """The one value that `rows` give in `column`, on any or all of them; None if they give none."""
    cells = table.columns.get(column)
    given = [row for row in rows if cells[row] is not None] if cells else []
    if not cells or not given:
        return None
    for row in given:
        if cells[row] != cells[given[0]]:
            values = f"{plain(cells[given[0]])} and {plain(cells[row])}"
            faults.add(table.place(given[0], row), f"{owner} has two values of '{column}', {values}. Keep one.")
            break
    return cells[given[0]]


def per_job(table: Table, routing: Routing, column: str, faults: Faults) -> list[Any]:
    """A column that describes jobs, such as due dates."""
    if column not in table.columns:
        return [None] * len(routing.jobs)
    return [agreed(table, column, routing.rows_of_job(j), f"job {n}", faults) for j, n in enumerate(routing.jobs)]


def options(
    table: Table, routing: Routing, keys: tuple[str, ...], values: tuple[str, ...], faults: Faults
) -> list[dict[tuple[str, ...], int]]:
    """Per operation, the row of each option, such as each machine. A repeated row must repeat its `values`."""
    option, content = list(table.rows(*keys)), list(table.rows(*values))
    found: list[dict[tuple[str, ...], int]] = []
    for operation, rows in enumerate(routing.rows):
        found.append({})
        for row in rows:
            earlier = found[-1].setdefault(option[row], row)
            if content[earlier] != content[row]:
                on = ", ".join(f"{key} {name}" for key, name in zip(keys, option[row], strict=True) if name)
                cure = "Keep one row, or if they are two steps, give each a number of its own."
                cause = f"{routing.describe(operation)} has two different times on {on}. {cure}"
                faults.add(table.place(earlier, row), cause)
    return found
