"""The insertion decoder, which searches the idle gaps of an operation's machine, worker and tool together.

Work that goes in before an operation changes that one's setup. In a shop with neither workers nor tools, the new
setup only has to fit. In any other, they have been booked for the old one, so it must be just as long.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.genome import take
from jaxsched.problems.shop.data import LONG_AGO, NEVER, NOBODY, Genome, PairedGenome, Shop
from jaxsched.problems.shop.decoding import start as rule
from jaxsched.problems.shop.decoding.appending import Ends, machine_of
from jaxsched.problems.shop.decoding.clocks import clock_of, working
from jaxsched.problems.shop.decoding.schedule import Placed, modes_of
from jaxsched.problems.shop.decoding.start import Task, Timing
from jaxsched.problems.shop.decoding.visiting import visit


class Gaps(NamedTuple):
    """The idle gaps of all machines, workers or tools. The endless ones come first, and then a slot per operation."""

    owner: Array
    opens: Array
    closes: Array
    before: Array  # the operations on either side
    after: Array

    @staticmethod
    def endless(owner: Array, opens: Array, before: Array | int, operations: int) -> "Gaps":
        columns = jnp.broadcast_arrays(
            owner, opens, jnp.int32(NEVER), jnp.asarray(before, jnp.int32), jnp.int32(NOBODY)
        )
        return Gaps(*(jnp.pad(column.astype(jnp.int32), (0, operations), constant_values=NOBODY) for column in columns))

    def first(self, candidates: Array, dropped: Array) -> "Gaps":
        """The candidate that opens first, of those that close after `dropped`."""
        return take(self, jnp.where(candidates & (self.closes > dropped), self.opens, NEVER).argmin())

    def booked(self, owner: Array, operation: Array, begin: Array, until: Array, needed: Array) -> "Gaps":
        """The tightest gap around the work keeps what lies after it. What lies before goes into a new slot."""
        around = (self.owner == owner) & (self.opens <= begin) & (self.closes >= until)
        around &= self.opens == jnp.where(around, self.opens, LONG_AGO).max()
        slot = jnp.where(around, self.closes.astype(jnp.uint32), jnp.uint32(NEVER + 1)).argmin()
        slots = jnp.arange(len(around))
        chosen, new = (slots == slot) & needed, (slots[::-1] == operation) & needed
        return Gaps(
            jnp.where(new, owner, self.owner),
            jnp.where(chosen, until, jnp.where(new, self.opens[slot], self.opens)),
            jnp.where(new, begin, self.closes),
            jnp.where(chosen, operation, jnp.where(new, self.before[slot], self.before)),
            jnp.where(new, operation, self.after),
        )


class Idle(NamedTuple):
    machines: Gaps
    workers: Gaps | None
    tools: Gaps | None


def place(shop: Shop, genome: Genome | PairedGenome) -> Placed:
    tasks, ends, count = rule.tasks_of(shop, modes_of(shop, genome)), Ends.at_first(shop), len(shop.job)

    def book(idle: Idle, task: Task, ready: Array) -> tuple[Idle, Timing]:
        timing, setup = _earliest(shop, tasks, idle, task, _behind_short_cuts(shop, tasks, idle.workers, task, ready))
        machines, workers, tools = idle
        held = timing.start if _setups_move(shop) else timing.setup_start
        machines = machines.booked(task.machine, task.operation, held, timing.end, rule.holds_machine(shop, task))
        if workers is not None:
            workers = workers.booked(
                task.worker, task.operation, held, timing.relieved, rule.needs_worker(shop, task, setup)
            )
        if tools is not None:
            tool = _tool(shop, task)
            tools = tools.booked(tool, task.operation, held, timing.end, tool != NOBODY)
        return Idle(machines, workers, tools), timing

    idle = Idle(
        Gaps.endless(jnp.arange(len(shop.shortest)), ends.machine_free, ends.machine_last, count),
        shop.crew and Gaps.endless(jnp.arange(len(ends.worker_free)), ends.worker_free, ends.worker_last, count),
        shop.tools and Gaps.endless(shop.tools.kind, ends.tool_free, NOBODY, count),
    )
    return visit(shop, genome.sequence, tasks, book, idle, inserting=True)[1]


def _setups_move(shop: Shop) -> bool:
    return shop.crew is None and shop.tools is None


def _tool(shop: Shop, task: Task) -> Array:
    assert shop.tools is not None
    return jnp.where(task.time > 0, shop.tools.tool[task.operation], NOBODY)


def _behind_short_cuts(shop: Shop, tasks: Task, workers: Gaps | None, task: Task, ready: Array) -> Array:
    if workers is None or shop.crew is None or shop.crew.shortcut is None:
        return ready
    last = take(workers, jnp.maximum(task.worker, 0))
    short_cut = task.time < shop.crew.shortcut[tasks.machine[last.before], task.machine]
    return jnp.where(short_cut & (task.worker >= 0) & (last.before >= 0), jnp.maximum(ready, last.opens), ready)


def _earliest(shop: Shop, tasks: Task, idle: Idle, task: Task, ready: Array) -> tuple[Timing, Array]:
    """The timing and the setup. Of the gaps that fail to hold it, the first to close is dropped, until none fails."""
    machines, workers, tools = idle

    def roomy(gaps: Gaps, owner: Array, lead: Array | int, trail: Array | int) -> Array:
        fits = jnp.maximum(gaps.opens + lead, ready) + task.time + trail <= gaps.closes
        return (gaps.owner == owner) & (fits | (gaps.after < 0))

    # Weighing all gaps at once leaves the loop few turns, and only one if there is nothing but machines.
    onward = _setup_after(shop, tasks, task, machines.after) if _setups_move(shop) else 0
    of_machine = roomy(machines, task.machine, rule.setup_time(shop, machines.before, task), onward)
    if workers is not None:
        there = rule.walk(shop, machine_of(tasks, workers.before), task.machine)
        away = rule.walk(shop, task.machine, machine_of(tasks, workers.after))
        any_time = (workers.owner == task.worker) & (workers.opens < workers.closes)
        of_worker = jnp.where(rule.has_setter(shop, task), any_time, roomy(workers, task.worker, there, away))
    if tools is not None:
        of_tool = roomy(tools, _tool(shop, task), 0, 0)

    def attempt(carry: tuple[Array, Array, Timing, Array]) -> tuple[Array, Array, Timing, Array]:
        dropped = carry[1]
        machine = worker = tool = machines.first(of_machine, dropped[0])
        setup = jnp.asarray(rule.setup_time(shop, machine.before, task), jnp.int32)
        staffed, tooled, free = rule.needs_worker(shop, task, setup), jnp.bool_(False), machine.opens
        if workers is not None:
            worker = workers.first(of_worker, dropped[1])
            arrives = worker.opens + rule.walk(shop, machine_of(tasks, worker.before), task.machine)
            free = jnp.where(staffed, jnp.maximum(free, arrives), free)
        if tools is not None:
            tool, tooled = tools.first(of_tool, dropped[2]), _tool(shop, task) != NOBODY
            free = jnp.where(tooled, jnp.maximum(free, tool.opens), free)
        timing = rule.timing(shop, task, ready, free, setup)

        leaves = timing.relieved + rule.walk(shop, task.machine, machine_of(tasks, worker.after))
        fails = jnp.stack(
            [
                (task.time > 0) & (machine.after >= 0) & ~_fits_machine(shop, tasks, task, machine, timing.end),
                staffed & (worker.after >= 0) & (leaves > worker.closes),
                tooled & (tool.after >= 0) & (timing.end > tool.closes),
            ]
        )
        closes = jnp.where(fails, jnp.stack([machine.closes, worker.closes, tool.closes]), NEVER)
        return fails.any(), jnp.where(fails & (closes == closes.min()), closes, dropped), timing, setup

    first = jnp.bool_(True), jnp.full(3, LONG_AGO, jnp.int32), Timing(*[ready] * 4), jnp.int32(0)
    return lax.while_loop(lambda carry: carry[0], attempt, first)[2:]


def _setup_after(shop: Shop, tasks: Task, task: Task, after: Array) -> Array | int:
    return 0 if shop.setups is None else rule.setup_time(shop, task.operation, take(tasks, jnp.maximum(after, 0)))


def _fits_machine(shop: Shop, tasks: Task, task: Task, gap: Gaps, end: Array) -> Array:
    if _setups_move(shop):
        clock = clock_of(shop.calendar, task.machine, NOBODY)
        room = working(shop.calendar, clock, gap.closes) - working(shop.calendar, clock, end)
        return (end <= gap.closes) & (room >= _setup_after(shop, tasks, task, gap.after))
    old, new = (rule.changeover(shop, task.machine, before, gap.after) for before in (gap.before, task.operation))
    return (end <= gap.closes) & (old == new)
