"""The schedule that held so far. It tells what has begun and what is frozen, and `changes` is counted against it."""

import dataclasses

import numpy as np

from jaxsched.errors import warn
from jaxsched.problems.document import Column, Kind
from jaxsched.problems.routing import MACHINE, OPERATION
from jaxsched.problems.shop.data import NOBODY, NOWHERE, Previous
from jaxsched.problems.shop.draft import Draft
from jaxsched.problems.shop.rules.jobs import ORDER
from jaxsched.problems.shop.rules.rule import Rule
from jaxsched.problems.shop.rules.skills import ANY_WORKER
from jaxsched.problems.shop.situation import UNKNOWN, PreviousPlan

_COLUMNS = (
    ORDER,
    dataclasses.replace(OPERATION, required=False),
    MACHINE,
    ANY_WORKER,
    Column("start", Kind.MOMENT, signed=True),
    Column("end", Kind.MOMENT, signed=True),
    Column("setup", Kind.DURATION, False),
    Column("setup_start", Kind.MOMENT, False, signed=True),
)


def _read(draft: Draft) -> None:
    table, routing = draft.document.table("previous"), draft.routing
    if not table:
        return
    starts, ends = draft.ticks(table["start"]), draft.ticks(table["end"])
    row_of = np.full(len(routing.job), NOBODY)
    for row, (job, name) in enumerate(table.rows("job", "operation")):
        if ends[row] < starts[row]:
            draft.faults.add(table.place(row), f"job {job} ends before it starts. Mend the previous schedule.")
        if (operation := draft.operation_called(job, name)) is None:
            continue
        if row_of[operation] != NOBODY:
            cause = f"the previous schedule has {routing.describe(operation)} twice. Keep one row."
            draft.faults.add(table.place(row_of[operation], row), cause)
        row_of[operation] = row
    draft.faults.raise_any()
    known = row_of != NOBODY
    if not known.any():
        warn(f"{draft.document.source}: the previous schedule has none of these operations. Is it the right file?")

    def numbers(column: str, names: dict[str, int]) -> np.ndarray:
        return np.where(known, np.array([names.get(name, NOBODY) for name in table[column]])[row_of], NOBODY)

    draft.facts["previous"] = PreviousPlan(
        known=known,
        machine=numbers("machine", draft.machines),
        worker=numbers("worker", draft.workers),
        start=starts[row_of],
        end=ends[row_of],
        setup=draft.ticks(table["setup"], UNKNOWN)[row_of],
        setup_start=np.minimum(draft.ticks(table["setup_start"], UNKNOWN), starts)[row_of],
    )
    draft.settled = max(draft.settled, int(starts[row_of[known]].max(initial=0)))


def _build(draft: Draft) -> None:
    previous, situation = draft.facts.get("previous"), draft.situation
    if previous is None:
        return
    both = previous.known & ~situation.omitted
    limited = ~draft.arrays.get("unlimited", np.zeros(len(draft.machines), bool))
    queued = np.flatnonzero(both & (previous.end > previous.start) & limited[previous.machine])
    queued = queued[np.lexsort((previous.start[queued], previous.machine[queued]))]
    before = np.full(len(both), NOBODY)
    before[queued[1:]] = np.where(np.diff(previous.machine[queued]) == 0, queued[:-1], NOBODY)

    # Work that has begun stands before all other, so to follow the last of it is to come first among the rest.
    begun = np.flatnonzero(both & situation.begun & (situation.end > situation.start) & limited[situation.machine])
    last = np.full(len(draft.machines), NOBODY)
    for operation in begun[np.argsort(situation.start[begun], kind="stable")].tolist():
        last[situation.machine[operation]] = operation
    leads = np.zeros(len(both), bool)
    leads[queued] = (before[queued] == NOBODY) | situation.begun[before[queued]]
    before = np.where(leads, np.where(before == last[previous.machine], NOBODY, NOWHERE), before)

    shared, gone = both & ~situation.begun, previous.machine == NOBODY
    machine = np.where(shared, np.where(gone, 0, previous.machine), NOBODY)
    draft.arrays["previous"] = Previous(machine, np.where(gone, NOWHERE, before), shared)


READING = Rule(read=_read)  # early, as it tells what has begun
RULE = Rule(columns={"previous": _COLUMNS}, build=_build)
