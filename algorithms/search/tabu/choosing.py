"""What a search aims at, and keeping the best of the moves that one step looks at."""

from typing import NamedTuple

from jaxsched.kernels import inline
from jaxsched.problems.model import Ints

FORBIDDEN = 2**52
NO_MOVE = 2**62
NO_RECORD = 2**31 - 1
UNIT = 256  # the weight of a tick

# The search's running numbers, in one int64 array.
RANDOM, MOVES, STEP, STALLED, FOUND, MAKESPAN = range(6)  # STALLED counts the moves since the last record
BEST_LATE, BEST_OVERLOAD, BEST_WORKLOAD = range(6, 9)  # that record
COST, OPERATION, NEW_MODE, ON_MACHINE, ON_HELPER = range(9, 14)  # the best move of this step, and what it would follow
REFIT = 14  # how the next stretch begins by sharing out alike helpers; see points.load
REGISTERS = 15


class Aim(NamedTuple):
    """The least workload within a deadline and a cap on each machine's load. A deadline of 0 asks for makespan.

    The weights price a tick of each in a move's cost.
    """

    deadline: int
    load_cap: int
    late_weight: int
    workload_weight: int
    overload_weight: int
    patience: int  # moves without a gain that end the search
    tenure: int  # a reassigned operation stays for up to this many sixteenths of the path's length
    shift_tenure: int = 16  # and one that keeps its mode


class Memory(NamedTuple):
    registers: Ints
    frozen: Ints  # per operation, the step until which it is tabu


@inline
def random_below(registers: Ints, bound: int) -> int:
    registers[RANDOM] = registers[RANDOM] * 6364136223846793005 + 1442695040888963407
    return ((registers[RANDOM] >> 33) & 0x7FFFFFFF) * bound >> 31


@inline
def price(aim: Aim, makespan: int, workload: int, overload: int) -> int:
    """The cost of a move that would give this makespan, and change the workload and the overload by so much."""
    late = max(makespan - aim.deadline, 0)
    return aim.late_weight * late + makespan + aim.workload_weight * workload + aim.overload_weight * overload


@inline
def is_record(aim: Aim, registers: Ints, makespan: int, workload: int, overload: int) -> bool:
    """Whether these totals beat the best of the search: by lateness, then overload, then workload."""
    late = max(makespan - aim.deadline, 0)
    if late != registers[BEST_LATE]:
        return late < registers[BEST_LATE]
    if overload != registers[BEST_OVERLOAD]:
        return overload < registers[BEST_OVERLOAD]
    return workload < registers[BEST_WORKLOAD]


@inline
def is_tabu(aim: Aim, memory: Memory, o: int, makespan: int) -> bool:
    """An operation that has just moved may move again only to beat the best makespan."""
    return memory.frozen[o] > memory.registers[STEP] and max(makespan - aim.deadline, 0) >= memory.registers[BEST_LATE]


@inline
def promising(registers: Ints, cost: int) -> bool:
    return cost <= registers[COST] >> 8


@inline
def propose(registers: Ints, cost: int, tabu: bool, o: int, mode: int, on_machine: int, on_helper: int) -> None:
    """Keep this move if it is the cheapest so far. Ties fall at random, and a tabu move is a last resort."""
    cost = ((FORBIDDEN if tabu else cost) << 8) + random_below(registers, 256)
    if cost < registers[COST]:
        registers[COST] = cost
        registers[OPERATION] = o
        registers[NEW_MODE] = mode
        registers[ON_MACHINE] = on_machine
        registers[ON_HELPER] = on_helper


@inline
def overload_change(aim: Aim, load: Ints, old: int, old_time: int, new: int, new_time: int) -> int:
    """How the load above the cap changes, in total, when an operation goes from one machine to another."""
    cap = aim.load_cap
    if old == new:
        return max(load[old] - old_time + new_time - cap, 0) - max(load[old] - cap, 0)
    before = max(load[old] - cap, 0) + max(load[new] - cap, 0)
    return max(load[old] - old_time - cap, 0) + max(load[new] + new_time - cap, 0) - before
