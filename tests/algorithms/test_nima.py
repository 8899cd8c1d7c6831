import math

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import algorithms, draws, kernels
from jaxsched.algorithms.genetic.nsga2 import Ranked
from jaxsched.algorithms.papers.zhao2021.nima import Nima
from jaxsched.algorithms.papers.zhao2021.nima_moves import Point, insertion_pass, rebuild
from jaxsched.algorithms.papers.zhao2021.nima_twin import DOMINANCE, LATE, SETUP
from jaxsched.engine.algorithm import Population
from jaxsched.engine.budget import Budget, from_count
from jaxsched.engine.generations import advance, begin
from jaxsched.genome import shuffled
from jaxsched.problems.serial_batch.data import Genome
from jaxsched.selection import rank
from jaxsched.solving import lower_bounds
from jaxsched.variation.sequences import pmx
from tests.problems.serial_batch.mills import TINY, TINY_FRONT, awkward
from tests.support import both_ways, pareto

BACKWARDS = [4, 3, 2, 1, 0]
permuted = jax.jit(shuffled, static_argnums=1)


def point_of(mill, sequence):
    return Point(np.array(sequence, np.int32), np.array(mill.totals(sequence)[:2], np.int32))


def front_of(result):
    return list(map(tuple, result.front[["setup_time", "late_jobs"]].to_numpy().tolist()))


class PlainSearch:
    """The paper's search in plain loops, which weighs every candidate in full and counts it."""

    def __init__(self, mill, nima=None):
        self.mill, self.nima, self.weighed = mill, nima, 0

    def better(self, mode, a, b):
        a, b = self.mill.totals(a)[:2], self.mill.totals(b)[:2]
        return {SETUP: a < b, LATE: a[::-1] < b[::-1], DOMINANCE: a != b and a[0] <= b[0] and a[1] <= b[1]}[mode]

    def places(self, rest, batch):
        self.weighed += len(rest) + 1
        return [[*rest[:place], batch, *rest[place:]] for place in range(len(rest) + 1)]

    def one_pass(self, sequence, visits, mode):
        for batch in visits:
            for candidate in self.places([b for b in sequence if b != batch], batch):
                sequence = candidate if self.better(mode, candidate, sequence) else sequence
        return sequence

    def rebuild(self, sequence, removed, mode):
        partial, step = [b for b in sequence if not removed[b]], 2 if mode == SETUP else -2
        for batch in (b for b in sequence if removed[b]):
            partial = min(self.places(partial, batch), key=lambda each: self.mill.totals(each)[::step])
        return partial

    def insertion_search(self, key, sequence, mode):
        for done in range(self.nima.passes):
            visits = permuted(jax.random.fold_in(key, done), len(sequence)).tolist()
            before, sequence = sequence, self.one_pass(sequence, visits, mode)
            if sequence == before:
                break
        return sequence

    def iterated_greedy(self, key, current, mode):
        best, mill = current, self.mill
        heat = self.nima.temperature * sum(mill.time) / (10 * len(current)) / (60 if mode == LATE else 1)
        for number in range(self.nima.rounds):
            choosing, searching, accepting = jax.random.split(jax.random.fold_in(key, number), 3)
            drawn = np.asarray(permuted(choosing, len(mill.setup))) < self.nima.removed_families
            new = self.insertion_search(searching, self.rebuild(current, drawn[mill.family], mode), mode)
            loss = mill.totals(new)[mode] - mill.totals(current)[mode]
            current = new if loss <= 0 or draws.uniform(accepting) < math.exp(-loss / heat) else current
            best = new if self.better(mode, new, best) else best
        return best

    def phase(self, key, members):
        values, members = [self.mill.totals(each)[:2] for each in members], list(members)
        front, keys = pareto(values), jax.random.split(key, len(members) + 2)
        for row, point in enumerate(front):
            slot, mode = (values.index(point), SETUP if row == 0 else LATE if row == len(front) - 1 else DOMINANCE)
            members[slot] = self.insertion_search(keys[2 + row], members[slot], mode)
            if mode != DOMINANCE:
                members[slot] = self.iterated_greedy(keys[mode], members[slot], mode)
        return members


def test_pmx_as_the_paper_has_it():
    a, c = np.arange(8, dtype=np.int32), np.array([2, 6, 4, 0, 5, 7, 1, 3], np.int32)
    assert jax.jit(pmx)(a, c, np.int32(3), np.int32(6)).tolist() == [3, 1, 2, 0, 5, 7, 6, 4]
    assert jax.jit(pmx)(c, a, np.int32(3), np.int32(6)).tolist() == [2, 6, 7, 3, 4, 5, 1, 0]


@pytest.mark.parametrize(
    ("mode", "sequence", "values", "passes"),
    [
        (SETUP, [4, 1, 2, 0, 3], [8, 5], 3),
        (LATE, [2, 4, 1, 3, 0], [13, 3], 2),
        (DOMINANCE, [4, 1, 3, 0, 2], [10, 5], 2),
    ],
)
def test_known_insertion_searches(mode, sequence, values, passes):
    batches, points = TINY.problem().data.batches, [point_of(TINY, BACKWARDS)]
    for _ in range(passes):
        arguments = points[-1], np.arange(5, dtype=np.int32), np.int32(mode), np.True_
        points.append(both_ways(insertion_pass, batches, *arguments))
    assert points[-3].sequence.tolist() != points[-2].sequence.tolist() == points[-1].sequence.tolist() == sequence
    assert points[-1].values.tolist() == values


