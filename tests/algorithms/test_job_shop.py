"""Plain job shops judged on tardiness, against every order on every machine."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched.algorithms.search.auto import Auto
from jaxsched.algorithms.search.diversity import kept_apart
from jaxsched.algorithms.search.graph_annealing.search import GraphAnnealing
from jaxsched.algorithms.search.job_shop import swaps
from jaxsched.algorithms.search.job_shop.graph import arrange, graph_of, timed
from jaxsched.algorithms.search.job_shop.method import JobShop
from jaxsched.kernels import direct, kernel
from tests.problems.shop import cases


class Routes:
    """Its jobs have releases, and may come back to a machine."""

    def __init__(self, seed, jobs, steps, machines):
        draw = random.Random(seed)
        self.routes = [[(draw.randrange(machines), draw.randint(1, 9)) for _ in range(steps)] for _ in range(jobs)]
        self.release, self.due, self.weight = (
            [draw.randint(1, high) for _ in range(jobs)] for high in (2 * jobs, 8 * steps, 5)
        )

    def ends(self, turns):
        ends, done, free = list(self.release), [0] * len(self.routes), {}
        for job in turns:
            machine, time = self.routes[job][done[job]]
            ends[job] = free[machine] = max(ends[job], free.get(machine, 0)) + time
            done[job] += 1
        return np.array(ends)

    def values(self, turns):
        late = np.maximum(self.ends(turns) - self.due, 0)
        flow = self.ends(turns) - self.release
        return {
            "total_tardiness": late @ self.weight,
            "mean_tardiness": late.mean(),
            "total_flow_time": flow @ self.weight,
        }

    def posed(self, objectives, **facts):
        operations = [
            {"job": f"J{job}", "operation": str(step + 1), "machine": f"M{machine}", "time": time}
            | {"release": self.release[job], "due": self.due[job], "weight": self.weight[job]}
            | facts
            for job, route in enumerate(self.routes)
            for step, (machine, time) in enumerate(route)
        ]
        return cases.posed(objectives, operations=operations)


@pytest.mark.parametrize(("jobs", "steps", "machines"), [(1, 1, 1), (1, 3, 2), (2, 4, 2), (3, 3, 3), (4, 2, 2)])
def test_it_finds_the_optimum(jobs, steps, machines):
    shop = Routes(jobs, jobs, steps, machines)
    every = pd.DataFrame(map(shop.values, set(itertools.permutations(list(range(jobs)) * steps))))
    for name in every:
        assert jaxsched.solve(shop.posed(name), JobShop()).front[name].tolist() == [pytest.approx(min(every[name]))]


@kernel
def _foretold_and_true(graph, keys, costs):
    """The cost that its lane gives each swap, and the order after it."""
    arrange(graph, keys)
    timed(graph)
    count = swaps._list_swaps(graph)
    for index in range(count):
        arrange(graph, keys)
        timed(graph)
        swaps._list_swaps(graph)
        lane = min(count - 1 - index, index % 16)
        earliest = swaps._fill_lanes(graph, index + lane)
        swaps._wind(graph, len(graph.order), earliest)
        swaps._time_lanes(graph, earliest)
        costs[index, 0] = graph.lanes[swaps.COST, lane]
        swaps._swap(graph, graph.listed[index])
        for place in range(len(graph.order)):
            costs[index, 1 + place] = graph.order[place]
    return count


@pytest.mark.parametrize("seed", range(6))
def test_each_lane_foretells_the_cost_of_its_swap(seed):
    shop = Routes(seed, 20, 6, 5)
    data = shop.posed("total_tardiness").instance.data
    keys = np.random.default_rng(seed).integers(-50, 50, 120, dtype=np.int32)
    rows = np.zeros((120, 121), np.int64)
    count = direct.run(_foretold_and_true, graph_of(data, data.due, data.weight), keys, rows)
    assert count > 16
    for foretold, *order in rows[:count]:
        assert foretold == shop.values(data.job[order])["total_tardiness"]


def test_members_are_the_best_that_keep_their_distance():
    places = np.array([0, 1, 10, 4])
    distances = abs(places[:, None] - places)
    assert kept_apart(distances, 3, 0) == [0, 1, 2]
    assert kept_apart(distances, 3, 3) == [0, 2, 3]
    assert kept_apart(distances, 9, 50) == [0, 2, 3, 1]


def test_auto_chooses_it_only_for_small_plain_shops_whose_costs_fit():
    shop = Routes(0, 5, 3, 3)
    assert isinstance(Auto().fitted(shop.posed("total_tardiness")).then, JobShop)
    others = [
        shop.posed("total_tardiness", wait=1),
        shop.posed("total_tardiness", time=10**6, weight=1000),
        shop.posed("total_tardiness,late_jobs"),
        Routes(0, 50, 3, 3).posed("total_tardiness"),
    ]
    for problem in others:
        assert isinstance(Auto().fitted(problem), GraphAnnealing)


def test_a_run_keeps_to_its_count_and_repeats_on_one_core(monkeypatch):
    problem = Routes(3, 12, 5, 4).posed("total_tardiness")
    on_all = jaxsched.solve(problem, JobShop(), evaluations=70_000, seed=1)
    monkeypatch.setattr(direct, "cores", lambda: 1)
    on_one = jaxsched.solve(problem, JobShop(), evaluations=70_000, seed=1)
    assert on_all.run["evaluations"] == 70_000
    pd.testing.assert_frame_equal(on_one.schedules, on_all.schedules)
    pd.testing.assert_frame_equal(on_one.history, on_all.history)


def test_it_goes_on_from_a_checkpoint(tmp_path):
    problem = Routes(3, 12, 5, 4).posed("total_tardiness")
    begun = jaxsched.solve(problem, evaluations=400, out=tmp_path)
    resumed = jaxsched.solve(problem, evaluations=60_000, out=tmp_path, resume=True)
    assert resumed.run["evaluations"] == 60_000
    assert resumed.front["total_tardiness"][0] < begun.front["total_tardiness"][0]
