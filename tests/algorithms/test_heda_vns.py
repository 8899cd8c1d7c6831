"""HEDA-VNS and its two rivals."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched
from jaxsched import indicators, problems
from jaxsched.algorithms.papers.deng2021 import heda_sampling as sampling
from jaxsched.algorithms.papers.deng2021 import heda_search as search
from jaxsched.algorithms.papers.deng2021.ga_gso_gths import GaGsoGths, Swarm, approach
from jaxsched.algorithms.papers.deng2021.heda_vns import HedaVns
from jaxsched.algorithms.papers.deng2021.hmobsa import Hmobsa
from jaxsched.engine.algorithm import Population, scored
from jaxsched.engine.budget import Budget
from jaxsched.genome import Sequence, sample, take
from jaxsched.models import position
from jaxsched.problems.assembly.data import Genome
from jaxsched.problems.document import Table
from tests.problems.assembly.plants import PAPER, SMALL, document, posed
from tests.support import pareto


@pytest.fixture(scope="module")
def problem():
    return posed(PAPER)


def blocks(problem, sequences):
    """Per sequence, how many runs of one product it has."""
    return 1 + np.count_nonzero(np.diff(problem.data.product[np.asarray(sequences)]), axis=1)


def test_the_product_bias():
    chances, favoured = np.array([1, 0, 3, 4], np.float32) / 8, np.array([True, True, False, False])
    raised = jax.jit(sampling.raised)
    np.testing.assert_allclose(raised(chances, favoured, 0.6), np.array([21, 0, 6, 8]) / 35, rtol=1e-6)
    np.testing.assert_array_equal(raised(chances, ~favoured, 0.6), chances)
    np.testing.assert_array_equal(raised(chances, chances == 0, 0.6), chances)


def test_a_biased_sample_stays_with_a_product_65_times_in_100(problem, key):
    matrix = position.uniform(problem.genes.sequence)
    for biased, expected in ((True, 0.65), (False, (8 * 3 + 2) / (8 * 9 + 8))):
        genomes = jax.jit(sampling.sampled, static_argnums=(3, 4))(problem, key, matrix, 4000, biased)
        first, second = problem.data.product[np.asarray(problem.genome(*genomes).sequence)[:, :2]].T
        assert np.mean(first == second) == pytest.approx(expected, abs=0.025)


def test_diversity():
    diversity, sequences = jax.jit(sampling.diversity), np.array([[0, 0, 1, 2], [1, 0, 2, 0], [0, 0, 2, 1]])
    assert diversity(Sequence.of([2, 1, 1]), sequences) == 0.5
    assert diversity(Sequence.of([2, 1, 1]), sequences[[1, 1, 1]]) == 0
    assert diversity(Sequence.of([4]), 0 * sequences) == 1


def test_the_papers_metrics():
    sets = [[(1, 9), (3, 5), (6, 4)], [(2, 9), (3, 5), (5, 3), (8, 1)], [(4, 6)]]
    assert indicators.nondominated_count(sets).tolist() == [2, 3, 0]
    assert indicators.nondominated_share(sets).tolist() == [2 / 3, 3 / 4, 0]


def test_the_first_population_is_grouped_by_product_as_far_as_asked(problem, key):
    init = jax.jit(HedaVns.init)
    for share, count in ((0.4, 20), (0.0, 0), (1.0, 50)):
        sequences = init(HedaVns(aggregation_rate=share).as_arrays(), problem, key)[0].members.genomes.sequence
        assert (blocks(problem, sequences) == 3).tolist() == [True] * count + [False] * (50 - count)
    assert len({tuple(dict.fromkeys(row)) for row in problem.data.product[np.asarray(sequences)]}) == 6


@pytest.mark.parametrize(("front", "kept"), [(3, 3), (40, 34)])
def test_a_restart_keeps_the_front_and_adds_sixteen_grouped(problem, key, front, kept):
    genomes, places = problem.sample(key, 50), np.arange(50, dtype=np.int32)
    values = np.where(places[:, None] >= 50 - front, np.stack([places, -places], axis=1), 99)
    new = jax.jit(HedaVns.restarted)(HedaVns().as_arrays(), problem, key, Population(genomes, values))
    np.testing.assert_array_equal(new.sequence[:kept], np.asarray(genomes.sequence)[50 - front :][:kept])
    assert np.flatnonzero(blocks(problem, new.sequence) == 3).tolist() == list(range(kept, kept + 16))


def inserted(genes, u, v):
    genes = list(genes)
    genes.insert(v, genes.pop(u))
    return tuple(genes)


def swapped(genes, u, v):
    return tuple(genes[{u: v, v: u}.get(place, place)] for place in range(len(genes)))


@pytest.mark.parametrize("memory", [(search.FREE, False), (1, False), (1, True)])
def test_the_sequence_moves_are_those_of_the_three_cases(memory, key):
    plant, sequence, (descent, swaps) = posed(SMALL).data, (2, 0, 1, 3, 0, 2), memory
    product, free, expected = plant.product[list(sequence)], (search.FREE, False), set()
    for u, v in itertools.permutations(range(6), 2):
        if descent != search.FREE:
            if product[u] == product[v] == descent:
                move = swapped if swaps else inserted
                expected.add((move(sequence, u, v), (descent, False), free if swaps else (descent, True)))
        elif sequence[u] == sequence[v]:
            expected.add((inserted(sequence, u, v), free, free))
        elif product[u] != product[v]:
            expected.add((swapped(sequence, u, v) if abs(u - v) <= 6 / 2 - 1 else sequence, free, free))
        else:
            expected.add((inserted(sequence, u, v), (product[u], False), (product[u], True)))
    moves = jax.jit(jax.vmap(search.sequence_move, (None, 0, None, None)))
    genome = Genome(np.array(sequence, np.int32), np.zeros(2, np.int32))
    genomes, *memories = jax.device_get(moves(plant, jax.random.split(key, 600), genome, memory))
    after = (zip(*own, strict=True) for own in memories)
    assert set(zip(map(tuple, genomes.sequence), *after, strict=True)) == expected


def test_a_climb_moves_on_only_when_every_objective_falls(problem, key):
    def slower(key, genome, successes):
        """Records the successes so far in the neighbour."""
        return genome._replace(speed=jnp.stack([successes, 0])), successes + 1, successes

    def run(problem, genomes):
        values = scored(problem, genomes).values + jnp.array([[1, 1], [0, 1], [1, 0]], jnp.int32)
        return search.climb(problem, key, Population(genomes, values), slower, jnp.int32(0), 2)

    tried = jax.jit(run)(problem, problem.genome([problem.data.job] * 3, [[0, 0]] * 3))
    assert tried.genomes.speed[:, 0].tolist() == [0, 0, 0, 1, 0, 0]


def test_the_speed_search_draws_in_seven_modes_and_then_only_reorders(problem, key):
    def run(problem, key):
        return search.around_speeds(problem, key, scored(problem, sample(problem.genes, key, 60)), 2).genomes

    sequences, speeds = (np.asarray(a).reshape(3, 60, 7, -1) for a in jax.jit(run)(problem, key))
    assert [tuple(np.unique(speeds[0, :, mode] // 10)) for mode in range(7)] == list(search.MODES)
    assert (np.sort(speeds) == np.sort(speeds[0])).all()
    assert (speeds[1] == speeds[0, ..., ::-1]).all()
    assert (sequences == sequences[0, :, :1]).all()
    assert search.mode_levels(1) == [[0]] * 7
    assert search.mode_levels(30)[4] == [*range(10), *range(20, 30)]


@pytest.mark.parametrize(
    ("method", "slots", "generations"),
    [
        (HedaVns(), 205, 200),
        (HedaVns(sequence_search=False), 155, 200),
        (HedaVns(speed_search=False, product_bias=False), 100, 200),
        (Hmobsa(), 50, 820),
        (GaGsoGths(), 205, 199),
    ],
)
def test_the_cost_of_a_generation_and_of_a_run(problem, key, method, slots, generations):
    _, offer = jax.eval_shape(lambda: method.step(problem, method.init(problem, key)[0], key, None))
    assert len(offer.points.values) == slots
    assert method.budget(problem) == Budget(generations=generations)


@pytest.mark.slow
def test_children_inherit_speeds_only_if_these_evolve(problem, key):
    a, b = (problem.genome([problem.data.job] * 50, [[level] * 2] * 50) for level in (3, 20))
    inherited = {}
    for speeds in ("random", "evolved"):
        children = jax.jit(Hmobsa.children)(Hmobsa(speeds=speeds, mutation_rate=0.0), problem, key, a, b)
        inherited[speeds] = set(np.unique(children.genomes.speed))
    assert inherited["evolved"] == {3, 20}
    assert len(inherited["random"]) > 20


def test_each_swap_of_a_glowworm_settles_a_place(problem, key):
    sequence, target = np.asarray(problem.sample(key, 50).sequence[:2])
    moved = [np.asarray(jax.jit(approach)(key, sequence, target, swaps)) for swaps in (0, 1, 2, 3, 4, 5, 21)]
    assert set(np.diff([(own == target).sum() for own in moved[:-1]])) <= {1, 2}
    assert all(sorted(own) == sorted(target) for own in moved)
    assert (moved[0] == sequence).all()
    assert (moved[-1] == target).all()


@pytest.mark.slow
def test_glowworms_fly_to_brighter_ones_in_sight_and_the_best_slow_down(problem, key):
    method = GaGsoGths(population=4, stride=21, slowed=2)

    def run(problem, genomes):
        members = scored(problem, take(genomes, jnp.arange(4)))
        swarm = Swarm(members, jnp.array([9.0, 5, 5, 1]), jnp.array([20.0, 19.9, 1, 0]))
        flight = method.fly(problem, key, swarm, jnp.array([0, 1, 2, 0]))
        return members, *flight, *method.slow_down(problem, key, members)

    old, swarm, flown, new, tried = jax.device_get(jax.jit(run)(problem, problem.sample(key, 50)))
    np.testing.assert_allclose(swarm.luciferin, [6, 3.3, 3.2, 1.2], rtol=1e-6)
    np.testing.assert_allclose(swarm.radius, [20, 20, 1.4, 0.4], rtol=1e-6)
    np.testing.assert_array_equal(flown.genomes.sequence, old.genomes.sequence[[0, 0, 2, 3]])
    np.testing.assert_array_equal(flown.genomes.speed, old.genomes.speed)
    assert not (swarm.members.values > old.values).all(axis=1).any()
    assert (new.values[:, 0] <= old.values[:, 0]).all()
    for genome in zip(*tried.genomes, strict=True):
        (row,) = np.flatnonzero((old.genomes.sequence == genome[0]).all(axis=1))
        assert sorted(old.genomes.speed[row] - genome[1]) == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["heda-vns", "hmobsa", "ga-gso-gths"])
def test_it_finds_the_enumerated_front_of_a_tiny_instance(name):
    drawn = document(SMALL._replace(release=[[10, 0], [20, 20], [0, 15], [30, 0]]))
    legs = list(drawn.tables["speeds"].rows("time", "energy"))[::5]
    drawn.tables["speeds"] = Table.of(("speed", "time", "energy"), [(i, *leg) for i, leg in enumerate(legs)])
    problem = problems.from_document(drawn)
    orders = sorted(set(itertools.permutations(problem.data.job.tolist())))
    genomes = zip(*itertools.product(orders, itertools.product(range(6), repeat=2)), strict=True)
    front = pareto(jaxsched.evaluate(problem, problem.genome(*genomes)))
    assert len(front) > 5

    result = jaxsched.solve(problem, name)
    assert result.run["evaluations"] == (40_895 if name == "ga-gso-gths" else 41_050)
    for found in (result.front, result.final_set):
        assert sorted(map(tuple, found.to_numpy().tolist())) == front


@pytest.mark.slow
@pytest.mark.parametrize("name", ["heda-vns", "hmobsa", "ga-gso-gths"])
def test_one_job_one_vehicle_and_a_float_objective_under_x64(name):
    objectives = {"late": lambda schedule: schedule.arrive.max() / 7}
    problem = jaxsched.generate("assembly", objectives, jobs=1, machines=1, vehicles=1)
    with jax.enable_x64(True):
        result = jaxsched.solve(problem, name, population=3, generations=150)
    assert result.schedule(0)["speed"].unique().tolist() == [29]
