"""Stored runs are found again by later releases."""

import dataclasses
import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

from jaxsched import InputWarning, algorithms, kernels, studies
from jaxsched.algorithms.genetic.nsga2 import Nsga2
from jaxsched.engine.checkpoint import FORMER_DEFAULTS
from jaxsched.engine.parameters import parameter
from jaxsched.studies import definition, first_release, store, trials
from tests.support import ROOT

# Written by release 0.1.0.
RELEASED = json.loads(Path(__file__).with_name("first_release_keys.json").read_text("utf-8"))


def trial_of(instance, algorithm):
    return trials.planned(definition.read({"instances": [instance], "algorithms": [algorithm], "seeds": 1}))[0].trial


@pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")
def test_the_keys_of_the_first_release_are_known():
    for row in RELEASED:
        with kernels.switched(row["kernels"]):
            trial = trial_of(row["instance"], row["algorithm"])
            as_then = trial.variant.at(FORMER_DEFAULTS.get(trial.variant.name, {}))
            assert first_release.identity(dataclasses.replace(trial, variant=as_then)) == row["key"], row


def test_a_key_outlasts_a_new_class_and_a_new_parameter(monkeypatch):
    class Renamed(Nsga2):
        __module__ = "jaxsched.algorithms.elsewhere"

        novelty: float = parameter(0.0, "something new")

    def keys(**settings):
        trial = trial_of("example:flexible", {"name": "nsga2", "evaluations": 500, "set": settings})
        return trial.identity, first_release.identity(trial)

    before = keys(population=30)
    monkeypatch.setattr(algorithms.Entry, "method", Renamed())
    assert keys(population=30) == keys(population=30, novelty=0, mutation_rate=0.8) == before
    assert set(keys(population=30, novelty=1)).isdisjoint(before)


def test_runs_of_the_first_releases_auto_are_kept_and_named(tmp_path):
    study = {"instances": ["example:flexible"], "algorithms": ["auto"], "seeds": 1, "evaluations": 500}
    trial = trials.planned(definition.read(study))[0].trial
    outcome = trials.Outcome([[999, 999]], [[999, 999]], [], 500, 1, 0.1, False)
    store.save(tmp_path, {f"{first_release.identity(trial)}-0": outcome, f"{trial.identity}-1": outcome})
    found = studies.run(study, tmp_path)
    assert found.made == 0 and "1 of the 1 runs of auto were made by jaxsched 0.1.0" in found.note
    with pytest.warns(InputWarning, match="1 of the 2 runs.*The tables mix the two"):
        assert studies.run(study | {"seeds": 2}, tmp_path).made == 0


def test_a_stored_race_makes_none_of_its_runs_again(tmp_path):
    out = shutil.copytree(ROOT / "tests/stored/2/study", tmp_path / "out")
    then = pd.read_csv(out / "runs.csv")
    assert studies.run(out / "study.toml", out).made == 0
    pd.testing.assert_frame_equal(pd.read_csv(out / "runs.csv")[then.columns], then)


def test_a_worker_poses_the_same_problem():
    instance = {"file": "example:flexible", "now": 7, "spread": 0.2, "objectives": ["expected_makespan"]}
    case = definition.read({"instances": [instance], "algorithms": ["nsga2"]}).cases[0]
    pose, arguments = case.__reduce__()
    jax.tree.map(np.testing.assert_array_equal, pose(*arguments).problem, case.problem)
    for change in ({"now": 8}, {"spread": 0.3}, {"scenarios": 5}):
        assert trial_of(instance | change, "nsga2").identity != trial_of(instance, "nsga2").identity
