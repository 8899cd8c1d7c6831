"""Methods that run on the host, alone and in a relay."""

import json
import logging
import os
import signal

import jax
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxsched
from jaxsched import InputError
from jaxsched.algorithms.search.annealing import Annealing
from jaxsched.engine.plan_archive import PlanArchive
from jaxsched.engine.relay import Relay
from jaxsched.engine.stopwatch import Stopwatch
from tests.engine.methods import Shuffle, shop
from tests.support import pareto

BOTH = ["makespan", "total_flow_time"]


@pytest.fixture
def problem(tmp_path):
    return shop(6, BOTH, tmp_path)


def last_start(schedule):
    return schedule.start.max()


def test_nothing_is_compiled_from_the_file_to_the_report(tmp_path, caplog):
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        first = jaxsched.solve(shop(13, BOTH, tmp_path), Shuffle, evaluations=23, seconds=60, out=tmp_path / "out")
        jaxsched.solve(first.problem, Shuffle, generations=1, start=first.schedules)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(1)
        assert "Compiling" in caplog.text
    assert first.history["evaluations"].tolist() == [5, 10, 15, 20, 23]
    assert jaxsched.Result.load(tmp_path / "out").front.equals(first.front)


@pytest.mark.parametrize("then", [None, Shuffle(tries=3), Annealing(population=2)])
@pytest.mark.parametrize("crash_at", [1, 5])
def test_a_resumed_run_equals_an_unbroken_one(problem, tmp_path, then, crash_at):
    def crash(status):
        if status.generation > crash_at:
            raise RuntimeError("the power failed")

    method = Relay(Shuffle(), then, objectives=("makespan",)) if then else Shuffle()
    run = {"generations": 12, "out": tmp_path / "out", "checkpoint_every": 0}
    with pytest.raises(RuntimeError, match="power"):
        jaxsched.solve(problem, method, progress=crash, **run)
    resumed, whole = (
        jaxsched.solve(problem, method, resume=True, **run),
        jaxsched.solve(problem, method, generations=12),
    )
    assert 0 < resumed.run["resumed_from"] <= crash_at
    assert resumed.schedules.equals(whole.schedules)
    assert resumed.history.equals(whole.history)
    assert whole.history["generation"].tolist() == list(range(13))
    assert jaxsched.start(problem, method, generations=12).step(3).step(99).result().history.equals(whole.history)


def test_it_stops_at_the_bound_when_it_has_finished_and_on_ctrl_c(problem, tmp_path):
    assert jaxsched.solve(shop(1, "makespan", tmp_path), Shuffle).run["stopped_by"] == "bound"
    finished = jaxsched.solve(problem, Shuffle, last=2).run
    assert (finished["stopped_by"], finished["generations"]) == ("finished", 2)
    with pytest.raises(jaxsched.Interrupted) as stop:
        jaxsched.solve(problem, Shuffle, progress=lambda status: os.kill(os.getpid(), signal.SIGINT))
    assert stop.value.result.run["stopped_by"] == "interrupt"


def test_starts_are_in_the_front_before_the_first_step(problem):
    good = jaxsched.solve(problem, Shuffle, generations=60)
    for start in (good.schedules, good.genomes):
        run = jaxsched.start(problem, Shuffle, start=start)
        assert (run.front.min() <= good.front.min()).all()


def test_a_relay_hands_its_front_to_a_users_objective(tmp_path):
    problem = shop(6, ["makespan", last_start], tmp_path)
    alone = jaxsched.solve(shop(6, "makespan", tmp_path), Shuffle, generations=10)
    result = jaxsched.solve(problem, Relay(Shuffle(), Annealing(population=2)), generations=40)
    steps = result.history["evaluations"].diff()
    assert steps[10] < 10 and steps[11] == 64
    assert result.history["makespan"][10] <= alone.front["makespan"][0]
    assert result.front["last_start"].tolist() == result.schedules.groupby("solution")["start"].max().tolist()
    json.dumps(result.run)


def test_a_method_names_what_it_cannot_do(problem, tmp_path):
    class Narrow(Shuffle):
        handles_rules = frozenset({"workers"})
        handles_objectives = frozenset({"makespan"})

    with pytest.raises(InputError, match="Narrow cannot minimise total_flow_time"):
        jaxsched.solve(problem, Narrow)
    with pytest.raises(InputError, match="cannot minimise your own objective last_start"):
        jaxsched.solve(shop(2, last_start, tmp_path), Shuffle)
    object.__setattr__(problem.instance, "rules", frozenset({"workers", "tools"}))
    with pytest.raises(InputError, match=r"cannot honour the rule tools\."):
        jaxsched.solve(problem, Narrow)


def test_wrong_values_never_reach_a_front(problem):
    class Boastful(Shuffle):
        def step(self, *arguments):
            state, found = super().step(*arguments)
            return state, found._replace(values=found.values - 1)

    with pytest.raises(RuntimeError, match="checker finds"):
        jaxsched.solve(problem, Boastful, generations=0)


@given(st.lists(st.lists(st.tuples(*[st.integers(0, 6)] * 3), max_size=6), max_size=6))
def test_the_archive_keeps_the_front_or_the_nearest_attempt(offers):
    problem = jaxsched.load("example:flexible")
    archive, columns = PlanArchive(problem), [column.name for column in problem.model.columns(problem.instance)]
    for offer in offers:
        rows = np.array(offer, int).reshape(-1, 3)
        archive.offer(rows[:, :2], lambda row, rows=rows: dict.fromkeys(columns, rows[row]), rows[:, 2] // 3)
    seen = [row for offer in offers for row in offer]
    feasible = [row[:2] for row in seen if row[2] < 3]
    assert list(map(tuple, archive.values.tolist())) == pareto(feasible)
    assert [tuple(plan["start"][:2]) for plan in archive.plans] == pareto(feasible)
    if seen and not feasible:
        assert archive.nearest["start"][2] // 3 == min(row[2] // 3 for row in seen)


def test_a_full_archive_takes_only_new_extremes(problem):
    archive = PlanArchive(problem)
    archive.capacity = 3
    plan = {column.name: [0] for column in problem.model.columns(problem.instance)}
    for point in [(2, 8), (5, 5), (8, 2), (4, 6), (1, 9)]:
        archive.offer(np.array([point]), lambda row: plan)
    assert (archive.values.tolist(), archive.lost) == ([[1, 9], [2, 8], [8, 2]], 2)


def test_building_machine_code_stops_the_clock_and_is_announced(caplog, monkeypatch):
    now = [0.0]

    class Slow(logging.Handler):
        def emit(self, record):
            now[0] += 100

    monkeypatch.setattr("jaxsched.engine.stopwatch.time", type("Time", (), {"monotonic": lambda: now[0]}))
    monkeypatch.setattr("jaxsched.engine.stopwatch._build_times", [])
    monkeypatch.setattr(logging.getLogger("jaxsched"), "handlers", [Slow()])
    stopwatch = Stopwatch()
    with caplog.at_level(logging.INFO, "jaxsched"):
        numba.njit(lambda x: x + 1)(1)
    now[0] += 3
    assert (now[0], stopwatch.seconds) == (103, 3)
    assert "building machine code" in caplog.text
