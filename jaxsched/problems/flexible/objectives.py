"""The objectives of the flexible job shop, with their bounds. Job weights scale the last three."""

import jax.numpy as jnp
import numpy as np

from jaxsched.problems.flexible.data import NOT_DUE, Shop, horizon
from jaxsched.problems.model import Instance, Objective


def _horizon(instance: Instance) -> int:
    return horizon(instance.data)


def _weighted_horizon(instance: Instance) -> int:
    shop = instance.data
    return (horizon(shop) - min(0, int(shop.due.min()))) * _total_weight(instance)


def _total_weight(instance: Instance) -> int:
    return int(instance.data.weight.sum(dtype=np.int64))


def _per_weight(instance: Instance) -> int:
    return int(instance.data.weight_scale)


def _per_weighted_tick(instance: Instance) -> int:
    return _per_weight(instance) * instance.document.ticks_per_unit


def _due_dates(instance: Instance) -> str | None:
    given = any(due is not None for due in instance.document.table("operations")["due"])
    return None if given else "due dates. Add a 'due' column to a table of the operations"


def _fastest(shop: Shop) -> np.ndarray:
    return shop.time.min(axis=1).astype(np.int64)


def _job_lengths(shop: Shop) -> np.ndarray:
    return np.add.reduceat(_fastest(shop), shop.first[:-1])


def _least_max_workload(instance: Instance) -> int:
    """The mean load, the longest operation, or the work that only one machine can do."""
    shop, fastest = instance.data, _fastest(instance.data)
    bound = np.bincount(shop.machine[:, 0], fastest * (shop.options == 1))
    return int(max(-(-fastest.sum() // np.count_nonzero(np.diff(shop.eligible))), fastest.max(), bound.max()))


def _least_makespan(instance: Instance) -> int:
    """The longest job, the least largest load, or a machine's own work between its least head and tail."""
    shop, fastest = instance.data, _fastest(instance.data)
    done = np.cumsum(fastest) - fastest
    head = done - done[shop.first[shop.job]]
    tail = _job_lengths(shop)[shop.job] - head - fastest
    head = head + shop.release[shop.job]
    bounds = [(head + fastest + tail).max(), head.min() + _least_max_workload(instance)]
    fixed = (shop.options == 1) & (fastest > 0)
    for machine in np.unique(shop.machine[fixed, 0]):
        own = fixed & (shop.machine[:, 0] == machine)
        bounds.append(head[own].min() + fastest[own].sum() + tail[own].min())
    return int(max(bounds))


def _least_lateness(shop: Shop) -> np.ndarray:
    return np.where(shop.due == NOT_DUE, 0, np.maximum(shop.release + _job_lengths(shop) - shop.due, 0))


OBJECTIVES = {
    "makespan": Objective(lambda shop, s: s.completion.max(), _horizon, floor=_least_makespan),
    "total_workload": Objective(lambda shop, s: s.load.sum(), _horizon, floor=lambda i: int(_fastest(i.data).sum())),
    "max_workload": Objective(lambda shop, s: s.load.max(), _horizon, floor=_least_max_workload),
    "total_flow_time": Objective(
        lambda shop, s: (shop.weight.astype(int) * (s.completion - shop.release)).sum(),
        _weighted_horizon,
        _per_weighted_tick,
        lambda i: int(_job_lengths(i.data) @ i.data.weight),
    ),
    "total_tardiness": Objective(
        lambda shop, s: (shop.weight.astype(int) * jnp.maximum(s.completion - shop.due, 0)).sum(),
        _weighted_horizon,
        _per_weighted_tick,
        lambda i: int(_least_lateness(i.data) @ i.data.weight),
        _due_dates,
    ),
    "late_jobs": Objective(
        lambda shop, s: jnp.where(s.completion > shop.due, shop.weight, 0).sum(),
        _total_weight,
        _per_weight,
        lambda i: int(i.data.weight[_least_lateness(i.data) > 0].sum(dtype=np.int64)),
        _due_dates,
    ),
}

MAX_STAY = Objective(
    lambda shop, s: (s.completion - s.entry).max(), _horizon, floor=lambda i: int(_job_lengths(i.data).max())
)
