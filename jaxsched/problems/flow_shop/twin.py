"""The CPU twins of the decoder, and the steps that the search shares with them."""

from typing import NamedTuple

import numba
import numpy as np

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.kernels.lanes import columns, read_genes
from jaxsched.kernels.vectors import CACHE_LINE, LANES, aligned, clamped, load, maximum, store, widened, zeros_for
from jaxsched.problems.flow_shop.data import BLOCKING, NO_WAIT, Jobs

TOTALS = ("makespan", "total_flow_time", "total_tardiness")


class Lines(NamedTuple):
    """LANES lines side by side, each part of the way through its own order. Each array is flat, lanes last."""

    entering: np.ndarray  # the job that comes next
    sums: np.ndarray  # int64: the flow time so far, and the tardiness
    # When each stage is free, from row 1 on; so the last row has the makespan. Row 0 is for passing values on.
    free: np.ndarray


def scratch(jobs: Jobs) -> int:
    """The int32 words that `empty_lines` needs, and behind them `totals`."""
    return CACHE_LINE + LANES * (6 + jobs.blocks.shape[1]) + LANES * len(jobs.time)


@inline
def empty_lines(jobs: Jobs, work: np.ndarray) -> Lines:
    memory = work[aligned(work) :]
    cells = LANES * (1 + jobs.blocks.shape[1])
    free = memory[5 * LANES : 5 * LANES + cells].view(jobs.blocks.dtype)[:cells]
    lines = Lines(memory[:LANES], memory[LANES : 5 * LANES].view(np.int64), free)
    for row in range(2):
        store(lines.sums, row, zeros_for(lines.sums))
    for row in range(1 + jobs.blocks.shape[1]):
        store(free, row, zeros_for(free))
    return lines


@inline
def advance(jobs: Jobs, lines: Lines) -> None:
    """Send the entering jobs down their lines."""
    if jobs.mode == NO_WAIT:
        _without_waiting(jobs, lines)
    else:
        _through_stages(jobs, lines)
    last = jobs.blocks.shape[1]
    if jobs.plain:
        store(lines.sums, 0, load(lines.sums, 0) + widened(load(lines.free, last)))
        return
    for lane in range(LANES):
        job = numba.uint32(lines.entering[lane])
        end = numba.int64(lines.free[numba.uint64(LANES * last + lane)])
        lines.sums[lane] += jobs.weight[job] * (end - jobs.release[job])
        lines.sums[LANES + lane] += jobs.weight[job] * max(end - jobs.due[job], 0)


@inline
def _through_stages(jobs: Jobs, lines: Lines) -> None:
    free, last = lines.free, jobs.blocks.shape[1]
    clock = zeros_for(free)
    if not jobs.plain:
        for lane in range(LANES):
            free[lane] = jobs.release[numba.uint32(lines.entering[lane])]
        clock = load(free, 0)
    starts, stage = load(lines.entering, 0) * last, 0
    while stage < last:
        times = columns(jobs.blocks, starts, stage)
        if jobs.mode == BLOCKING:
            for time in times:
                clock = maximum(clock, load(free, stage + 1))
                store(free, stage, clock)
                clock += time
                stage += 1
        else:
            for time in times:
                clock = maximum(clock, load(free, stage + 1)) + time
                store(free, stage + 1, clock)
                stage += 1
    store(free, last, clock)


@inline
def _without_waiting(jobs: Jobs, lines: Lines) -> None:
    """Only the last stage is followed. Row 0 holds the row of `lag` of the job before."""
    ends = lines.free[LANES * jobs.blocks.shape[1] :]
    for lane in range(LANES):
        job = numba.uint32(lines.entering[lane])
        end = numba.int64(ends[lane]) + jobs.lag[numba.uint32(lines.free[lane]), job]
        ends[lane] = end if jobs.plain else max(end, jobs.release[job] + jobs.lag[0, job])
        lines.free[lane] = job + 1


@inline
def totals_of(lines: Lines, lane: int) -> tuple[int, int, int]:
    return numba.int64(lines.free[len(lines.free) - LANES + lane]), lines.sums[lane], lines.sums[LANES + lane]


@kernel
def totals(jobs: Jobs, sequences: np.ndarray, first: int, results: np.ndarray, work: np.ndarray) -> None:
    """The TOTALS of LANES sequences from `first` on."""
    lines = empty_lines(jobs, work)
    count = len(jobs.time)
    genes = work[aligned(work) + LANES * (6 + jobs.blocks.shape[1]) :]
    read_genes(sequences, first, genes)
    for position in range(count):
        store(lines.entering, 0, clamped(load(genes, position), count))
        advance(jobs, lines)
    for lane in range(LANES):
        results[lane, 0], results[lane, 1], results[lane, 2] = totals_of(lines, lane)


@kernel
def starts(jobs: Jobs, sequence: np.ndarray, start: np.ndarray, free: np.ndarray) -> None:
    """Each job's start at each stage. `free` has a word for each stage, and one before them."""
    count, stages = jobs.time.shape
    for stage in range(stages + 1):
        free[stage] = 0
    before = 0
    for gene in sequence:
        job = numba.int64(clamp(gene, count))
        clock = numba.int64(jobs.release[job])
        if jobs.mode == NO_WAIT:
            clock = max(clock, free[stages] + jobs.lag[before, job] - jobs.lag[0, job])
            before = job + 1
        for stage in range(stages):
            clock = max(clock, free[stage + 1])
            start[job, stage] = clock
            if jobs.mode == BLOCKING:
                free[stage] = clock
            clock += jobs.time[job, stage]
            free[stage + 1] = clock
