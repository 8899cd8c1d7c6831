"""The flexible job shop's tables, and the arrays that are built from them."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxsched.errors import Faults, InputError, warn
from jaxsched.genome import Choice, Sequence
from jaxsched.kernels.gaps import NARROW
from jaxsched.problems.document import MOST_TICKS, Column, Document, Kind, Layout, Schema
from jaxsched.problems.flexible import calendars
from jaxsched.problems.flexible.calendars import Calendar
from jaxsched.problems.model import Instance
from jaxsched.problems.routing import (
    DUE,
    JOB,
    MACHINE,
    OPERATION,
    RELEASE,
    TIME,
    Routing,
    agreed,
    numbered,
    options,
    per_job,
    route,
)

NOT_DUE = MOST_TICKS
MOST_CELLS = 2**25

FAMILY = Column("family", Kind.NAME, False, ("setup family", "product family", "setup group"))
WEIGHT = Column("weight", Kind.NUMBER, False, ("job weight", "importance"))
_ANY_MACHINE = Column("machine", Kind.NAME, False, MACHINE.synonyms)  # empty means every machine
_PERIOD = (
    _ANY_MACHINE,
    Column("start", Kind.MOMENT, synonyms=("from", "begin"), signed=True),
    Column("end", Kind.MOMENT, synonyms=("to", "until"), signed=True),
)
_FROM = Column("from", Kind.NAME, False, ("from family", "previous"))  # empty means a machine's first setup
_TO = Column("to", Kind.NAME, synonyms=("to family", "next"))
_SETUP = Column("time", Kind.DURATION, synonyms=("setup", "setup time", "changeover", "duration"))

SCHEMA = Schema(
    (
        Layout("operations", (JOB, OPERATION, MACHINE, TIME, RELEASE, DUE, FAMILY, WEIGHT)),
        Layout("machines", (MACHINE,), required=False),
        Layout("setups", (_FROM, _TO, _SETUP, _ANY_MACHINE), required=False),
        Layout("downtime", _PERIOD, required=False),
        Layout("shifts", _PERIOD, required=False),
    )
)


class Genome(NamedTuple):
    sequence: Any  # job numbers; the k-th appearance of a job is its k-th operation (the paper's OSC)
    choice: Any  # per operation, an index into its machines in ascending order (YAC)


class Setups(NamedTuple):
    family: Any  # [operations]
    time: Any  # [machines or 1, families + 1, families], from row to column; the last row is a first setup


class Shop(NamedTuple):
    first: Any  # [jobs + 1], each job's first operation
    job: Any  # [operations]
    options: Any  # [operations], how many machines each has
    machine: Any  # [operations, most options]; unused entries repeat the last option
    time: Any  # the same shape
    release: Any  # [jobs]
    due: Any  # [jobs], NOT_DUE where there is none
    weight: Any  # [jobs], in units of 1 / weight_scale
    weight_scale: Any
    shortest: Any  # [machines], the least positive time on each: no shorter gap is of use
    eligible: Any  # [machines + 1], running total of the operations that may use each
    setups: Setups | None
    calendar: Calendar | None
    tick: Any = None  # an array whose type holds every time; with int16 the twins are faster


def build(document: Document) -> Instance:
    faults = Faults()
    table = document.table("operations")
    routing = route(table)
    machines = numbered([*table["machine"], *document.table("machines")["machine"]], "machines", document.source)
    rows = options(table, routing, ("machine",), ("time",), faults)
    widest = max(map(len, rows))
    if len(rows) * widest > MOST_CELLS:
        raise InputError(f"{document.source}: operations times the most machines of one pass {MOST_CELLS:,}.")
    times = table["time"]
    pairs = [sorted((machines[name], document.ticks(times[row])) for (name,), row in own.items()) for own in rows]
    counts = np.array([len(own) for own in pairs], np.int32)
    machine, time = np.array([own + own[-1:] * (widest - len(own)) for own in pairs], np.int64).transpose(2, 0, 1)

    release = np.array([document.ticks(r or 0) for r in per_job(table, routing, "release", faults)], np.int64)
    due = [NOT_DUE if d is None else document.ticks(d) for d in per_job(table, routing, "due", faults)]
    weights = [1 if w is None else w for w in per_job(table, routing, "weight", faults)]
    weight_scale = math.lcm(*{weight.denominator for weight in weights})
    if max(1, *weights) * weight_scale > MOST_TICKS:
        faults.add(document.source, "the weights are too large or have too many decimals. Round them.")
    setups = _setups(document, routing, machines, faults)
    closed = calendars.closed_periods(document, machines, faults)
    faults.raise_any()

    shortest = np.full(len(machines), MOST_TICKS)
    np.minimum.at(shortest, machine[time > 0], time[time > 0])
    eligible = np.bincount(machine[np.arange(widest) < counts[:, None]], minlength=len(machines))
    shop = Shop(
        routing.first,
        routing.job,
        counts,
        machine,
        time,
        release,
        np.minimum(due, NOT_DUE),
        np.array([int(weight * weight_scale) for weight in weights]),
        np.array(weight_scale),
        shortest,
        np.cumsum([0, *eligible]),
        setups,
        calendars.build(closed),
    )
    document.check_horizon(horizon(shop) - min(0, *due))
    tick = np.ones(1, np.int16 if horizon(shop) < NARROW and setups is None else np.int32)
    genes = Genome(Sequence.of(routing.counts), Choice.of(counts))
    return Instance(document, routing, {"machine": tuple(machines)}, _as_int32(shop)._replace(tick=tick), genes)


def horizon(shop: Shop) -> int:
    """A time by which every decoded schedule has ended."""
    opens = 0 if shop.calendar is None else int(shop.calendar.reopens.max())
    setups = 0 if shop.setups is None else int(shop.setups.time.max()) * len(shop.job)
    return max(int(shop.release.max()), opens) + sum(shop.time.max(axis=1).tolist()) + setups


def _as_int32(arrays: Any) -> Any:
    if isinstance(arrays, tuple):
        return type(arrays)(*map(_as_int32, arrays))
    return None if arrays is None else np.array(arrays, np.int32, order="C")


def _setups(document: Document, routing: Routing, machines: dict[str, int], faults: Faults) -> Setups | None:
    operations, table = document.table("operations"), document.table("setups")
    named = any(operations["family"])
    if not table or not named:
        if table:
            faults.add(table.place(0), "there are setups, but no operation has a family. Add a 'family' column.")
        elif named:
            warn(f"{document.source}: the column 'family' has no effect, as there is no 'setups' table")
        return None

    own = [agreed(operations, "family", rows, routing.describe(o), faults) for o, rows in enumerate(routing.rows)]
    for begin, end in zip(routing.first[:-1], routing.first[1:], strict=True):
        if len(given := set(own[begin:end]) - {None}) == 1:  # a job's one family holds for all its operations
            own[begin:end] = [*given] * (end - begin)
    families = numbered(own, "families", document.source)
    size = len(families) + 1  # operations without a family have the last, which needs no setup
    tables = len(machines) if any(table["machine"]) else 1
    if tables * size * size > MOST_CELLS:
        raise InputError(f"{document.source}: machines times families squared pass {MOST_CELLS:,}.")

    time = np.zeros((tables, size + 1, size), np.int64)
    seen: dict[tuple[Any, ...], int] = {}
    keys = list(table.rows("machine", "from", "to"))
    for row in sorted(range(len(table)), key=lambda row: keys[row][0] is not None):  # a machine's own rows win
        machine, before, after = keys[row]
        if table["time"][seen.setdefault(keys[row], row)] != table["time"][row]:
            faults.add(table.place(seen[keys[row]], row), "one setup has two different times. Keep one row.")
        if machine is not None and machine not in machines:
            faults.add(table.place(row), f"no operation uses the machine '{machine}'. Check its spelling.")
        elif after in families and (before is None or before in families):
            on = slice(None) if machine is None else machines[machine]
            time[on, families.get(before, size), families[after]] = document.ticks(table["time"][row])
    if strangers := {*table["from"], *table["to"]} - {*families, None}:
        warn(f"{document.source}: no operation is of the setups' families {', '.join(sorted(strangers)[:10])}")
    return Setups(np.array([families.get(name, size - 1) for name in own]), time)
