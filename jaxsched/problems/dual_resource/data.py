"""The tables of the shop with workers, and the arrays that are built from them."""

from typing import Any, NamedTuple

import numpy as np

from jaxsched.errors import Faults, InputError
from jaxsched.genome import Choice, Sequence
from jaxsched.problems.document import MOST_TICKS, Column, Document, Kind, Layout, Schema
from jaxsched.problems.model import Instance
from jaxsched.problems.routing import DUE, JOB, MACHINE, OPERATION, RELEASE, TIME, numbered, options, per_job, route

NOT_DUE = MOST_TICKS
NOT_ALLOWED = -1
LONG_AGO = -MOST_TICKS  # a worker who is free since then has had time to reach any machine by time 0
MOST_CELLS = 2**23

WORKER = Column("worker", Kind.NAME, synonyms=("operator", "employee", "staff", "person", "technician"))
_TRANSFER = (
    Column("from", Kind.NAME, synonyms=("from machine", "origin")),
    Column("to", Kind.NAME, synonyms=("to machine", "destination")),
    Column("time", Kind.DURATION, synonyms=("transfer", "transfer time", "travel time", "duration")),
)

SCHEMA = Schema(
    (
        Layout("operations", (JOB, OPERATION, MACHINE, WORKER, TIME, RELEASE, DUE)),
        Layout("machines", (MACHINE,), required=False),
        Layout("workers", (WORKER,), required=False),
        Layout("transfers", _TRANSFER, required=False),
    )
)


class Genome(NamedTuple):
    sequence: Any  # job numbers; the k-th appearance of a job is its k-th operation (the paper's OC)
    machine: Any  # per operation, an index into its machines in ascending order (MC)
    worker: Any  # per operation, an index into the workers that it allows on any machine, ascending (WC)


class Shop(NamedTuple):
    first: Any  # [jobs + 1], each job's first operation
    job: Any  # [operations]
    release: Any  # [jobs]
    due: Any  # [jobs], NOT_DUE where there is none
    machine_options: Any  # [operations], how many machines each has
    worker_options: Any
    machine: Any  # [operations, A]; unused entries repeat the last option
    worker: Any  # [operations, B], likewise
    time: Any  # [operations, A, B]; NOT_ALLOWED for a pair that is not listed, and at unused entries
    fastest: Any  # [operations, A], the option of the first worker with the least time
    machine_shortest: Any  # [machines], the least positive time of each: no shorter gap is of use
    worker_shortest: Any  # [workers]
    move: Any  # [machines, machines], from row to column; None without transfers
    shortcut: Any = None  # the same shape: the most that a way from the row gains by passing the column
    task: Any = None  # [operations * A * B * 4], the job, machine, worker and time that two genes stand for


def build(document: Document) -> Instance:
    faults = Faults()
    table = document.table("operations")
    routing = route(table)
    machines, workers = (
        numbered([*table[kind], *document.table(f"{kind}s")[kind]], f"{kind}s", document.source)
        for kind in ("machine", "worker")
    )
    times = table["time"]
    pairs = [
        (operation, machines[machine], workers[worker], document.ticks(times[row]))
        for operation, rows in enumerate(options(table, routing, ("machine", "worker"), ("time",), faults))
        for (machine, worker), row in rows.items()
    ]
    release = [document.ticks(r or 0) for r in per_job(table, routing, "release", faults)]
    due = [NOT_DUE if d is None else document.ticks(d) for d in per_job(table, routing, "due", faults)]
    move = _transfers(document, machines, faults)
    faults.raise_any()

    operation, machine, worker, ticks = np.array(pairs, np.int64).T
    machine_option, machine_options = _indexed(operation, machine)
    worker_option, worker_options = _indexed(operation, worker)
    shape = len(routing.job), int(machine_options.max()), int(worker_options.max())
    if shape[0] * shape[1] * shape[2] > MOST_CELLS:
        raise InputError(
            f"{document.source}: {shape[0]:,} operations, with up to {shape[1]:,} machines and {shape[2]:,} "
            f"workers each, pass the limit of {MOST_CELLS:,} combinations. List fewer options."
        )
    time = np.full(shape, NOT_ALLOWED, np.int64)
    time[operation, machine_option, worker_option] = ticks
    shop = Shop(
        routing.first,
        routing.job,
        np.array(release),
        np.minimum(due, NOT_DUE),
        machine_options,
        worker_options,
        _listed(operation, machine_option, machine, shape[1]),
        _listed(operation, worker_option, worker, shape[2]),
        time,
        np.where(time < 0, MOST_TICKS + 1, time).argmin(axis=2),
        _shortest(machine, ticks, len(machines)),
        _shortest(worker, ticks, len(workers)),
        move,
    )
    document.check_horizon(horizon(shop) - min(0, *due))
    shop = Shop(*(None if array is None else np.array(array, np.int32, order="C") for array in shop))
    shop = shop._replace(shortcut=_shortcuts(shop.move), task=_tasks(shop))
    genes = Genome(Sequence.of(routing.counts), Choice.of(machine_options), Choice.of(worker_options))
    names = {"machine": tuple(machines), "worker": tuple(workers)}
    return Instance(document, routing, names, shop, genes)


