"""The CPU twins of the two decoders. A shop without transfers compiles without them.

Each looks up a step's machine, worker and time ahead, so that the placing loop knows its addresses
early. Unsigned indices spare numba its test for negative ones.
"""

from typing import Any

from numba import int64, uint32, uint64

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.kernels.gaps import NEVER
from jaxsched.problems.dual_resource.data import LONG_AGO, Shop

_JOB, _MACHINE, _WORKER, _TIME, _STEP = map(uint64, range(5))  # as in Shop.task
# When appending, record i describes job i, machine i and worker i.
_NEXT, _JOB_FREE, _JOB_AT, _MACHINE_FREE, _WORKER_FREE, _WORKER_AT = map(uint64, range(6))
_RECORD = uint64(8)
# A gap links to the one before it in time. A worker's also knows the machines on its two sides.
_OPENS, _CLOSES, _EARLIER, _BEFORE, _AFTER, _GAP = map(uint64, range(6))


def scratch(shop: Shop) -> int:
    steps, owners = len(shop.job), len(shop.machine_shortest) + len(shop.worker_shortest)
    return (int(_STEP) + 2) * (steps + 1) + int(_RECORD) * (len(shop.release) + owners + 1) + int(_GAP) * 2 * steps


@inline
def _between(matrix: Any, origin: int, target: int) -> int:
    if matrix is None:
        return 0
    return matrix[uint32(origin), uint32(target)]


@inline
def _travel(move: Any, at: Any, who: int, machine: int) -> int:
    """Take a job or a worker to `machine`. Returns how long that takes."""
    if move is None:
        return 0
    origin, at[who] = at[who], machine
    return move[uint32(origin), machine]


@inline
def _find_cells(shop: Any, genome: Any, cells: Any) -> None:
    """Where each operation's option lies in `shop.task`. In 32 bits, so that the loop is vectorised."""
    _, height, width = shop.time.shape
    for o in range(len(shop.job)):
        row = uint32(o * height) + min(uint32(genome.machine[o]), uint32(height - 1))
        cells[o] = (row * uint32(width) + min(uint32(genome.worker[o]), uint32(width - 1))) * _STEP


@inline
def _lay_out(shop: Any, genome: Any, steps: Any, operations: Any, cells: Any, following: Any) -> None:
    count, jobs = len(shop.job), len(shop.release)
    _find_cells(shop, genome, cells)
    for job in range(jobs):
        following[job] = shop.first[job]
    coming = clamp(genome.sequence[0], jobs)
    for step in range(count):
        job, coming = coming, clamp(genome.sequence[clamp(step + 1, count)], jobs)
        operations[step] = operation = clamp(following[job], count)
        following[job] += 1
        at = _STEP * uint64(step)
        task = _task(shop.task, uint32(cells[operation]))
        steps[at + _JOB], steps[at + _MACHINE], steps[at + _WORKER], steps[at + _TIME] = task


@inline
def _task(tasks: Any, at: int) -> tuple[int, int, int, int]:
    return uint32(tasks[at]), uint32(tasks[at + _MACHINE]), uint32(tasks[at + _WORKER]), tasks[at + _TIME]


@inline
def _step(steps: Any, step: int) -> tuple[int, int, int, int]:
    return _task(steps, _STEP * uint64(step))


@inline
def _begin(shop: Any, genome: Any, completion: Any, work: Any) -> tuple[Any, Any, Any, Any]:
    """The steps; their operations; each job's place, at first that of its first operation; and spare room."""
    count = len(shop.job)
    steps, operations = work, work[int64(_STEP) * (count + 1) :]
    cells, job_at = operations[count:], operations[2 * count :]
    _lay_out(shop, genome, steps, operations, cells, job_at)
    for job in range(len(completion)):
        job_at[job] = shop.task[uint32(cells[uint32(shop.first[job])]) + _MACHINE]
        completion[job] = shop.release[job]
    return steps, operations, job_at, job_at[len(completion) :]


@inline
def _record(
    steps: Any, operations: Any, step: int, ends: int, start: Any, end: Any, machines: Any, workers: Any
) -> None:
    if len(start):
        operation = uint32(operations[step])
        _, machines[operation], workers[operation], time = _step(steps, step)
        start[operation], end[operation] = ends - time, ends


@inline
def _coming(shop: Any, genome: Any, cells: Any, records: Any, step: int) -> tuple[int, int, int, int, int]:
    """A step's operation, job, machine, worker and time."""
    job = clamp(genome.sequence[uint64(step)], len(shop.release)) * _RECORD
    operation = clamp(records[job + _NEXT], len(shop.job))
    records[job + _NEXT] = operation + uint64(1)
    _, machine, worker, time = _task(shop.task, uint32(cells[operation]))
    return operation, job, machine, worker, time


@inline
def _append_one(move: Any, records: Any, task: Any) -> int:
    _, job, machine, worker, time = task
    machine_record, worker = machine * _RECORD, worker * _RECORD
    ends = records[job + _JOB_FREE] + _travel(move, records, job + _JOB_AT, machine)
    if time > 0:
        arrives = records[worker + _WORKER_FREE] + _travel(move, records, worker + _WORKER_AT, machine)
        ends = max(ends, records[machine_record + _MACHINE_FREE], arrives) + time
        records[machine_record + _MACHINE_FREE] = records[worker + _WORKER_FREE] = ends
    records[job + _JOB_FREE] = ends
    return ends


