import itertools
import math
import statistics

import jax
import moocore
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from jaxsched import InputError, InputWarning, indicators
from jaxsched.indicators import common_scale, distances, gd, hypervolume, igd, igd_plus, spacing
from tests.support import both_ways, lowered_for_cuda, pareto

CASES = list(itertools.product(range(1, 6), (0, 1, 2, 7, 40)))


def crowded(objectives, size, seed=0):
    """Points on so small a grid that ties are common, and the last a duplicate of the first."""
    points = np.random.default_rng([objectives, size, seed]).integers(0, 6, (size, objectives))
    if size > 2:
        points[-1] = points[0]
    return points


def cells_dominated(points, corner):
    cells = np.array(list(itertools.product(range(corner), repeat=points.shape[1])))
    return (points[:, None] <= cells).all(axis=2).any(axis=0).sum()


@pytest.mark.parametrize(("objectives", "size"), CASES)
def test_hypervolume_counts_the_dominated_cells(objectives, size):
    points = crowded(objectives, size)
    for corner in (4, 5, 6):
        assert hypervolume(points, [corner] * objectives) == cells_dominated(points, corner)
    if size:
        shaken = points + np.random.default_rng(0).random(points.shape)
        assert hypervolume(shaken, 7) == approx(moocore.hypervolume(shaken, ref=[7] * objectives))


@pytest.mark.parametrize(("objectives", "size"), [case for case in CASES if case[1]])
def test_distances_follow_their_definitions(objectives, size, monkeypatch):
    monkeypatch.setattr(distances, "PAIRS_AT_ONCE", 100)
    points, front = crowded(objectives, size), crowded(objectives, 9, seed=1)
    outward = [min(math.dist(p, z) for z in front) for p in points]
    assert gd(points, front) == approx(statistics.mean(outward))
    assert gd(points, front, root_sum_square=True) == approx(math.hypot(*outward) / size)
    assert igd(points, front) == approx(statistics.mean(min(math.dist(p, z) for p in points) for z in front))
    worse = [min(math.dist(np.maximum(p, z), z) for p in points) for z in front]
    assert igd_plus(points, front) == approx(statistics.mean(worse))
    if size > 1:
        gaps = [min(int(abs(p - q).sum()) for q in np.delete(points, i, 0)) for i, p in enumerate(points)]
        assert spacing(points) == approx(statistics.stdev(gaps))
    if objectives > 1:
        assert igd(points, front) == approx(moocore.igd(points, front))
        assert gd(points, front) == approx(moocore.igd(front, points))
        assert igd_plus(points, front) == approx(moocore.igd_plus(points, front))


@pytest.mark.parametrize(("objectives", "size"), CASES)
def test_pooled_counts_follow_their_definition(objectives, size):
    fronts = [crowded(objectives, size), crowded(objectives, 5, 1), crowded(objectives, 2, 2)]
    best, sets = pareto(np.concatenate(fronts)), [set(map(tuple, front.tolist())) for front in fronts]
    counts = [len(own & set(best)) for own in sets]
    assert list(map(tuple, indicators.pooled_front(fronts).tolist())) == best
    assert indicators.nondominated_count(fronts).tolist() == counts
    shares = [count / max(len(own), 1) for count, own in zip(counts, sets, strict=True)]
    assert indicators.nondominated_share(fronts).tolist() == shares


def test_no_points_and_one_point():
    assert hypervolume([]) == hypervolume([], [1, 1]) == spacing([]) == spacing([[1, 2]]) == 0
    assert gd([], [[1, 2]]) == igd([], [[1, 2]]) == igd_plus([], [[1, 2]]) == math.inf
    assert hypervolume([[3, 4]]) == 1
    assert indicators.nondominated_count([[], []]).tolist() == [0, 0]


@pytest.mark.parametrize(("objectives", "size"), [(1, 7), (2, 0), (2, 1), (2, 2), (2, 40)])
def test_hypervolume_inside_jit_and_vmap(objectives, size):
    sets = np.stack([crowded(objectives, size, seed) for seed in range(20)]).astype(np.int32)
    both = jax.vmap(lambda values: (hypervolume(values, [5] * objectives), hypervolume(values)))
    given, default = both_ways(both, sets)
    assert given.tolist() == [cells_dominated(points, 5) for points in sets]
    assert default == approx([hypervolume(points) for points in sets], rel=1e-5)
    lowered_for_cuda(both, sets)


def test_large_whole_numbers_keep_their_digits():
    points, corner = np.array([[0, 2], [1, 1], [2, 0]], np.int32) + 10**9, np.full(2, 10**9 + 3, np.int32)
    assert hypervolume(points, corner) == jax.jit(hypervolume)(points, corner) == 6
    assert hypervolume(points.astype(np.int64) + 2**50, corner.astype(np.int64) + 2**50) == 6


def test_infinite_and_nan_points_count_for_nothing():
    points = np.array([[np.nan, 0], [1, 3], [0, np.inf], [3, 1], [-np.inf, 2]], np.float32)
    assert hypervolume(points, [4, 4]) == jax.jit(hypervolume)(points, 4) == 5
    assert jax.jit(hypervolume)(points) == approx(hypervolume([[1, 3], [3, 1]]))
    assert jax.jit(hypervolume)(points * np.nan) == 0
    assert igd(points, [[1, 3], [3, 1]]) == 0


