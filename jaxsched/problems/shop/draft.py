"""A shop while its rules read their tables, each adding to what the earlier ones have found."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxsched.errors import Faults, InputError, warn
from jaxsched.problems.document import Document, Table, plain
from jaxsched.problems.routing import Routing, agreed, per_job
from jaxsched.problems.shop.data import MOST_CELLS
from jaxsched.problems.shop.situation import Situation


class Modes(NamedTuple):
    """A row for each way to do an operation, sorted by operation, machine and worker."""

    operation: np.ndarray
    machine: np.ndarray
    worker: np.ndarray
    time: np.ndarray
    row: np.ndarray  # of the table of operations

    def only(self, kept: np.ndarray | slice) -> "Modes":
        return Modes(*(column[kept] for column in self))

    def span(self, operation: int) -> slice:
        return slice(*np.searchsorted(self.operation, (operation, operation + 1)))

    def of(self, operation: int) -> "Modes":
        return self.only(self.span(operation))

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.operation)

    def padded(self, values: np.ndarray) -> np.ndarray:
        """A value per mode as [operations, modes], in which unused entries repeat the last."""
        counts = self.counts
        place = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        return values[(np.cumsum(counts) - counts)[:, None] + place]


class Order(NamedTuple):
    """Per link, the operation that must end and the one that waits for it."""

    before: np.ndarray
    after: np.ndarray
    order: np.ndarray  # all operations, each after its predecessors


@dataclass(eq=False)
class Draft:
    document: Document
    walking: bool  # whether workers take the jobs' transfer times
    faults: Faults = field(default_factory=Faults)

    table: Table = field(init=False)  # the operations, with the routings of parts written out for their jobs
    routing: Routing = field(init=False)
    job_rows: dict[str, list[int]] = field(default_factory=dict)  # in the table of jobs
    machines: dict[str, int] = field(default_factory=dict)
    groups: dict[str, tuple[int, ...]] = field(default_factory=dict)
    machine_rows: list[list[int]] = field(default_factory=list)  # per machine, in the table of machines
    workers: dict[str, int] = field(default_factory=dict)
    skills: dict[int, list[int]] = field(default_factory=dict)  # per machine that needs one, its workers
    modes: Modes = field(init=False)
    links: Order = field(init=False)
    shares: np.ndarray | None = None  # [2, rows of the table]: the least and most work, as shares of the stated

    arrays: dict[str, Any] = field(default_factory=dict)  # fields of the Shop
    facts: dict[str, Any] = field(default_factory=dict)  # fields of the ShopInstance
    rules: set[str] = field(default_factory=set)  # the names of those in use
    idle: dict[str, None] = field(default_factory=dict)  # names in other tables that no operation uses

    # The horizon: all has ended `elapsed(busy)` after `settled`, when everything has been released.
    settled: int = 0
    busy: int = 0
    elapsed: Callable[[int], int] = int

    @property
    def situation(self) -> Situation:
        return self.facts["situation"]

    @functools.cached_property
    def setters(self) -> np.ndarray:
        """Per machine, whether a worker on it is needed for the setup alone."""
        return np.array([attended == "setup" for attended in self.of_machines("attended")])

    @functools.cached_property
    def _operations(self) -> dict[tuple[str, str | None], int]:
        routing = self.routing
        jobs = [routing.jobs[job] for job in routing.job.tolist()]
        alone: dict[tuple[str, str | None], int]
        alone = {(jobs[o], None): o for o in routing.first[:-1][routing.counts == 1].tolist()}
        return alone | {(jobs[o], name): o for o, name in enumerate(routing.operations)}

    def operation_called(self, job: str, name: str | None) -> int | None:
        """Its number, if there is one. A job's only operation needs no name."""
        return self._operations.get((job, name))

    def warn_of(self, operations: list[int], cause: str) -> None:
        """One warning for all `operations`. `cause` goes on from the name of the first."""
        if operations:
            others = "; ".join(map(self.routing.describe, operations[1:5]))
            others += f"; and {len(operations) - 5:,} more" * (len(operations) > 5)
            also = f". The same holds for {others}" * bool(others)
            warn(f"{self.document.source}: {self.routing.describe(operations[0])} {cause}{also}")

    def ticks(self, cells: list[Any], default: int = 0) -> np.ndarray:
        """Times as ticks, with `default` for the empty ones."""
        known = {cell: default if cell is None else self.document.ticks(cell) for cell in set(cells)}
        return np.array([known[cell] for cell in cells], np.int64)

    def of_jobs(self, column: str) -> list[Any]:
        """A fact of each job, which may stand in the table of jobs or on any of its operations' rows."""
        values, jobs = per_job(self.table, self.routing, column, self.faults), self.document.table("jobs")
        for number, name in enumerate(self.routing.jobs if column in jobs.columns else ()):
            listed = agreed(jobs, column, self.job_rows.get(name, ()), f"job {name}", self.faults)
            if listed is not None and values[number] not in (None, listed):
                cause = f"job {name} has {plain(listed)} here, and {plain(values[number])} among its operations."
                self.faults.add(jobs.cell(self.job_rows[name][0], column), f"{cause} Keep one.")
            values[number] = values[number] if listed is None else listed
        return values

    def of_operations(self, column: str) -> list[Any]:
        """A fact of each operation, which may stand on any of its rows."""
        if column not in self.table.columns:
            return [None] * len(self.routing.job)
        cells = self.table[column]
        return [
            cells[rows[0]]
            if len(rows) == 1
            else agreed(self.table, column, rows, self.routing.describe(o), self.faults)
            for o, rows in enumerate(self.routing.rows)
        ]

    def of_machines(self, column: str) -> list[Any]:
        table = self.document.table("machines")
        rows = zip(self.machines, self.machine_rows, strict=True)
        return [agreed(table, column, own, f"machine {name}", self.faults) for name, own in rows]

    def place(self, operation: int) -> str:
        return self.table.place(self.routing.rows[operation][0])

    def machines_called(self, name: str, place: str) -> tuple[int, ...]:
        """The machines that a side table means by the name of one, or of a group."""
        return self.groups.get(name) or self.called("machine", name, self.machines, place)

    def called(self, kind: str, name: str, numbers: dict[str, int], place: str) -> tuple[int, ...]:
        """The number of a machine, worker or tool. One that has no work has none, and earns a warning."""
        if name in numbers:
            return (numbers[name],)
        if f"{kind} '{name}'" not in self.idle:
            known = [*numbers, *(self.groups if kind == "machine" else ())]
            if alike := next((other for other in known if _folded(other) == _folded(name)), None):
                self.faults.add(place, f"no operation uses the {kind} '{name}'. If it is '{alike}', spell it so.")
            self.idle[f"{kind} '{name}'"] = None
        return ()

    def not_before(self, times: np.ndarray) -> None:
        """Let no operation start before its entry of `times`."""
        known = self.arrays.get("earliest", self.arrays["release"][self.routing.job])
        self.arrays["earliest"] = np.maximum(known, times)
        self.settled = max(self.settled, int(times.max()))

    def limit_cells(self, cells: int, what: str) -> None:
        if cells > MOST_CELLS:
            raise InputError(f"{self.document.source}: {what} pass {MOST_CELLS:,}.")


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
