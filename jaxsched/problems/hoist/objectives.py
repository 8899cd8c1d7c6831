"""The objectives of a hoist line, with their bounds."""

import numpy as np

from jaxsched.problems.hoist.data import horizon
from jaxsched.problems.model import Instance, Objective


def _horizon(instance: Instance) -> int:
    return horizon(instance.data)


def _least_max_workload(instance: Instance) -> int:
    """The mean load, the longest soak, or the work that only one tank can do."""
    line = instance.data
    shortest = line.least.min(axis=1).astype(np.int64)
    bound = np.bincount(line.machine[:, 0], shortest * (line.options == 1))
    return int(max(-(-shortest.sum() // len(np.unique(line.machine))), shortest.max(), bound.max()))


def _least_makespan(instance: Instance) -> int:
    """The longest job with the way to its farthest tank, the busiest tank, or the hoists' share of handling."""
    line = instance.data
    handling, exits = int(line.lift_time) + int(line.drop_time), line.strict is not None
    position = line.position[line.machine].astype(np.int64)
    way = np.abs(position - line.load_position) + exits * np.abs(position - line.unload_position)
    travel = np.maximum.reduceat(way.min(axis=1), line.first[:-1]) * int(line.loaded_pace)
    jobs = np.add.reduceat(line.least.min(axis=1).astype(np.int64) + handling, line.first[:-1]) + travel
    carrying = handling * (len(line.job) + exits * len(jobs)) + int(travel.sum())
    alone = max(int(jobs.max()), handling + _least_max_workload(instance)) + exits * handling
    return max(alone, -(-carrying // len(line.home)))


OBJECTIVES = {
    "makespan": Objective(lambda line, s: s.makespan, _horizon, floor=_least_makespan),
    "max_workload": Objective(lambda line, s: s.max_workload, _horizon, floor=_least_max_workload),
}
