from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxsched
from jaxsched import draws, indicators, selection
from jaxsched.algorithms.papers.he2022 import iavoa, iavoa_assignment, iavoa_flight, iavoa_sequence
from jaxsched.algorithms.papers.he2022.iavoa_sequence import Trail
from jaxsched.engine.budget import Clock
from jaxsched.genome import labelled
from jaxsched.problems.shop.data import PairedGenome as Genome
from tests.problems.shop.presets.dual_resource.shops import FIGURE_1, MACHINES, SEQUENCE, WORKERS, genes_of, numbers_of

PRINTED = np.array([2, 0, 1, 1, 2, 0], np.int32)
KEY = draws.as_key(draws.seed_words(0))


def floats(*values):
    return np.array(values, np.float32)


@jax.jit
def merge(moved, leader, slot):
    return iavoa_sequence.merge(moved, leader, labelled(leader.sequence), moved.position[slot])


stagnant = jax.jit(iavoa_sequence.stagnant)


def test_v4_a_slots_rank_is_its_operation():
    position = jax.jit(iavoa_sequence.ranked_like)(PRINTED, floats(2.8, 0.7, 0.2, 3.0, 1.4, 2.1))
    np.testing.assert_array_equal(position, floats(2.8, 0.2, 1.4, 2.1, 3.0, 0.7))


def test_v5_merge():
    moved = Trail(PRINTED, floats(2, -1, 0.5, 2, -0.5, 1))
    leader = Trail(np.array([0, 1, 2, 0, 1, 2], np.int32), floats(-3, -2, -1, 0, 1, 2))
    assert [part.tolist() for part in merge(moved, leader, 4)] == [[1, 0, 2, 1, 0, 2], [0.5, 1, 2, 2, -3, 2]]
    np.testing.assert_array_equal(merge(moved, leader, 3), leader)


ORDERS = st.permutations([0, 0, 0, 1, 2, 2])
POSITIONS = st.lists(st.sampled_from([-3, -0.5, -0.0, 0.0, 1.25, 3]), min_size=6, max_size=6)


@given(ORDERS, POSITIONS, ORDERS, POSITIONS, st.integers(0, 5))
def test_merge_by_its_definition(own, y, leading, x, slot):
    def entries(sequence, position):
        return [((job, sequence[:s].count(job)), position[s]) for s, job in enumerate(sequence)]

    head = sorted((entry for entry in entries(own, y) if entry[1] > y[slot]), key=lambda entry: entry[1])
    child = head + [entry for entry in entries(leading, x) if entry[0] not in dict(head)]
    made = merge(Trail(np.int32(own), floats(*y)), Trail(np.int32(leading), floats(*x)), slot)
    assert list(zip(*(part.tolist() for part in made), strict=True)) == [(job, at) for (job, _), at in child]


def test_v6_segment_and_workers():
    shop = FIGURE_1.problem().data
    parent = Genome(np.int32(SEQUENCE), *genes_of(shop, MACHINES, WORKERS))
    machines = [0, 1, 2, 1, 1, 2, 0, 0, 2]
    leader = Genome(parent.sequence, *genes_of(shop, machines, [3, 4, 2, 0, 1, 0, 3, 1, 2]))
    assert jax.jit(iavoa_assignment.span)(0.225, np.array([9, 55, 100, 387])).tolist() == [2, 12, 23, 87]
    assert numbers_of(shop, jax.jit(iavoa_assignment.copy_segment)(parent, leader, 3, 5)) == (
        [1, 2, 0, 1, 1, 2, 1, 2, 0],
        [4, 0, 1, 0, 1, 0, 1, 3, 1],
    )
    kept = jax.jit(iavoa_assignment.keep_workers)(shop.pairs, parent, leader, 2, 5)
    assert numbers_of(shop, kept) == (machines, [3, 4, 2, 1, 0, 3, 3, 1, 2])


def test_v7_neighbourhood():
    assert stagnant(floats(1, 1, 1, 1, 0, 2), 3)
    assert stagnant(floats(3, -3, 3, -3, 3, -3), 3)
    assert not stagnant(floats(1, 1, 1, 0, 2, 3), 3)
    pairs, values = np.array([[0, 2], [2, 5], [1, 4]]), floats([1, 2], [3, 4], [5, 6])
    trail = jax.jit(iavoa_sequence.swapped)(Trail(PRINTED, floats(*[0] * 6)), pairs, values)
    assert [part.tolist() for part in trail] == [[1, 2, 0, 1, 0, 2], [1, 5, 3, 0, 6, 4]]


