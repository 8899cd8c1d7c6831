"""What all three ways of choosing survivors must do with awkward points."""

import functools

import jax
import numpy as np
import pytest

from jaxsched import InputError, selection
from tests.support import both_ways, lowered_for_cuda

slow = pytest.mark.slow
METHODS = {
    "nsga2": selection.nsga2,
    "nsga3": selection.nsga3,
    "spea2": functools.partial(selection.spea2, normalise=True),
}
pytestmark = pytest.mark.parametrize("name", METHODS)

LINE = np.float32([[i, 7 - i] for i in range(8)])
BAD = [np.nan, np.inf, -np.inf]
AWKWARD = {
    "constant": np.float32([[5, i] for i in (7, 3, 6, 0, 5, 1, 4, 2)]),
    "all equal": np.ones((8, 2), np.float32),
    "two values": LINE[[0, 0, 0, 0, 0, 0, 0, 7]],
    "some invalid": np.float32([*([0, bad] for bad in BAD), [9, 9], *LINE[:4]]),
    "few valid": np.float32([*([0, bad] for bad in BAD * 2), [9, 9], [8, 8]]),
    "none valid": np.full((8, 2), np.nan, np.float32),
    "huge": (LINE - 3.5) * np.float32(5e36),
    "at the limit": (LINE - 3.5) * np.float32(9e37),
}


def test_awkward_points(name):
    survivors = jax.jit(jax.vmap(lambda v: METHODS[name](v, 5)))(np.stack(list(AWKWARD.values())))
    kept = dict(zip(AWKWARD, map(set, survivors.tolist()), strict=True))
    assert all(len(each) == 5 for each in kept.values())
    assert kept["constant"] == {1, 3, 5, 6, 7}
    assert 7 in kept["two values"]
    assert kept["some invalid"] == {3, 4, 5, 6, 7}
    assert kept["few valid"] >= {6, 7}
    assert kept["huge"] >= {0, 7}


@slow
def test_awkward_points_give_no_nan_with_or_without_kernels(name):
    def scores(v):
        return METHODS[name](v, 5), (selection.spea2_fitness if name == "spea2" else selection.crowding)(v)

    assert not np.isnan(both_ways(jax.vmap(scores), np.stack(list(AWKWARD.values())))[1]).any()


def test_no_one_and_two_points(name):
    sizes = [(0, 0), (2, 0), (1, 1), (2, 1), (2, 2)]
    kept = jax.jit(lambda v: [METHODS[name](v[:count], k) for count, k in sizes])(np.int32([[4, 4], [3, 4]]))
    assert [sorted(each.tolist()) for each in kept] == [[], [], [0], [1], [0, 1]]
    with pytest.raises(InputError, match="cannot keep 9 of 8"):
        METHODS[name](LINE, 9)


@slow
def test_memory_grows_with_the_points_and_not_their_pairs(name):
    points = jax.ShapeDtypeStruct((50_000, 3), np.int32)
    program = jax.jit(lambda v: METHODS[name](v, 25_000))
    assert program.lower(points).compile().memory_analysis().temp_size_in_bytes < 2**26
    text = lowered_for_cuda(program, points)
    assert "50000x50000" not in text
    assert "50000x25000" not in text
