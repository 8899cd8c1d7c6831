"""One walk of simulated annealing on a sequence of batches, which keeps the best trade-offs that it passes.

A move picks two stretches of the sequence: a batch, a run of one family or either end of it, or a few runs.
It exchanges them, or takes one past the other.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.algorithms.search import batch_annealing_twin as twin
from jaxsched.algorithms.search.batch_annealing_twin import ALLOWANCES, EMPTY, MOST_COST, STAGES
from jaxsched.genome import where
from jaxsched.kernels import twinned
from jaxsched.problems.serial_batch.data import Batches
from jaxsched.problems.serial_batch.decoder import totals
from jaxsched.selection.dominance import dominates, no_worse

KEPT = 16  # points a walk


class Points(NamedTuple):
    sequences: Array  # [points, batches]
    values: Array  # [points, 3], the totals that count and else 0; EMPTY in an unused row


class Aim(NamedTuple):
    """A cost: for each total, its distance from `anchor` times one weight below it and another above."""

    anchor: Array
    below: Array
    above: Array


def anneal(
    batches: Batches, front: Array, counted: Any, moves: Array, sequence: Array, aim: Aim, seed: Array
) -> Points:
    """Try `moves` moves while the temperature falls from HEAT, in STAGES even steps.

    Returns up to KEPT of the sequences that it accepted: those that neither `front` nor another of them
    dominates in the totals that are `counted`, the cheapest first if there are too many.
    """
    inputs = batches, front, counted, moves, sequence, aim, seed
    return twinned(_anneal, twin.anneal, *inputs, scratch=twin.scratch(len(sequence), KEPT), nanoseconds=10**6)


def _cost(aim: Aim, values: Array) -> Array:
    """Each term is cut to an integer before the sum, so that no platform rounds it differently."""
    gap = values - aim.anchor
    terms = gap.astype(jnp.float32) * jnp.where(gap > 0, aim.above, aim.below)
    return jnp.clip(terms, -MOST_COST, MOST_COST).astype(jnp.int32).sum(dtype=jnp.int32)


def _xorshift(word: Array) -> Array:
    word ^= word << 13
    word ^= word >> 17
    return word ^ word << 5


def _stretch(family: Array, at: Array, bits: Array) -> tuple[Array, Array]:
    """From `at` or the start of its run, to `at` or up to 8 places on, or the end of the run there."""
    places = jnp.arange(len(family), dtype=jnp.int32)
    last = jnp.minimum(at + jnp.where(bits & 12 == 0, 1 + (bits >> 4 & 7), 0), len(family) - 1)
    run_start = jnp.where((places < at) & (family != family[at]), places + 1, 0).max()
    run_end = jnp.where((places > last) & (family != family[last]), places, len(family)).min()
    return jnp.where(bits & 1, run_start, at), jnp.where(bits & 2, run_end, last + 1)


def _moved(batches: Batches, sequence: Array, here: Array, there: Array, bits: Array) -> Array:
    count, family = len(sequence), batches.family[sequence]
    reach = jnp.maximum(count >> (bits >> 16 & 255) % max(1, count.bit_length() - 2), 2) - 1
    a = here % count
    b = (a + 1 + there % reach) % count
    a, b = jnp.minimum(a, b), jnp.maximum(a, b)
    (i, j), (k, m) = _stretch(family, a, bits), _stretch(family, b, bits >> 7)
    i, j, k, m = jnp.where(j > k, jnp.stack([a, a + (a < b), b, b + 1]), jnp.stack([i, j, k, m]))
    kind = (bits >> 14) & 3
    j, k = jnp.where(kind == 1, k, j), jnp.where(kind >= 2, j, k)

    # [i, j) and [k, m) change places around [j, k).
    places = jnp.arange(count, dtype=jnp.int32)
    shift = jnp.where(places < i + m - k, k - i, jnp.where(places < i + m - j, j - i - m + k, j - m))
    return sequence[jnp.where((i <= places) & (places < m), places + shift, places)]


def _anneal(
    batches: Batches, front: Array, counted: Array, moves: Array, sequence: Array, aim: Aim, seed: Array
) -> Points:
    def attempt(number: Array, carry: Any) -> Any:
        word, sequence, cost, kept, costs = carry
        words = [word := _xorshift(word) for _ in range(4)]
        here, there, bits, luck = ((each >> 1).astype(jnp.int32) for each in words)
        trial = _moved(batches, sequence, here, there, bits)
        values = totals(batches, trial) * counted
        stage = number // (moves // STAGES + 1)
        allowance = jnp.asarray(ALLOWANCES)[luck % len(ALLOWANCES)] * (STAGES - stage) // STAGES
        new_cost = _cost(aim, values)
        accepted = new_cost <= cost + allowance

        enters = accepted & ~dominates(jnp.concatenate([front, kept.values]), values).any()
        beaten = enters & no_worse(values, kept.values)
        costs = jnp.where(beaten, EMPTY, costs)
        slot = enters & (jnp.arange(KEPT) == costs.argmax())
        kept = kept._replace(values=jnp.where(beaten[:, None], EMPTY, kept.values))
        kept, costs = where(slot, Points(trial[None], values[None]), kept), jnp.where(slot, new_cost, costs)
        return word, *where(accepted, (trial, new_cost), (sequence, cost)), kept, costs

    empty = jnp.full(KEPT, EMPTY, jnp.int32)
    kept = Points(jnp.tile(sequence, (KEPT, 1)), jnp.tile(empty[:, None], (1, 3)))
    start = seed | 1, sequence, _cost(aim, totals(batches, sequence) * counted), kept, empty
    return lax.fori_loop(jnp.int32(0), moves, attempt, start)[3]
