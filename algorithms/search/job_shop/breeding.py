"""Keys for new schedules. Tardiness turns on which jobs are let wait, so whole jobs are inherited and moved."""

import numpy as np

from jaxsched.kernels import direct, kernel
from jaxsched.problems.model import Ints
from jaxsched.problems.shop.data import Shop

SUITORS = 3  # members of which the nearest becomes the mate
INHERITED = 0.1, 0.5  # the range of the share of jobs that come from the mate


def founders(shop: Shop, weight: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    """Each job sets out at a random time, a weighty one sooner."""
    lightness = np.sqrt(max(1, weight[weight > 0].min(initial=weight.max())) / np.maximum(weight, 0.5))
    sets_out = rng.random((count, len(weight))) * 2 * len(weight) * lightness
    step = np.arange(len(shop.job)) - shop.first[shop.job]
    return np.array(16 * (sets_out[:, shop.job] + step), np.int32, order="C")


def children(
    job: np.ndarray,
    places: np.ndarray,
    distances: np.ndarray,
    rng: np.random.Generator,
    count: int,
    rates: tuple[float, float],
) -> np.ndarray:
    """Each takes some jobs' places from a mate, and may have one job moved far. `rates` are the chances of these."""
    rows, jobs = np.arange(count), job[-1] + 1
    parent = rng.integers(len(places), size=count)
    suitors = (parent[:, None] + rng.integers(1, max(2, len(places)), (count, SUITORS))) % len(places)
    mate = suitors[rows, distances[parent[:, None], suitors].argmin(axis=1)]
    crossed, mutated = rng.random((2, count)) < np.array(rates)[:, None]
    inherited = rng.random((count, jobs)) < (crossed * rng.uniform(*INHERITED, count))[:, None]
    shift = np.zeros((count, jobs), np.int32)
    shift[rows, rng.integers(jobs, size=count)] = (mutated | ~inherited.any(1)) * rng.normal(0, len(job) / 3, count)
    keys = places[parent]
    return keys + inherited.take(job, axis=1) * (places[mate] - keys) + shift.take(job, axis=1)


def distances_of(job_ends: np.ndarray) -> np.ndarray:
    """Between each two schedules: how far apart their jobs end."""
    distances = np.zeros((len(job_ends), len(job_ends)), np.int64)
    direct.run(_add_up_differences, np.ascontiguousarray(job_ends.T), distances)
    return distances


@kernel
def _add_up_differences(by_job: Ints, distances: Ints) -> None:
    for one in range(len(distances)):
        for job in range(len(by_job)):
            end = by_job[job, one]
            for other in range(len(distances)):
                distances[one, other] += abs(by_job[job, other] - end)
