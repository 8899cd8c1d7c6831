"""Makespan and mean tardiness, with their bounds. Tardiness is held as the sum over all jobs."""

import jax.numpy as jnp
import numpy as np

from jaxsched.problems.document import MOST_TICKS
from jaxsched.problems.dual_resource.data import Shop, horizon
from jaxsched.problems.model import Instance, Objective


def defaults(instance: Instance) -> tuple[str, ...]:
    return ("makespan",) if _due_dates(instance) else ("makespan", "mean_tardiness")


def _due_dates(instance: Instance) -> str | None:
    given = any(due is not None for due in instance.document.table("operations")["due"])
    return None if given else "due dates. Add a 'due' column to a table of the operations"


def _times(shop: Shop) -> np.ndarray:
    """[operations, A], each machine's least time; longer than any schedule at the unused entries."""
    time = np.take_along_axis(shop.time, shop.fastest[:, :, None], axis=2)[:, :, 0].astype(np.int64)
    return np.where(time < 0, 2 * MOST_TICKS, time)


def _alone(shop: Shop) -> tuple[np.ndarray, np.ndarray]:
    """Each operation's earliest start and end if its job had the shop to itself, by its quickest route."""
    time = _times(shop)
    start, end = np.zeros((2, len(time)), np.int64)
    for job, release in enumerate(shop.release.tolist()):
        arrives = np.full(time.shape[1], release)
        for o in range(shop.first[job], shop.first[job + 1]):
            ends = arrives + time[o]
            start[o], end[o] = arrives.min(), ends.min()
            if shop.move is None or o + 1 == len(time):
                arrives = end[o : o + 1]
            else:
                arrives = (ends[:, None] + shop.move[np.ix_(shop.machine[o], shop.machine[o + 1])]).min(axis=0)
    return start, end


def _at_once(shop: Shop) -> int:
    """The most operations that can run together."""
    return min(len(np.unique(shop.machine)), len(np.unique(shop.worker)))


def _least_makespan(instance: Instance) -> int:
    """The longest job, all the work shared evenly, or the work that only one machine or worker can do."""
    shop: Shop = instance.data
    least, (head, end) = _times(shop).min(axis=1), _alone(shop)
    done = np.cumsum(least)
    tail = done[shop.first[shop.job + 1] - 1] - done
    bounds = [end.max(), head.min() - (-done[-1] // _at_once(shop))]
    for resource, options in ((shop.machine, shop.machine_options), (shop.worker, shop.worker_options)):
        fixed = (options == 1) & (least > 0)
        for number in np.unique(resource[fixed, 0]):
            own = fixed & (resource[:, 0] == number)
            bounds.append(head[own].min() + least[own].sum() + tail[own].min())
    return int(max(bounds))


def _least_tardiness(instance: Instance) -> int:
    """Of each job alone; or of the k-th job to end, after the work of the k smallest, against the k-th date."""
    shop: Shop = instance.data
    alone = _alone(shop)[1][shop.first[1:] - 1]
    work = np.sort(np.add.reduceat(_times(shop).min(axis=1), shop.first[:-1]))
    in_turn = np.maximum(np.sort(alone), shop.release.min() - (-np.cumsum(work) // _at_once(shop)))
    return int(max((alone - shop.due).clip(min=0).sum(), (in_turn - np.sort(shop.due)).clip(min=0).sum()))


OBJECTIVES = {
    "makespan": Objective(lambda shop, s: s.completion.max(), lambda i: horizon(i.data), floor=_least_makespan),
    "mean_tardiness": Objective(
        lambda shop, s: jnp.maximum(s.completion - shop.due, 0).sum(),
        lambda i: int((horizon(i.data) - i.data.due.astype(np.int64)).clip(min=0).sum()),
        lambda i: len(i.routing.jobs) * i.document.ticks_per_unit,
        _least_tardiness,
        _due_dates,
    ),
}
