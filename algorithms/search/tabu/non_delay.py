"""Dispatching that leaves no machine idle while work waits for it, and mending the choices that break a bound.

It knows only machines, arcs, waits and releases, with the modes fixed. It gives an order, which the graph then times.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.algorithms.search.tabu.founding import work_left
from jaxsched.algorithms.search.tabu.network import Arcs, Network
from jaxsched.kernels import direct, inline, kernel
from jaxsched.problems.model import Ints

RECENT = 32  # choices that one mending tries to reverse
_BITS = 20  # of a key in a heap, for the operation or machine
_NUMBER = 2**_BITS - 1


class Work(NamedTuple):
    """Per operation."""

    machine: Ints  # -1 if it holds none
    time: Ints
    wait: Ints
    release: Ints
    left: Ints  # the longest path from its start
    arcs: Arcs


class Floor(NamedTuple):
    """The scratch memory of a pass."""

    ready: Ints  # per operation
    missing: Ints  # per operation, the predecessors that have not started
    free: Ints  # per machine
    load: Ints  # per machine, the work that has not started
    base: Ints  # per machine, where its heap begins in `heaps`; then that of the events
    size: Ints
    heaps: Ints


class Dispatcher:
    """Passes over one network with one mode for each operation.

    Attributes:
        priority: Per operation; the highest in a queue starts first. At first, the work that follows it.
        order: The operations as the last pass started them.
        bound: The busiest machine or the longest path.
    """

    def __init__(self, network: Network, topological: np.ndarray, mode: np.ndarray) -> None:
        count, machines = len(mode), network.machine_count
        machine, time = (array[np.arange(count), mode].astype(np.int64) for array in (network.machine, network.time))
        holds = (time > 0) & (True if network.unlimited is None else network.unlimited[machine] == 0)
        wait = np.zeros_like(time) if network.wait is None else network.wait[:count].astype(np.int64)
        left = work_left(network, topological, time).astype(np.int64)
        release = network.releases()
        work = Work(np.where(holds, machine, -1), time, wait, release, left, network.arcs)
        room = np.bincount(machine[holds], minlength=machines)
        ready, missing = np.zeros((2, count), np.int64)
        free, load = np.zeros((2, machines), np.int64)
        base = np.concatenate([[0], room.cumsum()])
        floor = Floor(ready, missing, free, load, base, np.zeros_like(base), np.zeros(4 * count + 1, np.int64))
        self.time = time
        self.priority = left - time
        self.order = np.zeros(count, np.int64)
        self.bound = int(max((release + left).max(), np.bincount(machine, time * holds).max()))
        self._choices = np.zeros((RECENT, 2), np.int64)
        self._pass = direct.Call(non_delay, work, floor, self.priority, 2**40, self.order, self._choices)
        self._trial = direct.Call(non_delay, work, floor, self.priority, self.bound, self.order, self._choices)

    def dispatched(self) -> np.ndarray:
        self._pass()
        return self.order.copy()

    def mend(self, effort: int) -> bool:
        """Raise priorities so that a pass stays within the bound for longer, starting up to `effort` operations.

        Where every machine is busy to the end and queues are short, a wrong choice soon leaves a machine idle. So it
        is among the last few before the bound broke. Returns whether more effort could help.
        """
        reached = self._trial()
        while reached < len(self.order):
            if effort <= 0:
                return True
            for chosen, passed in self._choices[self._choices[:, 0] >= 0]:
                before, self.priority[passed] = self.priority[passed], self.priority[chosen] + 1
                further = self._trial()
                effort -= further + len(self.order) // 8
                if further > reached:
                    reached = further
                    break
                self.priority[passed] = before
            else:
                break
        return False


@kernel
def non_delay(work: Work, floor: Floor, priority: Ints, bound: int, order: Ints, choices: Ints) -> int:
    """One pass, until the makespan is sure to exceed `bound`. Returns how many operations it started.

    `choices` gets the last pairs of an operation that started and one that it left waiting, the latest first.
    """
    count, events = len(order), len(floor.free)
    _reset(work, floor, choices)
    started = 0
    while floor.size[events] > 0:
        event = _pop(floor, events)
        now, o = event >> _BITS, event & _NUMBER
        if o < count and work.machine[o] >= 0:  # it arrives, and its machine looks after all arrivals of this moment
            machine = work.machine[o]
            _push(floor, machine, (-priority[o] << _BITS) + o)
            if floor.free[machine] <= now:
                _push(floor, events, (now << _BITS) + count + machine)
            continue
        if o >= count:
            machine = o - count
            if floor.free[machine] > now or floor.load[machine] == 0:
                continue
            if now + floor.load[machine] + (floor.size[machine] == 0) > bound:
                break
            if floor.size[machine] == 0:
                continue
            o = _pop(floor, machine) & _NUMBER
            floor.free[machine] = now + work.time[o]
            floor.load[machine] -= work.time[o]
            _push(floor, events, (floor.free[machine] << _BITS) + count + machine)
            for rival in range(min(floor.size[machine], 3) - 1, -1, -1):
                _note(choices, o, floor.heaps[floor.base[machine] + rival] & _NUMBER)
        if now + work.left[o] > bound:
            break
        order[started] = o
        started += 1
        for arc in range(work.arcs.after_from[o], work.arcs.after_from[o + 1]):
            later = work.arcs.after[arc]
            floor.ready[later] = max(floor.ready[later], now + work.time[o] + work.wait[o])
            floor.missing[later] -= 1
            if floor.missing[later] == 0:
                _push(floor, events, (floor.ready[later] << _BITS) + later)
    return started


@inline
def _reset(work: Work, floor: Floor, choices: Ints) -> None:
    events = len(floor.free)
    for choice in range(len(choices)):
        choices[choice, 0] = -1
    for machine in range(events):
        floor.free[machine] = floor.load[machine] = floor.size[machine] = 0
    floor.size[events] = 0
    for o in range(len(work.time)):
        floor.ready[o] = work.release[o]
        floor.missing[o] = 0
        for arc in range(work.arcs.before_from[o], work.arcs.before_from[o + 1]):
            floor.missing[o] += work.arcs.before[arc] < len(work.time)
        if floor.missing[o] == 0:
            _push(floor, events, (floor.ready[o] << _BITS) + o)
        if work.machine[o] >= 0:
            floor.load[work.machine[o]] += work.time[o]


@inline
def _note(choices: Ints, chosen: int, passed: int) -> None:
    for at in range(len(choices) - 1, 0, -1):
        choices[at, 0], choices[at, 1] = choices[at - 1, 0], choices[at - 1, 1]
    choices[0, 0], choices[0, 1] = chosen, passed


@inline
def _push(floor: Floor, heap: int, key: int) -> None:
    keys, at = floor.heaps[floor.base[heap] :], floor.size[heap]
    floor.size[heap] += 1
    while at > 0 and keys[(at - 1) >> 1] > key:
        keys[at] = keys[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at] = key


@inline
def _pop(floor: Floor, heap: int) -> int:
    floor.size[heap] -= 1
    keys, size = floor.heaps[floor.base[heap] :], floor.size[heap]
    least, sinking, at = keys[0], keys[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= sinking:
            break
        keys[at] = keys[child]
        at = child
    keys[at] = sinking
    return least
