"""The CPU twins of the decoder, and the steps that searches share with them."""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.problems.serial_batch.data import LANES


@intrinsic
def _count_below(_: Any, table: Any, cell: Any, value: Any) -> Any:
    """How many of the LANES int32 from a flat index on are below `value`, in one vector comparison."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(32), LANES)
        first = builder.gep(context.make_array(table)(context, builder, args[0]).data, [args[1]])
        row = builder.load(builder.bitcast(first, lanes.as_pointer()), align=4)
        one = builder.insert_element(lanes(None), args[2], ir.IntType(32)(0))
        below = builder.icmp_signed("<", row, builder.shuffle_vector(one, one, lanes(None)))
        return builder.zext(builder.ctpop(builder.bitcast(below, ir.IntType(LANES))), ir.IntType(64))

    return types.int64(table, types.int64, types.int32), emit


@inline
def setup_of(batches: Any, before: int, after: int) -> int:
    """The setup between two families."""
    return numba.int64(batches.setup[numba.uint32(before), numba.uint32(after)])


@inline
def late_jobs(batches: Any, batch: int, start: int) -> int:
    width, skipped = batches.latest.shape[1], 0
    while skipped + LANES < width and batches.latest[batch, skipped + LANES - 1] < start:
        skipped += LANES
    return skipped + _count_below(batches.latest, numba.int64(batch) * width + skipped, numba.int32(start))


@inline
def run(batches: Any, gene: int, family: int, clock: int) -> tuple[int, int, int, int]:
    """Run a batch once `family` has left the mill at `clock`: its own family, end, setup and late jobs."""
    batch = clamp(gene, len(batches.family))
    own = numba.int64(batches.family[batch])
    setup = setup_of(batches, family, own)
    start = max(numba.int64(batches.release[batch]), clock + setup)
    return own, start + batches.length[batch], setup, late_jobs(batches, batch, start)


@kernel
def totals(batches: Any, sequence: Any, summed: Any, work: Any) -> None:
    family, clock, setup_time, late = len(batches.setup) - 1, numba.int64(batches.opens), 0, 0
    for position in range(len(sequence)):
        family, clock, setup, own = run(batches, sequence[position], family, clock)
        setup_time += setup
        late += own
    summed[0], summed[1], summed[2] = setup_time, late, clock


@kernel
def starts(batches: Any, sequence: Any, start: Any, setup: Any, work: Any) -> None:
    family, clock = len(batches.setup) - 1, numba.int64(batches.opens)
    for position in range(len(sequence)):
        batch = clamp(sequence[position], len(start))
        family, clock, setup[batch], _ = run(batches, batch, family, clock)
        start[batch] = clock - batches.length[batch]


@kernel
def moore_hodgson(jobs: Any, batch_start: Any, start: Any, leads: Any, kept: Any) -> None:
    for batch in range(len(batch_start)):
        own, clock = jobs.by_due[jobs.first[batch] : jobs.first[batch + 1]], batch_start[batch]
        for new in range(len(own)):
            kept[new] = 1
            clock += jobs.time[own[new]]
            if clock > jobs.due[own[new]]:
                longest = new
                for other in range(new - 1, -1, -1):
                    if kept[other] and jobs.time[own[other]] > jobs.time[own[longest]]:
                        longest = other
                kept[longest] = 0
                clock -= jobs.time[own[longest]]
        clock, leading = batch_start[batch], True
        for on_time in (1, 0):
            for slot in range(len(own)):
                if kept[slot] == on_time:
                    start[own[slot]], leads[own[slot]], leading = clock, leading, False
                    clock += jobs.time[own[slot]]
