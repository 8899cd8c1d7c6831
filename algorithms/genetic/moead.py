"""MOEA/D (Zhang and Li 2007), with the replacement cap and the wider mating of Li and Zhang 2009."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsched import draws
from jaxsched.algorithms.genetic.base import Genetic
from jaxsched.engine.algorithm import Offer, Population, offering, scored
from jaxsched.engine.budget import Clock
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import Genome, join, shuffled, take
from jaxsched.problems.problem import Problem
from jaxsched.selection.decomposition import tchebycheff
from jaxsched.selection.directions import neighbourhoods, reference_directions
from jaxsched.selection.scaling import divisor, ideal_point, offsets
from jaxsched.variation.breeding import cross, mutate


class Decomposed(NamedTuple):
    members: Population  # member i is the incumbent of weight vector i
    ideal: Array  # z, the best of each objective so far


class Turn(NamedTuple):
    """All that is drawn for one subproblem in one generation."""

    key: Array
    mates: Array  # [2]
    rivals: Array  # [neighbours], in the order in which its child meets them
    near: Array  # [neighbours], which of those are in this generation's neighbourhood


class Moead(Genetic):
    """Each member minimises its own weighting of the objectives, and shares children with its neighbours."""

    neighbours: int = parameter(20, "the size of a neighbourhood, T", low=2)
    replacements: int = parameter(2, "the most neighbours that one child replaces; 0 for all", traced=True)
    locality: float = rate(0.9, "the chance that parents are neighbours, and not any two members")
    normalise: bool = parameter(True, "whether costs divide each objective by its range")
    batched: bool = parameter(False, "whether all children are made at once, and not one after another")

    @property
    def reach(self) -> int:
        return min(self.neighbours, self.population)

    def memory(self, problem: Problem) -> int:
        return super().memory(problem) + 4 * self.population * self.reach * (6 + 3 * len(problem.goals))

    def init(self, problem: Problem, key: Array) -> tuple[Any, Offer]:
        founders = self.founders(problem, key)
        return Decomposed(founders, ideal_point(founders.values)), offering(founders)

    def step(self, problem: Problem, state: Any, key: Array, clock: Clock) -> tuple[Any, Offer]:
        state, tried = self.sweep(problem, state, key, self.reach)
        return state, offering(tried)

    def sweep(self, problem: Problem, state: Decomposed, key: Array, size: ArrayLike) -> tuple[Decomposed, Population]:
        """One child for each subproblem, in neighbourhoods of `size` <= `reach`. Also returns all that it scored."""
        table = neighbourhoods(self.population, len(state.ideal), self.reach)
        turns = jax.vmap(self._turn, (0, 0, None))(jax.random.split(key, self.population), table, size)
        owner, children, tried = (self._at_once if self.batched else self._in_turn)(problem, state, turns)
        members = take(join(state.members, children), owner)
        return Decomposed(members, ideal_point(children.values, state.ideal)), tried

    def weights(self, state: Decomposed) -> Array:
        return jnp.asarray(reference_directions(self.population, len(state.ideal)))

    def scale(self, state: Decomposed) -> ArrayLike:
        """What costs divide the objectives by. It is fixed for a whole pass."""
        values = self.measurable(state.members.values)
        return divisor(offsets(values, state.ideal).max(axis=0)) if self.normalise else 1

    def _turn(self, key: Array, nearest: Any, size: ArrayLike) -> Turn:
        breeding, where, mating, meeting = jax.random.split(key, 4)
        local = draws.coin(where, self.locality)
        mates = jnp.stack(draws.two_distinct(mating, jnp.where(local, size, self.population)))
        met = shuffled(meeting, self.reach)
        return Turn(breeding, jnp.where(local, nearest.at[mates].get(mode="clip"), mates), nearest[met], met < size)

    def _child(self, problem: Problem, key: Array, mates: Genome) -> Genome:
        crossing, mutating = jax.random.split(key)
        a, b = take(mates, 0), take(mates, 1)
        crossed = cross(problem.genes, self.operators, crossing, a, b, self.crossover_rate)
        return mutate(problem.genes, self.operators, mutating, crossed, self.mutation_rate)

    def _beaten(self, turn: Turn, own: Array, theirs: Array) -> Array:
        """The rivals that a child may replace, given its cost and theirs on their subproblems."""
        beaten = turn.near & (own <= theirs) & (own < jnp.inf)
        return beaten & ((self.replacements == 0) | (jnp.cumsum(beaten, axis=-1) <= self.replacements))

    def _in_turn(self, problem: Problem, state: Decomposed, turns: Turn) -> tuple[Array, Population, Population]:
        """The paper's pass. Children fill the second half of a pool, and `owner` points into the pool."""
        count, weights, scale = self.population, self.weights(state), self.scale(state)
        subproblems = jnp.arange(count, dtype=jnp.int32)

        def visit(carry: Any, step: tuple[Array, Turn]) -> tuple[Any, Population | None]:
            (pool, owner, ideal), (slot, turn) = carry, step
            genome = self._child(problem, turn.key, take(pool.genomes, owner[turn.mates]))
            child = scored(problem, jax.tree.map(lambda array: array[None], genome))
            child, tried = self.improved(problem, turn.key, child)
            pool = jax.tree.map(lambda a, row: lax.dynamic_update_slice_in_dim(a, row, slot, 0), pool, child)
            ideal, holders = ideal_point(child.values, ideal), owner[turn.rivals]
            own = tchebycheff(child.values, weights[turn.rivals], ideal, scale)
            theirs = tchebycheff(pool.values[holders], weights[turn.rivals], ideal, scale)
            holders = jnp.where(self._beaten(turn, own, theirs), slot, holders)
            return (
                pool,
                owner.at[turn.rivals].set(holders, unique_indices=True),
                ideal,
            ), tried if self.local_steps else None

        start = join(state.members, state.members), subproblems, state.ideal
        (pool, owner, _), tried = lax.scan(visit, start, (count + subproblems, turns))
        children = jax.tree.map(lambda array: array[count:], pool)
        return owner, children, jax.tree.map(lambda array: lax.collapse(array, 0, 2), tried) or children

    def _at_once(self, problem: Problem, state: Decomposed, turns: Turn) -> tuple[Array, Population, Population]:
        """Every child has the old members as parents and rivals. A subproblem takes its cheapest claimant."""
        count, mates = self.population, take(state.members.genomes, turns.mates)
        children = scored(problem, (jax.vmap(lambda key, two: self._child(problem, key, two))(turns.key, mates)))
        children, tried = self.improved(problem, turns.key[0], children)
        ideal = ideal_point(children.values, state.ideal)
        weights, scale = self.weights(state), self.scale(state)
        own = tchebycheff(children.values[:, None], weights[turns.rivals], ideal, scale)
        theirs = tchebycheff(state.members.values, weights, ideal, scale)[turns.rivals]
        claims = self._beaten(turns, own, theirs)
        cheapest = jnp.full(count, jnp.inf, own.dtype).at[turns.rivals].min(jnp.where(claims, own, jnp.inf))
        subproblems = jnp.arange(count, dtype=jnp.int32)
        winners = jnp.where(claims & (own == cheapest[turns.rivals]), count + subproblems[:, None], 0)
        return subproblems.at[turns.rivals].max(winners), children, tried
