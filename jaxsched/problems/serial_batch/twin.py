"""The CPU twins of the decoder, and the steps that searches share with them."""

from typing import Any

import numba

from jaxsched.kernels import clamp, inline, kernel
from jaxsched.kernels.lanes import RECORD, columns, gathered, read_genes, write_results
from jaxsched.kernels.vectors import (
    CACHE_LINE,
    LANES,
    aligned,
    clamped,
    count_lanes,
    lane_numbers,
    load,
    maximum,
    repeated,
    store,
)
from jaxsched.problems.document import MOST_TICKS
from jaxsched.problems.serial_batch.data import Batches


@inline
def setup_of(batches: Any, before: int, after: int) -> int:
    """The setup between two families."""
    return numba.int64(batches.setup[numba.uint32(before), numba.uint32(after)])


@inline
def late_jobs(batches: Any, batch: int, start: int) -> int:
    width, skipped = batches.latest.shape[1], 0
    while skipped + LANES < width and batches.latest[batch, skipped + LANES - 1] < start:
        skipped += LANES
    return skipped + count_lanes(load(batches.latest, (numba.int64(batch) * width + skipped) // LANES) < start)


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


def scratch(batches: Batches) -> int:
    """The int32 words that `totals_in_lanes` needs."""
    return CACHE_LINE + (4 * LANES + RECORD) * len(batches.family)


@inline
def _look_up(batches: Any, genes: Any, changes: Any, releases: Any, lengths: Any, records: Any) -> None:
    """By position: the cell of the setup, the release and the length. Each gene becomes the place of its record."""
    count, families = len(batches.family), len(batches.setup)
    for i in range(count):
        record = records[RECORD * i :]
        record[0], record[1], record[2] = batches.family[i], batches.release[i], batches.length[i]
        store(genes, i, clamped(load(genes, i), count) * RECORD)
    before = repeated(families - 1)
    for position in range(count):
        family, release, length, _ = columns(records, load(genes, position), 0)
        store(changes, position, before * families + family)
        store(releases, position, release)
        store(lengths, position, length)
        before = family


@inline
def _late_in_lanes(batches: Any, genes: Any, by_position: Any, by_batch: Any) -> Any:
    """The late jobs of these starts. Once they are sorted by batch, all lanes read the same row of `latest`."""
    count, late = len(batches.family), repeated(0)
    for position in range(count):
        store(genes, position, load(genes, position) * (LANES // RECORD) + lane_numbers())
    for cell in range(LANES * count):
        by_batch[numba.uint32(genes[cell])] = by_position[cell]
    for batch in range(count):
        start = load(by_batch, batch)
        for latest in batches.latest[batch]:
            if latest == MOST_TICKS:
                break
            late += start > latest
    return late


@kernel
def totals_in_lanes(batches: Any, sequences: Any, first: int, results: Any, work: Any) -> None:
    """`totals` of one sequence in each lane. Several short loops keep a CPU busier than one long loop would."""
    count, genes = len(batches.family), work[aligned(work) :]
    size = LANES * count
    changes, begins, lengths, records = genes[size:], genes[2 * size :], genes[3 * size :], genes[4 * size :]
    read_genes(sequences, first, genes)
    _look_up(batches, genes, changes, begins, lengths, records)
    clock, setup_time = repeated(batches.opens), repeated(0)
    for position in range(count):
        setup = gathered(batches.setup, load(changes, position))
        start = maximum(load(begins, position), clock + setup)
        store(begins, position, start)
        clock, setup_time = start + load(lengths, position), setup_time + setup
    write_results(results, (setup_time, _late_in_lanes(batches, genes, begins, changes), clock))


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
