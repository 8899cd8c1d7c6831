"""The flow shop's table, and its arrays."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np

from jaxsched.errors import Faults, InputError
from jaxsched.genome import Sequence
from jaxsched.kernels.lanes import BLOCK_BYTES
from jaxsched.problems.document import MOST_TICKS, Column, Document, Kind, Layout, Schema, Table
from jaxsched.problems.model import Instance, Ints
from jaxsched.problems.routing import DUE, JOB, MACHINE, OPERATION, RELEASE, TIME, Routing, numbered, per_job, route

MODES = ("permutation", "no-wait", "blocking")
PERMUTATION, NO_WAIT, BLOCKING = range(3)
MOST_NO_WAIT_JOBS = 4_000  # there is a table over all pairs
NOT_DUE = MOST_TICKS

_WEIGHT = Column("weight", Kind.NUMBER, False, ("job weight", "importance"))
SCHEMA = Schema(
    (Layout("operations", (JOB, OPERATION, MACHINE, TIME, RELEASE, DUE, _WEIGHT)),),
    (Column("mode", Kind.NAME, False, default=MODES[PERMUTATION], choices=MODES),),
)


class Genome(NamedTuple):
    sequence: Ints  # [jobs], a permutation


@jax.tree_util.register_static
@dataclass(frozen=True)
class Mode:
    """Each mode has a JAX program of its own."""

    number: int


class Jobs(NamedTuple):
    """All that the kernels read. A stage is a machine, numbered by its place on the route."""

    mode: Ints  # its number
    plain: Ints  # 1 if no job has a release, a due date or a weight
    time: Ints  # [jobs, stages]
    blocks: Ints  # the same in rows of whole blocks, with zeros added; uint16 if that holds any makespan
    release: Ints  # [jobs]
    due: Ints  # NOT_DUE where there is none
    weight: Ints  # in units of 1 / weight_scale
    # [1 + jobs, jobs] without waiting, else empty. How soon job b can end: in row 0 after its own start, and in row
    # 1 + a after the end of job a.
    lag: Ints


class Line(NamedTuple):
    mode: Mode
    jobs: Jobs
    machine: Ints  # [stages]
    weight_scale: Ints


def build(document: Document) -> Instance:
    table = document.table("operations")
    routing = route(table)
    faults = Faults()
    visited = _route_of_all(table, routing, faults)
    release = [document.ticks(moment or 0) for moment in per_job(table, routing, "release", faults)]
    due = [NOT_DUE if moment is None else document.ticks(moment) for moment in per_job(table, routing, "due", faults)]
    weights = [1 if weight is None else weight for weight in per_job(table, routing, "weight", faults)]
    weight_scale = math.lcm(*{weight.denominator for weight in weights})
    if max(1, *weights) * weight_scale > MOST_TICKS:
        faults.add(document.source, "the weights are too large or have too many decimals. Round them.")
    faults.raise_any()

    cells = table["time"]
    ticks = [document.ticks(cells[rows[0]]) for rows in routing.rows]
    document.check_horizon(max(release) + sum(ticks) - min(0, *due))
    time = np.array(ticks, np.int32).reshape(len(routing.jobs), len(visited))
    mode = MODES.index(document.setting("mode"))
    if mode == NO_WAIT and len(time) > MOST_NO_WAIT_JOBS:
        raise InputError(
            f"{document.source}: there are {len(time):,} jobs, and the limit without waiting is "
            f"{MOST_NO_WAIT_JOBS:,}. Plan them in parts."
        )
    jobs = Jobs(
        mode=np.array(mode, np.int32),
        plain=np.array(not any(release) and not table.uses("due") and set(weights) == {1}, np.int32),
        time=time,
        blocks=_in_blocks(time, max(release) + longest_path(time, mode)),
        release=np.array(release, np.int32),
        due=np.minimum(due, NOT_DUE).astype(np.int32),
        weight=np.array([int(weight * weight_scale) for weight in weights], np.int32),
        lag=_lags(time) if mode == NO_WAIT else np.zeros((0, 0), np.int32),
    )
    machines = numbered(visited, "machines", document.source)
    machine = np.array([machines[name] for name in visited], np.int32)
    line = Line(Mode(mode), jobs, machine, np.array(weight_scale, np.int32))
    return Instance(document, routing, {"machine": tuple(machines)}, line, Genome(Sequence.of(len(time))))


def _route_of_all(table: Table, routing: Routing, faults: Faults) -> list[str]:
    """The machines that every job visits, in turn."""
    machine, time = table["machine"], table["time"]
    for operation, (first, *others) in enumerate(routing.rows):
        if rival := next((row for row in others if (machine[row], time[row]) != (machine[first], time[first])), None):
            faults.add(
                table.place(first, rival),
                f"{routing.describe(operation)} has two machines or times, and a flow shop has one of each. "
                "Keep one row, or use --problem flexible.",
            )
    bounds = routing.first.tolist()
    rows = [[own[0] for own in routing.rows[bounds[job] : bounds[job + 1]]] for job in range(len(routing.jobs))]
    routes = [[machine[row] for row in own] for own in rows]
    model = max(range(len(routes)), key=lambda job: len(routes[job]))
    for job, own in enumerate(routes):
        place = table.place(rows[job][0])
        if len(set(own)) < len(own):
            faults.add(place, f"job {routing.jobs[job]} visits a machine twice. Use --problem flexible.")
        elif own != routes[model]:
            faults.add(
                place,
                f"job {routing.jobs[job]} visits {_listed(own)}, but job {routing.jobs[model]} visits "
                f"{_listed(routes[model])}. In a flow shop all jobs have one route. Give the time 0 where a job needs "
                "no work, or use --problem flexible.",
            )
    return routes[model]


def _listed(machines: list[str]) -> str:
    return ", ".join(machines[:20]) + ", ..." * (len(machines) > 20)


def longest_path(time: np.ndarray, mode: int) -> int:
    """A bound on any order's makespan, leaving releases aside."""
    total = int(time.sum(dtype=np.int64))
    if mode != PERMUTATION:
        return total
    # Each operation on a critical path is the first on it of its job, or of its machine.
    return min(total, int(time.max(axis=0).sum(dtype=np.int64) + time.max(axis=1).sum(dtype=np.int64)))


def _in_blocks(time: np.ndarray, horizon: int) -> np.ndarray:
    """Last stages that take no time delay no job, in any mode."""
    kind = np.dtype(np.uint16 if horizon < 2**16 else np.int32)
    return np.pad(time, ((0, 0), (0, -time.shape[1] % (BLOCK_BYTES // kind.itemsize)))).astype(kind)


def _lags(time: np.ndarray) -> np.ndarray:
    to_go = np.cumsum(time[:, ::-1], axis=1, dtype=np.int32)[:, ::-1]  # from the start of each stage
    lag = np.zeros((1 + len(time), len(time)), np.int32)
    lag[0] = to_go[:, 0]
    for before, after in zip(to_go.T, (to_go - time).T, strict=True):
        np.maximum(lag[1:], before - after[:, None], out=lag[1:])
    return lag
