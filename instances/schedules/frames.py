"""From plans to a table in the user's names and unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.instances.formats.workbook_writing import TEXT
from jaxsched.instances.schedules.edited_dates import DATE
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import TIMES, Kind
from jaxsched.problems.model import BLANK, Plan
from jaxsched.problems.problem import Problem


def in_units(ticks: np.ndarray, per_unit: int) -> np.ndarray:
    """Ticks as int64, or as the floats nearest to their value in the user's unit."""
    if ticks.dtype == np.float32:
        ticks = ticks.astype(str).astype(float)  # by its shortest digits, so that 0.3 stays 0.3
    whole = ticks.dtype.kind in "iu" and per_unit == 1
    return ticks.astype(np.int64) if whole else ticks / per_unit


def plan_frame(problem: Problem, plans: Sequence[Plan]) -> pd.DataFrame:
    """A row per solution and operation. With a calendar start, the last columns repeat each moment as a date."""
    if problem.model is None:
        return _own_frame(plans)
    instance = problem.instance
    routing, count, calendar = instance.routing, len(plans), Calendar.of(instance.document)
    listed, plans = np.flatnonzero(~instance.omitted), [instance.shown(plan) for plan in plans]
    frame: dict[str, Any] = {
        "solution": np.repeat(np.arange(count), len(listed)),
        "job": _named(routing.jobs, np.tile(routing.job[listed], count)),
        "operation": _named(routing.operations, np.tile(listed, count)),
    }
    dates = {}
    for column in problem.model.columns(instance):
        cells = np.concatenate([plan[column.name][listed] for plan in plans])
        if column.kind is Kind.NAME:
            frame[column.name] = _named(instance.names[column.name], cells)
            continue
        scale = problem.ticks_per_unit if column.kind in TIMES else instance.scales.get(column.name, 1)
        frame[column.name], blank = in_units(cells, scale), (cells == BLANK) & (not column.required)
        if blank.any():
            frame[column.name] = pd.Series(pd.array(frame[column.name])).mask(blank)
        if column.kind is Kind.MOMENT and calendar.dated:
            dates[DATE.format(column.name)] = pd.Series(calendar.dates(cells)).mask(blank)
    return pd.DataFrame(frame | dates)


def _named(names: Sequence[str], numbers: np.ndarray) -> Any:
    return pd.array([*names, None], dtype=TEXT).take(numbers)


def _own_frame(plans: Sequence[Plan]) -> pd.DataFrame:
    """A user's own schedules: every array of one axis is a column, and a scalar is repeated."""
    frames = []
    for solution, plan in enumerate(plans):
        columns = {name: pd.Series(array) for name, array in plan.items() if array.ndim == 1}
        scalars = {name: array.item() for name, array in plan.items() if array.ndim == 0}
        frame = pd.DataFrame(columns, index=None if columns else [0]).assign(**scalars)
        frames.append(frame.assign(solution=solution)[["solution", *frame.columns.drop("solution", "ignore")]])
    return pd.concat(frames, ignore_index=True)
