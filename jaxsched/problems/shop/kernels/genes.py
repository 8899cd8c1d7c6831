"""From genes to modes. Any integers are safe."""

from numba import int64, uint32, uint64

from jaxsched.kernels import clamp, inline
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import Genome, PairedGenome, Pairs, Shop
from jaxsched.problems.shop.kernels.start import worker_of

WORDS = 2  # of `cells` for each operation
_MODE, _MACHINE, _WORKER, _TIME, _TASK = map(uint64, range(5))  # as in Pairs.task

Task = tuple[int, int, int, int]  # a mode, with its machine, worker and time


@inline
def in_mode(shop: Shop, operation: int, mode: int) -> Task:
    worker = int64(worker_of(shop.crew, operation, mode))
    return int64(mode), int64(shop.machine[operation, mode]), worker, int64(shop.time[operation, mode])


@inline
def find_cells(shop: Shop, pairs: Pairs | None, genome: Genome | PairedGenome, cells: Ints) -> None:
    """Work ahead for `task`, in a loop that waits for nothing: the machine and time, or their place in Pairs.task."""
    if pairs is None:
        for o in range(len(shop.job)):
            mode = clamp(genome[1][o], shop.machine.shape[1])
            cells[2 * o], cells[2 * o + 1] = shop.machine[o, mode], shop.time[o, mode]
        return
    _, height, width = pairs.time.shape
    for o in range(len(shop.job)):  # in 32 bits, so that it is vectorised
        row = uint32(o * height) + min(uint32(genome[1][o]), uint32(height - 1))
        cells[o] = (row * uint32(width) + min(uint32(genome[-1][o]), uint32(width - 1))) * _TASK


@inline
def task(shop: Shop, pairs: Pairs | None, genome: Genome | PairedGenome, cells: Ints, operation: int) -> Task:
    o = uint64(operation)
    if pairs is None:
        mode, at = clamp(genome[1][o], shop.machine.shape[1]), o + o
        worker = int64(worker_of(shop.crew, o, mode))
        return int64(mode), int64(uint32(cells[at])), worker, int64(cells[at + uint64(1)])
    tasks, at = pairs.task, uint64(uint32(cells[o]))
    return int64(tasks[at]), int64(uint32(tasks[at + _MACHINE])), int64(tasks[at + _WORKER]), int64(tasks[at + _TIME])
