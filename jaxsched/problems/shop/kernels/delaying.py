"""The twin of the delayed decoder's pass from the last operation back."""

from numba import int64, uint64

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.kernels.branchless import sooner
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import NEVER, NOBODY, Shop, Strands
from jaxsched.problems.shop.kernels import genes
from jaxsched.problems.shop.kernels import start as rule


def scratch(shop: Shop) -> int:
    return len(shop.shortest) + (0 if shop.crew is None else 2 * len(shop.crew.shortest))


@inline
def _setup(setups: tuple[Ints, Ints] | None, operation: int, start: int) -> tuple[int, int]:
    """Its length and its start."""
    if setups is None:
        return 0, start
    return int64(setups[0][operation]), int64(setups[1][operation])


@inline
def _successors(shop: Shop, strands: Strands | None, operation: int) -> tuple[int, int]:
    """The range of an operation's links. In a chain, a constant length lets the loop over them vanish."""
    first = int64(shop.links.after_from[operation])
    if strands is None:
        return first, first + 1
    return first, int64(shop.links.after_from[operation + uint64(1)])


@kernel
def delay(
    shop: Shop,
    order: Ints,
    modes: Ints,
    movable: Ints,
    early_start: Ints,
    early_end: Ints,
    setups: tuple[Ints, Ints] | None,
    setup_starts: Ints,
    starts: Ints,
    ends: Ints,
    work: Ints,
) -> None:
    count, machines, workers, widest = len(order), len(shop.shortest), rule.workers_in(shop.crew), shop.time.shape[1]
    machine_taken, worker_taken, worker_goes = work, work[machines:], work[machines + workers :]
    for i in range(machines + workers):
        work[i] = NEVER
    for i in range(workers):
        worker_goes[i] = NOBODY
    for step in range(count - 1, -1, -1):
        o = clamp(order[uint64(step)], count)
        _, machine, worker, time = genes.in_mode(shop, o, clamp(modes[o], widest))
        start, end = int64(early_start[o]), int64(early_end[o])
        setup, begins = _setup(setups, o, start)
        holds = time > 0 and not rule.is_unlimited(shop, machine)
        staffed = time > 0 and rule.needs_worker(shop.crew, machine, worker, setup)
        if movable[o] and not (worker != NOBODY and rule.has_setter(shop.crew, machine)):
            limit = int64(machine_taken[uint64(machine)]) if holds else NEVER
            if staffed and worker_goes[worker] != NOBODY:
                limit = sooner(limit, worker_taken[worker] - rule.walk(shop.crew, machine, worker_goes[worker]))
            first, beyond = _successors(shop, shop.strands, o)
            for link in range(first, beyond):
                after = uint64(shop.links.after[uint64(link)])
                way = rule.arrival(shop, o, 0, machine, shop.machine[after, clamp(modes[after], widest)])
                limit = sooner(limit, starts[after] - way)
            if limit >= end:  # all but always
                start, end = rule.latest(shop, machine, worker, time, limit)
            begins = rule.late_setup_start(shop, machine, worker, start, setup)
        setup_starts[o], starts[o], ends[o] = begins, start, end
        if holds:
            machine_taken[uint64(machine)] = begins
        if staffed and begins < worker_taken[worker]:
            worker_taken[worker], worker_goes[worker] = begins, machine
