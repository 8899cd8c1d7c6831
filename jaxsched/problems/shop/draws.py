"""Uncertain work, drawn on the host in ticks that are finer than the shop's."""

import functools
import math

import numpy as np

from jaxsched.errors import InputError, warn
from jaxsched.problems.document import MOST_TICKS
from jaxsched.problems.shop.data import MOST_CELLS, NEVER, Scenarios
from jaxsched.problems.shop.instance import ShopInstance

SHARED = 32  # scenarios behind an expected objective, unless the setting says otherwise
PROMISED = 100  # ticks to the unit, at least
LACKING = "uncertain times. Give --spread, as in --spread 0.2, or the columns 'time_low' and 'time_high'"


def stretch(instance: ShopInstance) -> float:
    """How many times longer than stated the work can be in all."""
    assert instance.shares is not None
    stated = instance.data.time.astype(float)
    return max(1.0, (stated * instance.shares[1]).max(axis=1).sum() / max(stated.max(axis=1).sum(), 1))


def finer(instance: ShopInstance, wanted: int) -> int:
    """Into how many parts a tick is cut, for `wanted` of them to the unit, or as many as 32 bits allow."""
    shop, per_unit = instance.data, instance.document.ticks_per_unit
    span = math.ceil(int(shop.horizon) * stretch(instance))
    if (calendar := shop.calendar) is not None:
        span = max(span + 3 * int(calendar.week), int(calendar.closes.max(initial=0, where=calendar.closes < NEVER)))
    span -= min(0, int(shop.due.min()), 0 if shop.progress is None else int(shop.progress.start.min()))
    instance.document.check_horizon(span, "a scenario")
    parts, most = 1, MOST_TICKS // max(span, 1)
    while parts * per_unit < wanted:
        parts *= 10
    if most * per_unit < PROMISED:
        warn(
            f"{instance.document.source}: the plan may last so long that draws are resolved only to "
            f"1/{most * per_unit} of the unit. With a larger unit they are finer."
        )
    return min(parts, most)


def triangular(work: np.ndarray, shares: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The work that is not passed with each `chance`, in whole ticks, of which it takes at least one.

    `work` is the likeliest, and `shares` holds the least and the most as shares of it. All broadcast together.
    """
    low, high = work * shares
    width = high - low
    rising = chance * width < work - low
    reach = np.sqrt(np.where(rising, chance * (width * (work - low)), (1 - chance) * (width * (high - work))))
    drawn = np.where(rising, low + reach, high - reach)
    return np.maximum(drawn + 0.5, work > 0).astype(np.int32)


@functools.lru_cache(maxsize=4)
def shared(instance: ShopInstance) -> Scenarios:
    """The scenarios of the expected objectives, which depend on nothing but the instance.

    They are a Latin hypercube (McKay, Beckman and Conover 1979): each operation meets every part of its range once.
    """
    assert instance.shares is not None
    time, count = instance.data.time, instance.document.setting("scenarios") or SHARED
    if time.size * count > 2 * MOST_CELLS:
        raise InputError(
            f"{instance.document.source}: {count:,} scenarios of {time.size:,} operations and modes pass the limit "
            f"of {2 * MOST_CELLS:,} draws. Give --scenarios {2 * MOST_CELLS // time.size} or fewer."
        )
    random = np.random.RandomState(0)  # its stream never changes, so a stored result keeps its values
    order, within = random.random_sample((2, len(time), 1, count))
    chance = (np.argsort(order, kind="stable") + within) / count
    parts = finer(instance, 10 * PROMISED)
    work = np.empty((*time.shape, count), np.int32)
    for mode in range(time.shape[1]):
        work[:, mode] = triangular(time[:, mode, None] * float(parts), instance.shares[:, :, mode, None], chance[:, 0])
    return Scenarios(np.array(parts, np.int32), work)