def test_stagnation_by_its_definition():
    choices = floats(-3, -0.0, 0.0, 0.7, 3)
    for position in np.random.default_rng(0).choice(choices, (400, 5), p=[0.35, 0.15, 0.15, 0.1, 0.25]):
        commonest = max(Counter(position.tolist()).values())
        assert stagnant(position, 3) == (commonest > 3 or (abs(position) == 3).all())


@jax.jit
def banked(values, present):
    points = values.astype(jnp.float32)
    fitness = iavoa.fitness(points, floats(0.5, 0.25))
    leading = iavoa.leaders(fitness, present)
    return fitness, leading, iavoa.bank_order(values, points, present, leading[0], np.float32(0.35))


def test_v8_bank():
    values, everyone = (np.array([[100, 40], [60, 30], [70, 20], [66, 28], [64, 38], [90, 10]]), np.ones(6, bool))
    fitness, leading, order = banked(values, everyone)
    assert fitness.tolist() == [5400, 2025, 2550, 2374, 2409, 4075]
    assert (leading.tolist(), order.tolist()) == ([1, 3], [1, 4, 2, 5, 3, 0])
    for point, passes in (([65, 26], False), ([64, 26], True), ([65, 25], True)):  # the boundary is (65, 26)
        values[3] = point
        assert (banked(values, everyone)[2].tolist().index(3) < 4) == passes


def test_absent_rows_count_for_nothing_and_equals_give_one_leader():
    values = np.array([[1, 1], [900, 900], [60, 30], [60, 30], [60, 30], [60, 30]])
    _, leading, order = banked(values, np.arange(6) > 1)
    assert (leading.tolist(), order.tolist()) == ([2, 2], [2, 3, 4, 5, 0, 1])


@jax.jit
def flown(hunger, coin, x, two):
    luck = iavoa_flight.Luck(coin, 0.5, 0.25, floats(0.5, 0.5), floats(0.125, 0.125))
    move = iavoa_flight.choose(hunger, coin, (1.3, 0.5), (0.7, 0.7, 0.3))
    return move, iavoa_flight.fly(move, x, two[0], two, hunger, luck, 3, 1.5)


def test_v9_hunger_and_moves():
    assert jax.jit(iavoa_flight.hunger)(floats(0.5, 0.9, 0.75), 0.5, 1.0) == pytest.approx(1.2142, abs=1e-4)
    for hunger, results in (
        (1.5, ([0.5, -3], [-0.25, -1.25])),
        (0.8, ([0.05, 0.15], [1.8470, 0.8614])),
        (0.4, ([0, 0.6667], [1.9944, 0.9833])),
    ):
        for coin, expected in zip((0.0, 0.9), results, strict=True):
            _, moved = flown(hunger, coin, floats(1, -2), floats([2, 1], [-1, 3]))
            assert moved.tolist() == pytest.approx(expected, abs=1e-4)


def test_the_bands_are_on_the_size_of_hunger_and_a_zero_divisor_is_harmless():
    cases = {(-1.3, 0.69): 0, (-1.5, 0.7): 1, (-0.5, 0.5): 2, (1.29, 0.8): 3, (-0.49, 0.29): 4, (0.0, 0.5): 5}
    for (hunger, coin), expected in cases.items():
        move, moved = flown(hunger, coin, floats(1, 0), floats([1, 0], [1, 0]))
        assert move == expected
        assert (abs(np.asarray(moved)) <= 3).all()


def test_v10_metrics():
    front, reference = [[0.1, 1], [0.8, 0.4]], [[0, 1], [0.5, 0.5], [1, 0]]
    assert indicators.gd(front, reference, root_sum_square=True) == pytest.approx(0.1658, abs=1e-4)
    assert indicators.igd(front, reference) == pytest.approx(0.2878, abs=1e-4)
    assert indicators.hypervolume(front, [1.1, 1.1]) == pytest.approx(0.28, abs=1e-4)


def test_v11_peers():
    values = np.array([[1, 5], [2, 3], [4, 1], [3, 4], [5, 5]], np.int32)
    assert selection.rank(values).tolist() == [0, 0, 0, 1, 2]
    assert selection.crowding(values).tolist() == [np.inf, 2, np.inf, np.inf, np.inf]
    assert np.floor(np.asarray(selection.spea2_fitness(values, normalise=True))).tolist() == [0, 0, 0, 2, 5]


