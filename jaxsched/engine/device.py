"""An `Algorithm` under way: its generations are made on the device, a chunk at a time."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched import draws
from jaxsched.compiling import program
from jaxsched.engine import asking
from jaxsched.engine.algorithm import Algorithm, Offer, Population, scored
from jaxsched.engine.budget import Limits, from_count
from jaxsched.engine.checkpoint import Arrays, Stored
from jaxsched.engine.generations import Record, Run, absorb, advance, begin
from jaxsched.engine.search import Allowance, Spent
from jaxsched.genome import Genome
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.selection.archive import Archive

TAKEN_AT_ONCE = 16
_GENES = "front.genes."


def encoded(problem: Problem, plans: Sequence[Plan]) -> Genome:
    """Genomes near feasible plans, as NumPy arrays."""
    assert problem.model is not None
    genomes = [problem.model.encode(problem.instance, plan) for plan in plans]
    return type(problem.genes)(*(np.array(arrays, np.int32) for arrays in zip(*genomes, strict=True)))


@functools.partial(program, donate_argnames="run")
def _taken(problem: Problem, run: Run, genomes: Genome, mask: Array) -> Run:
    after = absorb(problem, run, run.state, Offer(scored(problem, genomes), mask.sum(), mask))
    return after._replace(record=after.record._replace(generation=run.record.generation))


class DeviceSearch:
    finished = False

    def __init__(self, problem: Problem, algorithm: Algorithm, seed: int) -> None:
        self.problem = problem
        self.algorithm = algorithm
        self.run: Run | None = None
        self._inputs = jax.device_put(problem), algorithm.as_arrays(), draws.seed_words(seed)

    @property
    def spent(self) -> Spent:
        if self.run is None:
            return Spent()
        return Spent(int(self.run.record.generation), int(from_count(self.run.record.evaluations)))

    def advance(self, allowance: Allowance) -> Record:
        if self.run is None:
            return self._made(begin(*self._inputs))
        self.run, rows = advance(*self._inputs, self.run, self._limits(allowance))
        made = np.count_nonzero(np.asarray(rows.generation))
        return self._history(Record(*(np.asarray(column)[:made].copy() for column in rows)))  # type: ignore[arg-type]

    def ask(self, allowance: Allowance) -> Genome:
        """The genomes that the next generation would score."""
        return asking.asked(*self._inputs, self.run, self._limits(allowance))

    def tell(self, allowance: Allowance, points: Population) -> Record:
        """Make the next generation, with `points` in place of what it would score."""
        run, accepted = asking.told(*self._inputs, self.run, self._limits(allowance), points)
        if not accepted:
            raise asking.unchangeable(self.algorithm)
        return self._made(run)

    def _limits(self, allowance: Allowance) -> Limits:
        pause = self.spent.generation + allowance.generations
        return allowance.budget.limits(pause, allowance.time_share, allowance.target)

    def _made(self, run: Run) -> Record:
        self.run = run
        return self._history(jax.tree.map(lambda leaf: np.array(leaf)[None], run.record))

    def _history(self, rows: Record) -> Record:
        """While nothing is feasible the archive holds the nearest attempt, which is no part of a front."""
        return rows._replace(front_size=rows.front_size * self.problem.feasible(np.asarray(rows.best)))

    def take(self, plans: Sequence[Plan]) -> None:
        run = begin(*self._inputs) if self.run is None else self.run
        for first in range(0, len(plans), TAKEN_AT_ONCE):
            some = plans[first : first + TAKEN_AT_ONCE]
            rows = np.arange(TAKEN_AT_ONCE)
            genomes = type(self.problem.genes)(*(array[rows % len(some)] for array in encoded(self.problem, some)))
            run = _taken(self._inputs[0], run, genomes, rows < len(some))
        self.run = run

    def points(self) -> np.ndarray:
        if self.run is None:
            return np.zeros((0, len(self.problem.goals)), self.problem.dtype)
        values = np.asarray(self.run.archive.values)[np.asarray(self.run.archive.alive)]
        return values[self.problem.feasible(values)]

    def arrays(self) -> Arrays:
        assert self.run is not None
        used = int(np.asarray(self.run.archive.census)[1])
        names, leaves = jax.tree.leaves(self._names(self.run)), map(np.asarray, jax.tree.leaves(self.run))
        return {n: leaf[:used] if n.startswith(_GENES) else leaf for n, leaf in zip(names, leaves, strict=True)}

    def restore(self, stored: Stored) -> None:
        def restored(name: str, wanted: jax.ShapeDtypeStruct) -> Array:
            if not name.startswith(_GENES):
                return jnp.array(stored.array(name, wanted.shape, wanted.dtype.kind), wanted.dtype)
            used = stored.array(name, (None, wanted.shape[1]))
            if len(used) > wanted.shape[0]:
                raise stored.misfit(name)
            return jnp.array(np.pad(used, ((0, wanted.shape[0] - len(used)), (0, 0))), wanted.dtype)

        shapes = begin.eval_shape(*self._inputs)
        self.run = jax.tree.map(restored, self._names(shapes), shapes)

    def _names(self, run: Run) -> Any:
        """`run` with each array replaced by its name in a checkpoint."""

        def in_state(path: Any, _: Any) -> str:
            fields = jax.tree_util.keystr(path, simple=True, separator=".").split(".") if path else []
            return ".".join(["state", *(self.algorithm.stored_as.get(field, field) for field in fields)])

        genes = type(self.problem.genes)(*(_GENES + name for name in self.problem.genes._fields))
        front: Any = genes, "front.values", "front.keys", "front.alive", "front.census"
        record: Any = "progress.generation", "progress.evaluations", "progress.front_size", "progress.best"
        saw_invalid: Any = "progress.saw_invalid"
        return Run(jax.tree.map_with_path(in_state, run.state), Archive(*front), Record(*record), saw_invalid)


def stored_genomes(problem: Problem, stored: Stored) -> Genome:
    """The genomes of a checkpoint's front."""
    alive = stored.array("front.alive", (None,), "b")
    arrays = [stored.array(_GENES + name, (None, gene.length)) for name, gene in problem.genes._asdict().items()]
    if any(len(array) > len(alive) for array in arrays):
        raise stored.misfit("front.alive")
    return problem.genome(*(array[alive[: len(array)]] for array in arrays))
