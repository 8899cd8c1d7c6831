"""What every algorithm must do, on every problem that it runs on."""

import contextlib
import dataclasses
import logging

import jax
import jax.numpy as jnp
import pandas as pd
import pytest

import jaxsched
from jaxsched import algorithms, draws, indicators, kernels, problems
from jaxsched.engine.algorithm import Algorithm
from jaxsched.engine.budget import Budget
from jaxsched.engine.generations import advance, begin
from jaxsched.engine.host import HostAlgorithm
from tests.algorithms.loops import loops
from tests.support import lowered_for_cuda

NAMED = {name: entry for name, entry in algorithms.REGISTRY.items() if name != "auto"}
ENTRIES = {name: entry for name, entry in NAMED.items() if isinstance(entry.method, Algorithm)}
ON_HOST = [name for name, entry in NAMED.items() if isinstance(entry.method, HostAlgorithm)]
QUICK = ("random", "nsga2", "nsga3", "spea2", "moead", "espea", "mheda")
ELITIST = ("nsga2", "nsga3", "spea2", "moead")
SMALL = {"population": 24, "generations": 6}  # as in the recorded runs, so that each program is compiled once


def homes():
    """Each algorithm on the first problem that it runs on."""
    for name, entry in ENTRIES.items():
        marks = [] if name in QUICK else [pytest.mark.slow]
        yield pytest.param(name, (entry.problems or problems.NAMES)[0], marks=marks)


def pairings():
    return [(name, problem) for name, entry in ENTRIES.items() for problem in (entry.problems or problems.NAMES)[1:]]


def assert_lowers_for_cuda(problem, name):
    problem, algorithm = algorithms.prepare(problem, name, {"population": SMALL["population"]})
    arguments = problem, algorithm.as_arrays(), draws.seed_words(0)
    lowered_for_cuda(begin, *arguments)
    assert "while" in lowered_for_cuda(advance, *arguments, begin.eval_shape(*arguments), Budget(1).limits())


@pytest.mark.parametrize(("name", "problem"), list(homes()))
def test_it_repeats_compiles_once_and_lowers_for_cuda(name, problem):
    problem = jaxsched.load(f"example:{problem}")
    first = jaxsched.solve(problem, name, seed=1, **SMALL)
    compiled = begin._cache_size(), advance._cache_size()

    again = jaxsched.solve(problem, name, seed=1, **SMALL)
    pd.testing.assert_frame_equal(again.schedules, first.schedules)
    pd.testing.assert_frame_equal(again.history, first.history)
    assert not jaxsched.solve(problem, name, seed=2, **SMALL).schedules.equals(first.schedules)
    assert len(first.final_set) > 0

    rates = {key: value * 0.9 for key, value in first.run["settings"].items() if isinstance(value, float)}
    jaxsched.solve(problem, name, population=SMALL["population"], evaluations=100, **rates)
    assert (begin._cache_size(), advance._cache_size()) == compiled
    assert_lowers_for_cuda(problem, name)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "problem"), [case.values for case in homes()])
def test_it_counts_what_it_decodes(name, problem):
    problem, decoded = jaxsched.load(f"example:{problem}"), []
    first = problem.goals[0]

    def counting(data, schedule):
        value = first.function(data, schedule)
        jax.debug.callback(decoded.append, value)
        return value

    counted = dataclasses.replace(problem, goals=(first._replace(function=counting), *problem.goals[1:]))
    result = jaxsched.solve(counted, name, **SMALL)
    jax.effects_barrier()
    assert result.history["evaluations"].iloc[-1] == result.run["evaluations"] == len(decoded)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nsga2", "nsga3", "spea2", "moead", "espea"])
def test_kernels_change_no_result(name):
    problem = jaxsched.load("example:flexible")
    with kernels.switched(False):
        pure = jaxsched.solve(problem, name, **SMALL)
    compiled = jaxsched.solve(problem, name, **SMALL)
    assert (pure.run["kernels"], compiled.run["kernels"]) == (False, True)
    pd.testing.assert_frame_equal(pure.schedules, compiled.schedules)
    pd.testing.assert_frame_equal(pure.history, compiled.history)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "problem"), pairings())
def test_it_runs_on_the_other_problems(name, problem):
    problem = jaxsched.load(f"example:{problem}")
    result = jaxsched.solve(problem, name, **SMALL)  # which checks every schedule
    assert result.run["generations"] == SMALL["generations"]
    assert list(result.front.min()) == list(result.history.iloc[-1][list(problem.objectives)])
    assert_lowers_for_cuda(problem, name)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "problem"), [case.values for case in homes()])
def test_on_a_gpu_no_loop_runs_once_a_member(name, problem, monkeypatch):
    """MOEA/D is the exception: by its definition each child meets the members that the one before has left."""
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")

    def steps(population):
        posed, algorithm = algorithms.prepare(jaxsched.load(f"example:{problem}"), name, {"population": population})
        arguments = posed, algorithm.as_arrays(), draws.seed_words(0)
        with kernels.switched(False):
            return loops(advance.trace(*arguments, begin.eval_shape(*arguments), Budget(1).limits()).jaxpr).steps

    assert (steps(606) - steps(303) > 30) == ("moead" in name)


@pytest.mark.parametrize("name", ELITIST)
def test_the_elitist_ones_beat_random(name):
    problem = jaxsched.load("example:flexible")
    fronts = [jaxsched.solve(problem, each, population=20, evaluations=2000).front for each in (name, "random")]
    reference = jnp.asarray(pd.concat(fronts).max() + 1)
    ours, random = (indicators.hypervolume(front, reference) for front in fronts)
    assert ours > random


@pytest.mark.slow
@pytest.mark.parametrize(("name", "example"), [("auto", "flexible"), *((n, NAMED[n].problems[0]) for n in ON_HOST)])
def test_a_method_on_the_host_compiles_nothing_and_resumes_exactly(name, example, tmp_path, caplog):
    def crash(status):
        if status.generation > 1:
            raise RuntimeError("the power failed")

    problem, saved = jaxsched.load(f"example:{example}"), {"out": tmp_path, "checkpoint_every": 0}
    jax.clear_caches()
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        whole = jaxsched.solve(problem, name, generations=4)
        with contextlib.suppress(RuntimeError):  # a method may have finished by then
            jaxsched.solve(problem, name, generations=4, progress=crash, **saved)
        resumed = jaxsched.solve(problem, name, generations=4, resume=True, **saved)
    assert "Compiling" not in caplog.text
    assert resumed.run["resumed_from"] == min(1, whole.run["generations"])
    assert resumed.schedules.equals(whole.schedules) and resumed.history.equals(whole.history)