def test_the_three_rules_to_start():
    problem = FIGURE_1.problem()
    shop, operations = problem.data, np.arange(9)
    genomes = jax.device_get(jax.jit(iavoa_assignment.founders, static_argnums=2)(problem, KEY, 2055))
    problem.genome(*genomes)
    machine, worker = np.array(numbers_of(shop, genomes))
    assert (shop.pairs.time[operations, genomes.machine, genomes.worker] >= 0).all()
    fastest = (genomes.worker == shop.pairs.fastest[operations, genomes.machine]).all(axis=1)
    resident = np.array([len(set(zip(m, w, strict=True))) == len(set(m)) for m, w in zip(machine, worker, strict=True)])
    assert fastest[:411].all()
    assert resident[411:616].all()
    assert max(fastest[411:].mean(), resident[616:].mean()) < 0.05
    for rows in (slice(411, 616), slice(616, None)):
        counts = Counter(worker[rows][machine[rows] == 1].tolist())
        assert sorted(counts) == [0, 1, 4]
        assert min(counts.values()) > 0.6 * max(counts.values())


def test_the_three_moves_are_equally_likely():
    shop = FIGURE_1.problem().data
    own, leader = (Genome(np.int32(SEQUENCE), *genes_of(shop, [p] * 9, [k] * 9)) for p, k in ((0, 1), (1, 0)))
    vary = jax.jit(jax.vmap(lambda key: iavoa_assignment.vary(shop.pairs, key, own, leader, 0.225)))
    children = jax.device_get(vary(jax.random.split(KEY, 3000)))
    assert (shop.pairs.time[np.arange(9), children.machine, children.worker] >= 0).all()
    changed = (children.machine != own.machine).sum(axis=1)
    assert [np.mean(moves) for moves in (changed <= 2, changed == 3, changed == 9)] == pytest.approx(
        [1 / 3] * 3, abs=0.03
    )
    assert set(children.machine[changed == 3].argmax(axis=1)) == set(range(7))
    assert set((children.worker[changed == 9] != leader.worker).sum(axis=1)) == set(range(2, 10))


def test_generations_keep_valid_vultures_and_a_full_bank_with_the_best():
    problem = jaxsched.load("example:dual-resource", "makespan")
    algorithm = iavoa.Iavoa(population=7, bank=12).as_arrays()
    state, _ = jax.jit(iavoa.Iavoa.init)(algorithm, problem, KEY)
    step, best = jax.jit(iavoa.Iavoa.step), np.inf
    for generation, key in enumerate(jax.random.split(KEY, 30)):
        best = min(best, np.asarray(state.vultures.members.values).min())
        state, _ = jax.device_get(step(algorithm, problem, state, key, Clock(generation + 1, generation / 30)))
        genomes = problem.genome(*state.vultures.members.genomes)
        assert (problem.data.pairs.time[np.arange(27), genomes.machine, genomes.worker] >= 0).all()
        assert (abs(state.vultures.position) <= 8).all()
        assert state.bank.present.sum() == (12 if generation else 7)
        assert state.bank.members.values[0, 0] == best


@pytest.mark.slow
def test_it_spends_the_papers_budget_and_beats_random():
    problem = jaxsched.load("example:dual-resource")
    result = jaxsched.solve(problem, "iavoa")
    assert (result.run["generations"], result.run["evaluations"]) == (500, 50_100)
    random = np.asarray(jaxsched.evaluate(problem, problem.sample(KEY, 50_100)))
    assert (result.front.min().to_numpy() < random.min(axis=0)).all()


@pytest.mark.slow
def test_one_vulture_and_one_operation_under_x64():
    with jax.enable_x64(True):
        problem = jaxsched.generate("dual-resource", jobs=1, operations=1)
        result = jaxsched.solve(problem, "iavoa", population=1, generations=200, swaps=0)
    assert result.run["evaluations"] == 201
    assert result.front["makespan"][0] in problem.data.time


@pytest.mark.slow
def test_own_objectives_that_are_negative_or_not_finite():
    def early(schedule):
        return jnp.where(schedule.start[0] % 2 == 1, jnp.nan, schedule.end.max() - 1000.0)

    problem = jaxsched.load("example:dual-resource", [early, "makespan", "mean_tardiness"])
    with pytest.warns(jaxsched.InputWarning, match="NaN"):
        history = jaxsched.solve(problem, "iavoa", population=31, generations=100).history
    assert history["early"].iloc[-1] < history["early"].iloc[0] - 30
