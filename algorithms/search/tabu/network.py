"""A shop, or a window of one, as the arrays that the tabu search reads.

Nodes 0 to n - 1 are the operations, and node n stands for none. All later nodes are fixed, and tie the operations to
their surroundings: one opens and one closes the queue of each machine and helper, and others precede or follow single
operations, such as a release. A helper is the second thing that an operation may need: a worker, or a unit of a tool.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NOBODY, Calendar, Crew, Setups, Shop


class Arcs(NamedTuple):
    """The nodes that must end before operation o are `before[before_from[o] : before_from[o + 1]]`."""

    before_from: Ints
    before: Ints
    after_from: Ints
    after: Ints


class Fixed(NamedTuple):
    """Per node; only the entries of the fixed nodes count."""

    end: Ints
    tail: Ints  # the longest path from its start
    machine: Ints  # where it is; one past the last machine is nowhere, and no way leads there


class Network(NamedTuple):
    """The first seven fields are those of a Shop, with a row for each node, so the start rule takes it for one."""

    setups: Setups | None
    calendar: Calendar | None
    crew: Crew | None
    transfers: Ints | None
    wait: Ints | None
    unlimited: Ints | None
    unbroken: Ints | None
    options: Ints  # [operations], how many modes each has
    machine: Ints  # [operations, modes]
    time: Ints
    helper: Ints  # the same shape, or None if there are none; the last helper stands for nobody
    widest: int  # the most machines that one operation may use
    machine_count: int
    helper_count: int
    alike: bool  # whether it makes no difference which of its helpers an operation gets
    arcs: Arcs
    branches: Arcs | None  # the same, or None if no operation has two arcs on one side
    last: Ints  # the operations at which a path can end: those that a fixed node follows, or none
    fixed: Fixed
    windowed: bool  # whether anything follows the queues

    def releases(self) -> np.ndarray:
        """Per operation, the latest end of a fixed node before it."""
        latest = np.zeros(len(self.options), np.int64)
        later = np.repeat(np.arange(len(latest)), np.diff(self.arcs.before_from))
        np.maximum.at(latest, later, self.fixed.end[self.arcs.before])
        return latest


def first_loose_node(operations: int, machines: int, helpers: int) -> int:
    """The first node past those that open and close the queues."""
    return operations + 1 + 2 * machines + 2 * helpers


def whole(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array, np.int32)


def tied(operations: int, before: np.ndarray, after: np.ndarray) -> tuple[Arcs, np.ndarray]:
    """The arcs from `before` to `after`, and the operations at which a path can end."""

    def by(own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own, other = own[own < operations], other[own < operations]
        bounds = np.concatenate([[0], np.bincount(own, minlength=operations).cumsum()])
        return bounds.astype(np.uint32), other[own.argsort(kind="stable")].astype(np.uint32)

    arcs = Arcs(*by(after, before), *by(before, after))
    is_last = arcs.after_from[1:] == arcs.after_from[:-1]
    is_last[before[after >= operations]] = True
    return arcs, np.flatnonzero(is_last).astype(np.uint32)


def units_of(shop: Shop) -> np.ndarray:
    """Per operation, among how many units of its tool it chooses. Each mode of the shop becomes so many modes."""
    if shop.tools is None:
        return np.ones(len(shop.job), np.int64)
    tool = shop.tools.tool
    return np.where(tool == NOBODY, 1, np.diff(shop.tools.first)[tool])


def network_of(shop: Shop) -> Network:
    """The whole of a shop that has workers or tools, but not both."""
    count, machines = len(shop.job), len(shop.shortest)
    units = units_of(shop)
    options = shop.options * units
    mode, unit = np.divmod(np.minimum(np.arange(options.max()), options[:, None] - 1), units[:, None])

    def by_mode(array: np.ndarray) -> np.ndarray:
        return whole(np.take_along_axis(array, mode, axis=1))

    machine, time = by_mode(shop.machine), by_mode(shop.time)
    helper, helpers = _helpers(shop, unit)
    before, after, releases = _links(shop, first_loose_node(count, machines, helpers))
    arcs, last = tied(count, before, after)
    fixed = _fixed(shop, helpers, releases)
    spare = len(fixed.end) - count

    def per_node(array: np.ndarray | None) -> np.ndarray | None:
        return None if array is None else whole(np.concatenate([array, np.zeros((spare, *array.shape[1:]), np.int32)]))

    setups = None
    if shop.setups is not None:
        own = None if shop.setups.own is None else by_mode(shop.setups.own) * (time > 0)
        setups = _setups(shop, len(fixed.end))._replace(own=per_node(own))
    crew = shop.crew and Crew(shop.crew.worker, shop.crew.shortest, None, _or_nowhere(shop.crew.walks), None)
    followed = np.diff(arcs.after_from) > 0
    # The graph has no time before 0, so what ended earlier has that much less to wait.
    waited = 0 if shop.progress is None else np.maximum(-shop.progress.end, 0) * shop.progress.begun
    branching = max(np.diff(arcs.before_from).max(), np.diff(arcs.after_from).max()) > 1
    return Network(
        setups=setups,
        calendar=shop.calendar,
        crew=crew,
        transfers=_or_nowhere(shop.transfers),
        wait=None if shop.wait is None else per_node(np.maximum(shop.wait - waited, 0) * followed),
        unlimited=_or_nowhere(shop.unlimited),
        unbroken=shop.unbroken,
        options=whole(options),
        machine=machine,
        time=time,
        helper=helper,
        widest=1 + int(np.count_nonzero(np.diff(machine), axis=1).max()),
        machine_count=machines,
        helper_count=helpers,
        alike=shop.tools is not None or _has_alike_workers(shop),
        arcs=arcs,
        branches=arcs if branching else None,
        last=last,
        fixed=fixed,
        windowed=False,
    )


def _or_nowhere(per_machine: np.ndarray | None) -> np.ndarray | None:
    return None if per_machine is None else whole(np.pad(per_machine, (0, 1)))


def _helpers(shop: Shop, unit: np.ndarray) -> tuple[np.ndarray | None, int]:
    """Each mode's helper, and how many there are with nobody."""
    if shop.crew is not None:
        nobody = len(shop.crew.shortest)
        return whole(np.where(shop.crew.worker == NOBODY, nobody, shop.crew.worker)), nobody + 1
    if shop.tools is not None:
        nobody, tool = len(shop.tools.kind), shop.tools.tool[:, None]
        return whole(np.where(tool == NOBODY, nobody, shop.tools.first[tool] + unit)), nobody + 1
    return None, 0


