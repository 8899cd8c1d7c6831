"""The five rules that turn a genome into times, in pure JAX. Only `drive` reads the speeds."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.genome import labelled
from jaxsched.kernels import platforms
from jaxsched.kernels.sorting import inverse, order
from jaxsched.problems.assembly.data import Plant
from jaxsched.problems.document import NEVER


def _count(size: int) -> Array:
    return jnp.arange(size, dtype=jnp.int32)


def process(plant: Plant, sequence: Array) -> tuple[Array, Array, Array]:
    """Each operation in turn takes the idle gap, on any of its machines, in which it ends first.

    Returns the starts, ends and machines. An operation of length 0 needs no gap.
    """
    machines = _count(plant.time.shape[1])
    # The gaps of all machines, in no order. Each machine begins with an endless one, and each step adds one.
    slots = _count(len(machines) + len(sequence))

    def place(carry: Any, step: Any) -> Any:
        (job_ready, owner, opens, closes), (slot, job, operation) = carry, step
        time = plant.time[operation]
        ready = jnp.where(operation == plant.first[job], plant.release[job], job_ready[job])
        starts, needed = jnp.maximum(opens, ready[owner]), time[owner]
        ends = jnp.where((needed > 0) & (starts <= closes - needed), starts + needed, NEVER)
        instant = jnp.where(time == 0, ready, NEVER)
        end = jnp.minimum(ends.min(), instant.min())
        machine = jnp.minimum(
            jnp.where(ends == end, owner, NEVER).min(), jnp.where(instant == end, machines, NEVER).min()
        )
        start = end - time[machine]
        # The chosen gap keeps what lies after the operation, and what lies before goes into the new slot.
        chosen, new = (ends == end) & (owner == machine), (slots == slot) & (start < end)
        opens = jnp.where(chosen, end, jnp.where(new, jnp.where(chosen, opens, 0).max(), opens))
        gaps = jnp.where(new, machine, owner), opens, jnp.where(new, start, closes)
        return (platforms.put(job_ready, job, end), *gaps), (start, end, machine)

    endless, zeros = slots < len(machines), jnp.zeros_like(slots)
    begin = jnp.zeros_like(plant.mass), jnp.where(endless, slots, 0), zeros, jnp.where(endless, NEVER, zeros)
    _, (start, end, machine) = platforms.scan(place, begin, (slots[len(machines) :], sequence, labelled(sequence)))
    step_of = order(sequence)
    return start[step_of], end[step_of], machine[step_of]


def turn_off(plant: Plant, start: Array, end: Array, machine: Array) -> tuple[Array, Array]:
    """Per operation, the length of its machine's gap before it, and whether the machine is off in it."""
    places, busy = _count(len(start)), end > start
    rows = order(jnp.where(busy, machine, -1), start)
    follows = (places > 0) & jnp.roll(busy[rows], 1) & (machine[rows] == jnp.roll(machine[rows], 1))
    gap = jnp.where(follows, start[rows] - jnp.roll(end[rows], 1), 0)[inverse(rows)]

    rows = rows[order(gap[rows] == 0)]
    owner, closes, length = jnp.where(gap > 0, machine, -1)[rows], start[rows], gap[rows]
    long = (length > 0) & (length >= plant.long_gap)
    near = jnp.roll(closes - length, -1) - closes <= plant.switch_spacing
    contest = long & near & (owner == jnp.roll(owner, -1)) & (places < len(rows) - 1)
    wins = contest & (length >= jnp.roll(length, -1))
    # A barred gap bars no other, so in a run of winners every second one takes effect.
    run = places - lax.cummax(jnp.where(wins, -1, places))
    barred = jnp.roll(run % 2 == 1, 1) | (contest & ~wins)

    group = jnp.where(long & ~barred, owner, -1)
    longest = order(group, -length)
    group = group[longest]
    seat = places - lax.cummax(jnp.where(group != jnp.roll(group, 1), places, 0))
    return gap, ((group >= 0) & (seat < plant.turn_offs))[inverse(rows[longest])]


def load(plant: Plant, completion: Array) -> Array:
    """Each job's trip, from 0. Trip b takes what earlier products left, then product b, then what else fits."""
    queue, places = order(completion), _count(len(completion))
    product, mass = plant.product[queue], plant.mass[queue]
    turn = inverse(order(jnp.full_like(plant.assembly, NEVER).at[product].min(places)))[product]

    def board(carry: Any, _: None) -> Any:
        trips, trip, room = carry
        full = ~((trips < 0) & (mass <= room)).any()
        trip, room = trip + full, jnp.where(full, plant.capacity, room)
        chosen = jnp.where((trips < 0) & (mass <= room), jnp.minimum(turn, trip + 1), NEVER).argmin()
        return (jnp.where(places == chosen, trip, trips), trip, room - mass[chosen]), None

    begin = jnp.full_like(places, -1), jnp.int32(0), plant.capacity
    return platforms.scan(board, begin, length=len(places))[0][0][inverse(queue)]


def drive(plant: Plant, completion: Array, trip: Array, speed: Array) -> tuple[Array, Array, Array]:
    """Vehicles take the trips in turn, as these get ready. Each job's vehicle and departure, and the energy."""
    rounds = -(-len(trip) // len(speed))
    places = _count(rounds * len(speed))
    made = places <= trip.max()
    ready = jnp.zeros_like(places).at[trip].max(completion)
    queue = order(jnp.where(made, ready, NEVER))
    driven = _count(rounds)[:, None] * (plant.travel[speed] + plant.return_time)[None]
    depart = lax.cummax(ready[queue].reshape(rounds, -1) - driven, axis=0) + driven
    energy = jnp.where(made, jnp.tile(plant.rates.trip[speed], rounds), 0).sum(dtype=jnp.int32)
    turn = inverse(queue)[trip]
    return turn % len(speed), depart.reshape(-1)[turn], energy + plant.rates.cargo


def assemble(plant: Plant, arrive: Array) -> Array:
    """Each product's start. The station takes them in the order in which their last jobs arrive."""
    arrival = jnp.zeros_like(plant.assembly).at[plant.product].max(arrive)
    queue = order(arrival)
    worked = jnp.cumsum(plant.assembly[queue], dtype=jnp.int32) - plant.assembly[queue]
    return (lax.cummax(arrival[queue] - worked) + worked)[inverse(queue)]
