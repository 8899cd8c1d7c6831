import itertools

import numpy as np
import pytest

import jaxsched
from jaxsched.algorithms.search.tabu.breeding import crossed, survivors
from jaxsched.algorithms.search.tabu.cutting import Cutter
from jaxsched.algorithms.search.tabu.lanes import Lane, for_makespan
from jaxsched.algorithms.search.tabu.memetic import Memetic
from jaxsched.algorithms.search.tabu.method import TOTALS, Workshop
from jaxsched.algorithms.search.tabu.points import MODE, ORDER
from jaxsched.algorithms.search.tabu.windows import Windows
from jaxsched.engine.plan_archive import checked_values
from tests.problems.shop.cases import drawn
from tests.problems.shop.days import second_day
from tests.problems.shop.presets.flexible.shops import shop as flexible_shop

# Each set of rules is one build of the search.
WITH_MACHINES = (
    "families",
    "own_setups",
    "transfers",
    "branches",
    "assemblies",
    "earliest_start",
    "waits",
    "unlimited",
)
WITH_WORKERS = (*WITH_MACHINES, "downtime", "weekly", "no_pause", "workers")
RULE_SETS = [
    pytest.param(WITH_MACHINES, id="graphs and setups", marks=pytest.mark.slow),
    pytest.param(WITH_WORKERS, id="workers and calendars", marks=pytest.mark.slow),
    pytest.param(("tools",), id="tools", marks=pytest.mark.slow),
]


def workshop(seed, rules):
    preset = "dual-resource" if "workers" in rules else "flexible"
    return Workshop(drawn(seed, (*rules, "instants"), preset, TOTALS, jobs=6, steps=4))


def plain_workshop(seed):
    rng = np.random.default_rng(seed)
    steps = [(job, step) for job in range(6) for step in range(4)]
    rows = [(*step, machine, int(rng.integers(7))) for step in steps for machine in rng.permutation(3)[:2]]
    return Workshop(flexible_shop(rows, TOTALS))


def any_point(shop, rng):
    """Not even an order, nor modes that exist."""
    return rng.integers(-5, shop.count + 5, (2, shop.count))


def assert_walks_stay_true(shop, rng):
    """After any number of moves, what the search holds is what a fresh load and the checker give."""
    lane, start, makespans = Lane(shop.network), any_point(shop, rng), []
    for moves in range(0, 280, 7):
        lane.begin(start, for_makespan(shop.network, rng, 10**6))
        lane.allow(moves, rng)
        lane.run()
        assert checked_values(shop.problem, shop.plan_of(lane.walk.best)) == lane.walk.totals.tolist()
        checked_values(shop.problem, shop.plan_of(lane.walk.current))
        np.testing.assert_array_equal(lane.graph.end, shop.lane.graph.end)
        np.testing.assert_array_equal(lane.graph.tail, shop.lane.graph.tail)
        makespans.append(lane.walk.totals[0])
    assert np.mean(makespans[20:]) < makespans[0]


def assert_windows_see_the_whole(shop, rng):
    """A window's longest path is that of the whole schedule through it, and its search leaves that feasible."""
    for _ in range(10):
        shop.lane.settle(any_point(shop, rng), refit=True)
        graph, cutter = shop.lane.graph, Cutter(shop.network, shop.lane, held_back=0)
        point = np.stack([cutter.order, shop.lane.walk.current[MODE]])
        low, high = sorted(rng.permutation(shop.count + 1)[:2])
        inside = cutter.order[low:high]
        lane = Lane(cutter.window(low, high))
        start = np.stack([np.arange(high - low), point[MODE, inside]])
        assert lane.settle(start)[0] == (graph.end - graph.duration + graph.tail)[inside].max()
        np.testing.assert_array_equal(lane.graph.end[: high - low], graph.end[inside])
        lane.begin(start, for_makespan(shop.network, rng, 100), refit=False)
        lane.allow(100, rng)
        lane.run()
        point[ORDER, low:high], point[MODE, inside] = inside[lane.walk.best[ORDER]], lane.walk.best[MODE]
        checked_values(shop.problem, shop.plan_of(point))


def test_the_graph_and_its_windows_stay_true():
    for seed in range(10):
        assert_walks_stay_true(plain_workshop(seed), np.random.default_rng(seed))
        assert_windows_see_the_whole(plain_workshop(seed), np.random.default_rng(seed))