def _has_alike_workers(shop: Shop) -> bool:
    if shop.crew is None or shop.crew.walks is not None:
        return False
    if shop.calendar is not None and np.ptp(shop.calendar.clock[:, 1:], axis=1).any():
        return False
    return not np.diff(shop.time)[np.diff(shop.machine) == 0].any()


def _links(shop: Shop, first_release: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both ends of every arc, and the time of each release that does not follow from an earlier one."""
    count = len(shop.job)
    before = shop.links.before[:-1]
    after = np.repeat(np.arange(count), np.diff(shop.links.before_from))
    earliest = shop.release[shop.job] if shop.earliest is None else shop.earliest
    if shop.progress is not None:  # work that has begun takes no time, waits for nothing, and is released at its end
        planned = shop.progress.begun[after] == 0
        before, after = before[planned], after[planned]
        earliest = np.where(shop.progress.begun, shop.progress.end, earliest)
    implied = np.zeros(count, np.int64)
    np.maximum.at(implied, after, earliest[before])
    released = np.flatnonzero(earliest > implied)
    return np.r_[before, first_release + np.arange(len(released))], np.r_[after, released], earliest[released]


def _fixed(shop: Shop, helpers: int, releases: np.ndarray) -> Fixed:
    count, machines = len(shop.job), len(shop.shortest)
    end = np.r_[np.zeros(first_loose_node(count, machines, helpers), np.int32), releases]
    machine = np.full(len(end), machines)
    if (progress := shop.progress) is not None:
        end[count + 1 :][:machines] = progress.machine_free
        helper_openings = slice(count + 1 + 2 * machines, count + 2 * machines + helpers)
        if shop.crew is not None:
            end[helper_openings] = progress.worker_free
            machine[helper_openings] = np.where(
                progress.worker_last < 0, machines, shop.machine[progress.worker_last, 0]
            )
        elif shop.tools is not None:
            end[helper_openings] = progress.tool_free
    return Fixed(whole(end), np.zeros(len(end), np.int32), whole(machine))


def _setups(shop: Shop, nodes: int) -> Setups:
    """With one more family, the last, for the nodes that neither need a setup nor cause one."""
    assert shop.setups is not None
    count, families = len(shop.job), shop.setups.time.shape[2]
    time = np.insert(np.insert(shop.setups.time, families, 0, axis=1), families, 0, axis=2)
    family = np.r_[shop.setups.family, np.full(nodes - count, families)]
    previous = np.full(len(shop.shortest), NOBODY) if shop.progress is None else shop.progress.machine_last
    family[count + 1 :][: len(previous)] = np.where(previous == NOBODY, families + 1, family[previous])
    return Setups(whole(family), whole(time), None, np.zeros((1, 1, 1), np.int32))
