"""What release 0.1.0 began with IAVOA goes on with that release's threshold. It wrote stored/1-iavoa."""

import json
import shutil

import pytest

import jaxsched
from jaxsched import InputError, InputWarning, studies
from tests.support import ROOT

RUN = {"population": 24, "seed": 5, "generations": 8, "resume": True}


@pytest.fixture
def released(tmp_path):
    return lambda name="out": shutil.copytree(ROOT / "tests/stored/1-iavoa", tmp_path / name)


def study(seeds, **settings):
    iavoa = {"name": "iavoa", "set": {"population": 24, **settings}}
    return {"instances": ["example:dual-resource"], "algorithms": [iavoa], "seeds": seeds, "generations": 4}


def test_a_checkpoint_goes_on_as_it_began(released):
    problem, out = jaxsched.load("example:dual-resource"), released()
    with pytest.raises(InputError, match="differs in: settings"):
        jaxsched.solve(problem, "iavoa", out=out, threshold="before", **RUN)
    with pytest.warns(InputWarning, match="threshold=after"):
        resumed = jaxsched.solve(problem, "iavoa", out=out, **RUN)
    asked = jaxsched.solve(problem, "iavoa", out=released("asked"), threshold="after", **RUN)
    assert (resumed.run["resumed_from"], resumed.run["settings"]["threshold"]) == (4, "after")
    assert resumed.history.equals(asked.history) and resumed.schedules.equals(asked.schedules)


def test_a_study_keeps_its_runs_unless_it_asks_for_the_other_threshold(released):
    out = released() / "study"
    with pytest.warns(InputWarning, match="keeps threshold=after"):
        found = studies.run(out / "study.toml", out)
    assert (found.made, found.fronts.makespan.tolist()) == (0, [203, 212, 220])
    assert studies.count(study([5], threshold="after"), out).stored == 1
    assert studies.count(study([5], threshold="before"), out).stored == 0


@pytest.mark.slow
def test_further_seeds_keep_the_threshold_until_the_study_is_overwritten(released):
    out = released() / "study"
    with pytest.warns(InputWarning, match="keeps threshold=after"):
        assert studies.run(study([5, 6]), out).made == 1
    assert studies.count(study([5, 6], threshold="after"), out).stored == 2
    assert studies.run(study([5]), out, overwrite=True).made == 1
    assert json.loads((out / "study.json").read_bytes())["algorithms"]["iavoa"]["settings"]["threshold"] == "before"
