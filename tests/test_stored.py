"""What a release has stored opens whole in every later one. The files under stored/ never change."""

import json
import shutil

import pandas as pd
import pytest

import jaxsched
from jaxsched import problems
from tests.fuzzing import damaged, fuzz
from tests.support import ROOT

STORED = ROOT / "tests/stored/1"
INSTANCES = {
    listing.with_name(name): digest
    for listing in sorted(STORED.parent.glob("*/instances/hashes.json"))
    for name, digest in json.loads(listing.read_text("utf-8")).items()
}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


@pytest.mark.parametrize("file", INSTANCES, ids=lambda file: f"{file.parts[-3]}/{file.name}")
def test_instances(file):
    assert jaxsched.load(file).instance.document.digest == INSTANCES[file]


def test_every_problem_has_a_stored_instance():
    assert {f"{name}.json" for name in problems.NAMES} <= {file.name for file in INSTANCES}


@pytest.mark.parametrize("name", ["auto", "nsga2"])
def test_results(name, tmp_path):
    result = jaxsched.Result.load(STORED / name)
    assert result.run == json.loads((STORED / name / "run.json").read_text("utf-8"))
    for table in ("front", "schedules", "history", "final_set"):
        saved = pd.read_csv(STORED / name / f"{table}.csv", index_col="solution" if table == "front" else None)
        pd.testing.assert_frame_equal(getattr(result, table).astype(str), saved.astype(str), check_index_type=False)


@pytest.mark.parametrize("name", [pytest.param("auto", marks=pytest.mark.slow), "nsga2"])
def test_checkpoints(name, stored):
    before = jaxsched.Result.load(stored / name)
    made = before.run["generations"]
    after = jaxsched.solve(before.problem, name, generations=made + 2, out=stored / name, resume=True)
    assert (after.run["resumed_from"], after.run["generations"]) == (made, made + 2)
    pd.testing.assert_frame_equal(after.history[: made + 1], before.history, check_dtype=False)
    assert (after.front.min() <= before.front.min()).all()


def test_studies_run_nothing_again(stored):
    found = jaxsched.studies.run(stored / "study/study.toml", stored / "study")
    assert found.made == 0
    for table in ("runs", "fronts", "confirmation"):
        now, then = (pd.read_csv(folder / f"study/{table}.csv") for folder in (stored, STORED))
        pd.testing.assert_frame_equal(now[then.columns], then)


def spoil(path, read, rounds):
    whole = path.read_bytes()
    fuzz(path, lambda draw: damaged(whole, draw) if draw.random() < 0.9 else whole, lambda draw: read(), rounds)


@pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")
class TestDamage:
    """Whatever is done to a file, opening it ends in a result or an InputError."""

    @pytest.mark.parametrize("file", ["run.json", "front.csv", "schedules.csv", "history.csv", "final_set.csv"])
    def test_a_result(self, stored, file):
        spoil(stored / "nsga2" / file, lambda: jaxsched.Result.load(stored / "nsga2").history, 60)

    @pytest.mark.parametrize("file", ["history.csv", "final_set.csv"])
    def test_an_emptied_cell_is_not_read_as_a_number(self, stored, file):
        path = stored / "nsga2" / file
        path.write_bytes(path.read_bytes().rpartition(b",")[0] + b",\n")
        with pytest.raises(jaxsched.InputError, match=f"{file} has a cell that is empty"):
            jaxsched.Result.load(stored / "nsga2")

    def test_a_checkpoint(self, stored):
        problem, path = jaxsched.Result.load(stored / "nsga2").problem, stored / "nsga2/checkpoint.npz"
        whole = path.read_bytes()

        def flipped(draw):
            content = bytearray(whole)
            for _ in range(draw.randrange(1, 9)):  # the first entry and the directory have the most structure
                content[draw.choice([draw.randrange(-1500, 700), draw.randrange(len(whole))])] = draw.randrange(256)
            return content

        resumed = {"generations": 5, "out": stored / "nsga2", "resume": True}
        fuzz(path, flipped, lambda draw: jaxsched.solve(problem, "nsga2", **resumed), 60)

    def test_a_study_file(self, stored):
        spoil(stored / "study/study.toml", lambda: jaxsched.studies.count(stored / "study/study.toml"), 300)

    def test_a_batch_of_a_study_is_made_again(self, stored):
        path, study = min((stored / "study/batches").iterdir()), stored / "study/study.toml"
        path.write_bytes(path.read_bytes().replace(b'"front":[[', b'"front":[[1', 1))
        with pytest.warns(jaxsched.InputWarning, match="damaged"):
            jaxsched.studies.count(study, stored / "study")
