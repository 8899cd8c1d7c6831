"""Entropies of genes among the chosen rows, without a table for every pair.

All is said in one quantity, the concentration: the sum of n ln n over the cells of a table of counts. Of k
rows, the entropy is ln k - concentration / k. It is held in fixed point, so equal tables tie exactly and every
device builds the same network.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.kernels import clamp, kernel, twinned

BATCH_CELLS = 2**24
FEWEST_BATCHES = 16
LEFT_OUT = -1


def scale(rows: int) -> float:
    """Fixed-point units to 1."""
    return 2**29 / (rows * math.log(rows + 1))


class Tally(NamedTuple):
    columns: Array  # [length, rows]
    chosen: Array
    width: int

    def concentration(self, context: Array, contexts: int) -> Array:
        """Per position, of its table against `context`, which gives each row a number below `contexts`."""
        count = len(self.chosen)
        counts = np.arange(count + 1)
        rises = np.diff(np.rint(counts * np.log(np.maximum(counts, 1)) * scale(count))).astype(np.int32)
        starts = jnp.where(self.chosen, context * self.width, LEFT_OUT)
        cost = {"scratch": contexts * self.width, "nanoseconds": 2 * self.columns.size}
        return twinned(_concentration, _concentration_loop, self.columns, starts, jnp.asarray(rises), **cost)

    def pairs(self) -> Array:
        """Of every two positions, [length, length]. The diagonal is that of each position alone.

        It is symmetric, so a batch of positions is counted only against the half that follows it round a circle.
        """
        length = len(self.columns)
        size = max(1, min(length // FEWEST_BATCHES, BATCH_CELLS // self.columns.size))
        ahead = jnp.arange(min(length, length // 2 + size), dtype=jnp.int32)

        def count_batch(table: Array, first: Array) -> tuple[Array, None]:
            others = (first + ahead) % length
            half = self._replace(columns=self.columns[others])
            counted = jax.vmap(lambda column: half.concentration(column, self.width))(half.columns[:size])
            return table.at[others[:size, None], others[None]].set(counted, unique_indices=True), None

        firsts = jnp.arange(0, length, size, dtype=jnp.int32)
        table, _ = lax.scan(count_batch, jnp.zeros((length, length), jnp.int32), firsts)
        return jnp.maximum(table, table.T)


def _concentration(columns: Array, starts: Array, rises: Array) -> Array:
    """In sorted order, a row that has n of its cell before it adds rises[n]."""
    cells = jnp.sort(jnp.where(starts[None] == LEFT_OUT, LEFT_OUT, starts[None] + columns), axis=1)
    places = jnp.arange(len(starts), dtype=jnp.int32)[None]
    before = places - lax.cummax(jnp.where(cells != jnp.roll(cells, 1, axis=1), places, 0), axis=1)
    return jnp.where(cells == LEFT_OUT, 0, rises[before]).sum(axis=1, dtype=jnp.int32)


@kernel
def _concentration_loop(columns: Any, starts: Any, rises: Any, totals: Any, counts: Any) -> None:
    cells, rows = len(counts), len(starts)
    for position in range(len(columns)):
        if cells <= 4 * rows:
            for cell in range(cells):
                counts[cell] = 0
        else:
            for row in range(rows):
                counts[clamp(starts[row] + columns[position, row], cells)] = 0
        total = 0
        for row in range(rows):
            if starts[row] != LEFT_OUT:
                at = clamp(starts[row] + columns[position, row], cells)
                total += rises[clamp(counts[at], rows)]
                counts[at] += 1
        totals[position] = total
