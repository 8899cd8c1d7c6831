"""The memory of one search, bound to the kernel."""

import numpy as np

from jaxsched.algorithms.search.tabu import choosing as c
from jaxsched.algorithms.search.tabu.choosing import NO_RECORD, UNIT, Aim
from jaxsched.algorithms.search.tabu.graph import new_graph
from jaxsched.algorithms.search.tabu.network import Network
from jaxsched.algorithms.search.tabu.points import KEPT, SNUG
from jaxsched.algorithms.search.tabu.queues import apart, new_queues
from jaxsched.algorithms.search.tabu.search import MOST_CRITICAL, MOST_OTHERS, Known, Scratch, Trail, Walk, tabu_search
from jaxsched.kernels import direct

TENURE, ALIKE_TENURE = 10, 6  # see Aim
THRIFT = 0.15  # the highest price of a tick of workload, in ticks of makespan, when only makespan counts


def new_known(rows: int = 0) -> Known:
    return Known(np.zeros((rows, 3), np.int32), np.zeros(1, np.int32), np.zeros(3, np.int32))


def for_makespan(network: Network, rng: np.random.Generator, patience: int) -> Aim:
    """Where modes differ in time, a small price on workload leads off the makespan's plateaus."""
    thrift, tenure = rng.random(2)
    aim = Aim(0, NO_RECORD, UNIT, int(UNIT * THRIFT * thrift), 0, patience, int(TENURE * (0.5 + tenure)))
    return aim._replace(shift_tenure=ALIKE_TENURE) if network.alike else aim


class Lane:
    """One search at a time runs in a lane. Calling `run` goes on with it, and returns the moves made.

    Args:
        network: What it searches.
        known: The front that its trail must extend.
        trail: How many such points it can bring back from one stretch.
        timed: Whether `timetable` is filled in.
    """

    def __init__(self, network: Network, known: Known | None = None, trail: int = 0, timed: bool = False) -> None:
        count = len(network.options)
        current, best = apart((2, 3, count), np.int32)
        numbers = (apart((size,), np.int64) for size in (3, len(Aim._fields), c.REGISTERS))
        self.walk = Walk(current, best, *numbers)
        self.graph = new_graph(network)
        self.machines, self.helpers = new_queues(network)
        self.trail = Trail(apart((trail, 3, count), np.int32), apart((trail, 3), np.int64))
        self.timetable = np.zeros((2, count if timed else 0), np.int64)
        frozen, path = apart((2, count), np.int32)
        scratch = Scratch(frozen, path, apart((MOST_CRITICAL + MOST_OTHERS,), np.int32), self.timetable)
        parts = self.graph, self.machines, self.helpers, self.walk, known or new_known(), self.trail, scratch
        self.run = direct.Call(tabu_search, network, *parts)

    def begin(self, point: np.ndarray, aim: Aim, refit: bool = True) -> None:
        """Start a new search. With `refit`, alike helpers are first shared out afresh."""
        self.walk.current[: len(point)] = point
        self.walk.aim[:] = aim
        self.walk.registers[c.REFIT] = SNUG if refit else KEPT
        self.walk.registers[c.STALLED] = 0
        self.walk.registers[c.BEST_LATE : c.BEST_WORKLOAD + 1] = NO_RECORD

    def allow(self, moves: int, rng: np.random.Generator) -> None:
        """Set the length and the dice of the next stretch."""
        self.walk.registers[c.MOVES] = moves
        self.walk.registers[c.RANDOM] = rng.integers(2**63)

    def run_after_wandering(self, moves: int) -> int:
        """Like `run`, but the best is chosen only from what follows the first `moves`."""
        allowed = int(self.walk.registers[c.MOVES])
        self.walk.registers[c.MOVES] = moves
        made = self.run()
        self.begin(self.walk.current, Aim(*self.walk.aim), refit=False)
        self.walk.registers[c.MOVES] = allowed - moves
        return made + self.run()

    def adopt(self, walk: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Go on with a walk of a run's state, which may come from a checkpoint. Returns it as the lane holds it."""
        own = self.walk._asdict()
        for name, array in own.items():
            if array is not walk[name]:
                array[:] = walk[name]
        return own

    @property
    def idle(self) -> bool:
        """Whether its search has ended, or none has begun."""
        return bool(self.walk.registers[c.STALLED] >= Aim(*self.walk.aim).patience)

    def settle(self, point: np.ndarray, refit: bool = False) -> np.ndarray:
        """Put a point into `graph` and `walk` with no move, and return its totals."""
        self.begin(point, Aim(0, NO_RECORD, UNIT, 0, 0, 0, 0), refit)
        self.run()
        return self.walk.totals.copy()