def test_a_point_on_or_beyond_the_reference_adds_nothing_but_extremes_count_by_default():
    assert hypervolume([[1, 1], [0, 4], [9, 0]], [4, 4]) == 9
    assert hypervolume([[0, 10], [10, 0]]) == approx(21)
    assert hypervolume([[0, 7], [10, 7]]) == approx(11)


def test_a_constant_objective_is_scaled_without_nan_and_the_scale_is_stated():
    scale = common_scale([[[2, 7], [4, 7]], [[6, 7]]])
    assert scale([[2, 7], [6, 7]]).tolist() == [[0, 0], [1, 0]]
    assert scale.hypervolume([[4, 7]]) == approx(0.6 * 1.1)
    assert str(scale) == "0 at (2, 7), 1 at (6, 7), reference point at 1.1"


def test_a_front_as_a_dataframe_or_as_read_from_its_file():
    front = pd.DataFrame({"makespan": [1, 3], "energy": [3.0, 1.0]}).rename_axis("solution")
    assert hypervolume(front, front.max() + 1) == hypervolume(front.reset_index(), (4, 4)) == 5


def test_worked_examples_of_the_five_papers():
    points = [[10, 9], [11, 7], [12, 6], [16, 4], [12, 9], [17, 10]]
    assert indicators.Scale((0, 0), (20, 10), 1).hypervolume(points) == approx(0.22)
    assert indicators.Scale((0, 0), (15, 10), 1).hypervolume(points) == approx(0.106667, abs=1e-6)

    sets = [[(1, 9), (3, 5), (6, 4)], [(2, 9), (3, 5), (5, 3), (8, 1)], [(4, 6)]]
    assert indicators.nondominated_count(sets).tolist() == [2, 3, 0]
    assert indicators.nondominated_share(sets).tolist() == [2 / 3, 3 / 4, 0]

    found, best = [[0.1, 1], [0.8, 0.4]], [[0, 1], [0.5, 0.5], [1, 0]]
    scores = gd(found, best, root_sum_square=True), igd(found, best), hypervolume(found, 1.1)
    assert scores == approx((0.1658, 0.2878, 0.28), abs=5e-5)

    whole, part = [(7, 6), (8, 5), (11, 4), (13, 3)], [(7, 6), (11, 4)]
    scale = common_scale([whole, part], reference=1)
    assert (scale.hypervolume(whole), scale.hypervolume(part)) == approx((7 / 18, 2 / 9))
    assert igd(scale(part), scale(whole)) == approx(0.211021, abs=1e-6)

    volumes = [hypervolume(front, (112, 78)) for front in ([(85, 70), (101, 50)], [(85, 70)])]
    assert volumes == [436, 216]
    assert (indicators.mae(volumes).tolist(), indicators.mse(volumes).tolist()) == ([0, 220], [0, 48400])
    assert indicators.rpi(volumes) == approx([0, 0.504587], abs=1e-6)
    assert indicators.rpi([0, 0]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hypervolume([1, 2]), "shape"),
        (lambda: hypervolume([[1, 2], [3]]), "rows of one length"),
        (lambda: hypervolume([[1, 2]], [3, 3, 3]), "2 finite numbers"),
        (lambda: hypervolume([[1, 2]], [3, np.inf]), "2 finite numbers"),
        (lambda: jax.jit(hypervolume)(np.ones((2, 3))), "call it outside"),
        (lambda: jax.jit(spacing)(np.ones((2, 2))), "only hypervolume"),
        (lambda: igd([[1, 2]], []), "no finite point"),
        (lambda: igd([[1, 2]], [[1, 2, 3]]), "same number of objectives"),
        (lambda: common_scale([[]]), "no scale"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_dataframes_are_matched_by_name():
    ours = pd.DataFrame({"a": [1, 5], "b": [90, 20]})
    theirs = pd.DataFrame({"a": [2, 4], "b": [70, 30]})
    turned = theirs[["b", "a"]].assign(solution=[0, 1])
    for function in (indicators.gd, indicators.igd, indicators.igd_plus):
        assert function(ours, turned) == function(ours.to_numpy(), theirs.to_numpy())
    for function in (indicators.pooled_front, indicators.nondominated_count, indicators.attainment):
        assert function([ours, turned]).tolist() == function([ours.to_numpy(), theirs.to_numpy()]).tolist()
    scale = indicators.common_scale(iter([ours, turned]))
    assert (scale.low, scale.high) == ((1, 20), (5, 90)) and scale(turned).tolist() == scale(theirs.to_numpy()).tolist()
    for corner in ({"b": 100, "a": 6}, pd.Series({"b": 100, "a": 6})):
        assert indicators.hypervolume(ours, corner) == 4 * 10 + 80
    with pytest.raises(InputError, match="Keep the same columns"):
        indicators.igd(ours, theirs.rename(columns={"b": "c"}))
    with pytest.warns(InputWarning, match="by position"):
        assert indicators.igd(ours, ours.set_axis(["x", "y"], axis=1)) == 0


@pytest.mark.parametrize("width", [2, 3])
def test_attainment_surfaces_by_the_definition(width):
    random = np.random.default_rng(width)
    fronts = [random.integers(6, size=(size, width)) for size in (3, 1, 0, 4, 2, 5, 3)]
    grid = np.array(list(np.ndindex((6,) * width)))
    reached = sum((front[:, None] <= grid).all(axis=2).any(axis=0) for front in fronts)
    for runs in range(8):
        surface = indicators.attainment(fronts, runs / 7)
        assert list(map(tuple, surface.tolist())) == pareto(grid[reached >= max(1, runs)])
