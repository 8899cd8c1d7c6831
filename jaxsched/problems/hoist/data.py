"""The tables of a hoist line, and the arrays that are built from them."""

import dataclasses
import itertools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched.errors import Faults, InputError
from jaxsched.genome import Choice, Sequence
from jaxsched.problems.document import MOST_TICKS, Column, Document, Kind, Layout, Number, Schema, plain
from jaxsched.problems.model import Instance
from jaxsched.problems.routing import JOB, MACHINE, OPERATION, TIME, Routing, numbered, options, route

MODES = ("buffered", "strict")
UNLIMITED = MOST_TICKS  # as a longest soak
MOST_CELLS = 2**25
MOST_STRICT_MOVES = 10_000

TANK = Column("machine", Kind.NAME, synonyms=("tank", "bath", *MACHINE.synonyms))
HOIST = Column("hoist", Kind.NAME, synonyms=("crane", "transporter"))
_LEAST = Column("time", Kind.DURATION, synonyms=("min time", "min soak", "soak", *TIME.synonyms))
_MOST = Column("max_time", Kind.DURATION, False, ("max time", "max soak", "maximum time"))

SCHEMA = Schema(
    (
        Layout("operations", (JOB, OPERATION, TANK, _LEAST, _MOST)),
        Layout("tanks", (TANK, Column("position", Kind.NUMBER, signed=True)), required=False),
        Layout("hoists", (HOIST, Column("home", Kind.NUMBER, signed=True)), required=False),
    ),
    (
        Column("mode", Kind.NAME, False, default="buffered", choices=MODES),
        Column("load_position", Kind.NUMBER, False, signed=True, default=0),
        Column("unload_position", Kind.NUMBER, False, signed=True),  # by default 1 past the last tank
        Column("gap", Kind.NUMBER, False, default=1),
        Column("empty_pace", Kind.DURATION, False, default=0),  # the time for one unit of distance
        Column("loaded_pace", Kind.DURATION, False, default=0),
        Column("lift_time", Kind.DURATION, False, default=0),
        Column("drop_time", Kind.DURATION, False, default=0),
    ),
)


class Genome(NamedTuple):
    sequence: Any  # job numbers; the k-th appearance of a job is its k-th operation (the paper's task vector)
    machine: Any  # per operation, an index into its tanks in ascending order
    hoist: Any  # per operation, the hoist that brings the rack; they are numbered from the left


class Strict(NamedTuple):
    gap: Any
    rounds: Any  # the most that placing one job may take
    slots: Any  # [operations of the longest job + 1], the numbers of a job's moves


class Line(NamedTuple):
    """Distances are in steps, of which `steps_per_unit` make the user's unit. Paces are ticks to a step."""

    first: Any  # [jobs + 1], each job's first operation
    job: Any  # [operations]
    options: Any  # [operations], how many tanks each has
    machine: Any  # [operations, most options]; unused entries repeat the last option
    least: Any  # the same shape: the soak window
    most: Any
    position: Any  # [tanks]
    home: Any  # [hoists], ascending
    load_position: Any
    unload_position: Any
    steps_per_unit: Any
    empty_pace: Any
    loaded_pace: Any
    lift_time: Any
    drop_time: Any
    strict: Strict | None  # None in buffered mode


def build(document: Document) -> Instance:
    faults = Faults()
    routing = route(document.table("operations"))
    tanks, hoists = _tanks(document, faults), _hoists(document, faults)
    _check_motion(document, faults)
    rows = _options(document, routing, tanks, faults)
    faults.raise_any()

    load, unload, gap = (document.setting(name) for name in ("load_position", "unload_position", "gap"))
    places = [load, max(tanks.values()) + 1 if unload is None else unload, *tanks.values(), *hoists.values()]
    steps = math.lcm(*{distance.denominator for distance in (gap, *places)})
    farthest = max(max(places), -min(places))
    if max(1, gap, farthest + len(hoists) * gap) * steps > MOST_TICKS // 2:
        raise InputError(f"{document.source}: the rail positions are too large or have too many decimals. Round them.")
    paces = [Fraction(document.setting(name), steps) for name in ("empty_pace", "loaded_pace")]
    finer = math.lcm(document.finer, *(pace.denominator for pace in paces))
    document = document if finer == document.finer else dataclasses.replace(document, finer=finer)

    counts, machine, least, most = _windows(document, rows, tanks)
    at = np.array([int(place * steps) for place in places])
    strict = Strict(int(gap * steps), 2 * (len(rows) + len(routing.jobs)), np.arange(routing.counts.max() + 1))
    line = Line(
        routing.first,
        routing.job,
        counts,
        machine,
        least,
        most,
        at[2 : 2 + len(tanks)],
        at[2 + len(tanks) :],
        at[0],
        at[1],
        steps,
        document.ticks(paces[0]),
        document.ticks(paces[1]),
        document.ticks(document.setting("lift_time")),
        document.ticks(document.setting("drop_time")),
        strict if document.setting("mode") == "strict" else None,
    )
    document.check_horizon(horizon(line), "a run of one job at a time")
    if line.strict is not None and len(routing.jobs) * len(strict.slots) > MOST_STRICT_MOVES:
        raise InputError(
            f"{document.source}: in strict mode, jobs times the moves of the longest job may be at most "
            f"{MOST_STRICT_MOVES:,}, and here they are {len(routing.jobs) * len(strict.slots):,}. "
            "Plan fewer jobs at a time."
        )
    genes = Genome(Sequence.of(routing.counts), Choice.of(counts), Choice.of(np.full(len(rows), len(hoists))))
    narrow = jax.tree.map(lambda array: np.array(array, np.int32, order="C"), line)
    names = {"machine": tuple(tanks), "hoist": tuple(hoists), "exit_hoist": tuple(hoists)}
    return Instance(document, routing, names, narrow, genes)


