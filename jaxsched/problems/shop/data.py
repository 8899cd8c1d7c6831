"""The arrays of a shop: all that decoders, searches and objectives read. They are int32, and times are in ticks.

An operation runs in one of its modes: a machine, perhaps a worker, and a time. The field of a rule that a shop does
not use is None, and programs are then compiled without that rule.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from jaxsched.problems.document import MOST_TICKS, NEVER
from jaxsched.problems.model import Ints

NOT_DUE = MOST_TICKS
NO_LIMIT = NEVER
NOBODY = -1  # in place of a worker, a tool, a machine or an operation
NOWHERE = -2  # in place of an operation to follow, where no schedule can follow it
LONG_AGO = -MOST_TICKS  # a worker who is free since then has had time to reach any machine by time 0
MOST_CELLS = 2**25


class Genome(NamedTuple):
    """Of the presets flexible and pickup."""

    sequence: Ints  # strands, which are jobs if these are chains; the k-th appearance is its k-th operation
    choice: Ints  # per operation, its mode


class PairedGenome(NamedTuple):
    """Of the preset dual-resource. These are OC, MC and WC in He et al. (2022)."""

    sequence: Ints
    machine: Ints  # per operation, an index into its machines in ascending order
    worker: Ints  # per operation, an index into the workers that it allows on any machine, ascending


class Links(NamedTuple):
    """Which operation must end before which. Those before o are `before[before_from[o] : before_from[o + 1]]`."""

    before_from: Ints  # [operations + 1]
    before: Ints  # [links + 1]; the spare entry keeps it from being empty
    after_from: Ints
    after: Ints
    order: Ints  # all operations, each after its predecessors, and those of a train side by side


class Strands(NamedTuple):
    """How a sequence becomes an order of operations, where jobs are not independent chains.

    A strand is a run of consecutive operations of which each follows the one before. A train is such a run that
    `max_wait` couples, so that it is placed as one.
    """

    first: Ints  # [strands + 1]
    head: Ints  # [operations], the first of each one's train; itself if it is in none


class Setups(NamedTuple):
    family: Ints  # [operations]
    time: Ints  # [machines or 1, families + 1, families], from row to column; the last row is a first setup
    own: Ints | None  # [operations, modes], added to that
    detour: Ints  # as `time`, the least two setups from row to column by way of a third operation; or a single 0


def setups_of(family: Ints, time: Ints, own: Ints | None) -> Setups:
    """With the detours worked out, unless there are so many families that it would take long."""
    detour = np.zeros((1, 1, 1), time.dtype)
    if time.size * time.shape[2] <= MOST_CELLS:
        ways = (time[:, :, via, None].astype(np.int64) + time[:, None, via] for via in np.unique(family))
        detour = functools.reduce(np.minimum, ways, np.full(time.shape, MOST_TICKS)).astype(time.dtype)
    return Setups(family, time, own, detour)


class Calendar(NamedTuple):
    """When work can go on. A clock stands still in its closed periods, which are listed in order.

    From `repeats` on, each week is like the one before, and the tables cover three such weeks.
    """

    clock: Ints  # [machines, 1 + workers]: of a machine alone, and of it with each worker
    closes: Ints  # [clocks, periods], padded with NEVER
    reopens: Ints  # padded with 0
    worked: Ints  # the clock's reading at each closing, padded with NEVER
    lost: Ints  # [clocks, periods + 1], the closed time before each period
    repeats: Ints  # a scalar; NEVER if there are no weekly shifts
    week: Ints  # a scalar
    worked_before: Ints  # [clocks], the reading at `repeats`
    worked_weekly: Ints  # [clocks], above 0


class Crew(NamedTuple):
    worker: Ints  # [operations, modes], or NOBODY
    shortest: Ints  # [workers]: no shorter gap in a worker's day is of use
    setter: Ints | None  # [machines], 1 where the worker is needed for the setup alone
    walks: Ints | None  # [machines, machines], a worker's way from row to column
    shortcut: Ints | None  # the same shape: the most that a walk from the row gains by passing the column


class Pairs(NamedTuple):
    """An operation's modes as a grid of its A machines and B workers, which a PairedGenome indexes."""

    machine_options: Ints  # [operations]
    worker_options: Ints
    machine: Ints  # [operations, A]; unused entries repeat the last option
    worker: Ints  # [operations, B], likewise
    time: Ints  # [operations, A, B]; -1 for a pair that is no mode, and at unused entries
    fastest: Ints  # [operations, A], the first worker with the least time, who stands in for one that is no mode
    task: Ints  # [operations * A * B * 4]: the mode, machine, worker and time that two genes stand for