@kernel
def append(
    shop: Any, genome: Any, start: Any, end: Any, machines: Any, workers: Any, completion: Any, work: Any
) -> None:
    count, cells, records = len(shop.job), work, work[len(shop.job) :]
    _find_cells(shop, genome, cells)
    for i in range(max(len(shop.machine_shortest), len(shop.worker_shortest))):
        at = uint64(i) * _RECORD
        records[at + _MACHINE_FREE], records[at + _WORKER_FREE], records[at + _WORKER_AT] = 0, LONG_AGO, 0
    for j in range(len(completion)):
        at, first = uint64(j) * _RECORD, uint32(shop.first[j])
        records[at + _NEXT], records[at + _JOB_FREE] = first, shop.release[j]
        records[at + _JOB_AT] = shop.task[uint32(cells[first]) + _MACHINE]
    if len(start):
        for step in range(count):
            task = _coming(shop, genome, cells, records, step)
            o, ends = task[0], _append_one(shop.move, records, task)
            start[o], end[o], machines[o], workers[o] = ends - task[4], ends, task[2], task[3]
    else:  # the loop that scores genomes looks each step up ahead, and holds nothing else
        task = _coming(shop, genome, cells, records, 0)
        for step in range(1, count):
            current, task = task, _coming(shop, genome, cells, records, step)
            _append_one(shop.move, records, current)
        _append_one(shop.move, records, task)
    for j in range(len(completion)):
        completion[j] = records[uint64(j) * _RECORD + _JOB_FREE]


@kernel
def insertion(
    shop: Any, genome: Any, start: Any, end: Any, machines: Any, workers: Any, completion: Any, work: Any
) -> None:
    steps, operations, job_at, gaps = _begin(shop, genome, completion, work)
    # Gap 0 ends every list. Then come the endless gaps of the machines and of the workers.
    first_worker = uint64(1 + len(shop.machine_shortest))
    spare = uint64(0)
    for _ in range(1 + len(shop.machine_shortest) + len(shop.worker_shortest)):
        gaps[spare + _OPENS], gaps[spare + _CLOSES] = LONG_AGO, NEVER
        gaps[spare + _EARLIER] = gaps[spare + _BEFORE] = gaps[spare + _AFTER] = 0
        spare += _GAP
    gaps[_CLOSES] = -NEVER - 1
    coming = _step(steps, 0)
    for step in range(len(shop.job)):
        (job, machine, worker, time), coming = coming, _step(steps, step + 1)
        ends = completion[job] + _travel(shop.move, job_at, job, machine)
        if time > 0:
            of_machine, of_worker = _GAP * (uint64(1) + machine), _GAP * (first_worker + worker)
            if time < _between(shop.shortcut, gaps[of_worker + _BEFORE], machine):
                ends = max(ends, gaps[of_worker + _OPENS])
            begins, of_machine, of_worker = _search(shop.move, gaps, of_machine, of_worker, machine, ends, time)
            ends = begins + time
            _split(gaps, of_machine, spare, machine, begins, ends, shop.machine_shortest[machine])
            _split(gaps, of_worker, spare + _GAP, machine, begins, ends, shop.worker_shortest[worker])
            spare += _GAP + _GAP
        completion[job] = ends
        _record(steps, operations, step, ends, start, end, machines, workers)


@inline
def _opening(move: Any, gaps: Any, of_machine: int, of_worker: int, machine: int, ready: int) -> int:
    arrives = gaps[of_worker + _OPENS] + _between(move, gaps[of_worker + _BEFORE], machine)
    return max(ready, gaps[of_machine + _OPENS], arrives)


@inline
def _search(
    move: Any, gaps: Any, of_machine: int, of_worker: int, machine: int, ready: int, time: int
) -> tuple[int, int, int]:
    """The earliest start and its two gaps. Walks both lists back from their endless gaps, as far as `ready`."""
    found = _opening(move, gaps, of_machine, of_worker, machine, ready), of_machine, of_worker
    while True:
        if gaps[of_machine + _OPENS] >= gaps[of_worker + _OPENS]:
            of_machine = uint64(gaps[of_machine + _EARLIER])
        else:
            of_worker = uint64(gaps[of_worker + _EARLIER])
        if min(gaps[of_machine + _CLOSES], gaps[of_worker + _CLOSES]) < ready + time:
            return found
        begins = _opening(move, gaps, of_machine, of_worker, machine, ready)
        leaves = gaps[of_worker + _CLOSES] - _between(move, machine, gaps[of_worker + _AFTER])
        if begins + time <= min(gaps[of_machine + _CLOSES], leaves):
            found = begins, of_machine, of_worker


@inline
def _split(gaps: Any, gap: int, spare: int, machine: int, begins: int, ends: int, useful: int) -> None:
    """`gap` keeps what lies after the operation. What lies before joins the list, if it can hold anything."""
    opened, earlier, before = gaps[gap + _OPENS], gaps[gap + _EARLIER], gaps[gap + _BEFORE]
    gaps[spare + _OPENS], gaps[spare + _CLOSES], gaps[spare + _EARLIER] = opened, begins, earlier
    gaps[spare + _BEFORE], gaps[spare + _AFTER] = before, machine
    gaps[gap + _OPENS], gaps[gap + _BEFORE] = ends, machine
    gaps[gap + _EARLIER] = earlier ^ ((earlier ^ int64(spare)) & -int64(begins - opened >= useful))
