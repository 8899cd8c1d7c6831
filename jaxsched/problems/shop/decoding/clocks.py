"""Between real time and a clock's working time, in JAX. Without a calendar the two are the same. All are scalars."""

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.problems.shop.data import NEVER, Calendar


def clock_of(calendar: Calendar | None, machine: Array, worker: Array | int) -> Array:
    """The clock that runs while both are open. `worker` may be NOBODY."""
    return machine if calendar is None else calendar.clock[machine, worker + 1]


def _weeks(calendar: Calendar, time: Array) -> Array:
    """How many whole weeks `time` lies past the first that repeats."""
    return (jnp.maximum(time, calendar.repeats) - calendar.repeats) // calendar.week


def working(calendar: Calendar | None, clock: Array, time: Array) -> Array:
    """The reading of a clock at `time`."""
    if calendar is None:
        return time
    weeks = _weeks(calendar, time)
    within = time - weeks * calendar.week
    closed = jnp.maximum(jnp.minimum(within, calendar.reopens[clock]), calendar.closes[clock]) - calendar.closes[clock]
    return within - closed.sum(dtype=jnp.int32) + weeks * calendar.worked_weekly[clock]


def real(calendar: Calendar | None, clock: Array, worked: Array, ending: bool) -> Array:
    """The time at which a clock reads `worked`: before a pause if `ending`, and else after it."""
    if calendar is None:
        return worked
    before, weekly = calendar.worked_before[clock], calendar.worked_weekly[clock]
    weeks = (jnp.maximum(worked - int(ending), before) - before) // weekly
    within = worked - weeks * weekly
    passed = (calendar.worked[clock] <= within - int(ending)).sum()
    return within + calendar.lost[clock, passed] + weeks * calendar.week


def stretch(calendar: Calendar, clock: Array, time: Array) -> tuple[Array, Array]:
    """The first open moment from `time` on, and when the clock next stops."""
    shift = _weeks(calendar, time) * calendar.week
    begun = (calendar.closes[clock] <= jnp.minimum(time - shift, NEVER - 1)).sum()
    opens = jnp.where(begun > 0, jnp.maximum(time, calendar.reopens[clock, begun - 1] + shift), time)
    return opens, jnp.minimum(calendar.closes[clock, begun], NEVER - shift) + shift


def run(
    calendar: Calendar | None, clock: Array, earliest: Array, length: Array, unbroken: Array | None = None
) -> tuple[Array, Array]:
    """The start and end of a `length` above 0 of work, as early as it can be.

    `unbroken` work waits for a stretch that holds it. If none comes any more it pauses, and so misses a hard limit.
    """
    if calendar is None:
        return earliest, earliest + length
    start, closes = stretch(calendar, clock, earliest)
    if unbroken is not None:
        last = jnp.maximum(start, calendar.repeats)

        def too_short(found: tuple[Array, Array]) -> Array:
            opens, closes = found
            return (unbroken != 0) & (closes - opens < length) & (opens - calendar.week <= last) & (closes < NEVER)

        opens, closes = lax.while_loop(too_short, lambda found: stretch(calendar, clock, found[1]), (start, closes))
        start = jnp.where(closes - opens >= length, opens, start)
    return start, real(calendar, clock, working(calendar, clock, start) + length, True)