@pytest.mark.parametrize("rules", RULE_SETS)
def test_they_stay_true_under_every_rule(rules):
    for seed in range(10):
        assert_walks_stay_true(workshop(seed, rules), np.random.default_rng(seed))
        assert_windows_see_the_whole(workshop(seed, rules), np.random.default_rng(seed))


@pytest.mark.slow
def test_they_stay_true_when_work_has_begun():
    days = [
        second_day(seed, WITH_WORKERS, TOTALS, "dual-resource", {"freeze": 0}, jobs=6, steps=4) for seed in range(10)
    ]
    days = [day for day in days if day is not None and Memetic().cannot(day) is None]
    assert len(days) >= 5
    for seed, day in enumerate(days):
        assert_walks_stay_true(Workshop(day), np.random.default_rng(seed))
        assert_windows_see_the_whole(Workshop(day), np.random.default_rng(seed))


@pytest.mark.slow
@pytest.mark.parametrize("rules", [("tools",), ("workers", "weekly", "downtime")])
def test_its_default_budget_gives_what_the_exact_solver_proves(rules):
    pytest.importorskip("ortools")
    for seed in range(4):
        problem = drawn(seed, rules, objectives="makespan", jobs=5)
        assert jaxsched.solve(problem).front.equals(jaxsched.solve(problem, "exact").front)


def test_a_child_has_each_job_from_one_parent():
    rng, job = np.random.default_rng(0), np.repeat(np.arange(8), 3)
    a, b = (np.stack([rng.permutation(24), np.full(24, mode)]) for mode in (0, 1))
    child = crossed(job, rng, a, b)
    assert sorted(child[ORDER]) == list(range(24))
    assert 0 < child[MODE].sum() < 24
    for mode, parent in enumerate((a, b)):
        own = child[MODE] == mode
        assert (own.reshape(8, 3) == own[::3, None]).all()
        assert child[ORDER][own[child[ORDER]]].tolist() == parent[ORDER][own[parent[ORDER]]].tolist()


def test_a_near_copy_of_the_best_gives_way_until_distance_no_longer_counts():
    marks = np.array([[0, 0, 0, 0], [0, 0, 0, 1], [2, 2, 2, 2]], np.int32)
    points, totals = np.stack([marks] * 3, axis=1), np.array([[10, 0, 0], [11, 0, 0], [12, 0, 0]])
    assert survivors(points, totals, 2, 0.9, 0)[0].tolist() == [0, 2]
    assert survivors(points, totals, 2, 0.0, 0)[0].tolist() == [0, 1]


def packed_shop(seed, machines, steps, makespan):
    """Cut from a schedule in which no machine is ever idle. Each job goes on with the next free piece."""
    rng, pieces = np.random.default_rng(seed), []
    for machine in range(machines):
        cuts = [0, *np.sort(rng.choice(makespan - 1, steps - 1, replace=False) + 1).tolist(), makespan]
        pieces += [(start, end, machine) for start, end in itertools.pairwise(cuts)]
    ends, rows = [], []
    for step, (start, end, machine) in enumerate(sorted(pieces)):
        waiting = [job for job, (at, on) in enumerate(ends) if at <= start and on != machine]
        job = min(waiting, key=ends.__getitem__, default=len(ends))
        ends[job : job + 1] = [(end, machine)]
        rows.append((job, step, machine, end - start))
    return flexible_shop(rows, "makespan")


def test_mending_dispatch_finds_a_schedule_with_no_idle_time():
    shop = Workshop(packed_shop(0, 30, 30, 100_000))
    mode = np.zeros(shop.count, np.int32)
    dispatcher = shop.dispatcher(mode)
    assert shop.lane.settle(np.stack([dispatcher.dispatched(), mode]))[0] > 110_000
    assert not dispatcher.mend(10**7)
    assert shop.lane.settle(np.stack([dispatcher.dispatched(), mode]))[0] == 100_000


def test_windows_improve_a_large_shop_and_repeat():
    rng = np.random.default_rng(0)
    rows = [(j, k, m, int(rng.integers(1, 99))) for j in range(56) for k, m in enumerate(rng.permutation(56))]
    problem = flexible_shop(rows, "makespan")
    assert isinstance(jaxsched.algorithms.prepare(problem, "auto", {})[1], Windows)
    first, second = (jaxsched.solve(problem, evaluations=40_000) for _ in range(2))
    assert first.front["makespan"][0] < 0.95 * first.history["makespan"].iloc[0]
    assert first.schedules.equals(second.schedules)
