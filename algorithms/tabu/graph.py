"""A schedule as a graph: each operation follows one in its job, one on its machine and perhaps one of its worker.

With n operations, node n stands for "none", and node n + 1 + j for the release of job j. `rules` is passed
in its parts wherever one may be None, because numba drops a branch only on an argument that is None.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.problems.flexible.calendars import real_twin, working_twin


class Routes(NamedTuple):
    """A shop for the search. Option a * workers + b is the a-th machine with the b-th worker."""

    first: Any
    job: Any
    release: Any
    machine: Any  # [operations, machines of one]
    worker: Any  # [operations, workers of one], or None
    time: Any  # [operations, machines of one, workers of one]; negative where there is no such option
    setups: Any  # as in the flexible shop, or None
    calendar: Any
    transfers: Any  # [machines, machines], for jobs and workers, or None
    machines: Any  # an array as long as there are machines
    workers: Any


class Queues(NamedTuple):
    """The order of the operations on every machine, or of every worker. Those of length 0 are in none."""

    owner: Any  # per node; -1 for those that are no operation
    before: Any
    after: Any
    slot: Any  # an operation's place in `queue`
    queue: Any  # resource r has the slots base[r] .. top[r] - 1
    base: Any
    top: Any


class Graph(NamedTuple):
    before: Any  # in the job
    after: Any
    option: Any
    time: Any
    duration: Any  # the time with any pauses
    end: Any
    tail: Any  # the longest path from an operation's start
    order: Any  # topological
    position: Any
    marked: Any
    spare: Any
    load: Any  # per machine


def scratch(routes: Routes) -> int:
    nodes = len(routes.job) + len(routes.release) + 1
    queues = sum(0 if each is None else each.size for each in (routes.machine, routes.worker))
    return 19 * nodes + queues + 3 * len(routes.machines) + 2 * len(routes.workers) + 8


@kernel
def new_graph(routes: Any, work: Any) -> tuple[Graph, Any]:
    """A graph with its job arcs, cut from `work`, and the rest of `work`."""
    count = len(routes.job)
    n = count + len(routes.release) + 1
    size = 11 * n + len(routes.machines)
    for i in range(size):
        work[i] = 0
    links = work.view(np.uint32)
    before, after, order, spare = links, links[n:], links[2 * n : 2 * n + count], links[3 * n :]
    option, time, duration, end = work[4 * n :], work[5 * n :], work[6 * n :], work[7 * n : 8 * n]
    tail, position, marked = work[8 * n :], work[9 * n :], work[10 * n :]
    for o in range(count):
        job = routes.job[o]
        before[o] = o - 1 if o > routes.first[job] else count + 1 + job
        after[o] = o + 1 if o + 1 < routes.first[job + 1] else count
        end[count + 1 + job], position[count + 1 + job] = routes.release[job], -1
    position[count] = count
    load = work[11 * n : size]
    return Graph(before, after, option, time, duration, end, tail, order, position, marked, spare, load), work[size:]


@kernel
def new_queues(eligible: Any, resources: int, nodes: int, work: Any) -> tuple[Any, Any]:
    """Empty queues with room for all that `eligible` lists, and the rest of `work`."""
    count, width = eligible.shape
    links, rest = work.view(np.uint32), work[4 * nodes + count * width :]
    owner, before, after, slot = work, links[nodes:], links[2 * nodes :], work[3 * nodes :]
    base, top = rest[:resources], rest[resources : 2 * resources]
    for r in range(resources):
        top[r] = 0
    for o in range(count):
        for i in range(width):
            top[clamp(eligible[o, i], resources)] += 1
    total = 0
    for r in range(resources):
        base[r], top[r], total = total, total, total + top[r]
    for node in range(nodes):
        owner[node], before[node], after[node], slot[node] = -1, count, count, -1
    return Queues(owner, before, after, slot, links[4 * nodes :], base, top), rest[2 * resources :]


@inline
def worker_queues(eligible: Any, resources: int, nodes: int, work: Any) -> Any:
    if eligible is None:
        return None
    return new_queues(eligible, resources, nodes, work)[0]


@kernel
def leave(queues: Any, o: int, none: int) -> None:
    if queues is None:
        return
    if queues.slot[o] >= 0:
        queues.after[queues.before[o]], queues.before[queues.after[o]] = queues.after[o], queues.before[o]
        queues.top[queues.owner[o]] -= 1
        for slot in range(numba.uint32(queues.slot[o]), numba.uint32(queues.top[queues.owner[o]])):
            moved = queues.queue[slot + numba.uint32(1)]
            queues.queue[slot], queues.slot[moved] = moved, slot
        queues.before[o], queues.after[o], queues.slot[o] = none, none, -1


@kernel
def enter(queues: Any, eligible: Any, o: int, index: int, previous: int, busy: bool) -> None:
    """Give `o` its `index`-th resource, straight after `previous`, or first if that is none."""
    if queues is None:
        return
    none, resource = len(eligible), eligible[o, index]
    queues.owner[o] = resource
    if busy:
        at = queues.base[resource] if previous == none else queues.slot[previous] + 1
        following = queues.queue[at] if at < queues.top[resource] else none
        for slot in range(queues.top[resource], at, -1):
            moved = queues.queue[numba.uint32(slot - 1)]
            queues.queue[numba.uint32(slot)], queues.slot[moved] = moved, slot
        queues.top[resource] += 1
        queues.queue[at], queues.slot[o], queues.before[o], queues.after[o] = o, at, previous, following
        queues.after[previous] = queues.before[following] = o


@inline
def last_of(queues: Any, eligible: Any, o: int, index: int) -> int:
    """The last operation in the queue of the `index`-th resource of `o`."""
    if queues is None:
        return 0
    resource = eligible[o, index]
    return queues.queue[queues.top[resource] - 1] if queues.top[resource] > queues.base[resource] else len(eligible)


@inline
def setup(setups: Any, machine: int, before: int, after: int) -> int:
    """Between two operations on `machine`; either may be none."""
    if setups is None:
        return 0
    none = len(setups.family)
    family = setups.family[before] if before < none else setups.time.shape[1] - 1
    return setups.time[clamp(machine, len(setups.time)), family, setups.family[after]] if after < none else 0


@inline
def transfer(transfers: Any, source: int, target: int) -> int:
    """Between two machines; either may be -1."""
    if transfers is None:
        return 0
    return transfers[source, target] if min(source, target) >= 0 else 0


@inline
def worker_before(workers: Any, o: int, none: int) -> int:
    if workers is None:
        return none
    return workers.before[o]


@inline
def worker_after(workers: Any, o: int, none: int) -> int:
    if workers is None:
        return none
    return workers.after[o]


@inline
def arrivals(routes: Any, end: Any, graph: Any, machines: Any, workers: Any, o: int) -> tuple[int, int, int]:
    """When the job, the machine and the worker are ready for `o`."""
    owner, job, machine = machines.owner, graph.before[o], machines.before[o]
    by_job = end[job] + transfer(routes.transfers, owner[job], owner[o])
    by_machine = end[machine] + (setup(routes.setups, owner[o], machine, o) if graph.time[o] else 0)
    if workers is None:
        return by_job, by_machine, 0
    worker = workers.before[o]
    return by_job, by_machine, end[worker] + transfer(routes.transfers, owner[worker], owner[o])


@inline
def onward(routes: Any, tail: Any, graph: Any, machines: Any, workers: Any, o: int) -> int:
    """The longest path from the end of `o`."""
    owner, job, machine = machines.owner, graph.after[o], machines.after[o]
    by_job = tail[job] + transfer(routes.transfers, owner[o], owner[job])
    longest = max(by_job, tail[machine] + setup(routes.setups, owner[o], o, machine))
    if workers is None:
        return longest
    worker = workers.after[o]
    return max(longest, tail[worker] + transfer(routes.transfers, owner[o], owner[worker]))


@kernel
def retime(routes: Any, calendar: Any, graph: Any, machines: Any, workers: Any, low: int, high: int) -> None:
    """Bring the ends up to date from position `low` of the order on, and the tails from `high` back."""
    order, end, tail, count = graph.order, graph.end, graph.tail, len(graph.order)
    coming = order[low]
    for position in range(low, count):
        o, coming = coming, order[clamp(position + 1, count)]
        by_job, by_machine, by_worker = arrivals(routes, end, graph, machines, workers, o)
        ready = max(by_job, by_machine, by_worker)
        if calendar is not None:
            high = count - 1
            if graph.time[o]:
                machine, free = machines.owner[o], end[machines.before[o]]
                free = working_twin(calendar, machine, free) + by_machine - free
                worked = max(working_twin(calendar, machine, by_job), free) + graph.time[o]
                graph.duration[o] = real_twin(calendar, machine, worked, True) - ready
        end[o] = ready + graph.duration[o]
    coming = order[high]
    for position in range(high, -1, -1):
        o, coming = coming, order[clamp(position - 1, count)]
        tail[o] = onward(routes, tail, graph, machines, workers, o) + graph.duration[o]


@kernel
def mend_order(graph: Any, machines: Any, workers: Any, o: int) -> tuple[int, int]:
    """Make the order topological again after `o` has moved, and return the range of positions that changed.

    If `o` now follows a later operation, it and whatever depends on it move behind that one; or the reverse.
    """
    order, position, marked, none = graph.order, graph.position, graph.marked, len(graph.order)
    here = latest = earliest = position[o]
    for other in (numba.int64(machines.before[o]), numba.int64(worker_before(workers, o, none))):
        latest = max(latest, position[other]) if other < none else latest
    for other in (numba.int64(machines.after[o]), numba.int64(worker_after(workers, o, none))):
        earliest = min(earliest, position[other])
    step, last = (1, latest) if latest > here else (-1, earliest)
    in_job, on_machine = (graph.before, machines.before) if step > 0 else (graph.after, machines.after)
    held, free = 0, here
    for at in range(here, last + step, step):
        other = order[numba.uint32(at)]
        colleague = worker_before(workers, other, none) if step > 0 else worker_after(workers, other, none)
        if (other == o) | marked[in_job[other]] | marked[on_machine[other]] | marked[colleague]:
            marked[other], graph.spare[held] = 1, other
            held += 1
        else:
            order[numba.uint32(free)], position[other] = other, free
            free += step
    for i in range(held):
        other = graph.spare[i]
        order[numba.uint32(free)], position[other], marked[other] = other, free, 0
        free += step
    return min(here, last), max(here, last)
