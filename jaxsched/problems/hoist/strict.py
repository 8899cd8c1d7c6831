"""The strict decoder in pure JAX: no buffers, hard soak windows, and one rail on which hoists never cross.

Whole jobs are inserted in the order in which the sequence first names them. Against every placed move and
stay one rule holds: if it is too late to go first, go after. A time is raised only when a rule or a window
forces it, so a job settles at its earliest placement.

A job of q operations has q + 1 moves, the last to the unload station. Arrays are [jobs, slots] or [slots].
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.kernels import twinned
from jaxsched.problems.hoist import strict_twin
from jaxsched.problems.hoist.data import UNLIMITED, Genome, Line

NO_TANK = -1


class Placement(NamedTuple):
    pick: Array  # [operations], when the move that brings the rack starts
    hoist: Array  # [operations], which hoist makes it
    exit_pick: Array  # [jobs]
    fallbacks: Array  # how many jobs did not settle, and went after all that was placed


class _Moves(NamedTuple):
    real: Array  # false for the padding of a short job
    hoist: Array
    origin: Array
    target: Array
    carry: Array  # how long the move lasts
    tank: Array  # where it ends; NO_TANK for an exit and for padding
    least: Array  # the window of the soak that follows
    most: Array


def placement(line: Line, genome: Genome) -> Placement:
    moves = len(line.job) + len(line.first)
    return twinned(
        _place_all, strict_twin.place_all, line, genome, scratch=strict_twin.scratch(line), nanoseconds=4 * moves**2
    )


def _moves(line: Line, genome: Genome) -> _Moves:
    assert line.strict is not None
    slots, counts = line.strict.slots[None], jnp.diff(line.first)[:, None]
    operation = line.first[:-1, None] + jnp.minimum(slots, counts - 1)
    soaks, option = slots < counts, genome.machine[operation]
    tank, least = line.machine[operation, option], jnp.where(soaks, line.least[operation, option], 0)
    target = jnp.where(soaks, line.position[tank], line.unload_position)
    origin = jnp.roll(target, 1, axis=1).at[:, 0].set(line.load_position)
    carry = line.lift_time + line.loaded_pace * jnp.abs(target - origin) + line.drop_time
    aside = line.empty_pace * line.strict.gap

    def hand_over(before: Any, step: Any) -> Any:
        """Another hoist takes over only if the one before can make room within the least soak."""
        (hoist, soak), (wanted, soaks, least) = before, step
        hoist = jnp.where(soaks & (aside * jnp.abs(wanted - hoist) <= soak), wanted, hoist)
        return (hoist, least), hoist

    wanted = genome.hoist[operation]
    hoist = lax.scan(hand_over, (wanted[:, 0], least[:, 0]), (wanted.T, soaks.T, least.T))[1].T
    real, most = slots <= counts, jnp.where(soaks, line.most[operation, option], UNLIMITED)
    return _Moves(real, hoist, origin, target, carry * real, jnp.where(soaks, tank, NO_TANK), least, most)


def _rail_rules(line: Line, new: _Moves, moves: _Moves, starts: Array, placed: Array) -> tuple[Array, Array]:
    """Per new move and placed move: the latest start that goes first, and the earliest that goes after."""
    assert line.strict is not None
    gap = line.strict.gap

    def with_homes(homes: Any, array: Array) -> Array:
        return jnp.concatenate([jnp.broadcast_to(homes, line.home.shape).astype(array.dtype), array.ravel()])[None]

    def clearance(hoist: Array, here: Array, other: Array, there: Array) -> Array:
        apart = jnp.maximum(0, jnp.sign(other - hoist) * (here - there + (other - hoist) * gap))
        return line.empty_pace * jnp.where(hoist == other, jnp.abs(here - there), apart)

    hoist, origin, target = new.hoist[:, None], new.origin[:, None], new.target[:, None]
    other = with_homes(jnp.arange(len(line.home)), moves.hoist)
    source, goal = with_homes(line.home, moves.origin), with_homes(line.home, moves.target)
    overlap = jnp.where(
        hoist < other,
        jnp.maximum(origin, target) - jnp.minimum(source, goal),
        jnp.maximum(source, goal) - jnp.minimum(origin, target),
    )
    clash = (hoist == other) | (overlap + jnp.abs(other - hoist) * gap > 0)
    clash &= new.real[:, None] & with_homes(True, moves.real & placed)
    latest = with_homes(0, starts) - new.carry[:, None] - clearance(hoist, target, other, source)
    return latest, jnp.where(clash, with_homes(0, starts + moves.carry) + clearance(other, goal, hoist, origin), 0)


def _tank_rules(line: Line, new: _Moves, moves: _Moves, starts: Array, placed: Array) -> tuple[Array, Array]:
    """Per new stay and placed stay: the latest pick-up that leaves first, and the earliest start to go after."""
    tank = jnp.where(placed, moves.tank, NO_TANK).reshape(1, -1)
    shared = (new.tank[:, None] == tank) & (tank != NO_TANK)
    enters = (starts + moves.carry - line.drop_time).reshape(1, -1)
    leaves = (jnp.roll(starts, -1, axis=1) + line.lift_time).reshape(1, -1)
    return enters - line.lift_time, jnp.where(shared, leaves - new.carry[:, None] + line.drop_time, 0)


def _settle(line: Line, new: _Moves, *others: Any) -> tuple[Array, Array]:
    """The starts of one job's moves, and whether it fell back."""
    assert line.strict is not None
    slots, rounds = line.strict.slots, line.strict.rounds
    rail_latest, rail_after = _rail_rules(line, new, *others)
    tank_latest, tank_after = _tank_rules(line, new, *others)

    def before(lengths: Array) -> Array:
        return jnp.cumsum(lengths, dtype=jnp.int32) - lengths

    endless = new.most == UNLIMITED
    soonest, slowest = before(new.carry + new.least), before(new.carry + jnp.where(endless, 0, new.most))
    stretch = before(endless.astype(jnp.int32))  # a late move pulls earlier ones along, up to an endless soak
    pulls = (slots[None] >= slots[:, None]) & (stretch[None] == stretch[:, None])

    def one_round(state: Any) -> Any:
        starts, _, done = state
        by_rail = jnp.where(starts[:, None] > rail_latest, rail_after, 0).max(axis=1)
        by_tank = jnp.where(jnp.roll(starts, -1)[:, None] > tank_latest, tank_after, 0).max(axis=1)
        raised = soonest + lax.cummax(jnp.maximum(starts, jnp.maximum(by_rail, by_tank)) - soonest)
        raised = slowest + jnp.where(pulls, (raised - slowest)[None], -UNLIMITED).max(axis=1)
        return raised, (raised != starts).any(), done + 1

    first = soonest, jnp.bool_(True), jnp.int32(0)
    starts, unsettled, _ = lax.while_loop(lambda state: state[1] & (state[2] < rounds), one_round, first)
    after_all = (jnp.maximum(rail_after.max(axis=1), tank_after.max(axis=1)) - soonest).max()
    return jnp.where(unsettled, soonest + after_all, starts), unsettled


def _place_all(line: Line, genome: Genome) -> Placement:
    moves, count, jobs = _moves(line, genome), len(line.job), len(line.first) - 1
    places = jnp.arange(count, dtype=jnp.int32)
    named_at = jnp.full(jobs, count, jnp.int32).at[genome.sequence].min(places)

    def insert(starts: Array, job: Array) -> tuple[Array, Array]:
        placed = (named_at < named_at[job])[:, None]
        own, fell_back = _settle(line, jax.tree.map(lambda array: array[job], moves), moves, starts, placed)
        return starts.at[job].set(own), fell_back

    starts, fell_back = lax.scan(insert, jnp.zeros_like(moves.carry), jnp.argsort(named_at))
    slot = places - line.first[line.job]
    exits = starts[jnp.arange(jobs), jnp.diff(line.first)]
    return Placement(starts[line.job, slot], moves.hoist[line.job, slot], exits, fell_back.sum(dtype=jnp.int32))
