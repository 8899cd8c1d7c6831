from fractions import Fraction

import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, InputWarning, problems
from jaxsched.instances.generators.serial_batch import GROUPS, SplitMix64
from jaxsched.problems.serial_batch import data, objectives
from jaxsched.solving import lower_bounds
from tests.problems.serial_batch.mills import ALL, TINY, Plain, awkward


def edited(table, column, cells):
    document = TINY.document()
    for row, cell in cells.items():
        document.tables[table].columns[column][row] = cell
    return document


@pytest.mark.parametrize(
    ("table", "column", "cells", "message"),
    [
        ("jobs", "family", {1: "2"}, "rows 1 and 2: batch 0 has two values of 'family'"),
        ("jobs", "job", {3: "0"}, "rows 1 and 4: job 0 has more than one row"),
        ("jobs", "time", {7: 0}, "row 8: batch 3 takes no time"),
        ("jobs", "time", {2: -1}, r"row 3, column 'time' \(job 2\): -1 is negative"),
        ("jobs", "batch", {2: None}, "column 'batch'.*is empty"),
        ("jobs", "time", {0: 2**30}, "the limit is 2\\^30"),
        ("setups", "to", {2: "1"}, "rows 2 and 3: one setup has two different times"),
    ],
)
def test_faults_name_their_place(table, column, cells, message):
    with pytest.raises(InputError, match=message):
        problems.from_document(edited(table, column, cells))


def test_an_oversized_batch_is_refused():
    count = data.LARGEST_BATCH + 1
    with pytest.raises(InputError, match="batch 0 has 10,001 jobs"):
        Plain([0], [0], [[0]], [0], [0] * count, [1] * count, [5] * count).problem()


def test_unused_families_and_missing_setups_are_reported():
    with pytest.warns(InputWarning, match="families 7"):
        problems.from_document(edited("setups", "to", {1: "7"}))
    document = TINY.document()
    del document.tables["setups"]
    with pytest.warns(InputWarning, match="no 'setups' table"):
        assert not problems.from_document(document).data.batches.setup.any()


def test_a_batch_waits_for_its_last_job():
    problem = problems.from_document(edited("jobs", "release", {0: None, 1: 9}))
    assert problem.data.batches.release.tolist() == [9, 10, 3, 13, 2]


def test_decimal_times_are_exact():
    problem = problems.from_document(edited("setups", "time", {1: Fraction(9, 4)}), ALL)
    values = jaxsched.evaluate(problem, problem.genome([0, 1, 2, 3, 4]))
    assert values.tolist() == [[14.25, 7, 46.25]]
    assert problem.data.hour == 240


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_for_many_families_is_valid(seed, monkeypatch):
    monkeypatch.setattr(objectives, "MOST_FAMILIES_IN_PATH", 0)
    mill = awkward(seed)
    assert 0 <= lower_bounds(mill.problem())[0] <= mill.every_total()[:, 0].min()


@pytest.mark.parametrize(
    ("batches", "jobs", "sums", "totals", "least_setup_time"),
    [
        (20, 80, [3300, 62, 21150, 743, 3225, 264490], [1135, 56, 6138], 345),
        (40, 240, [2910, 153, 101229, 4596, 9459, 1508360], [1810, 188, 14829], 300),
    ],
)
def test_the_generator_is_frozen(batches, jobs, sums, totals, least_setup_time):
    assert SplitMix64(0).word() == 0xE220A8397B1DCDAF
    assert (batches, jobs) in GROUPS
    problem = jaxsched.generate("serial-batch", ALL, batches=batches, jobs=jobs, seed=0)
    own, each, _ = problem.data
    assert [a.sum() for a in (own.setup, own.family, own.release, each.batch, each.time, each.due)] == sums
    assert jaxsched.evaluate(problem, problem.genome(np.arange(batches))).tolist() == [totals]
    assert lower_bounds(problem)[0] == least_setup_time


def test_the_generator_takes_any_number_of_jobs():
    assert jaxsched.generate("serial-batch", jobs=1).genes.sequence.length == 1
    with pytest.raises(InputError, match="at least as many jobs"):
        jaxsched.generate("serial-batch", jobs=5, batches=6)