def horizon(line: Line) -> int:
    """How long one job at a time takes, at the longest soaks and with a trip along the rail before each move."""
    span = int(np.ptp([line.load_position, line.unload_position, *line.position, *line.home]))
    rail = span + (0 if line.strict is None else 2 * (len(line.home) - 1) * int(line.strict.gap))
    move = int(line.empty_pace) * rail + int(line.loaded_pace) * max(span, 1)
    move += int(line.lift_time) + int(line.drop_time)
    soaks = np.where(line.most == UNLIMITED, line.least, line.most).max(axis=1)
    return sum(soaks.tolist()) + move * (len(line.job) + len(line.first) - 1)


def _located(document: Document, name: str, key: str, column: str, faults: Faults) -> dict[str, Number]:
    """A table's names, in natural order, with their places on the rail."""
    table, rows = document.table(name), dict[str, int]()
    for row, entry in enumerate(table[key]):
        if table[column][rows.setdefault(entry, row)] != table[column][row]:
            faults.add(table.place(rows[entry], row), f"'{entry}' has two values of '{column}'. Keep one.")
    return {entry: table[column][rows[entry]] for entry in numbered(rows, name, document.source)}


def _tanks(document: Document, faults: Faults) -> dict[str, Number]:
    if not document.table("tanks"):
        used = numbered(document.table("operations")["machine"], "tanks", document.source)
        return {name: number + 1 for name, number in used.items()}
    tanks, taken = _located(document, "tanks", "machine", "position", faults), dict[Number, str]()
    for name, position in tanks.items():
        if taken.setdefault(position, name) != name:
            cause = f"tanks {taken[position]} and {name} are both at {plain(position)}. Give each its own position."
            faults.add(f"{document.source}, table 'tanks'", cause)
    return tanks


def _hoists(document: Document, faults: Faults) -> dict[str, Number]:
    homes = _located(document, "hoists", "hoist", "home", faults) or {"1": document.setting("load_position")}
    ordered, gap = sorted(homes, key=homes.__getitem__), document.setting("gap")
    for left, right in itertools.pairwise(ordered):
        if document.setting("mode") == "strict" and homes[right] - homes[left] < gap:
            cause = f"hoists {left} and {right} start closer than the gap of {plain(gap)}. Move their homes apart."
            faults.add(f"{document.source}, table 'hoists'", cause)
    return {name: homes[name] for name in ordered}


def _check_motion(document: Document, faults: Faults) -> None:
    if document.setting("empty_pace") > document.setting("loaded_pace"):
        cause = "an empty hoist cannot be slower than a loaded one. Give at most the 'loaded_pace'."
        faults.add(f"{document.source}, setting 'empty_pace'", cause)
    for name in ("gap", "empty_pace", "lift_time", "drop_time"):
        if document.setting("mode") == "strict" and not document.setting(name):
            faults.add(f"{document.source}, setting '{name}'", "strict mode needs a value above 0. Give one.")


def _options(
    document: Document, routing: Routing, tanks: dict[str, Number], faults: Faults
) -> list[dict[tuple[str, ...], int]]:
    table = document.table("operations")
    for row, (job, tank, least, most) in enumerate(table.rows("job", "machine", "time", "max_time")):
        if tank not in tanks:
            faults.add(table.place(row), f"the tank '{tank}' has no position. Add it to the table 'tanks'.")
        if most is not None and most < least:
            cause = f"job {job} has a max_time of {plain(most)}, below its time of {plain(least)}. Raise it."
            faults.add(table.place(row), cause)
    return options(table, routing, ("machine",), ("time", "max_time"), faults)


def _windows(
    document: Document, rows: list[dict[tuple[str, ...], int]], tanks: dict[str, Number]
) -> tuple[np.ndarray, ...]:
    """Per operation, the count of its tanks; then per option the tank, the least soak and the longest."""
    widest = max(map(len, rows))
    if len(rows) * widest > MOST_CELLS:
        raise InputError(f"{document.source}: operations times the most tanks of one pass {MOST_CELLS:,}.")
    table, number = document.table("operations"), {name: at for at, name in enumerate(tanks)}
    least = [document.ticks(time) for time in table["time"]]
    most = [UNLIMITED if time is None else document.ticks(time) for time in table["max_time"]]
    triples = [sorted((number[name], least[row], most[row]) for (name,), row in own.items()) for own in rows]
    padded = np.array([own + own[-1:] * (widest - len(own)) for own in triples], np.int64)
    return np.array([len(own) for own in triples]), *padded.transpose(2, 0, 1)
