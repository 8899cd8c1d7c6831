import csv

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import InputError
from jaxsched.problems.document import Table
from jaxsched.solving import lower_bounds
from tests.problems.shop.presets.dual_resource.shops import posed

ROWS = [("1", "1", "A", "V", 4), ("1", "1", "C", "V", 3), ("1", "1", "C", "X", 2), ("1", "2", "B", "W", 5)]


def test_the_arrays():
    problem = posed(ROWS, [("A", "B", 2), ("B", "C", 9), ("C", "B", 7)], workers=Table({"worker": ["Z"]}))
    shop = problem.data
    assert problem.instance.names == {"machine": ("A", "B", "C"), "worker": ("V", "W", "X", "Z")}
    assert (shop.pairs.machine.tolist(), shop.pairs.worker.tolist()) == ([[0, 2], [1, 1]], [[0, 2], [1, 1]])
    assert shop.pairs.time.tolist() == [[[4, -1], [3, 2]], [[5, -1], [-1, -1]]]
    assert shop.transfers.tolist() == [[0, 2, 0], [2, 0, 9], [0, 7, 0]]
    assert shop.crew.shortcut.tolist() == [[0, 0, 0], [7, 0, 0], [5, 0, 0]]
    assert problem.objectives == ("makespan",)
    assert lower_bounds(problem) == [11]  # by way of A, as the faster C lies far from B
    jax.tree.map(np.testing.assert_array_equal, posed(ROWS).data, posed(ROWS[::-1], [("A", "B", 0)]).data)


@pytest.mark.parametrize(
    ("rows", "ways", "words"),
    [
        ([*ROWS, ("1", "1", "C", "X", 6)], [], "rows 3 and 5: .* two different times on machine C, worker X"),
        (ROWS, [("A", "b", 1)], "row 1: no operation uses the machine 'b'. If it is 'B'"),
        (ROWS, [("A", "A", 1)], "from machine A to itself"),
        (ROWS, [("A", "B", 1), ("A", "B", 2)], "rows 1 and 2: one transfer has two different times"),
        (ROWS, [("A", "B", -1)], "negative"),
        (ROWS, [("A", "B", 2**29)], r"the limit is 2\^30"),
        ([(str(j), "1", str(i), str(i), 1) for j in range(3) for i in range(2000)], [], "combinations"),
    ],
)
def test_bad_tables_are_refused(rows, ways, words):
    with pytest.raises(InputError, match=words):
        posed(rows, ways)


def test_tardiness_needs_due_dates():
    with pytest.raises(InputError, match="needs due dates"):
        posed(ROWS, objectives="mean_tardiness")


def listed(data):
    with (data / "workers/bounds.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 39
    return rows


def test_the_public_files_have_their_sizes_and_our_bound_holds(data):
    for row in listed(data):
        problem = jaxsched.load(data / row["file"])
        routing, names = problem.instance.routing, problem.instance.names
        sizes = routing.jobs, names["machine"], names["worker"], routing.job
        assert problem.name == "dual-resource"
        assert list(map(len, sizes)) == [int(row[key]) for key in ("jobs", "machines", "workers", "operations")]
        assert lower_bounds(problem)[0] <= int(row["upper"])


@pytest.mark.slow
def test_no_makespan_lies_below_a_published_bound(data, key):
    for row in listed(data):
        problem = jaxsched.load(data / row["file"]).with_decoder("insertion")
        shop, random = problem.data, np.random.default_rng(0)
        # Each operation leans to its quick machines, and takes their fastest worker.
        times = np.where(shop.pairs.time < 0, np.inf, shop.pairs.time).min(axis=2)
        machines = (times * random.uniform(1, 2, (500, *times.shape))).argmin(axis=2)
        sequences = random.permuted(np.tile(shop.job, (500, 1)), axis=1)
        genomes = problem.genome(sequences, machines, shop.pairs.fastest[np.arange(len(times)), machines])
        best = np.asarray(jaxsched.evaluate(problem, genomes)).min()
        assert best >= max(int(row["lower"]), lower_bounds(problem)[0]), row["file"]
