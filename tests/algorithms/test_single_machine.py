"""One machine with setups, against every order of its jobs."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched.algorithms.search.auto import Auto
from jaxsched.algorithms.search.graph_annealing.search import GraphAnnealing
from jaxsched.algorithms.search.single_machine.method import SingleMachine
from jaxsched.kernels import direct
from tests.problems.shop import cases

OBJECTIVES = ("total_tardiness", "setup_time", "max_tardiness", "late_jobs", "total_flow_time")


class OneMachine:
    def __init__(self, seed, jobs, setups=True):
        draw = random.Random(seed)
        self.jobs = range(jobs)
        self.time, self.due, self.weight = ([draw.randint(1, high) for _ in self.jobs] for high in (9, 6 * jobs, 5))
        pairs = [(a, b) for a in (None, *self.jobs) for b in self.jobs if a != b]
        self.setup = {pair: draw.randint(0, 9) * setups for pair in pairs}

    def values(self, order):
        pairs = list(itertools.pairwise((None, *order)))
        ends = dict(zip(order, itertools.accumulate(self.setup[a, b] + self.time[b] for a, b in pairs), strict=True))
        late = [(max(0, end - self.due[job]), self.weight[job]) for job, end in ends.items()]
        return (
            sum(time * weight for time, weight in late),
            sum(self.setup[pair] for pair in pairs),
            max(late)[0],
            sum(weight for time, weight in late if time),
            sum(end * self.weight[job] for job, end in ends.items()),
        )

    def every_order(self):
        return pd.DataFrame(map(self.values, itertools.permutations(self.jobs)), columns=OBJECTIVES)

    def posed(self, objectives, **facts):
        facts = {"operation": "1", "machine": "M"} | facts
        jobs = [{"job": f"J{j}", "time": self.time[j], "due": self.due[j], "weight": self.weight[j]} for j in self.jobs]
        if not any(self.setup.values()):
            return cases.posed(objectives, operations=[job | facts for job in jobs])
        operations = [job | facts | {"family": f"f{j}"} for j, job in enumerate(jobs)]
        setups = [{"from": a if a is None else f"f{a}", "to": f"f{b}", "time": t} for (a, b), t in self.setup.items()]
        return cases.posed(objectives, operations=operations, setups=setups)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_on_the_graph_finds_optima_and_fronts(seed):
    machine = OneMachine(seed, 7)
    every = machine.every_order()
    for name in OBJECTIVES[:4]:
        assert jaxsched.solve(machine.posed(name), GraphAnnealing(), seed=seed).front[name].tolist() == [
            min(every[name])
        ]
    pairs = sorted(set(zip(every["total_tardiness"], every["setup_time"], strict=True)))
    front = [pair for index, pair in enumerate(pairs) if all(pair[1] < other[1] for other in pairs[:index])]
    problem = machine.posed("total_tardiness,setup_time")
    found = jaxsched.solve(problem, GraphAnnealing(), seed=seed, evaluations=60_000).front
    assert sorted(zip(found["total_tardiness"], found["setup_time"], strict=True)) == front


@pytest.mark.parametrize("setups", [False, True])
@pytest.mark.parametrize("jobs", [1, 2, 3, 7, 8])
def test_annealing_the_order_finds_the_optimum(jobs, setups):
    machine = OneMachine(jobs, jobs, setups)
    every = machine.every_order()
    for name in ("total_tardiness", "total_flow_time"):
        assert jaxsched.solve(machine.posed(name), SingleMachine()).front[name].tolist() == [min(every[name])]


def test_its_mean_tardiness_is_the_graph_searchs():
    problem = OneMachine(1, 8).posed("mean_tardiness")
    ours, theirs = (jaxsched.solve(problem, method).front for method in (SingleMachine(), GraphAnnealing()))
    assert np.allclose(ours["mean_tardiness"], theirs["mean_tardiness"])


def test_auto_chooses_it_only_where_the_order_is_all():
    machine = OneMachine(0, 5)
    assert isinstance(Auto().fitted(machine.posed("total_tardiness")).then, SingleMachine)
    others = [machine.posed("total_tardiness", release=3), machine.posed("total_tardiness,setup_time")]
    for problem in [*others, machine.posed("late_jobs")]:
        assert isinstance(Auto().fitted(problem), GraphAnnealing)


def test_a_resumed_run_on_one_core_equals_an_unbroken_one(tmp_path, monkeypatch):
    problem = OneMachine(3, 12).posed("total_tardiness")
    unbroken = jaxsched.solve(problem, SingleMachine(), evaluations=2_152_000, seed=1)
    monkeypatch.setattr(direct, "cores", lambda: 1)
    jaxsched.solve(problem, SingleMachine(), evaluations=1_152_000, seed=1, out=tmp_path)
    resumed = jaxsched.solve(problem, SingleMachine(), evaluations=2_152_000, seed=1, out=tmp_path, resume=True)
    assert resumed.run["resumed_from"] == 1
    pd.testing.assert_frame_equal(resumed.schedules, unbroken.schedules)
    pd.testing.assert_frame_equal(resumed.history, unbroken.history)
