"""Downtime and shifts.

An operation or setup pauses while its machine is closed. So each machine has a clock of its own, its working
time, on which nothing pauses; the decoders place operations on those clocks and convert at the edges.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.errors import Faults, InputError
from jaxsched.kernels import inline
from jaxsched.kernels.gaps import NEVER
from jaxsched.problems.document import Document

MOST_PERIODS = 2**22

Periods = list[tuple[int, int]]


class Calendar(NamedTuple):
    """Each machine's closed periods in order, as [machines, periods] arrays."""

    closes: Any  # padded with NEVER
    reopens: Any  # padded with 0
    worked: Any  # the working time at which each begins; padded with NEVER
    lost: Any  # [machines, periods + 1], the closed time before each


def closed_periods(document: Document, machines: dict[str, int], faults: Faults) -> list[Periods]:
    """Per machine: its downtime, and all the time outside its shifts up to the end of its last shift."""
    listed: dict[str, list[Periods]] = {}
    for name in ("downtime", "shifts"):
        table, listed[name] = document.table(name), [[] for _ in machines]
        if table["machine"].count(None) * len(machines) > MOST_PERIODS:
            raise InputError(f"{document.source}: machines times '{name}' rows pass {MOST_PERIODS:,}.")
        for row, (machine, start, end) in enumerate(table.rows("machine", "start", "end")):
            if machine is not None and machine not in machines:
                faults.add(table.place(row), f"no operation uses the machine '{machine}'. Check its spelling.")
            elif end < start:
                faults.add(table.place(row), "this period ends before it starts. Exchange the two.")
            else:
                for number in machines.values() if machine is None else [machines[machine]]:
                    listed[name][number].append((document.ticks(start), document.ticks(end)))
    closed = []
    for downtime, shifts in zip(listed["downtime"], listed["shifts"], strict=True):
        open_ = _merged(shifts)
        between = zip([0, *(end for _, end in open_)], [start for start, _ in open_], strict=False)
        closed.append(_merged([*downtime, *between]))
    return closed


def _merged(periods: Periods) -> Periods:
    merged: Periods = []
    for start, end in sorted((max(start, 0), end) for start, end in periods):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        elif start < end:
            merged.append((start, end))
    return merged


def build(closed: list[Periods]) -> Calendar | None:
    most = max(map(len, closed))
    if not most:
        return None
    padded = [own + [(NEVER, 0)] * (most - len(own)) for own in closed]
    closes, reopens = np.array(padded, np.int64).transpose(2, 0, 1)
    lost = np.pad(np.maximum(reopens - closes, 0).cumsum(axis=1), ((0, 0), (1, 0)))
    return Calendar(closes, reopens, np.where(reopens > 0, closes - lost[:, :-1], NEVER), lost)


def working(calendar: Calendar | None, machine: Array, time: Array) -> Array:
    """The working time of `machine` at `time`."""
    if calendar is None:
        return time
    closed = jnp.maximum(jnp.minimum(time, calendar.reopens[machine]) - calendar.closes[machine], 0)
    return time - closed.sum(dtype=jnp.int32)


def real(calendar: Calendar | None, machine: Array, worked: Array, ending: bool) -> Array:
    """The time at which `machine` has worked so long: before a pause if `ending`, and else after it."""
    if calendar is None:
        return worked
    return worked + calendar.lost[machine, (calendar.worked[machine] <= worked - int(ending)).sum()]


@inline
def _count_up_to(rows: Any, row: int, value: int) -> int:
    low, high = 0, rows.shape[1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rows[row, middle] <= value else (low, middle)
    return low


@inline
def working_twin(calendar: Any, machine: int, time: int) -> int:
    if calendar is None:
        return time
    begun = _count_up_to(calendar.closes, machine, time)
    ahead = max(calendar.reopens[machine, begun - 1] - time, 0) if begun else 0
    return time - calendar.lost[machine, begun] + ahead


@inline
def real_twin(calendar: Any, machine: int, worked: int, ending: bool) -> int:
    if calendar is None:
        return worked
    return worked + calendar.lost[machine, _count_up_to(calendar.worked, machine, worked - ending)]
