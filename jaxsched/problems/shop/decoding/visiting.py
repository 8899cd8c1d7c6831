"""Going through a genome's operations. Where each one is put is left to a `book` function."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.genome import labelled, row, take, where, with_row
from jaxsched.kernels import platforms
from jaxsched.kernels.sorting import inverse, order
from jaxsched.problems.shop.data import NO_LIMIT, Shop, most_tries
from jaxsched.problems.shop.decoding import start as rule
from jaxsched.problems.shop.decoding.schedule import Placed, linked, placed
from jaxsched.problems.shop.decoding.start import Task, Timing

State = TypeVar("State")
Book = Callable[[State, Task, Array], tuple[State, Timing]]  # from `ready` on; a task of time 0 books nothing


def pair(first: Array, second: Array) -> Array:
    """`jnp.stack([first, second])`, which under vmap would cost each step a transposition."""
    return jnp.where(jnp.arange(2).reshape(2, *[1] * first.ndim) == 0, first, second)


def visit(
    shop: Shop, sequence: Array, tasks: Task, book: Book[State], idle: State, inserting: bool, unroll: int = 1
) -> tuple[State, Placed]:
    """Place all operations, from the `idle` state of machines, workers and tools.

    A GPU's loop over chains takes `unroll` steps a turn. That pays for a `book` with no loop or scatter of its own.
    """
    if shop.strands is None:
        return _chains(shop, sequence, tasks, book, idle, unroll)
    operations = _in_order(shop, sequence, inserting)
    place_all = _graph if shop.max_wait is None else _trains
    state, (setup_start, start, end) = place_all(shop, operations, tasks, book, idle)
    return state, placed(shop, tasks, start, end, setup_start)


class _Turn(NamedTuple):
    """What a step needs to know of an operation in a chain."""

    task: Task
    approach: Array | int  # from the end of the one before it
    earliest: Array | None


def _chains(
    shop: Shop, sequence: Array, tasks: Task, book: Book[State], idle: State, unroll: int
) -> tuple[State, Placed]:
    """Where jobs are independent chains, each needs only its next operation and its last end."""
    way = rule.way(shop, tasks.operation - 1, jnp.roll(tasks.machine, 1), tasks.machine)
    approaches = jnp.where(tasks.operation == shop.first[shop.job], 0, way)
    machine_and_time = jnp.stack([tasks.machine, tasks.time], axis=1)

    def look_up(operation: Array) -> _Turn:
        machine, time = row(machine_and_time, operation)
        task = Task(operation, row(tasks.mode, operation), machine, row(tasks.worker, operation), time)
        approach = 0 if shop.wait is None and shop.transfers is None else row(approaches, operation)
        return _Turn(task, approach, None if shop.earliest is None else row(shop.earliest, operation))

    @jax.jit  # traced once for both walks
    def place(state: State, turn: _Turn, last_end: Array) -> tuple[State, Timing]:
        ready = last_end + turn.approach
        if turn.earliest is not None:
            ready = jnp.maximum(ready, turn.earliest)
        state, timing = book(state, turn.task, ready)
        return state, rule.or_instant(shop, turn.task, ready, timing)

    def counting() -> tuple[State, Array, Array, Timing]:
        """Each job counts its operations as they come, since a CPU sorts slowly."""

        def step(carry: tuple[Array, State], job: Array) -> tuple[tuple[Array, State], tuple[Array, Timing]]:
            jobs, state = carry
            operation, last_end = row(jobs, job)
            state, timing = place(state, look_up(operation), last_end)
            return (with_row(jobs, job, pair(operation + 1, timing.end)), state), (operation, timing)

        jobs = jnp.stack([shop.first[:-1], shop.release], axis=1)
        (jobs, state), (visited, timings) = lax.scan(step, (jobs, idle), sequence)
        return state, jobs[:, 1], visited, timings

    def looking_ahead() -> tuple[State, Array, Array, Timing]:
        """All is looked up before the loop, whose steps then hold no scatter and so fuse."""

        def step(carry: tuple[Array, State], next_up: tuple[Array, _Turn]) -> tuple[tuple[Array, State], Timing]:
            last_ends, state = carry
            job, turn = next_up
            state, timing = place(state, turn, row(last_ends, job))
            return (platforms.selected(last_ends, job, timing.end), state), timing

        visited = labelled(sequence)
        turns = sequence, jax.vmap(look_up)(visited)
        (last_ends, state), timings = lax.scan(step, (shop.release, idle), turns, unroll=unroll)
        return state, last_ends, visited, timings

    state, completion, visited, timings = platforms.either(cpu=counting, gpu=looking_ahead)
    by_operation = jnp.zeros_like(visited).at[visited]
    setup_start, start, end = (by_operation.set(times, unique_indices=True) for times in timings[:3])
    return state, placed(shop, tasks, start, end, setup_start, completion)


def _in_order(shop: Shop, sequence: Array, inserting: bool) -> Array:
    """The operations as the sequence has them, but pinned ones first, trains whole, and none before a predecessor."""
    assert shop.strands is not None
    head, by_links = shop.strands.head, shop.links.order
    turn = len(sequence) + order(sequence)
    if shop.pins is not None:
        turn = jnp.where(shop.pins.rank < (NO_LIMIT if inserting else shop.pins.frozen), shop.pins.rank, turn)

    def wait_for(turn: Array, link: tuple[Array, Array]) -> tuple[Array, None]:
        return turn.at[link[1]].max(turn[link[0]]), None

    before, after = linked(shop)
    if len(after):
        links = order(inverse(by_links)[after])
        turn = lax.scan(wait_for, turn, (head[before[links]], head[after[links]]))[0]
    return by_links[order(turn[head[by_links]])]


def _step(
    shop: Shop, tasks: Task, book: Book[State], state: State, times: Array, operation: Array, earliest: Array
) -> tuple[State, Array]:
    """Place one operation of a graph. The rows of `times` are setup_start, start and end."""
    links, task = shop.links, take(tasks, operation)

    def arrival(link: Array, ready: Array) -> Array:
        before = links.before[link]
        return jnp.maximum(ready, times[2, before] + rule.way(shop, before, tasks.machine[before], task.machine))

    ready = lax.fori_loop(links.before_from[operation], links.before_from[operation + 1], arrival, earliest)
    state, timing = book(state, task, ready)
    return state, times.at[:, operation].set(jnp.stack(rule.or_instant(shop, task, ready, timing)[:3]))


def _graph(shop: Shop, operations: Array, tasks: Task, book: Book[State], idle: State) -> tuple[State, Array]:
    def step(carry: tuple[State, Array], next_up: tuple[Array, Array]) -> tuple[tuple[State, Array], None]:
        return _step(shop, tasks, book, *carry, *next_up), None

    times = jnp.zeros((3, len(operations)), jnp.int32)
    return lax.scan(step, (idle, times), (operations, rule.not_before(shop)[operations]))[0]


class _Attempt(NamedTuple):
    place: Array  # in the order
    state: Any
    before_train: Any  # the state to go back to
    times: Array
    held: Array  # per operation, the time until which it is held back
    tries: Array  # of this train; at the most, its waits are let pass


def _trains(shop: Shop, operations: Array, tasks: Task, book: Book[State], idle: State) -> tuple[State, Array]:
    """If an operation comes too long after the one before it in its train, that is held back and all starts over."""
    assert shop.strands is not None and shop.max_wait is not None
    head, max_wait, earliest = shop.strands.head, shop.max_wait, rule.not_before(shop)
    most = most_tries(len(operations))

    def step(now: _Attempt) -> _Attempt:
        operation = operations[now.place]
        leads, before = head[operation] == operation, operation - 1
        before_train = where(leads, now.state, now.before_train)
        held = jnp.where(now.tries < most, now.held[operation], 0)
        state, times = _step(shop, tasks, book, now.state, now.times, operation, jnp.maximum(earliest[operation], held))

        way = rule.way(shop, before, tasks.machine[before], tasks.machine[operation])
        too_long = times[1, operation] - times[2, before] > max_wait[before]
        again = ~leads & too_long & (way <= max_wait[before]) & (now.tries < most)
        later = rule.start_to_end_by(shop, take(tasks, before), times[1, operation] - max_wait[before])
        hopeless = (later <= now.held[before]) | (later > shop.horizon // 2)
        ends_train = head[jnp.minimum(operation + 1, len(head) - 1)] != head[operation]
        return _Attempt(
            jnp.where(again, now.place - (operation - head[operation]), now.place + 1),
            where(again, before_train, state),
            before_train,
            times,
            now.held.at[before].set(jnp.where(again, later, now.held[before])),
            jnp.where(again, jnp.where(hopeless, most, now.tries + 1), jnp.where(ends_train, 0, now.tries)),
        )

    zero, times = jnp.int32(0), jnp.zeros((3, len(operations)), jnp.int32)
    idle = jax.tree.map(jnp.asarray, idle)
    done = lax.while_loop(
        lambda now: now.place < len(operations), step, _Attempt(zero, idle, idle, times, times[0], zero)
    )
    return done.state, done.times
