"""Reading, writing and generating instances."""

import os
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from jaxsched import problems
from jaxsched.instances import generators, reading
from jaxsched.instances.situation import situated
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.problem import Objectives, Problem


def load(
    source: Any,
    objectives: Objectives | None = None,
    *,
    problem: str | None = None,
    mode: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    unit: str | None = None,
    origin: str | date | None = None,
    timezone: str | None = None,
    priority: str | None = None,
    mapping: str | os.PathLike[str] | None = None,
    now: float | str | date | None = None,
    previous: Any = None,
    freeze: float | str | timedelta | None = None,
    spread: float | str | None = None,
    scenarios: int | str | None = None,
) -> Problem:
    """A problem from a file, a folder of CSV files, a DataFrame, a dict of DataFrames by table, or "example:NAME".

    The keywords up to `mapping` are needed only where the content leaves a doubt.

    Args:
        source: What to read.
        objectives: Names, or JAX functions of a schedule, in a list or a dict.
        problem: The shop model, if the file does not tell.
        mode: Replaces the setting `mode` of a flow shop or a hoist line.
        columns: The file's headers by our names, as in {"job": "Auftrag"}. Those under "ignore" are left out.
        sheet: The sheet with the main table.
        encoding: Of a text file that is not Unicode.
        decimal: "." or ",".
        date_order: "dmy", "mdy" or "ymd".
        unit: Of plain numbers and of results: "seconds", "minutes", "hours" or "days".
        origin: The date and time of time 0.
        timezone: Of the shop's clocks, such as "Europe/Berlin".
        priority: "low-first" or "high-first": which end of a column of priorities is the most urgent.
        mapping: A file of settings that gives the keywords which are not given here.
        now: The moment from which to plan, as a time or a date. Nothing new starts before it.
        previous: The one schedule that held so far, as a file or a DataFrame. What it began before `now` has begun.
        freeze: For how long after `now` the work of `previous` is pinned.
        spread: The share by which each operation's work may be shorter or longer, for the expected objectives.
        scenarios: How many of them an expected objective is the mean of. The default is 32.

    Returns:
        The problem, ready to solve.

    Raises:
        InputError: If the source is faulty or leaves a doubt. The message names the place, the cause and the cure.
    """
    flags = ReadingFlags(columns or {}, sheet, encoding, decimal, date_order, unit, origin, timezone, priority)
    if mapping is not None:
        flags = reading.with_mapping(flags, mapping)
    document = reading.read(source, problem, flags)
    if mode is not None:
        document = reading.in_mode(document, mode)
    document = situated(document, previous, now=now, freeze=freeze, spread=spread, scenarios=scenarios)
    return problems.from_document(document, objectives)


def generate(
    problem: str, objectives: Objectives | None = None, *, seed: int | None = None, base: Any = None, **settings: Any
) -> Problem:
    """Draw a random instance.

    Args:
        problem: The shop model, such as "flexible".
        objectives: As for `load`.
        seed: The same seed gives the same instance.
        base: A benchmark file for the model's recipe to extend, say with workers or due dates.
        **settings: The generator's parameters, such as `jobs=30`. `jaxsched list` shows them.

    Returns:
        The problem, ready to solve.

    Raises:
        InputError: If a name is unknown, a setting is out of range, or the generator extends no file.
    """
    document = generators.generate(problem, seed, None if base is None else reading.read(base), settings)
    return problems.from_document(document, objectives)
