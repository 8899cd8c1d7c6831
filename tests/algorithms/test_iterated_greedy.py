import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import kernels
from jaxsched.algorithms import prepare
from jaxsched.algorithms.search.iterated_greedy import IteratedGreedy
from jaxsched.algorithms.search.iterated_greedy.insertion import REACH
from jaxsched.kernels import direct
from jaxsched.problems.flow_shop.data import MODES
from tests.problems.flow_shop.lines import OBJECTIVES, every_order, random_line, textbook
from tests.support import pareto

every_mode = pytest.mark.parametrize("mode", MODES)


def solve(problem, **keywords):
    return jaxsched.solve(problem, IteratedGreedy(), **keywords)


def neh(problem, jobs):
    order = []
    for job in jobs:
        places = [[*order[:at], job, *order[at:]] for at in range(len(order) + 1)]
        order = min(places, key=lambda trial: textbook(problem, trial))
    return order


def test_auto_chooses_it_where_it_can():
    problem = jaxsched.load("example:flow-shop")
    assert isinstance(prepare(problem, "auto", {})[1], IteratedGreedy)
    with kernels.switched(False):
        assert not isinstance(prepare(problem, "auto", {})[1], IteratedGreedy)
    own = jaxsched.load("example:flow-shop", {"first_out": lambda schedule: schedule.completion.min()})
    assert not isinstance(prepare(own, "auto", {})[1], IteratedGreedy)


@every_mode
@pytest.mark.parametrize(("objective", "sign"), [("makespan", -1), ("total_flow_time", 1)])
def test_generation_0_is_neh(mode, objective, sign):
    problem = random_line(2, 36, 4, mode, [objective], plain=True)
    order = neh(problem, np.argsort(sign * problem.data.jobs.time.sum(axis=1), kind="stable"))
    schedule = solve(problem, generations=0).schedule(0)
    assert schedule["end"].tolist() == jaxsched.decode(problem, problem.genome(order)).end[0].tolist()


@every_mode
@pytest.mark.parametrize("plain", [True, False])
def test_optima_and_fronts_are_those_of_brute_force(mode, plain):
    whole = random_line(3, 7, 4, mode, plain=plain)
    values = pd.DataFrame([textbook(whole, order) for order in every_order(whole)], columns=whole.objectives)
    for names in [*([name] for name in whole.objectives), list(whole.objectives[::-1])]:
        front = solve(random_line(3, 7, 4, mode, names, plain=plain), generations=3).front
        assert list(front.itertuples(index=False)) == pareto(values[names])


@every_mode
def test_no_move_of_one_job_improves_the_result(mode):
    problem = random_line(4, 25, 6, mode, ["makespan"], plain=True)
    result = solve(problem, evaluations=3_000)
    order = np.argsort(result.schedule(0)[["start", "end"]].to_numpy().reshape(25, -1).sum(axis=1))
    moved = [np.insert(np.delete(order, a), b, order[a]) for a in range(25) for b in range(25)]
    assert min(textbook(problem, trial) for trial in moved) == result.front.iloc[0].tolist()


@pytest.mark.parametrize("jobs", [1, 2, REACH + 9])
@pytest.mark.parametrize("evaluations", [1, 30_000])
def test_any_size_keeps_to_any_budget(jobs, evaluations):
    result = solve(random_line(5, jobs, 2, "blocking"), evaluations=evaluations)
    assert evaluations <= result.run["evaluations"] <= evaluations + (4 + len(OBJECTIVES)) * (min(jobs, REACH) + 1)


@pytest.mark.parametrize("objectives", [["makespan"], OBJECTIVES])
def test_a_resumed_run_on_one_core_equals_an_unbroken_one(objectives, tmp_path, monkeypatch):
    problem = random_line(6, 24, 8, "permutation", objectives, longest=99, plain=True)
    unbroken = solve(problem, generations=2, seed=1)
    monkeypatch.setattr(direct, "cores", lambda: 1)
    solve(problem, generations=1, seed=1, out=tmp_path)
    resumed = solve(problem, generations=2, seed=1, out=tmp_path, resume=True)
    assert resumed.run["resumed_from"] == 1
    pd.testing.assert_frame_equal(resumed.schedules, unbroken.schedules)
    pd.testing.assert_frame_equal(resumed.history, unbroken.history)


def test_it_goes_on_from_a_given_schedule():
    problem = random_line(7, 60, 10, "permutation", ["makespan"], longest=90, plain=True)
    good = solve(problem, evaluations=30_000)
    assert solve(problem, evaluations=500, start=good.schedule(0)).front.iloc[0, 0] <= good.front.iloc[0, 0]
    assert solve(problem, evaluations=500).front.iloc[0, 0] > good.front.iloc[0, 0]


def test_it_finds_the_optimum_of_taillards_first_instance():
    assert solve(jaxsched.generate("flow-shop"), generations=2).front["makespan"].tolist() == [1278]
