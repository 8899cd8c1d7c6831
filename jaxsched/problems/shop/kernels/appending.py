"""The twin of the append decoder for jobs that are independent chains.

Record i describes job i, machine i and worker i, so that the loop needs few registers. Unsigned indices spare numba
its test for negative ones.
"""

from numba import int64, uint32, uint64

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.kernels.branchless import later, sooner
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import LONG_AGO, NEVER, NOBODY, Genome, PairedGenome, Pairs, Setups, Shop
from jaxsched.problems.shop.kernels import genes, uses_only
from jaxsched.problems.shop.kernels import start as rule

_NEXT, _JOB_FREE, _JOB_AT, _ENTRY, _MACHINE_FREE, _LAST, _WORKER_FREE, _WORKER_AT, _RECORD = map(uint64, range(9))

Step = tuple[int, int, int, int, int, int]  # the operation, its job's record, and its mode, machine, worker and time


def serves(shop: Shop) -> bool:
    return uses_only(shop, "pairs", "setups", "calendar", "crew", "transfers", "unbroken")


def scratch(shop: Shop) -> int:
    return genes.WORDS * len(shop.job) + int(_RECORD) * max(
        len(shop.release), len(shop.shortest), rule.workers_in(shop.crew)
    )


@inline
def _coming(shop: Shop, genome: Genome | PairedGenome, cells: Ints, records: Ints, step: int) -> Step:
    job = clamp(genome.sequence[uint64(step)], len(shop.release)) * _RECORD
    operation = clamp(records[job + _NEXT], len(shop.job))
    records[job + _NEXT] = operation + uint64(1)
    mode, machine, worker, time = genes.task(shop, shop.pairs, genome, cells, operation)
    return operation, job, mode, machine, worker, time


@inline
def _note(used: Ints | Setups | None, records: Ints, at: int, value: int) -> None:
    """Keep a value only if the rule that reads it is in use."""
    if used is None:
        return
    records[at] = value


@inline
def _tallies(pairs: Pairs | None) -> bool:
    """Whether scoring needs entries and loads."""
    if pairs is None:  # noqa: SIM103 (numba folds only the branch)
        return True
    return False


@inline
def _append(shop: Shop, records: Ints, step: Step, times: Ints, load: Ints, recording: bool) -> None:
    operation, job, mode, machine, worker, time = step
    of_machine, of_worker = uint64(machine) * _RECORD, uint64(worker) * _RECORD
    start = end = begins = int64(rule.arrival(shop, 0, records[job + _JOB_FREE], records[job + _JOB_AT], machine))
    setup = 0
    _note(shop.transfers, records, job + _JOB_AT, machine)
    if time > 0:
        setup = rule.setup_time(shop, machine, records[of_machine + _LAST], operation, mode)
        free = int64(records[of_machine + _MACHINE_FREE])
        staffed = rule.needs_worker(shop.crew, machine, worker, setup)
        if staffed:
            way = rule.walk_in(shop, shop.crew, records[of_worker + _WORKER_AT], machine)
            free = later(free, records[of_worker + _WORKER_FREE] + way)
        start, end, relieved = rule.timing(shop, operation, machine, worker, time, start, free, setup)
        records[of_machine + _MACHINE_FREE] = end
        _note(shop.setups, records, of_machine + _LAST, operation)
        if staffed:
            records[of_worker + _WORKER_FREE] = relieved
            _note(shop.transfers, records, of_worker + _WORKER_AT, machine)
        if recording:
            begins = rule.setup_start(shop, machine, worker, free, start, setup)
    records[job + _JOB_FREE] = end
    if recording or _tallies(shop.pairs):
        records[job + _ENTRY] = sooner(records[job + _ENTRY], start)
        load[uint64(machine)] += time
    if recording:
        times[0, operation], times[1, operation] = start, end
        if len(times) > 2:
            times[2, operation], times[3, operation] = setup, begins


@kernel
def append(
    shop: Shop, genome: Genome | PairedGenome, times: Ints, entry: Ints, load: Ints, completion: Ints, work: Ints
) -> None:
    count = len(shop.job)
    cells, records = work, work[genes.WORDS * count :]
    genes.find_cells(shop, shop.pairs, genome, cells)
    for i in range(max(len(shop.shortest), rule.workers_in(shop.crew))):
        at = uint64(i) * _RECORD
        records[at + _MACHINE_FREE], records[at + _LAST] = 0, NOBODY
        records[at + _WORKER_FREE], records[at + _WORKER_AT] = LONG_AGO, 0
    for j in range(len(completion)):
        at, first = uint64(j) * _RECORD, uint32(shop.first[j])
        records[at + _NEXT], records[at + _JOB_FREE], records[at + _ENTRY] = first, shop.release[j], NEVER
        _note(shop.transfers, records, at + _JOB_AT, genes.task(shop, shop.pairs, genome, cells, first)[1])

    for m in range(len(load)):
        load[m] = 0

    if times.shape[1]:
        for place in range(count):
            _append(shop, records, _coming(shop, genome, cells, records, place), times, load, True)
    else:  # the loop that scores genomes looks each step up ahead, so that it knows its addresses early
        coming = _coming(shop, genome, cells, records, 0)
        for place in range(1, count):
            step, coming = coming, _coming(shop, genome, cells, records, place)
            _append(shop, records, step, times, load, False)
        _append(shop, records, coming, times, load, False)

    for j in range(len(completion)):
        completion[j] = records[uint64(j) * _RECORD + _JOB_FREE]
    for j in range(len(entry)):
        entry[j] = records[uint64(j) * _RECORD + _ENTRY]
