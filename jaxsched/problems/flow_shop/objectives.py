"""The objectives of the flow shop, with their bounds. Job weights scale the two sums."""

import numpy as np

from jaxsched.problems.flow_shop.data import Jobs, longest_path
from jaxsched.problems.model import Instance, Objective


def _horizon(instance: Instance) -> int:
    jobs = instance.data.jobs
    return int(jobs.release.max()) + longest_path(jobs.time, int(jobs.mode))


def _weighted_horizon(instance: Instance) -> int:
    jobs = instance.data.jobs
    return (_horizon(instance) - min(0, int(jobs.due.min()))) * int(jobs.weight.sum(dtype=np.int64))


def _per_weighted_tick(instance: Instance) -> int:
    return int(instance.data.weight_scale) * instance.document.ticks_per_unit


def _lengths(jobs: Jobs) -> np.ndarray:
    return jobs.time.sum(axis=1, dtype=np.int64)


def _least_makespan(instance: Instance) -> int:
    """The longest job, or a machine's work between its least head and tail (Taillard 1993)."""
    jobs = instance.data.jobs
    done = jobs.time.cumsum(axis=1, dtype=np.int64)
    heads = jobs.release[:, None] + done - jobs.time
    tails = done[:, -1:] - done
    machines = heads.min(axis=0) + jobs.time.sum(axis=0) + tails.min(axis=0)
    return int(max(machines.max(), (jobs.release + _lengths(jobs)).max()))


def _least_flow_time(instance: Instance) -> int:
    return int(_lengths(instance.data.jobs) @ instance.data.jobs.weight)


def _least_tardiness(instance: Instance) -> int:
    jobs = instance.data.jobs
    return int((jobs.release + _lengths(jobs) - jobs.due).clip(min=0) @ jobs.weight)


def _due_dates(instance: Instance) -> str | None:
    if instance.document.table("operations").uses("due"):
        return None
    return "due dates. Add a 'due' column, or draw some with: jaxsched generate flow-shop --from FILE"


OBJECTIVES = {
    "makespan": Objective(lambda line, s: s.totals[0], _horizon, floor=_least_makespan),
    "total_flow_time": Objective(lambda line, s: s.totals[1], _weighted_horizon, _per_weighted_tick, _least_flow_time),
    "total_tardiness": Objective(
        lambda line, s: s.totals[2], _weighted_horizon, _per_weighted_tick, _least_tardiness, _due_dates
    ),
}
