"""What is reported of each operation at `now`: done, running or pinned. `rules.begun` and `rules.pins` act on it."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jaxsched.errors import unknown, warn
from jaxsched.problems.document import Column, Document, Kind, Number, plain
from jaxsched.problems.routing import OPERATION
from jaxsched.problems.shop.data import NOBODY
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.rules.calendars import ANY_MACHINE
from jaxsched.problems.shop.rules.jobs import ORDER
from jaxsched.problems.shop.rules.rule import Rule
from jaxsched.problems.shop.rules.skills import ANY_WORKER
from jaxsched.problems.shop.situation import DONE, OPEN, PINNED, RUNNING, UNKNOWN, Situation

_STATUSES = {"done": DONE, "running": RUNNING, "pinned": PINNED}
_FINEST = 100  # ticks to the unit, to which the work that is left is rounded up

NOW = Column("now", Kind.MOMENT, False, since=2)
_STATUS = Column("status", Kind.NAME, False, choices=tuple(_STATUSES), since=2)
_QUANTITY_DONE = Column("quantity_done", Kind.NUMBER, False, since=2)
_START, _END, _ACTUAL_START, _ACTUAL_END = (
    Column(name, Kind.MOMENT, False, signed=True, since=2) for name in ("start", "end", "actual_start", "actual_end")
)


class _Report(NamedTuple):
    operation: int
    status: int
    machines: tuple[int, ...]  # empty if it names none
    worker: int
    start: Number | None
    end: Number | None
    pieces: Number | None
    place: str


def _ticks(document: Document) -> int:
    """Enough for the work that `quantity_done` leaves, if hundredths hold it."""
    operations, progress = document.table("operations"), document.table("progress")
    reports = {pair for table in (operations, progress) for pair in table.rows("job", "quantity_done") if pair[1]}
    if not reports:
        return 1
    parts = dict(document.table("jobs").rows("job", "part"))
    quantities: dict[str, Number] = {}
    rows: dict[str | None, set[tuple[Number, Number]]] = defaultdict(set)
    for table in (operations, document.table("jobs")):
        quantities |= {job: quantity for job, quantity in table.rows("job", "quantity") if quantity}
    for job, part, time, each in operations.rows("job", "part", "time", "time_per_piece"):
        rows[job or part].add((time or 0, each or 0))
    needed = 1
    for job, pieces in reports:
        for time, each in rows[job] or rows[parts.get(job)]:
            denominator = (Fraction(time, quantities.get(job, 1)) * pieces + each * pieces).denominator
            needed = math.lcm(needed, _FINEST if _FINEST % denominator else denominator)
    return needed


def _in_operations(draft: Draft) -> Iterator[_Report]:
    """The machine and worker of such a report are those of the rows on which it stands."""
    table, names = draft.table, ("status", "actual_start", "actual_end", "quantity_done")
    if not any(map(table.uses, names)):
        return
    workers = table["worker"]
    for o, (word, start, end, pieces) in enumerate(zip(*map(draft.of_operations, names), strict=True)):
        status = _STATUSES[word] if word else DONE if end is not None else OPEN if start is None else RUNNING
        if status == OPEN and not pieces:
            continue
        rows = draft.routing.rows[o]
        for name in names[:3]:
            rows = [row for row in rows if table.has(name, row)] or rows
        place = table.place(rows[0])
        machines = tuple(sorted({m for row in rows for m in draft.machines_called(table["machine"][row], place)}))
        named = {workers[row] for row in rows}
        worker = draft.workers.get(named.pop(), NOBODY) if len(named) == 1 else NOBODY
        if status == PINNED and len(rows) > 1 and rows == draft.routing.rows[o] and len(machines) > 1:
            machines = ()
        yield _Report(o, status, machines, worker, start, end, pieces, place)


def _in_table(draft: Draft) -> Iterator[_Report]:
    table, routing = draft.document.table("progress"), draft.routing
    gone: dict[str, None] = {}
    jobs = {name: number for number, name in enumerate(routing.jobs)} if table else {}
    names = "job", "operation", "status", "machine", "worker", "start", "end", "quantity_done"
    for row, (job, step, word, machine, worker, *numbers) in enumerate(table.rows(*names)):
        place, status = table.place(row), _STATUSES[word]
        if job not in jobs and status == DONE:
            gone[job] = None
            continue
        if job not in jobs:
            draft.faults.add(place, f"{unknown('job', job, routing.jobs[:50])} If it has gone, delete this row.")
            continue
        own = range(routing.first[jobs[job]], routing.first[jobs[job] + 1])
        named = draft.operation_called(job, step)
        meant = list(own) if step is None and status == DONE else [] if named is None else [named]
        if not meant:
            steps = routing.operations[own.start : own.stop][:50]
            draft.faults.add(place, str(unknown(f"operation of job {job}", step or "", steps)))
        elif machine is not None and machine not in draft.machines and machine not in draft.groups:
            draft.faults.add(place, str(unknown("machine", machine, [*draft.machines, *draft.groups][:50])))
        elif worker is not None and draft.workers and worker not in draft.workers:
            draft.faults.add(place, str(unknown("worker", worker, list(draft.workers)[:50])))
        else:
            machines = () if machine is None else draft.machines_called(machine, place)
            start, end, pieces = numbers if len(meant) == 1 else (None, numbers[1], None)
            for o in meant:
                yield _Report(o, status, machines, draft.workers.get(worker, NOBODY), start, end, pieces, place)
    if gone:
        warn(
            f"{draft.document.source}: the progress of {', '.join(list(gone)[:10])} is not used, as it has no such job"
        )
    if table.uses("worker") and not draft.workers:
        warn(f"{draft.document.source}: the workers in the progress are not used, as no operation needs a worker")


def _read(draft: Draft) -> None:
    now = draft.document.ticks(draft.document.setting("now") or 0)
    draft.facts["situation"] = situation = Situation.untouched(now, len(draft.routing.job))
    reports = {report.operation: report for report in _in_operations(draft)}  # the table of progress overrides these
    listed: dict[int, _Report] = {}
    for report in _in_table(draft):
        if listed.setdefault(report.operation, report)[:-1] != report[:-1]:
            cause = f"{draft.routing.describe(report.operation)} is also reported at {listed[report.operation].place}."
            draft.faults.add(report.place, f"{cause} Keep one row.")
    quantities = draft.of_jobs("quantity") if reports or listed else []
    for report in (reports | listed).values():
        _note(draft, situation, report, quantities[draft.routing.job[report.operation]] or 1)
    draft.faults.raise_any()

    if resumed := {o: left for o, left in situation.left.items() if not situation.begun[o]}:
        time = draft.modes.time.copy()
        for mode in np.flatnonzero(np.isin(draft.modes.operation, list(resumed))).tolist():
            time[mode] = math.ceil(int(time[mode]) * resumed[int(draft.modes.operation[mode])])
        draft.modes = draft.modes._replace(time=time)


def _note(draft: Draft, situation: Situation, report: _Report, quantity: Number) -> None:
    o, status, machines, worker, start, end, pieces, place = report
    name = draft.routing.describe(o)
    if start is not None and end is not None and end < start:
        draft.faults.add(place, f"{name} ends before it starts. Give it a later end.")
    if status == PINNED and not machines and start is None and worker == NOBODY:
        draft.faults.add(place, f"{name} is pinned, but to nothing. Give it one machine, a start, or both.")
    if pieces is not None and status != DONE:
        if pieces > quantity:
            cause = f"{plain(pieces)} pieces of {name} are done, but the job's quantity is {plain(quantity)}."
            draft.faults.add(place, f"{cause} Mend one of the two, or give it the status done.")
        situation.left[o] = 1 - Fraction(pieces) / quantity
    situation.status[o] = status
    situation.worker[o] = worker
    situation.start[o], situation.end[o] = draft.ticks([start, None if status == PINNED else end], UNKNOWN)
    situation.choices[o] = machines
    situation.places[o] = place


RULE = Rule(
    columns={
        "operations": (_STATUS, _ACTUAL_START, _ACTUAL_END, _QUANTITY_DONE),
        "progress": (
            ORDER,
            dataclasses.replace(OPERATION, required=False),
            dataclasses.replace(_STATUS, required=True),
            ANY_MACHINE,
            ANY_WORKER,
            _START,
            _END,
            _QUANTITY_DONE,
        ),
    },
    settings=(NOW,),
    ticks=_ticks,
    read=_read,
)
