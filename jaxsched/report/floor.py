"""The rules of a shop floor, as far as the report shows them. Other problems get those of a plain shop."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxsched.errors import Faults
from jaxsched.problems.document import Number
from jaxsched.problems.model import BLANK, Instance
from jaxsched.problems.routing import per_job
from jaxsched.problems.shop.data import NO_LIMIT, NOT_DUE
from jaxsched.problems.shop.hours import Hours
from jaxsched.problems.shop.instance import ShopInstance
from jaxsched.problems.shop.situation import DONE, PINNED, RUNNING, UNKNOWN, PreviousPlan
from jaxsched.report.facts import Facts, facts_of
from jaxsched.report.periods import NONE, Periods


@dataclass(frozen=True, eq=False)
class Floor:
    """Times are in ticks. An array is there even if its rule is not in use."""

    # Per job:
    release: np.ndarray
    due: np.ndarray
    has_due: np.ndarray
    weight: np.ndarray  # as the user gave it
    latest_end: np.ndarray
    has_latest_end: np.ndarray
    parent: np.ndarray  # the job that each goes into, or BLANK
    # Per link, the operation that must end and the one that may then start:
    before: np.ndarray
    after: np.ndarray
    # Per operation:
    earliest: np.ndarray
    wait: np.ndarray
    max_wait: np.ndarray  # or BLANK
    unbroken: np.ndarray
    tool: np.ndarray  # or BLANK
    done: np.ndarray
    running: np.ndarray
    pinned: np.ndarray
    untimed: np.ndarray  # done, at a time that nobody recorded
    # Per machine:
    centre: Sequence[str]  # its work centre, or ""
    unlimited: np.ndarray
    setter: np.ndarray
    # Of the whole:
    order: np.ndarray  # the machines, as they are listed
    blocking: bool = False  # whether a job stays on its machine until it starts on the next
    closed: Periods = NONE  # of the machines, merged
    away: Periods = NONE  # of the workers, merged
    transfers: np.ndarray | None = None  # [machines, machines]
    walks: np.ndarray | None = None
    tools: Mapping[str, int] = field(default_factory=dict)  # how many there are of each
    now: int = 0
    previous: PreviousPlan | None = None
    job_facts: Mapping[str, np.ndarray] = field(default_factory=dict)  # for people, such as the customer
    operation_facts: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def weighted(self) -> bool:
        return bool((self.weight != 1).any())


def _of_jobs(instance: Instance, column: str) -> list[Number | None]:
    document = instance.document
    return per_job(document.table(document.schema.tables[0].name), instance.routing, column, Faults())


def due_dates(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Per job, its due date and whether it has one."""
    if isinstance(instance, ShopInstance):
        return instance.data.due.astype(np.int64), instance.data.due != NOT_DUE
    due = _of_jobs(instance, "due")
    return np.array([instance.document.ticks(date or 0) for date in due]), np.array([date is not None for date in due])


def weights(instance: Instance) -> np.ndarray:
    if isinstance(instance, ShopInstance):
        return instance.data.weight / instance.data.weight_scale
    return np.array([1 if weight is None else weight for weight in _of_jobs(instance, "weight")], float)


def floor_of(instance: Instance, until: int) -> Floor:
    """The rules of an instance, with its closed periods up to the tick `until`."""
    floor = _plain(instance)
    if instance.document.problem == "flow-shop":
        return _in_line(floor, instance)
    return _with_rules(floor, instance, until) if isinstance(instance, ShopInstance) else floor


def _in_line(floor: Floor, instance: Instance) -> Floor:
    mode, max_wait = instance.document.setting("mode"), floor.max_wait.copy()
    max_wait[floor.before] = 0 if mode == "no-wait" else BLANK
    return dataclasses.replace(floor, order=instance.data.machine, blocking=mode == "blocking", max_wait=max_wait)


