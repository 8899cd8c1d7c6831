import itertools
import re
from collections import Counter

import numpy as np
import pytest

from jaxsched import InputError
from jaxsched.studies import designs


def read(**given):
    return designs.read(given, lambda name: name == "population")


def assert_orthogonal(rows, counts):
    for a, b in itertools.combinations(range(len(counts)), 2):
        pairs = Counter(map(tuple, rows[:, [a, b]].tolist()))
        assert len(pairs) == counts[a] * counts[b]
        assert len(set(pairs.values())) == 1


@pytest.mark.parametrize("name", designs.ARRAYS)
def test_every_array_is_orthogonal_with_all_its_columns_in_use(name):
    size = name.partition("(")[0]
    counts = [int(levels) for levels, times in re.findall(r"(\d+)\^(\d+)", name) for _ in range(int(times))]
    chosen, rows = designs.taguchi(counts, size)
    assert (chosen, rows.shape) == (name, (int(size[1:]), len(counts)))
    assert_orthogonal(rows, counts)


@pytest.mark.parametrize(
    ("counts", "size"),
    [
        *[([2] * 3, 4), ([2] * 4, 8), ([3] * 3, 9), ([2] * 8, 12), ([4] * 3, 16), ([2] * 12, 16)],
        *[([4, 2, 4], 16), ([3, 3, 2, 3], 18), ([3] * 5, 18), ([5] * 4, 25), ([3] * 8, 27), ([2, 3], 6), ([7], 7)],
    ],
)
def test_the_smallest_orthogonal_design_is_picked(counts, size):
    rows = designs.taguchi(counts)[1]
    assert len(rows) == size
    assert_orthogonal(rows, counts)


def test_a_repeated_level_keeps_the_factors_independent():
    name, rows = designs.taguchi([3, 4, 4])
    assert name == "L16(4^5)"
    joint = np.histogram2d(rows[:, 0], rows[:, 1], (3, 4))[0]
    assert (joint * 16 == np.outer(joint.sum(axis=1), joint.sum(axis=0))).all() and joint.all()


@pytest.mark.parametrize(("factors", "resolution", "size"), [(3, 3, 4), (7, 3, 8), (4, 4, 8), (5, 5, 16), (2, 3, 4)])
def test_a_fraction_has_its_resolution(factors, resolution, size):
    signs = 2 * designs.fractional([2] * factors, resolution)[1] - 1
    assert len(signs) == size
    for order in range(1, resolution):
        assert all(signs[:, some].prod(axis=1).sum() == 0 for some in itertools.combinations(range(factors), order))


def test_a_latin_hypercube_fills_every_stratum_once_and_repeats():
    factors = {"rate": {"low": 0, "high": 1}, "population": {"low": 11, "high": 22}, "kind": ["a", "b", "c"]}
    design = read(kind="latin-hypercube", samples=12, factors=factors)
    rates, populations, kinds = zip(*(setting.values() for setting in design.settings), strict=True)
    assert sorted(int(12 * rate) for rate in rates) == list(range(12))
    assert sorted(populations) == list(range(11, 23))
    assert Counter(kinds) == {"a": 4, "b": 4, "c": 4}
    assert Counter(setting["rate"] for setting in design.banded) == dict.fromkeys([0.125, 0.375, 0.625, 0.875], 3)
    assert design == read(kind="latin-hypercube", samples=12, factors=factors)
    assert design != read(kind="latin-hypercube", samples=12, factors=factors, seed=1)


def test_a_grid_and_a_table():
    assert [tuple(s.values()) for s in read(factors={"a": [1, 2], "b": ["x"]}).settings] == [(1, "x"), (2, "x")]
    table = read(kind="table", factors={"a": [1, 1, 2], "b": [3, 4, 4]})
    assert [tuple(setting.values()) for setting in table.settings] == [(1, 3), (1, 4), (2, 4)]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"kind": "tagushi"}, "Did you mean 'taguchi'"),
        ({"kind": "grid"}, "factors is missing"),
        ({"factors": {"a": [1, 1]}}, "a level twice"),
        ({"factors": {"a": {"low": 0, "high": 1}}}, "Only a latin-hypercube"),
        ({"factors": {name: list(range(100)) for name in "abc"}}, "1,000,000 settings"),
        ({"kind": "taguchi", "factors": {name: list(range(7)) for name in "ab"}}, "fit none"),
        ({"kind": "taguchi", "array": "L4", "factors": {"a": [1, 2, 3]}}, "fit none of L4"),
        ({"kind": "fractional", "factors": {"a": [1, 2, 3]}}, "two levels"),
        ({"kind": "table", "factors": {"a": [1, 2], "b": [1]}}, "lengths"),
        ({"kind": "latin-hypercube", "factors": {"a": {"low": 1, "high": 0}}}, "above low"),
    ],
)
def test_bad_designs_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        read(**given)
