"""The search on a shop's graph, against the checker, brute force and the exact solver."""

import math
import random

import numpy as np
import pytest

import jaxsched
from jaxsched.algorithms.exact import Exact
from jaxsched.algorithms.search.dispatching.rules import passes
from jaxsched.algorithms.search.graph_annealing import windows
from jaxsched.algorithms.search.graph_annealing.costs import VIOLATION
from jaxsched.algorithms.search.graph_annealing.moves import KINDS
from jaxsched.algorithms.search.graph_annealing.search import GraphAnnealing
from jaxsched.algorithms.search.graph_annealing.workshop import Workshop
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import HostSearch
from jaxsched.engine.plan_archive import checked_values
from jaxsched.engine.search import Allowance
from jaxsched.kernels import direct
from tests.problems.shop import cases

PLAIN = ("families", "branches", "assemblies", "earliest_start", "instants")


def drawn(seed, rules, **size):
    objectives = cases.objectives_for(rules).replace(",max_stay", "")
    return cases.drawn(seed, rules, ("flexible", "dual-resource")[seed % 2 and "workers" in rules], objectives, **size)


def agrees_with_the_checker(problem, workshop, scored):
    violations, values = problem.model.check(problem.instance, workshop.plan(scored.solution))
    assert bool(violations) == bool(scored.measures[VIOLATION]), violations
    if not violations:
        assert [values[name] for name in workshop.objectives] == scored.measures[workshop.goals].tolist()
    return not violations


def walks_are_true(seed, rules):
    """Hot walks with every kind of move. What they work out step by step is what the checker finds."""
    problem = drawn(seed, rules, jobs=5)
    workshop = Workshop(problem, 1)
    results = [workshop.dispatched(workshop.own, rule) for rule in passes()]
    aim = workshop.even_aim.copy()
    aim["moves"] = 333
    aim["hot"] = aim["cold"] = 2
    menu = workshop.aims.menu(np.zeros((3, KINDS)))
    for start in results[:3]:
        walked = workshop.own.walker.anneal(start.solution, aim, menu, seed, np.zeros((0, len(workshop.goals))))
        results += [*walked.met[:4], workshop.scored(workshop.own, walked.last)]
    return sum(agrees_with_the_checker(problem, workshop, scored) for scored in results)


@pytest.mark.parametrize("pool", [PLAIN, pytest.param(cases.RULES, marks=pytest.mark.slow)], ids=["plain", "all"])
def test_rules_and_walks_agree_with_the_checker(pool):
    feasible = 0
    for seed in range(60):
        draw = random.Random(seed)
        rules = [rule for rule in pool if draw.random() < 0.5]
        feasible += walks_are_true(seed, rules if pool is PLAIN else [*rules, "downtime"])
    assert feasible > 600


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_small_shops_reach_the_proven_optimum(seed):
    pytest.importorskip("ortools")
    draw = random.Random(seed)
    rules = [rule for rule in cases.RULES if draw.random() < 0.4 or rule == "downtime"]
    name = draw.choice([name for name in cases.objectives_for(rules).split(",") if name != "max_stay"])
    problem = cases.drawn(seed, rules, objectives=name)
    proof = Exact(workers=1).solve(problem, math.inf, 0, lambda: False)
    search = HostSearch(problem, GraphAnnealing(), seed)
    while search.spent.evaluations < 25_000:
        search.advance(Allowance(Budget(evaluations=25_000), 1))
    optimum = sorted(checked_values(problem, plan) for plan in proof.plans)[:1]
    assert proof.proven and search.points().tolist() == optimum, (name, rules)


def book(jobs, objectives="total_tardiness"):
    return jaxsched.generate("flexible", seed=3, objectives=objectives, book=True, jobs=jobs, machines=8, families=4)


def test_windows_improve_on_every_rule():
    problem = book(300)
    assert windows.suits(Workshop(problem, 1))
    best_rule = jaxsched.solve(problem, "dispatch").front["total_tardiness"][0]
    assert jaxsched.solve(problem, GraphAnnealing(), evaluations=1).front["total_tardiness"][0] == best_rule
    assert jaxsched.solve(problem, GraphAnnealing(), evaluations=300_000).front["total_tardiness"][0] < 0.85 * best_rule


@pytest.mark.parametrize(
    ("jobs", "objectives"),
    [(4, "total_tardiness"), (40, "total_tardiness"), (300, "total_flow_time"), (8, "makespan,total_tardiness")],
)
def test_a_seed_repeats_on_any_number_of_cores(jobs, objectives, monkeypatch):
    problem = book(jobs, objectives)
    schedules = []
    for cores in (1, 3):
        monkeypatch.setattr(direct, "cores", lambda cores=cores: cores)
        schedules.append(jaxsched.solve(problem, GraphAnnealing(), seed=5, evaluations=60_000).schedules)
    assert schedules[0].equals(schedules[1])


def test_a_start_is_improved_on():
    problem = book(40)
    first = jaxsched.solve(problem, GraphAnnealing(), evaluations=200_000)
    workshop = Workshop(problem, 1)
    again = jaxsched.solve(problem, GraphAnnealing(), evaluations=2_000, start=first.schedules)
    assert again.front["total_tardiness"][0] <= first.front["total_tardiness"][0]
    dispatched = workshop.dispatched(workshop.own, passes()[-1])
    assert workshop.from_plan(workshop.plan(dispatched.solution)).measures.tolist() == dispatched.measures.tolist()