def _with_rules(floor: Floor, instance: ShopInstance, until: int) -> Floor:
    shop, situation = instance.data, instance.situation
    machines = np.arange(len(floor.centre))
    centre = list(floor.centre)
    for name, members in sorted(instance.groups.items(), key=lambda group: -len(group[1])):
        for machine in members:
            centre[machine] = centre[machine] or name
    labels: Facts = {}
    if any(instance.parts):
        labels["Part"] = np.array(instance.parts, object)
    if set(instance.quantities) - {1}:
        labels["Quantity"] = np.array(instance.quantities, float)
    floor = dataclasses.replace(
        floor,
        release=shop.release.astype(np.int64),
        before=instance.links[0],
        after=instance.links[1],
        parent=_parents(instance),
        centre=centre,
        unlimited=instance.is_unlimited(machines),
        setter=instance.has_setter(machines),
        order=np.argsort(instance.is_unlimited(machines), kind="stable"),
        closed=_closed(instance.machine_hours, until),
        away=_closed(instance.worker_hours, until),
        transfers=shop.transfers,
        walks=None if shop.crew is None else shop.crew.walks,
        now=instance.now,
        done=instance.status == DONE,
        running=instance.status == RUNNING,
        pinned=instance.status == PINNED,
        untimed=instance.omitted,
        previous=instance.previous,
        job_facts=labels | dict(floor.job_facts),
    )
    if shop.latest_end is not None:
        floor = dataclasses.replace(floor, latest_end=shop.latest_end, has_latest_end=shop.latest_end != NO_LIMIT)
    if shop.wait is not None:
        floor = dataclasses.replace(floor, wait=shop.wait)
    if shop.max_wait is not None:
        floor = dataclasses.replace(floor, max_wait=np.where(shop.max_wait == NO_LIMIT, BLANK, shop.max_wait))
    if shop.unbroken is not None:
        floor = dataclasses.replace(floor, unbroken=shop.unbroken != 0)
    if shop.tools is not None:
        tools = dict(zip(instance.tools, np.diff(shop.tools.first).tolist(), strict=True))
        floor = dataclasses.replace(floor, tool=shop.tools.tool, tools=tools)
    if shop.earliest is not None:  # it also holds the release, `now` and pinned starts, which are no material's
        others = np.maximum(shop.release[shop.job], instance.now)
        material = (shop.earliest > others) & (situation.start == UNKNOWN) & ~situation.frozen & ~situation.begun
        floor = dataclasses.replace(floor, earliest=shop.earliest * material)
    return floor


def _closed(hours: Sequence[Hours], until: int) -> Periods:
    if not hours:
        return NONE
    periods = [own.closed_until(until) for own in hours]
    return Periods(np.repeat(np.arange(len(hours)), list(map(len, periods))), *np.concatenate(periods).T)


def _parents(instance: Instance) -> np.ndarray:
    numbers = {name: number for number, name in enumerate(instance.routing.jobs)}
    parent = np.full(len(numbers), BLANK)
    for name in ("jobs", "operations"):
        for job, goes_into in instance.document.table(name).rows("job", "parent"):
            if job in numbers and goes_into in numbers:
                parent[numbers[job]] = numbers[goes_into]
    return parent


def _plain(instance: Instance) -> Floor:
    """Jobs are chains, with release dates, due dates and weights."""
    document, routing = instance.document, instance.routing
    jobs, operations, machines = len(routing.jobs), len(routing.job), len(instance.names["machine"])
    due, has_due = due_dates(instance)
    job_facts, operation_facts = facts_of(instance)
    after = np.flatnonzero(np.diff(routing.job) == 0) + 1
    none = np.zeros(operations, bool)
    return Floor(
        release=np.array([document.ticks(date or 0) for date in _of_jobs(instance, "release")], np.int64),
        due=due * has_due,
        has_due=has_due,
        weight=weights(instance),
        latest_end=np.zeros(jobs, np.int64),
        has_latest_end=np.zeros(jobs, bool),
        parent=np.full(jobs, BLANK),
        before=after - 1,
        after=after,
        earliest=np.zeros(operations, np.int64),
        wait=np.zeros(operations, np.int64),
        max_wait=np.full(operations, BLANK),
        unbroken=none,
        tool=np.full(operations, BLANK),
        done=none,
        running=none,
        pinned=none,
        untimed=none,
        centre=[""] * machines,
        unlimited=np.zeros(machines, bool),
        setter=np.zeros(machines, bool),
        order=np.arange(machines),
        job_facts=job_facts,
        operation_facts=operation_facts,
    )
