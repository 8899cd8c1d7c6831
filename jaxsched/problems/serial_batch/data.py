"""The tables of a mill that runs batches, and the arrays that are built from them."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched.errors import Faults, InputError, warn
from jaxsched.genome import Sequence
from jaxsched.kernels.vectors import LANES
from jaxsched.problems.document import MOST_TICKS, Column, Document, Kind, Layout, Schema
from jaxsched.problems.model import Instance
from jaxsched.problems.routing import DUE, JOB, RELEASE, TIME, Routing, agreed, natural, numbered, route

LARGEST_BATCH = 10_000
MOST_CELLS = 2**25

_UNITS_PER_HOUR = {"seconds": 3600, "minutes": 60, "hours": 1, "days": 1 / 24}

# "lot" names a batch here, so it is no synonym of "job".
_JOB = Column("job", Kind.NAME, synonyms=tuple(name for name in JOB.synonyms if name != "lot"))
_BATCH = Column("batch", Kind.NAME, synonyms=("lot", "batch id", "batch no"))
_FAMILY = Column("family", Kind.NAME, synonyms=("setup family", "product family", "setup group", "roll pass"))
_DUE = Column("due", Kind.MOMENT, synonyms=DUE.synonyms, signed=True)
_FROM = Column("from", Kind.NAME, False, ("from family", "previous"))  # empty means the first setup
_TO = Column("to", Kind.NAME, synonyms=("to family", "next"))
_SETUP = Column("time", Kind.DURATION, synonyms=("setup", "setup time", "changeover", "duration"))

SCHEMA = Schema(
    (
        Layout("jobs", (_JOB, _BATCH, _FAMILY, TIME, _DUE, RELEASE)),
        Layout("setups", (_FROM, _TO, _SETUP), required=False),
    )
)


class Genome(NamedTuple):
    sequence: Any  # the batches in running order


class Batches(NamedTuple):
    """All that the objectives of a sequence depend on."""

    family: Any  # [batches]
    release: Any
    length: Any
    latest: Any  # [batches, a multiple of LANES]; entry n is the last start with at most n late jobs, so it rises
    setup: Any  # [families + 1, families + 1], row to column; the last family is the idle mill at either end
    opens: Any  # the earliest release: nothing runs before it, not even a setup


class Jobs(NamedTuple):
    batch: Any  # [jobs]
    time: Any
    due: Any
    by_due: Any  # the jobs by batch, then due date, then number
    first: Any  # [batches + 1], where each batch begins in `by_due`


class Mill(NamedTuple):
    batches: Batches
    jobs: Jobs
    hour: Any  # in ticks, as a float; times without a unit are taken for minutes


def build(document: Document) -> Instance:
    faults, table = Faults(), document.table("jobs")
    routing = route(table)
    members = _members(document, routing, faults)
    families = numbered(table["family"], "families", document.source)
    family = [agreed(table, "family", rows, f"batch {name}", faults) for name, rows in members.items()]
    setup = _setups(document, families, faults)
    faults.raise_any()

    def ticks(column: str) -> list[int]:
        cells = table[column]
        return [document.ticks(cells[rows[0]] or 0) for rows in routing.rows]

    time, released = ticks("time"), ticks("release")
    document.check_horizon(max(released) + sum(time) + len(members) * int(setup.max()))
    numbers = {name: number for number, name in enumerate(members)}
    batch = np.array([numbers[table["batch"][rows[0]]] for rows in routing.rows])
    due = np.array([min(max(date, -1), MOST_TICKS) for date in ticks("due")])
    jobs = Jobs(batch, np.array(time), due, np.lexsort((due, batch)), np.cumsum([0, *np.bincount(batch)]))
    release = np.maximum.reduceat(np.array(released)[jobs.by_due], jobs.first[:-1])
    batches = Batches(
        np.array([families[name] for name in family]),
        release,
        np.add.reduceat(jobs.time[jobs.by_due], jobs.first[:-1]),
        latest_starts(jobs),
        setup,
        release.min(),
    )
    batches, jobs = jax.tree.map(lambda array: np.array(array, np.int32, order="C"), (batches, jobs))
    hour = document.ticks_per_unit * _UNITS_PER_HOUR[document.setting("unit") or "minutes"]
    names = {"machine": ("mill",), "batch": tuple(members), "family": tuple(families)}
    mill = Mill(batches, jobs, np.array(hour, np.float32))
    return Instance(document, routing, names, mill, Genome(Sequence.of(len(members))))


def horizon(batches: Batches) -> int:
    """A time by which every decoded schedule has ended."""
    setups = len(batches.length) * int(batches.setup.max())
    return int(batches.release.max()) + int(batches.length.sum()) + setups


def latest_starts(jobs: Jobs) -> np.ndarray:
    """`Batches.latest`, under the best order of each batch's jobs. Unused entries are later than any start."""
    sizes = np.diff(jobs.first)
    latest = np.full((len(sizes), -(-sizes.max() // LANES) * LANES), MOST_TICKS, np.int32)
    for batch, own in enumerate(np.split(jobs.by_due, jobs.first[1:-1])):
        # Entry k is the last start that keeps k of the jobs so far on time; -1 if there is none.
        start = np.array([MOST_TICKS] + [-1] * len(own))
        for job in own[::-1]:
            start[1:] = np.maximum(start[1:], np.minimum(start[:-1], jobs.due[job]) - jobs.time[job])
        latest[batch, : len(own)] = start[:0:-1]
    return latest


def _members(document: Document, routing: Routing, faults: Faults) -> dict[str, list[int]]:
    """The rows of each batch, in natural order of the batches."""
    table = document.table("jobs")
    for name, rows in zip(routing.jobs, routing.rows, strict=True):
        if len(rows) > 1:
            faults.add(table.place(*rows[:2]), f"job {name} has more than one row. Keep one, or rename it.")
    members: dict[str, list[int]] = {name: [] for name in natural(table["batch"])}
    for row, name in enumerate(table["batch"]):
        members[name].append(row)
    for name, rows in members.items():
        if not any(table["time"][row] for row in rows):
            faults.add(table.place(rows[0]), f"batch {name} takes no time. Give it some, or leave it out.")
    name, rows = max(members.items(), key=lambda item: len(item[1]))
    if len(rows) > (limit := min(LARGEST_BATCH, MOST_CELLS // len(members))):
        raise InputError(
            f"{table.place(rows[0])}: batch {name} has {len(rows):,} jobs, and among {len(members):,} "
            f"batches the limit is {limit:,}. Split it."
        )
    return members


def _setups(document: Document, families: dict[str, int], faults: Faults) -> np.ndarray:
    table, idle = document.table("setups"), len(families)
    if not table and idle > 1:
        warn(f"{document.source}: the column 'family' has no effect, as there is no 'setups' table")
    setup = np.zeros((idle + 1, idle + 1), np.int64)
    seen: dict[tuple[Any, ...], int] = {}
    for row, (before, after, time) in enumerate(table.rows("from", "to", "time")):
        earlier = seen.setdefault((before, after), row)
        if table["time"][earlier] != time:
            faults.add(table.place(earlier, row), "one setup has two different times. Keep one row.")
        if after in families and (before is None or before in families):
            setup[families.get(before, idle), families[after]] = document.ticks(time)
    if strangers := {*table["from"], *table["to"]} - {*families, None}:
        warn(f"{document.source}: no job is of the setups' families {', '.join(sorted(strangers)[:10])}")
    return setup
