"""Insertion in a shop of machines alone, where a gap is no more than two readings of its machine's clock."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.genome import row, with_row
from jaxsched.kernels import platforms
from jaxsched.problems.shop.data import NEVER, NOBODY, Genome, Shop
from jaxsched.problems.shop.decoding import start as rule
from jaxsched.problems.shop.decoding.clocks import clock_of, real, working
from jaxsched.problems.shop.decoding.schedule import Placed
from jaxsched.problems.shop.decoding.start import Task, Timing
from jaxsched.problems.shop.decoding.visiting import pair, visit

RECENT = 16


def place(shop: Shop, genome: Genome) -> Placed:
    """A CPU tries the short cut first. A GPU does not: one genome in doubt would cost all of them both passes."""
    return platforms.either(shop, genome, cpu=_with_short_cut, gpu=_among_all_gaps)


def _with_short_cut(shop: Shop, genome: Genome) -> Placed:
    def again(tried: tuple[Array, Placed]) -> tuple[bool, Placed]:
        # XLA would lift work that does not depend on `tried` out of the loop, and so always do it.
        return False, _among_all_gaps(shop, genome._replace(choice=genome.choice * tried[0]))

    # A loop of no turn or one. Under vmap, `cond` would take both branches even if no genome were in doubt.
    return lax.while_loop(lambda tried: tried[0], again, _among_recent_gaps(shop, genome))[1]  # type: ignore[arg-type]


def _in_real_time(shop: Shop, task: Task, worked: Array) -> Timing:
    clock = clock_of(shop.calendar, task.machine, NOBODY)
    start = real(shop.calendar, clock, worked, False)
    end = real(shop.calendar, clock, worked + task.time, True)
    return Timing(start, start, end, end)


def _in_working_time(shop: Shop, task: Task, time: Array) -> Array:
    return working(shop.calendar, clock_of(shop.calendar, task.machine, NOBODY), time)


@jax.jit
def _among_all_gaps(shop: Shop, genome: Genome) -> Placed:
    """Slot o holds the gap before operation o, so its machine is known ahead. The machines' endless gaps follow."""
    tasks = rule.tasks_of(shop, genome.choice)
    owner = jnp.concatenate([tasks.machine, jnp.arange(len(shop.shortest), dtype=jnp.int32)])
    slots = jnp.arange(len(owner), dtype=jnp.int32)

    def book(gaps: tuple[Array, Array], task: Task, arrives: Array) -> tuple[tuple[Array, Array], Timing]:
        opens, closes = gaps
        ready, busy = _in_working_time(shop, task, arrives), task.time > 0
        fits = (owner == task.machine) & (jnp.maximum(opens, ready) <= closes - task.time)
        left = jnp.where(fits, opens, NEVER).min()
        worked = jnp.maximum(left, ready)
        chosen, new = fits & (opens == left) & busy, (slots == task.operation) & busy
        opens = jnp.where(new, left, jnp.where(chosen, worked + task.time, opens))
        return (opens, jnp.where(new, worked, closes)), _in_real_time(shop, task, worked)

    zeros = jnp.zeros_like(slots)
    idle = zeros, jnp.where(slots < len(shop.job), zeros, NEVER)
    return visit(shop, genome.sequence, tasks, book, idle, inserting=True, unroll=platforms.UNROLLED)[1]


def _among_recent_gaps(shop: Shop, genome: Genome) -> tuple[Array, Placed]:
    """Whether an operation might have fitted a forgotten gap, and the schedule, which is exact if none might.

    A machine keeps its RECENT last gaps in working time, in no order. A new gap takes the slot of the one that
    closes first.
    """

    def book(state: tuple[Array, Array], task: Task, arrives: Array) -> tuple[tuple[Array, Array], Timing]:
        recent, doubt = state
        ready, time, busy = _in_working_time(shop, task, arrives), task.time, task.time > 0
        opens, closes = row(recent, task.machine)
        left = jnp.where(jnp.maximum(opens, ready) <= closes - time, opens, NEVER).min()
        worked, oldest = jnp.maximum(left, ready), closes.min()
        new = (closes == oldest) & busy & (worked - left >= row(shop.shortest, task.machine))
        opens = jnp.where(new, left, jnp.where((opens == left) & busy, worked + time, opens))
        recent = with_row(recent, task.machine, pair(opens, jnp.where(new, worked, closes)))
        return (recent, doubt | (busy & (ready + time <= oldest))), _in_real_time(shop, task, worked)

    unused = list(range(1 - RECENT, 0))  # they close before time 0, each at a time of its own
    recent = jnp.tile(jnp.array([[*unused, 0], [*unused, NEVER]], jnp.int32), (len(shop.shortest), 1, 1))
    tasks = rule.tasks_of(shop, genome.choice)
    (_, doubt), placed = visit(shop, genome.sequence, tasks, book, (recent, jnp.bool_(False)), inserting=True)
    return doubt, placed
