"""What the kernels of one walk read and write."""

from typing import NamedTuple

import numpy as np

# Where a walk stands. `placed` jobs lead its order, and the others wait behind them to be put in.
STANDING = np.dtype(
    [
        ("placed", np.int64),
        ("visited", np.int64),  # how far the local search is through `visits`
        ("fruitless", np.int64),  # its moves in a row that gained nothing
        ("cost", np.float64),  # of the order
        ("accepted_cost", np.float64),  # infinite until the first local search has ended
    ]
)
# What holds for one call.
REGISTERS = np.dtype(
    [
        ("random", np.uint64),
        ("evaluations", np.int64),
        ("heads", np.int64),  # how many rows of each table still fit the order
        ("tails", np.int64),
        ("kept", np.int64),  # rows of the front
        ("beater", np.int64),  # the one of them that last beat a newcomer
    ]
)


class Walk(NamedTuple):
    standing: np.ndarray  # one STANDING
    order: np.ndarray  # [jobs]
    accepted: np.ndarray  # the order that the next iteration starts from, unless this one is accepted
    visits: np.ndarray  # the jobs, as the local search takes them


class Aim(NamedTuple):
    weights: np.ndarray  # float64, of the twin's TOTALS in the cost
    wanted: np.ndarray  # 1 for each of them that is an objective, and else 0
    temperature: float
    removed: int  # jobs, in an iteration
    quick: bool  # whether the cost is the makespan, and no release stands in the way of the speed-up


class Memory(NamedTuple):
    registers: np.ndarray  # one REGISTERS
    heads: np.ndarray  # [jobs + 1, stages]: when each stage is free after the first i jobs
    tails: np.ndarray  # how long it takes from each stage's start of the last i jobs to the end
    words: np.ndarray  # [2, twin.scratch]
    front_values: np.ndarray  # int64 [rows, 3]: the non-dominated complete orders of this call
    front_orders: np.ndarray  # [rows, jobs]
