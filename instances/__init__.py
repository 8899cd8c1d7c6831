"""Reading, writing and generating instances."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from jaxsched import problems
from jaxsched.instances import generators, reading
from jaxsched.instances.hints import Hints
from jaxsched.problems.problem import Objectives, Problem


def load(
    source: Any,
    objectives: Objectives | None = None,
    *,
    problem: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    origin: str | date | None = None,
) -> Problem:
    """A problem from a file, a folder of CSV files, a DataFrame, a dict of DataFrames by table, or "example:NAME".

    `objectives` are names, or JAX functions of a schedule, in a list or a dict. The keywords are needed
    only where the content leaves a doubt: `columns` maps our names to the file's headers, `sheet` holds the
    main table, `decimal` is "." or ",", `date_order` is "dmy", "mdy" or "ymd", `unit` is that of the times,
    and `origin` is the date of time 0.
    """
    hints = Hints(columns or {}, sheet, encoding, decimal, date_order, unit, origin)
    return problems.from_document(reading.read(source, problem, hints), objectives)


def generate(
    problem: str, objectives: Objectives | None = None, *, seed: int | None = None, base: Any = None, **settings: Any
) -> Problem:
    """A seeded random instance; with `base`, a benchmark file extended by the problem's recipe."""
    document = generators.generate(problem, seed, None if base is None else reading.read(base), settings)
    return problems.from_document(document, objectives)
