"""Validation, and the generator."""

from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import problems
from jaxsched.errors import InputError
from jaxsched.instances.generators.assembly import SIZES, Generator, leg
from tests.problems.assembly.plants import SMALL, document, posed


def edited(table, column, cells):
    drawn = document(SMALL)
    for row, cell in cells.items():
        drawn.tables[table].columns[column][row] = cell
    return drawn


@pytest.mark.parametrize(
    ("table", "column", "cells", "message"),
    [
        ("jobs", "mass", {1: 101}, "row 2: job 2 has the mass 101, and a vehicle carries 100"),
        ("jobs", "product", {2: "1", 3: "1"}, "row 2: product 2 has no job"),
        ("jobs", "product", {0: "9"}, "row 1: product 9 is not in the table 'products'"),
        ("operations", "job", {7: "5"}, "(?s)job 5 is not in the table 'jobs'.*job 4 has no operation"),
        ("operations", "machine", {0: None}, r"column 'machine' \(job 1\): is empty"),
        ("operations", "machine", {0: "3"}, "machine 3 is not in the table 'machines'"),
        ("operations", "machine", {3: "1"}, "job 2, operation 1 has two different times"),
        ("operations", "release", {1: 70}, "row 2: job 1 has several releases"),
        ("operations", "time", {0: 2**30}, "could last .* the limit is 2\\^30"),
        ("vehicles", "vehicle", {1: "1"}, "rows 1 and 2: vehicle 1 is listed twice"),
        ("speeds", "speed", {3: 40}, "speed 3 is due here"),
        ("speeds", "time", {3: 999}, "speed 3 takes longer than speed 2"),
        ("machines", "power", {0: 2**29}, "could use .* kJ, and the limit is 2\\^30"),
        ("machines", "power", {0: Fraction(1, 10**25)}, "fewer decimals"),
    ],
)
def test_bad_data_is_refused_with_its_place(table, column, cells, message):
    with pytest.raises(InputError, match=message):
        problems.from_document(edited(table, column, cells))


def test_there_must_be_a_vehicle():
    with pytest.raises(InputError, match="the table 'vehicles' is missing or empty"):
        posed(SMALL, vehicles=0)


def test_a_jobs_only_release_holds_on_all_its_machines():
    def release(cells):
        return problems.from_document(edited("operations", "release", cells)).data.release[1].tolist()

    assert release({2: 33, 3: None}) == [33, 33]
    assert release({2: 33, 3: 0}) == [33, 0]


def test_the_order_of_rows_does_not_matter():
    drawn = document(SMALL)
    for table in drawn.tables.values():
        table.columns = {name: cells[::-1] for name, cells in table.columns.items()}
    jax.tree.map(np.testing.assert_array_equal, problems.from_document(drawn).data, posed(SMALL).data)


def test_the_road():
    legs = [leg(8000, 6350, 21 + level) for level in (0, 4, 9, 15, 19, 29)]
    assert legs == [(381, 10798), (320, 13227), (267, 16824), (222, 22111), (200, 26086), (160, 37957)]
    settings = document(SMALL).settings
    assert (settings["return_time"], settings["return_energy"]) == (200, 26086)


def test_the_generators_stream_is_frozen():
    arrays = Generator(products=2, machines=3, vehicles=2).arrays(0)
    assert arrays.operations.tolist() == [2, 3, 3, 3, 1, 2, 2]
    assert (arrays.time[0].tolist(), arrays.release[0].tolist()) == ([32, 57, 0], [33, 28, 49])
    assert arrays.mass.tolist() == [43, 34, 49, 21, 34, 41, 20]
    assert (arrays.assembly.tolist(), arrays.power.tolist()) == ([123, 167], [3, 4, 4])


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ((2, 3, 2), (7, 16, 1627, 1051, 148528)),
        ((6, 6, 4), (18, 37, 5986, 1367, 345867)),
        ((15, 15, 10), (53, 105, 40084, 2774, 982869)),
    ],
)
def test_generated_instances_have_known_values(size, expected):
    problem = jaxsched.generate("assembly", products=size[0], machines=size[1], vehicles=size[2])
    plant = problem.data
    (values,) = jaxsched.evaluate(problem, problem.genome(plant.job, [15] * size[2])).tolist()
    assert (len(plant.mass), len(plant.job), plant.time.clip(min=0).sum(), *values) == expected


def test_the_papers_25_sizes():
    assert len(set(SIZES)) == 25
    for products, machines, vehicles in SIZES:
        problem = jaxsched.generate("assembly", products=products, machines=machines, vehicles=vehicles)
        names = problem.instance.names
        assert [len(names[name]) for name in ("product", "machine", "vehicle")] == [products, machines, vehicles]
        assert set(np.bincount(problem.data.product)) <= {2, 3, 4, 5}


@pytest.mark.parametrize("jobs", [1, 2, 23, 1000])
def test_a_given_number_of_jobs(jobs):
    assert len(jaxsched.generate("assembly", jobs=jobs).instance.routing.jobs) == jobs


def test_impossible_sizes_are_refused():
    with pytest.raises(InputError, match="5 products need at least as many jobs"):
        jaxsched.generate("assembly", jobs=3, products=5)
    with pytest.raises(InputError, match="Choose smaller ones"):
        jaxsched.generate("assembly", products=10**8)
