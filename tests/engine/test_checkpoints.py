"""Checkpoints of both formats go on, and the names in them stay as they are."""

import json
import shutil

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, algorithms, draws, problems
from jaxsched.algorithms.random_search import RandomSearch
from jaxsched.algorithms.search.annealing import Annealing
from jaxsched.algorithms.search.auto import Auto
from jaxsched.engine import checkpoint
from jaxsched.engine.algorithm import Algorithm
from jaxsched.engine.device import DeviceSearch
from jaxsched.engine.generations import begin
from jaxsched.engine.host import Found
from jaxsched.engine.relay import Relay
from tests.engine.methods import Shuffle, shop
from tests.support import ROOT

STORED = ROOT / "tests/stored"


def names_in_state(name):
    """Those that an algorithm's checkpoint has, on the first problem that it runs on."""
    problem = jaxsched.load(f"example:{(algorithms.REGISTRY[name].problems or problems.NAMES)[0]}")
    problem, method = algorithms.prepare(problem, name, {})
    if not isinstance(method, Algorithm):
        return None
    shapes = begin.eval_shape(problem, method.as_arrays(), draws.seed_words(0))
    return sorted(jax.tree.leaves(DeviceSearch(problem, method, 0)._names(shapes).state))


NAMES = json.loads((STORED / "2/checkpoints/names.json").read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_names_of_a_state_stay(name):
    """If a field was renamed, give its old name in the algorithm's `stored_as`."""
    assert names_in_state(name) == NAMES[name]


@pytest.mark.parametrize("sample", ["1/nsga2", "2/checkpoints/nsga2"])
def test_a_stored_run_goes_on_as_the_unbroken_one(sample, tmp_path):
    shutil.copy(STORED / sample / "checkpoint.npz", tmp_path)
    problem = jaxsched.load(STORED / "1/nsga2/instance.json")
    resumed = jaxsched.solve(problem, "nsga2", generations=9, out=tmp_path, resume=True)
    whole = jaxsched.solve(problem, "nsga2", generations=9)
    assert resumed.run["resumed_from"] == 5
    assert resumed.schedules.equals(whole.schedules) and resumed.history.equals(whole.history)
    assert checkpoint.read(tmp_path / "checkpoint.npz").format == 2


def test_a_stored_relay_goes_on_as_the_unbroken_one(tmp_path):
    shutil.copytree(STORED / "2/checkpoints/relay", tmp_path / "out")
    problem = shop(6, ["makespan", "total_flow_time"], tmp_path)
    relay = Relay(Shuffle(), Shuffle(tries=3), objectives=("makespan",))
    resumed = jaxsched.solve(problem, relay, generations=8, out=tmp_path / "out", resume=True)
    assert resumed.run["resumed_from"] == 4
    assert resumed.history.equals(jaxsched.solve(problem, relay, generations=8).history)


class Idle(Shuffle):
    """Has nothing but what it is given."""

    def workspace(self, problem):
        return problem

    def init(self, problem, rng, clock):
        return self.step(problem, {}, rng, clock)

    def step(self, problem, state, rng, clock):
        assert clock.front.plans
        return state, Found(np.zeros((0, 2), int), None, 1)


@pytest.mark.parametrize("method", [Idle(), Relay(Idle(), Idle()), pytest.param(Annealing(), marks=pytest.mark.slow)])
def test_a_released_checkpoint_of_auto_goes_on_from_its_front(method, tmp_path, monkeypatch):
    monkeypatch.setattr(Auto, "fitted", lambda self, problem: method)
    folder = shutil.copytree(STORED / "1/auto", tmp_path / "auto")
    before = jaxsched.Result.load(folder)
    with pytest.raises(InputError, match="differs in: seed"):
        jaxsched.solve(before.problem, generations=4, out=folder, resume=True, seed=1)
    for generations in (2, 4, 6):
        after = jaxsched.solve(before.problem, generations=generations, out=folder, resume=True)
        assert (after.front.to_numpy()[:, None] <= before.front.to_numpy()).all(axis=2).any(axis=0).all()
        assert after.history[:3].equals(before.history)
        assert after.history["generation"].tolist() == list(range(generations + 1))
        assert after.history["evaluations"].is_monotonic_increasing


def test_a_raised_budget_continues_a_paced_method_without_loss(tmp_path):
    problem = shop(6, ["makespan", "total_flow_time"], tmp_path)
    short = jaxsched.solve(problem, Shuffle, generations=10, out=tmp_path / "out")
    longer = jaxsched.solve(problem, Shuffle, generations=40, out=tmp_path / "out", resume=True)
    assert longer.history[:11].equals(short.history)
    assert (longer.front.to_numpy()[:, None] <= short.front.to_numpy()).all(axis=2).any(axis=0).all()


def test_a_renamed_field_is_found_under_its_stored_name(tmp_path):
    def counter(field, stored_as):
        class Counter(RandomSearch):
            def init(self, problem, key):
                return {field: np.int32(0)}, super().init(problem, key)[1]

            def step(self, problem, state, key, clock):
                return {field: state[field] + 1}, super().step(problem, None, key, clock)[1]

        Counter.stored_as = stored_as
        return Counter

    problem = jaxsched.define({"order": jaxsched.Sequence.of(3)}, lambda _, genome: genome.order, lambda s: s[0])
    jaxsched.solve(problem, counter("old", {}), generations=2, out=tmp_path)
    with pytest.raises(InputError, match=r"state\.new differs"):
        jaxsched.solve(problem, counter("new", {}), generations=5, out=tmp_path, resume=True)
    jaxsched.solve(problem, counter("new", {"new": "old"}), generations=5, out=tmp_path, resume=True)
    assert checkpoint.read(tmp_path / "checkpoint.npz").arrays["state.old"] == 5