class Tools(NamedTuple):
    tool: Ints  # [operations], or NOBODY
    first: Ints  # [tools + 1], each tool's first unit
    kind: Ints  # [units], the tool that each is one of


class Pins(NamedTuple):
    """Operations that must start at a given time. `Shop.earliest` holds that time too."""

    start: Ints  # [operations], or NO_LIMIT
    rank: Ints  # [operations], the place of each in the order of these starts, or NO_LIMIT
    frozen: Ints  # a scalar: nothing can be planned before so many first ranks, so appending places them first too


class Progress(NamedTuple):
    """Work that is done or running. Such an operation has one mode, of time 0, so it books nothing."""

    begun: Ints  # [operations], 1 or 0
    start: Ints  # [operations], of those that have begun
    end: Ints
    machine_free: Ints  # [machines], `now` or later
    machine_last: Ints  # [machines], the operation that the next setup starts from, or NOBODY
    worker_free: Ints  # [workers or 1], or LONG_AGO
    worker_last: Ints  # [workers or 1], the operation that each comes from, or NOBODY
    tool_free: Ints  # [units or 1]


class Previous(NamedTuple):
    """What `changes` is counted against. Work of time 0, or on an unlimited machine, stands in no queue."""

    machine: Ints  # [operations], or NOBODY if it is not counted
    before: Ints  # [operations], the shared one that it must follow there to be unchanged, NOBODY or NOWHERE
    shared: Ints  # [operations], 1 if it is in both schedules and has not begun


class Scenarios(NamedTuple):
    finer: Ints  # a scalar: so many of their ticks make one of the shop's
    work: Ints  # [operations, modes, scenarios]


class Rates(NamedTuple):
    """Per tick, in units of 1 / cost_scale and 1 / power_scale."""

    machine_cost: Ints  # [machines]
    worker_cost: Ints  # [1 + workers]; the first is NOBODY's
    cost_scale: Ints
    power: Ints  # [machines]
    idle_power: Ints  # [machines]; 0 for an unlimited one
    power_scale: Ints


class Shop(NamedTuple):
    first: Ints  # [jobs + 1], each job's first operation; they are numbered job by job
    job: Ints  # [operations]
    options: Ints  # [operations], how many modes each has
    machine: Ints  # [operations, modes], by machine and then by worker; unused entries repeat the last mode
    time: Ints  # the same shape; a mode of time 0 needs no machine, worker, tool or setup
    release: Ints  # [jobs]
    due: Ints  # [jobs], NOT_DUE where there is none
    weight: Ints  # [jobs], in units of 1 / weight_scale
    weight_scale: Ints
    shortest: Ints  # [machines], the least positive time on each: no shorter gap is of use
    eligible: Ints  # [machines + 1], running total of the modes on each
    horizon: Ints  # a scalar: a time by which every decoded schedule has ended
    tick: Ints  # an array whose type holds every time; with int16 the twins are faster
    links: Links
    strands: Strands | None = None
    pairs: Pairs | None = None
    setups: Setups | None = None
    calendar: Calendar | None = None
    crew: Crew | None = None
    transfers: Ints | None = None  # [machines, machines], a job's way from row to column
    tools: Tools | None = None
    unlimited: Ints | None = None  # [machines], 1 for those that take any number of operations, with no setups
    earliest: Ints | None = None  # [operations], the latest of release, earliest_start, `now` and a pinned start
    wait: Ints | None = None  # [operations], the clock time after each before a successor starts
    max_wait: Ints | None = None  # [operations], until its successors in its job start; or NO_LIMIT. A hard limit.
    unbroken: Ints | None = None  # [operations], 1 for work that may not pause; only with a calendar
    latest_end: Ints | None = None  # [jobs], or NO_LIMIT. A hard limit.
    pins: Pins | None = None  # a hard limit
    progress: Progress | None = None
    rates: Rates | None = None
    previous: Previous | None = None  # only objectives read these last three
    scenarios: Scenarios | None = None


def as_type(arrays: Any, dtype: type) -> Any:
    """A copy of a record of arrays, or of records, with entries of `dtype`."""
    if isinstance(arrays, tuple):
        return type(arrays)(*(as_type(each, dtype) for each in arrays))
    return None if arrays is None else np.array(arrays, dtype, order="C")


def most_tries(operations: int) -> int:
    """How often a decoder holds a train back before it lets the train miss a `max_wait`."""
    return 32 + min(operations, 1000)
