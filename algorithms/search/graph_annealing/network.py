"""What a search needs of a shop and never changes: its arrays in one of three forms, and its precedence arcs."""

from typing import NamedTuple

import numpy as np

from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import LONG_AGO, NO_LIMIT, NOBODY, Crew, Pins, Progress, Rates, Shop, Tools, setups_of


class Network(NamedTuple):
    """The tasks are the operations, and then one closing task for each job that ends in several branches.

    Those before task t are `before[before_from[t] : before_from[t + 1]]`. After the tasks come a head for each
    machine, worker and unit of a tool, and last a node that stands for none.
    """

    before_from: Ints  # [tasks + 1]
    before: Ints  # a task with no predecessor lists the node for none, so that most loops run just once
    after_from: Ints
    after: Ints
    closes: Ints  # [tasks], the job that is complete when each ends, or NOBODY
    closing: Ints  # [jobs], the inverse
    machine_heads: int  # the first head of a machine, and so the number of tasks
    worker_heads: int
    unit_heads: int
    none: int
    now: int  # no setup starts before it
    previous: Ints | None  # [3, operations]: the machine, the operation followed, and whether it is in both plans


def is_plain(shop: Shop) -> bool:
    """Whether machines, precedences, earliest starts and setups between families are all that there is to it."""
    rules = (shop.calendar, shop.crew, shop.transfers, shop.tools, shop.unlimited, shop.wait, shop.max_wait)
    others = (shop.latest_end, shop.pins, shop.progress, shop.rates, shop.previous)
    return all(field is None for field in (*rules, *others)) and (shop.setups is None or shop.setups.own is None)


def in_standard_form(shop: Shop) -> Shop:
    """The same shop with its unused rules filled in, so that three builds of a kernel serve all shops.

    A plain shop has only setups. Any other has every rule, with or without a calendar.
    """
    operations = len(shop.job)
    machines = len(shop.shortest)

    def given(field: Ints | None, shape: int | tuple[int, ...], value: int = 0) -> Ints:
        if field is not None:
            return field
        return np.full(shape, value, np.int32) if value else np.zeros(shape, np.int32)

    setups = shop.setups or setups_of(given(None, operations), given(None, (1, 2, 1)), None)
    plain = shop._replace(**Shop._field_defaults)._replace(
        tick=given(None, 1), setups=setups, earliest=shop.release[shop.job] if shop.earliest is None else shop.earliest
    )
    if is_plain(shop):
        return plain
    crew = shop.crew or Crew(given(None, shop.time.shape, NOBODY), given(None, 0), None, None, None)
    tools = shop.tools or Tools(given(None, operations, NOBODY), given(None, 1), given(None, 0))
    workers = len(crew.shortest)
    nothing_begun = Progress(
        begun=given(None, operations),
        start=given(None, operations),
        end=given(None, operations),
        machine_free=given(None, machines),
        machine_last=given(None, machines, NOBODY),
        worker_free=given(None, workers or 1, LONG_AGO),
        worker_last=given(None, workers or 1, NOBODY),
        tool_free=given(None, len(tools.kind) or 1),
    )
    one = np.int32(1)
    free = given(None, machines)
    unpinned = given(None, operations, NO_LIMIT)
    square = (machines, machines)
    return plain._replace(
        setups=setups._replace(own=given(setups.own, shop.time.shape)),
        calendar=shop.calendar,
        crew=crew._replace(
            setter=given(crew.setter, machines), walks=given(crew.walks, square), shortcut=given(crew.shortcut, square)
        ),
        transfers=given(shop.transfers, square),
        tools=tools,
        unlimited=given(shop.unlimited, machines),
        wait=given(shop.wait, operations),
        max_wait=given(shop.max_wait, operations, NO_LIMIT),
        unbroken=given(shop.unbroken, operations),
        latest_end=given(shop.latest_end, len(shop.due), NO_LIMIT),
        pins=shop.pins or Pins(unpinned, unpinned, np.int32(0)),
        progress=shop.progress or nothing_begun,
        rates=shop.rates or Rates(free, given(None, 1 + workers), one, free, free, one),
    )


def network_of(shop: Shop) -> Network:
    operations = len(shop.job)
    later = np.repeat(np.arange(operations), np.diff(shop.links.before_from))
    earlier = shop.links.before[: len(later)]
    is_last = np.ones(operations, bool)
    is_last[earlier[shop.job[earlier] == shop.job[later]]] = False
    branched = np.bincount(shop.job[is_last], minlength=len(shop.due)) > 1
    branches = np.flatnonzero(is_last & branched[shop.job])
    earlier = np.concatenate([earlier, branches])
    later = np.concatenate([later, operations - 1 + np.cumsum(branched)[shop.job[branches]]])
    closes = np.concatenate([np.where(is_last & ~branched[shop.job], shop.job, NOBODY), np.flatnonzero(branched)])

    tasks = len(closes)
    worker_heads = tasks + len(shop.shortest)
    unit_heads = worker_heads + (0 if shop.crew is None else len(shop.crew.shortest))
    none = unit_heads + (0 if shop.tools is None else len(shop.tools.kind))
    previous = None
    if not is_plain(shop):
        unplanned = [np.full(operations, value) for value in (NOBODY, NOBODY, 0)]
        previous = np.array(shop.previous or unplanned, np.int32)
    return Network(
        *_listed(later, earlier, tasks, none),
        *_listed(earlier, later, tasks, none),
        closes.astype(np.int32),
        np.argsort(closes)[-len(shop.due) :].astype(np.uint32),
        tasks,
        worker_heads,
        unit_heads,
        none,
        0 if shop.progress is None else int(shop.progress.machine_free.min()),
        previous,
    )


def _listed(owner: np.ndarray, member: np.ndarray, tasks: int, none: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each owner's members begin, and the members by owner."""
    alone = np.flatnonzero(np.bincount(owner, minlength=tasks) == 0)
    owner = np.concatenate([owner, alone])
    member = np.concatenate([member, np.full(len(alone), none)])
    begins = np.concatenate([[0], np.cumsum(np.bincount(owner))])
    return begins.astype(np.uint32), member[np.argsort(owner, kind="stable")].astype(np.uint32)
