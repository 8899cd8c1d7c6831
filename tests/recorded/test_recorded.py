"""Seeded runs give what the first release gave. `results.json` was recorded with it, and never changes."""

import json
from pathlib import Path

import pytest

import jaxsched
from tests.recorded.runs import outcome

RECORDED = json.loads(Path(__file__).with_name("results.json").read_text())
RELEASED_IAVOA = RECORDED.pop("dual-resource iavoa")
IAVOA = json.loads(Path(__file__).with_name("iavoa.json").read_text())
SHOPS = ("flexible", "pickup", "dual-resource")
QUICK = ("flexible nsga2", "pickup espea")


@pytest.mark.parametrize("run", [pytest.param(run, marks=() if run in QUICK else pytest.mark.slow) for run in RECORDED])
def test_a_seeded_run_is_unchanged(run):
    problem, algorithm = run.split()
    if algorithm == "auto" and problem in SHOPS:  # it has other methods now, whose generations are other work
        front = jaxsched.solve(jaxsched.load(f"example:{problem}"), seed=5).front.to_numpy()
        for old in RECORDED[run]["front"]:
            assert (front <= old).all(axis=1).any()
    else:
        assert outcome(problem, algorithm) == RECORDED[run]


def test_iavoa_with_the_first_releases_threshold_is_unchanged():
    """That release gives two results. `results.json` has the one under conftest's XLA flags on JAX 0.10.

    The other is that of XLA's defaults. IAVOA ranks floats, and their last bit depends on how they were compiled.
    This threshold is itself one of them, so that bit can decide whether its own operation passes it.
    """
    found = outcome("dual-resource", "iavoa", threshold="after")
    assert found in (RELEASED_IAVOA, IAVOA["after, with XLA's defaults"])


@pytest.mark.slow
def test_iavoa_with_todays_threshold_is_unchanged():
    assert outcome("dual-resource", "iavoa") == IAVOA["before"]
