import jax
import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import draws, indicators, kernels
from jaxsched.algorithms.search.auto_serial_batch import FRONT, SerialBatchSearch, front_of
from jaxsched.algorithms.search.batch_annealing import Aim, Points, anneal
from jaxsched.algorithms.search.batch_annealing_twin import EMPTY
from jaxsched.engine.budget import Budget
from jaxsched.engine.generations import advance, begin
from tests.problems.serial_batch.mills import ALL, TINY, TINY_FRONT, Plain, awkward
from tests.support import both_ways, lowered_for_cuda, pareto

SEARCH = SerialBatchSearch()


def points(result):
    return list(map(tuple, result.front.drop(columns="solution", errors="ignore").to_numpy().tolist()))


@pytest.mark.parametrize("seed", range(8))
def test_a_walk_and_its_twin_keep_the_same_true_points(seed):
    mill, random = awkward(seed, batches=20, families=4), np.random.RandomState(seed)
    counted = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1], [0, 1, 0]], bool)[seed % 4]
    sequence = random.permutation(20).astype(np.int32)
    start = (mill.totals(sequence) * counted).astype(np.int32)
    weight = random.uniform(20, 900, 3).astype(np.float32)
    front, aim = np.stack([start, np.full(3, EMPTY, np.int32)]), Aim(start - 3 * counted, weight, 2 * weight)
    aim = aim._replace(anchor=aim.anchor.astype(np.int32))
    arguments = front, counted, np.int32(3000), sequence, aim, np.uint32(random.randint(2**32))

    kept = both_ways(anneal, mill.problem().data.batches, *arguments)
    used = kept.values[:, 0] < EMPTY
    values = list(map(tuple, kept.values[used].tolist()))
    assert sorted(values) == pareto(values)
    assert (kept.values[used] < start).any(axis=1).all() and used.any()
    for found, point in zip(kept.sequences[used], values, strict=True):
        assert sorted(found) == list(range(20))
        assert tuple(mill.totals(found) * counted) == point


@pytest.mark.parametrize("width", [5, 200])
def test_the_state_is_the_sorted_front_with_its_ends(width):
    random = np.random.RandomState(0)
    first = random.randint(width, size=400)
    values = np.stack([first, width - first + (random.rand(400) < 0.1), 0 * first], axis=1).astype(np.int32)
    values[::7] = EMPTY
    state = jax.device_get(jax.jit(front_of)(Points(np.arange(400)[:, None], values)))
    kept, whole = [tuple(row) for row in state.values.tolist() if row[0] < EMPTY], pareto(values)
    assert kept == sorted(set(kept) & set(whole)) == list(map(tuple, state.values[: len(kept)].tolist()))
    assert (len(kept), kept[0], kept[-1]) == (min(len(whole), FRONT), whole[0], whole[-1])
    assert state.sequences[: len(kept), 0].tolist() == [values.tolist().index(list(point)) for point in kept]


def test_it_finds_whole_fronts_and_keeps_to_its_budget():
    result = jaxsched.solve(TINY.problem(), SEARCH, evaluations=20_000)
    assert (points(result), result.run["evaluations"]) == (TINY_FRONT, 20_000)
    for mill in map(awkward, range(10)):
        assert points(jaxsched.solve(mill.problem(), SEARCH)) == pareto(mill.every_total()[:, :2])


@pytest.mark.slow
def test_it_lowers_for_cuda():
    arguments = TINY.problem(), SEARCH.as_arrays(), draws.seed_words(0)
    assert "while" in lowered_for_cuda(advance, *arguments, begin.eval_shape(*arguments), Budget(1).limits())


def test_it_suits_the_built_in_objectives_when_it_has_its_kernel():
    own = TINY.problem(["setup_time", lambda schedule: schedule.end.sum()])
    assert SEARCH.suits(TINY.problem("makespan"))
    assert not SEARCH.suits(own)
    assert not SEARCH.suits(jaxsched.load("example:flexible"))
    with kernels.switched(False):
        assert not SEARCH.suits(TINY.problem())
    with pytest.raises(jaxsched.InputError, match="only the serial-batch objectives"):
        jaxsched.solve(own, SEARCH)


@pytest.mark.slow
def test_three_objectives_in_any_order_under_x64():
    mill = awkward(3, batches=7)
    with jax.enable_x64():
        result = jaxsched.solve(mill.problem(ALL[::-1]), SEARCH)
    assert points(result) == pareto(mill.every_total()[:, ::-1])


@pytest.mark.slow
def test_one_batch_stops_at_the_bound():
    result = jaxsched.solve(Plain([0], [2], [[0]], [3], [0], [4], [5]).problem("makespan"), SEARCH)
    assert (points(result), result.run["stopped_by"]) == ([(9,)], "bound")


@pytest.mark.slow
def test_it_repeats_and_beats_nima_at_nimas_budget():
    problem = jaxsched.generate("serial-batch", batches=30, jobs=150)
    first, again = (jaxsched.solve(problem, SEARCH, evaluations=800_100) for _ in range(2))
    pd.testing.assert_frame_equal(first.schedules, again.schedules)
    fronts = [points(first), points(jaxsched.solve(problem, "nima"))]
    ours, theirs = (indicators.hypervolume(indicators.common_scale(fronts)(front), 1.1) for front in fronts)
    assert ours > theirs
