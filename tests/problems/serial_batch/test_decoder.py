import itertools

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import indicators
from jaxsched.problems.serial_batch import decoder
from jaxsched.problems.serial_batch.data import Genome
from jaxsched.solving import lower_bounds
from tests.problems.serial_batch.mills import ALL, TINY, TINY_FRONT, Plain, awkward
from tests.support import assert_agreement, both_ways, pareto

EVERY = Genome(np.array(list(itertools.permutations(range(5))), np.int32))


def test_the_table_of_latest_starts():
    batches = TINY.problem().data.batches
    assert batches.length.tolist() == [12, 7, 6, 2, 2]
    rows = [row[row < 2**30][::-1].tolist() for row in batches.latest]
    assert rows == [[9, 5, 0], [26, 16], [20, 5], [26], [14, 12]]
    assert [(batches.latest[0] < start).sum() for start in (0, 1, 5, 6, 9, 10)] == [0, 1, 1, 2, 2, 3]


@pytest.mark.parametrize(
    ("sequence", "starts", "late", "totals", "jobs"),
    [
        ([0, 1, 2, 3, 4], [4, 18, 28, 39, 44], [1, 1, 2, 1, 2], [14, 7, 46], "1203465798"),
        ([4, 3, 2, 1, 0], [2, 13, 21, 29, 39], [0, 0, 2, 2, 3], [15, 7, 51], "9876543012"),
        ([4, 0, 2, 1, 3], [2, 7, 19, 27, 38], [0, 2, 1, 2, 1], [9, 6, 40], "9810256437"),
        ([2, 4, 1, 3, 0], [3, 11, 13, 24, 32], [0, 0, 0, 0, 3], [13, 3, 44], "6598437012"),
    ],
)
def test_known_schedules(sequence, starts, late, totals, jobs):
    mill = TINY.problem().data
    schedule = both_ways(decoder.decode, mill, Genome(np.array(sequence, np.int32)))
    assert schedule.batch_start[sequence].tolist() == starts
    assert np.bincount(mill.jobs.batch, schedule.end > mill.jobs.due)[sequence].tolist() == late
    assert [schedule.setup_time, schedule.late_jobs, schedule.makespan] == totals
    assert "".join(map(str, np.argsort(schedule.start))) == jobs


def test_every_sequence_of_the_tiny_mill():
    _, values = assert_agreement(TINY.problem(ALL), EVERY)
    pairs = list(map(tuple, values[:, :2].tolist()))
    assert values.sum(axis=0).tolist() == [1440, 830, 5658]
    assert len(set(pairs)) == 39
    assert pareto(pairs) == TINY_FRONT
    reaching = [["".join(map(str, EVERY[0][i])) for i in range(120) if pairs[i] == p] for p in TINY_FRONT]
    assert reaching == [["02143", "02413", "20143", "20413"], ["41203"], ["24103"], ["24130"]]


def test_the_metrics_of_the_tiny_front():
    scale = indicators.common_scale([TINY_FRONT])
    whole, part = scale(TINY_FRONT), scale([(7, 6), (11, 4)])
    assert indicators.igd(whole, whole) == 0
    assert indicators.hypervolume(whole, 1) == pytest.approx(7 / 18)
    assert indicators.igd(part, whole) == pytest.approx(0.211021, abs=1e-6)
    assert indicators.hypervolume(part, 1) == pytest.approx(2 / 9)


@pytest.mark.parametrize("seed", range(12))
def test_no_order_of_the_jobs_is_better_and_the_bounds_hold(seed):
    mill = awkward(seed)
    problem = mill.problem(ALL)
    _, values = assert_agreement(problem, EVERY)
    np.testing.assert_array_equal(values, mill.every_total())
    assert (values >= lower_bounds(problem)).all()


def test_batches_of_many_jobs(key):
    problem = jaxsched.generate("serial-batch", ALL, batches=3, jobs=110)
    assert problem.data.batches.latest.shape[1] > 32
    _, values = assert_agreement(problem, problem.sample(key, 20))
    assert len(set(values[:, 1])) > 1


def test_times_near_the_limit_are_exact():
    scale = 10**7
    times = [(np.array(each) * scale).tolist() for each in (TINY.release, TINY.setup, TINY.first)]
    large = Plain(TINY.family, *times, TINY.batch, *([t * scale for t in x] for x in (TINY.time, TINY.due)))
    _, values = assert_agreement(large.problem(ALL), EVERY)
    np.testing.assert_array_equal(values, TINY.every_total() * [scale, 1, scale])


def test_wild_genes_are_safe():
    wild = Genome(np.array([-(2**31), 2**31 - 1, -1, 5, 5], np.int32))
    schedule = jax.jit(decoder.decode)(TINY.problem().data, wild)
    assert schedule.makespan == TINY.totals([4] * 5)[2]