@pytest.mark.parametrize(
    ("mode", "sequence", "totals"), [(SETUP, [3, 1, 4, 2, 0], (8, 8, 48)), (LATE, [4, 3, 1, 2, 0], (10, 6, 46))]
)
def test_known_rebuilds(mode, sequence, totals):
    arguments = point_of(TINY, BACKWARDS), np.array(TINY.family) == 1, np.int32(mode), np.True_
    point, weighed = both_ways(rebuild, TINY.problem().data.batches, *arguments)
    assert (point.sequence.tolist(), tuple(point.values), weighed) == (sequence, totals[:2], 4 + 5)
    assert TINY.totals(sequence) == totals


@pytest.mark.parametrize("seed", range(40))
def test_the_moves_match_plain_loops_and_leave_masked_members_alone(seed):
    mill, random = awkward(seed), np.random.RandomState(seed)
    batches, plain = mill.problem().data.batches, PlainSearch(mill)
    sequence, visits = random.permutation(5).tolist(), random.permutation(5).astype(np.int32)
    removed, point, active = random.rand(5) < 0.7, point_of(mill, sequence), np.bool_(seed % 10)
    for mode in (SETUP, LATE, DOMINANCE):
        expected = plain.one_pass(sequence, visits, mode) if active else sequence
        found = both_ways(insertion_pass, batches, point, visits, np.int32(mode), active)
        np.testing.assert_equal(found, point_of(mill, expected))
    for mode in (SETUP, LATE):
        plain.weighed = 0
        expected = plain.rebuild(sequence, removed, mode) if active else sequence
        found = both_ways(rebuild, batches, point, removed, np.int32(mode), active)
        np.testing.assert_equal(found, (point_of(mill, expected), plain.weighed))


@pytest.mark.parametrize("compiled", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("seed", "lone"), [(0, False), (1, False), (2, False), (3, False), (4, True)])
def test_a_phase_matches_plain_loops_and_counts_as_they_do(seed, lone, compiled):
    mill, random = awkward(seed, batches=12, families=4), np.random.RandomState(seed)
    nima = Nima(population=20, removed_families=2, temperature=5.0, passes=2 + seed, rounds=4)
    members = [random.permutation(12).tolist() for _ in range(1 if lone else 10)] * (20 if lone else 2)
    values = np.array([mill.totals(each)[:2] for each in members], np.int32)
    state = Ranked(Population(Genome(np.array(members, np.int32)), values), rank(values), np.zeros(20, "f"))
    key, plain = draws.as_key(draws.seed_words(seed)), PlainSearch(mill, nima)

    with kernels.switched(compiled):
        new, offer = jax.jit(Nima.improve)(nima.as_arrays(), mill.problem(), state, key, np.True_)
    expected = plain.phase(key, members)
    assert new.members.genomes.sequence.tolist() == expected
    assert new.members.values.tolist() == [list(mill.totals(each)[:2]) for each in expected]
    np.testing.assert_array_equal(new.rank, rank(new.members.values))
    assert (offer.evaluations, offer.mask.sum()) == (plain.weighed, len(pareto(values)))


def test_phases_come_on_time_and_their_parameters_compile_nothing():
    problem = TINY.problem()
    result = jaxsched.solve(problem, "nima", population=20, generations=9, period=4)
    costs = np.diff(result.history["evaluations"])
    assert np.flatnonzero(costs != 20).tolist() == [3, 7]
    compiled = advance._cache_size()
    settings = {"period": 2, "rounds": 5, "removed_families": 1, "temperature": 10}
    assert front_of(jaxsched.solve(problem, "nima", population=20, generations=200, **settings)) == TINY_FRONT
    assert advance._cache_size() == compiled


@pytest.mark.slow
def test_runs_under_vmap_equal_runs_alone():
    problem, seed, limits = TINY.problem(), draws.seed_words(0), Budget(12).limits()
    rows = [{"period": 3, "rounds": 1}, {"period": 5, "rounds": 4}, {"period": 50}]
    each = [algorithms.prepare(problem, "nima", {"population": 20} | row)[1].as_arrays() for row in rows]

    def run(nima):
        return advance.__wrapped__(problem, nima, seed, begin.__wrapped__(problem, nima, seed), limits)[0]

    together = jax.jit(jax.vmap(run))(jax.tree.map(lambda *leaves: np.stack(leaves), *each))
    for row, alone in enumerate(map(run, each)):
        np.testing.assert_array_equal(together.state.members.genomes[0][row], alone.state.members.genomes[0])
        assert from_count(together.record.evaluations[row]) == from_count(alone.record.evaluations)


@pytest.mark.slow
def test_it_nears_the_least_setup_time_with_the_objectives_in_either_order():
    problem = jaxsched.generate("serial-batch", ["late_jobs", "setup_time"], batches=20, jobs=80)
    result = jaxsched.solve(problem, "nima")
    assert result.run["evaluations"] >= 800_100
    assert 1 <= result.front["setup_time"].min() / lower_bounds(problem)[1] <= 1.017


def test_what_it_cannot_search_is_refused():
    with pytest.raises(jaxsched.InputError, match="needs the objectives setup_time and late_jobs"):
        jaxsched.solve(TINY.problem("makespan,late_jobs"), "nima")
    with pytest.raises(jaxsched.InputError, match="1,000 batches"):
        jaxsched.solve(jaxsched.generate("serial-batch", jobs=1000, batches=1000), "nima")
