"""The objectives of the mill, with their bounds."""

import numpy as np

from jaxsched.problems.model import Instance, Objective
from jaxsched.problems.serial_batch.data import horizon

MOST_FAMILIES_IN_PATH = 12


def _least_setup_time(instance: Instance) -> int:
    """The cheapest path through all families, or for many families the cheapest way into each."""
    setup = instance.data.batches.setup[:, :-1].astype(np.int64)
    if len(setup) - 1 <= MOST_FAMILIES_IN_PATH:
        return _held_karp(setup)
    entering = (setup[:-1] + np.diag(np.full(len(setup) - 1, setup.max()))).min(axis=0)
    return int(entering.sum() + (setup[-1] - entering).min())


def _held_karp(setup: np.ndarray) -> int:
    """Exact if no detour beats a direct setup and a family needs none after itself; else a lower bound."""
    count = setup.shape[1]
    families = np.arange(count)
    for via in families:
        setup = np.minimum(setup, setup[:, via, None] + setup[via])
    cost = np.full((2**count, count), 2**60)  # by the set of families visited, and the last of them
    cost[1 << families, families] = setup[-1]
    for visited in range(1, 2**count):
        new = families[visited >> families & 1 == 0]
        cost[visited | 1 << new, new] = (cost[visited, :, None] + setup[:-1, new]).min(axis=0)
    return int(cost[-1].min())


def _least_late_jobs(instance: Instance) -> int:
    """Those that are late even if their batch starts at its release."""
    batches = instance.data.batches
    return int((batches.latest < batches.release[:, None]).sum())


def _least_makespan(instance: Instance) -> int:
    """A release plus all the work released from then on, or all the work and the least setup time."""
    batches = instance.data.batches
    falling = np.argsort(-batches.release)
    released = (batches.release[falling] + np.cumsum(batches.length[falling])).max()
    return int(max(released, batches.opens + batches.length.sum() + _least_setup_time(instance)))


def _horizon(instance: Instance) -> int:
    return horizon(instance.data.batches)


OBJECTIVES = {
    "setup_time": Objective(lambda mill, s: s.setup_time, _horizon, floor=_least_setup_time),
    "late_jobs": Objective(lambda mill, s: s.late_jobs, lambda i: len(i.routing.jobs), lambda i: 1, _least_late_jobs),
    "makespan": Objective(lambda mill, s: s.makespan, _horizon, floor=_least_makespan),
}
