"""Simple lower bounds, from what each job could do if it had the shop to itself."""

import functools
from typing import NamedTuple

import numpy as np

from jaxsched.problems.shop.data import NO_LIMIT, NOBODY, NOT_DUE, Shop
from jaxsched.problems.shop.instance import ShopInstance


class Alone(NamedTuple):
    """Per operation, by the quickest route and with no closed time."""

    work: np.ndarray
    start: np.ndarray
    end: np.ndarray
    tail: np.ndarray  # the work that must follow it


@functools.lru_cache(maxsize=4)
def alone(instance: ShopInstance) -> Alone:
    shop = instance.data
    work = shop.time.min(axis=1).astype(np.int64)
    if any(rule is not None for rule in (shop.strands, shop.transfers, shop.earliest, shop.wait)):
        return Alone(work, *_along_links(shop, work))
    done = np.cumsum(work)
    end = shop.release[shop.job] + done - (done - work)[shop.first[shop.job]]
    return Alone(work, end - work, end, done[shop.first[shop.job + 1] - 1] - done)


def _along_links(shop: Shop, work: np.ndarray) -> tuple[np.ndarray, ...]:
    """Plain lists are the faster here, as an operation has few links and few machines."""
    bounds, before, order = (array.tolist() for array in (shop.links.before_from, shop.links.before, shop.links.order))
    earliest = (shop.release[shop.job] if shop.earliest is None else shop.earliest).tolist()
    wait = (0 * work if shop.wait is None else shop.wait).tolist()
    transfers = None if shop.transfers is None else shop.transfers.tolist()
    begun = set() if shop.progress is None else set(np.flatnonzero(shop.progress.begun).tolist())
    least, starts, tails = work.tolist(), [0] * len(work), [0] * len(work)
    ends: list[dict[int, int]] = [{} for _ in least]  # by machine, where transfers make that matter
    for o in order:
        times = {0: least[o]}
        if transfers is not None:
            modes = zip(shop.machine[o, : shop.options[o]].tolist(), shop.time[o].tolist(), strict=False)
            times = dict(sorted(modes, reverse=True))
        ready = dict.fromkeys(times, earliest[o])
        for p in before[bounds[o] : bounds[o + 1]]:
            for m in ready:
                arrives = min(end + (transfers[origin][m] if transfers else 0) for origin, end in ends[p].items())
                ready[m] = max(ready[m], arrives + wait[p])
        starts[o], ends[o] = min(ready.values()), {m: ready[m] + times[m] for m in times}
        if shop.progress is not None and o in begun:
            starts[o], ends[o] = int(shop.progress.start[o]), dict.fromkeys(times, int(shop.progress.end[o]))
    for o in reversed(order):
        for p in before[bounds[o] : bounds[o + 1]] if o not in begun else ():
            tails[p] = max(tails[p], wait[p] + least[o] + tails[o])
    return np.array(starts), np.array([min(own.values()) for own in ends]), np.array(tails)


def completion(instance: ShopInstance) -> np.ndarray:
    """Per job."""
    return np.maximum.reduceat(alone(instance).end, instance.data.first[:-1])


def tardiness(instance: ShopInstance) -> np.ndarray:
    due = instance.data.due
    return np.where(due == NOT_DUE, 0, completion(instance) - due).clip(min=0)


def _held(instance: ShopInstance) -> list[np.ndarray]:
    """For machines and for workers: per mode, the one that is held for all its work, or NOBODY."""
    shop = instance.data
    machines = np.where(instance.is_unlimited(shop.machine), NOBODY, shop.machine)
    return [machines] if shop.crew is None else [machines, instance.attendant(shop.machine, shop.crew.worker)]


def _shared_out(instance: ShopInstance, work: np.ndarray) -> np.ndarray:
    """The least time for `work`, if as many operations run together as can."""
    counts = [len(np.unique(held)) for held in _held(instance) if held.min() != NOBODY]
    return -(-work // min(counts, default=len(instance.data.job)))


def makespan(instance: ShopInstance) -> int:
    """The longest job, all the work shared evenly, or the work that only one machine or worker can do."""
    work, start, end, tail = alone(instance)
    bounds = [end.max(), start.min() + _shared_out(instance, work.sum())]
    for held in _held(instance):
        fixed = np.flatnonzero((held == held[:, :1]).all(axis=1) & (held[:, 0] != NOBODY) & (work > 0))
        fixed = fixed[np.argsort(held[fixed, 0], kind="stable")]
        for own in np.split(fixed, np.flatnonzero(np.diff(held[fixed, 0])) + 1) if len(fixed) else ():
            bounds.append(start[own].min() + work[own].sum() + tail[own].min())
    return int(max(bounds))


def max_workload(instance: ShopInstance) -> int:
    """The mean load, the longest operation, or the work that only one machine can do."""
    shop, work = instance.data, alone(instance).work
    fixed = np.bincount(shop.machine[:, 0], work * (shop.machine[:, 0] == shop.machine[:, -1]))
    return int(max(-(-work.sum() // np.count_nonzero(np.diff(shop.eligible))), work.max(), fixed.max()))


def summed_tardiness(instance: ShopInstance) -> int:
    """Of each job alone; or of the k-th job to end, after the work of the k smallest, against the k-th date."""
    shop = instance.data
    work = np.sort(np.add.reduceat(alone(instance).work, shop.first[:-1]))
    in_turn = np.sort(completion(instance))
    if shop.progress is None:
        in_turn = np.maximum(in_turn, shop.release.min() + _shared_out(instance, np.cumsum(work)))
    return int(max(tardiness(instance).sum(), (in_turn - np.sort(shop.due)).clip(min=0).sum()))


def max_stay(instance: ShopInstance) -> int:
    """The work of the longest chain, or the longest operation of a job with branches."""
    shop, work = instance.data, alone(instance).work
    return int(work.max() if shop.strands is not None else np.add.reduceat(work, shop.first[:-1]).max())


def impossible(instance: ShopInstance) -> list[str]:
    """The hard limits that would be missed even if each job had the shop to itself."""
    shop, routing, moment = instance.data, instance.routing, instance.moment
    planned = np.ones(len(shop.job), bool) if shop.progress is None else shop.progress.begun == 0
    found = []
    if shop.latest_end is not None:
        ends = np.maximum.reduceat(np.where(planned, alone(instance).end, -NO_LIMIT), shop.first[:-1])
        for job in np.flatnonzero(ends > shop.latest_end).tolist():
            limit = moment(shop.latest_end[job])
            found.append(
                f"latest_end: job {routing.jobs[job]} must end by {limit}, but cannot before {moment(ends[job])}"
            )
    if shop.pins is not None:
        starts = alone(instance).start
        for o in np.flatnonzero(starts > shop.pins.start).tolist():
            pin = moment(shop.pins.start[o])
            found.append(f"pinned: {routing.describe(o)} must start at {pin}, but cannot before {moment(starts[o])}")
    return found
