"""A shop on the host: its arrays, and the names and hours that only people and the checker need."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from jaxsched.problems.model import BLANK, Instance, Plan
from jaxsched.problems.shop.data import NOBODY, Shop
from jaxsched.problems.shop.hours import Hours
from jaxsched.problems.shop.situation import UNKNOWN, PreviousPlan, Situation


@dataclass(frozen=True, eq=False)
class ShopInstance(Instance):
    data: Shop
    situation: Situation = field(kw_only=True)
    previous: PreviousPlan | None = None
    shares: np.ndarray | None = None  # [2, operations, modes]: the least and the most work, as shares of the stated
    parts: tuple[str | None, ...] = ()  # per job
    quantities: tuple[float, ...] = ()  # per job
    dated: bool = False  # whether any job has a due date
    groups: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # each work centre's machines
    tools: tuple[str, ...] = ()
    machine_hours: tuple[Hours, ...] = ()  # empty if the shop never closes
    worker_hours: tuple[Hours, ...] = ()
    clocks: tuple[Hours, ...] = ()  # by the numbers in Calendar.clock
    shifts_end: Mapping[tuple[str, int], int] = field(default_factory=dict)  # of a ("machine", m) with no weekly ones

    @property
    def now(self) -> int:
        return self.situation.now

    @property
    def status(self) -> np.ndarray:
        return self.situation.status

    @property
    def omitted(self) -> np.ndarray:
        return self.situation.omitted

    @property
    def uncertain(self) -> bool:
        return self.shares is not None

    def shown(self, plan: Plan) -> Plan:
        """A plan counts no setup that has begun, nor a worker for it. Here those that are on record are put back."""
        situation, previous, plan = self.situation, self.previous, dict(plan)
        if "worker" in plan:
            plan["worker"] = np.where(situation.begun, situation.worker, plan["worker"])
        if previous is not None and "setup" in plan:
            as_planned = situation.begun & previous.known & (plan["start"] == previous.start)
            kept = (as_planned & (plan["machine"] == previous.machine)) | situation.prepared
            plan["setup_start"] = np.where(kept, previous.setup_start, plan["setup_start"])
            plan["setup"] = np.where(kept & (previous.setup != UNKNOWN), previous.setup, plan["setup"])
            if "worker" in plan:
                plan["worker"] = np.where(situation.prepared, previous.worker, plan["worker"])
        return plan

    def filled(self, plan: Plan) -> Plan:
        shop, omitted, plan = self.data, self.omitted, dict(plan)
        if shop.progress is None:
            return plan
        facts = {"machine": shop.machine[:, 0], "start": shop.progress.start, "end": shop.progress.end}
        plan |= {name: np.where(omitted, column, plan[name]) for name, column in facts.items()}
        set_up = self.situation.begun | self.situation.prepared
        if "setup" in plan:
            plan["setup"] = np.where(set_up, 0, plan["setup"])
            plan["setup_start"] = np.where(set_up, plan["start"], plan["setup_start"])
        if shop.crew is not None:
            worker = np.where(omitted, shop.crew.worker[:, 0], plan["worker"])
            plan["worker"] = np.where(set_up & self.has_setter(plan["machine"]), BLANK, worker)
        return plan

    @functools.cached_property
    def links(self) -> tuple[np.ndarray, np.ndarray]:
        """Per link, the operation that must end and the one that waits for it."""
        links = self.data.links
        return links.before[:-1], np.repeat(np.arange(len(self.data.job)), np.diff(links.before_from))

    def on_clocks(
        self, method: Callable[..., np.ndarray], machine: np.ndarray, worker: np.ndarray | int, *columns: np.ndarray
    ) -> np.ndarray:
        """A method of Hours, row by row under the hours that a machine and a worker, or NOBODY, have in common."""
        if self.data.calendar is None:
            return method(ALWAYS, *columns)
        clock = self.data.calendar.clock[machine, np.asarray(worker) + 1]
        results = np.zeros(len(clock), np.int64)
        rows = np.argsort(clock, kind="stable")
        for own in np.split(rows, np.flatnonzero(np.diff(clock[rows])) + 1) if len(rows) else ():
            results[own] = method(self.clocks[clock[own[0]]], *(column[own] for column in columns))
        return results

    def has_setter(self, machine: np.ndarray | int) -> np.ndarray:
        """Whether the worker on each of these machines is needed for the setup alone."""
        crew = self.data.crew
        return np.zeros(np.shape(machine), bool) if crew is None or crew.setter is None else crew.setter[machine] != 0

    def is_unlimited(self, machine: np.ndarray | int) -> np.ndarray:
        unlimited = self.data.unlimited
        return np.zeros(np.shape(machine), bool) if unlimited is None else unlimited[machine] != 0

    def attendant(self, machine: np.ndarray, worker: np.ndarray) -> np.ndarray:
        """Who must be there for the work itself."""
        return np.where(self.has_setter(machine), NOBODY, worker)


ALWAYS = Hours(np.zeros((0, 2), np.int64))