def horizon(shop: Shop) -> int:
    """A time by which every decoded schedule has ended."""
    transfers = 0 if shop.move is None else int(shop.move.max()) * len(shop.job)
    return int(shop.release.max()) + sum(shop.time.max(axis=(1, 2)).tolist()) + transfers


def _indexed(operation: np.ndarray, resource: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per row, the rank of its resource among those of its operation; and how many each operation has."""
    size = resource.max() + 1
    distinct, rank = np.unique(operation * size + resource, return_inverse=True)
    counts = np.bincount(distinct // size)
    return rank - (np.cumsum(counts) - counts)[operation], counts


def _listed(operation: np.ndarray, option: np.ndarray, resource: np.ndarray, width: int) -> np.ndarray:
    listed = np.zeros((operation.max() + 1, width), np.int64)
    listed[operation, option] = resource
    return np.maximum.accumulate(listed, axis=1)


def _shortest(resource: np.ndarray, ticks: np.ndarray, count: int) -> np.ndarray:
    shortest = np.full(count, MOST_TICKS)
    np.minimum.at(shortest, resource[ticks > 0], ticks[ticks > 0])
    return shortest


def _tasks(shop: Shop) -> np.ndarray:
    """With the fastest worker in place of one who is not allowed, so that a twin needs only one look-up."""
    operations, _, width = shop.time.shape
    worker = np.where(shop.time < 0, shop.fastest[:, :, None], np.arange(width, dtype=np.int32))
    fields = (
        shop.job[:, None, None],
        shop.machine[:, :, None],
        shop.worker[np.arange(operations)[:, None, None], worker],
        np.take_along_axis(shop.time, worker, axis=2),
    )
    return np.stack(np.broadcast_arrays(*fields), axis=-1).ravel()


def _transfers(document: Document, machines: dict[str, int], faults: Faults) -> np.ndarray | None:
    """A row also holds for the way back, unless that has a row of its own. Other ways take no time."""
    table = document.table("transfers")
    times = table["time"]
    rows: dict[Any, int] = {}
    for row, (origin, target) in enumerate(table.rows("from", "to")):
        if strangers := [name for name in (origin, target) if name not in machines]:
            faults.add(
                table.place(row),
                f"no operation uses the machine '{strangers[0]}'. Check its spelling, or list it in 'machines'.",
            )
        elif origin == target and times[row]:
            faults.add(table.place(row), f"a transfer from machine {origin} to itself takes no time. Give 0.")
        elif times[earlier := rows.setdefault((machines[origin], machines[target]), row)] != times[row]:
            faults.add(table.place(earlier, row), "one transfer has two different times. Keep one row.")
    if not any(times[row] for row in rows.values()):
        return None
    move = np.zeros((len(machines), len(machines)), np.int64)
    origins, targets = np.array(list(rows)).T
    ticks = [document.ticks(times[row]) for row in rows.values()]
    move[targets, origins] = ticks
    move[origins, targets] = ticks
    return move


def _shortcuts(move: np.ndarray | None) -> np.ndarray | None:
    """All zero where the transfers obey the triangle inequality."""
    if move is None:
        return None
    gain = np.zeros_like(move)
    for origin, direct in enumerate(move):
        if len(targets := np.flatnonzero(direct)):
            gain[origin] = ((direct[targets] - move[:, targets]).max(axis=1) - direct).clip(min=0)
    return gain
