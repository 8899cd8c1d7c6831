"""A researcher's algorithms, problems and rivals in a study."""

import json
import shutil

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import InputError, InputWarning, studies
from jaxsched.engine.budget import Budget
from jaxsched.studies.own_code import OwnCode
from jaxsched.studies.rivals import Rival
from tests.support import ROOT, pareto
from tests.test_docs import blocks


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_an_algorithm_a_problem_and_a_rival_from_a_file(lab, tmp_path):
    study = lab('"mine.py:Mine", "mine.py:rival"', "set = { shift = 1 }")
    found = studies.run(study, tmp_path / "out")
    assert found.runs.instance.unique().tolist() == ["a", "b"] and found.failures.empty
    assert found.runs.evaluations.tolist() == [50] * 8 and found.caveats == []

    code = OwnCode(study.parent)
    problem = code.load("mine.py:load")(study.parent / "data/b.txt")
    fronts = found.fronts.query("instance == 'b' and seed == 1").groupby("algorithm")[["flow", "late"]]
    alone = jaxsched.solve(problem, code.load("mine.py:Mine")(), shift=1, seed=1, evaluations=50)
    assert fronts.get_group("mine.py:Mine").to_numpy().tolist() == alone.front.to_numpy().tolist()
    genomes = problem.genome(code.load("mine.py:rival")(problem, 1, Budget(evaluations=50))["order"])
    assert pareto(fronts.get_group("mine.py:rival")) == pareto(jaxsched.evaluate(problem, genomes))

    def stored(file="mine.py", old="", new=""):
        edit(study.parent / file, old, new)
        count = studies.count(study, tmp_path / "out").stored
        edit(study.parent / file, new, old)
        return count

    assert stored() == stored("mine.py", "PRICE = 2.0", "PRICE = 5.0") == 8
    assert stored("mine.py", "STRIDE = 1", "STRIDE = 2") == stored("mine.py", "effort=1.0", "effort=0.5") == 4
    assert stored("data/a.txt", "3 9", "4 9") == 4
    assert stored("neighbour.py", "1.0", "3.0") == 0


def test_an_edited_callback_makes_its_runs_again(lab, tmp_path):
    study = lab('"mine.py:Mine"', instances='{ define = "mine.py:load_priced", from = "data/a.txt" }')
    before = studies.run(study, tmp_path / "out")
    assert studies.count(study, tmp_path / "out").stored == 2
    edit(study.parent / "mine.py", "PRICE * np", "3 * PRICE * np")
    after = studies.run(study, tmp_path / "out")
    assert after.made == 2 and after.runs.best_cost.tolist() == (3 * before.runs.best_cost).tolist()


def test_a_file_that_an_objective_reads_counts(tmp_path):
    def cost(schedule):
        return float((tmp_path / "price").read_text()) * jnp.sum(schedule.end)

    def key(price):
        (tmp_path / "price").write_text(price)
        study = {"instances": ["example:flexible"], "algorithms": ["random"], "objectives": [cost]}
        return studies.trials.planned(studies.definition.read(study))[0].key

    assert key("1") == key("1") != key("2")


def test_invalid_genomes_reach_no_table(lab, tmp_path):
    repeating = '{ name = "nsga2", set = { sequence_mutation = "mine.py:repeat", population = 10 } }'
    others = '"mine.py:Cheat", "mine.py:invalid", "mine.py:broken"'
    with pytest.warns(InputWarning, match="16 runs failed"):
        found = studies.run(lab(f'"mine.py:rival", {repeating}, {others}'), tmp_path / "out")
    for table in (found.runs, found.fronts, found.summary, found.comparison):
        assert set(table.algorithm) == {"mine.py:rival"}
    errors = found.failures.groupby("algorithm").error.first()
    assert all("'order'" in errors[name] for name in ("nsga2", "mine.py:Cheat", "mine.py:invalid"))
    assert "repeat" in errors["nsga2"] and "Cheat" in errors["mine.py:Cheat"]
    assert "ZeroDivisionError" in errors["mine.py:broken"] and "(mine.py, line" in errors["mine.py:broken"]
    assert "Runs that failed are left out: 4 of nsga2" in (tmp_path / "out/comparison.tex").read_text()


def test_an_operator_is_a_level_and_a_rivals_argument_a_factor(lab):
    design = '[design]\nconfirm = 0\nfactors = { sequence_mutation = ["mine.py:reverse"], effort = [0.02, 1.0] }'
    with pytest.warns(InputWarning, match="lacks or fixes"):
        found = studies.run(lab('"nsga2", "mine.py:rival"', "set = { population = 10 }\n" + design))
    assert found.tuned["mine.py:rival"] == {"effort": 1.0}
    assert found.tuned["nsga2"]["sequence_mutation"].__name__ == "reverse"
    assert set(found.runs.sequence_mutation.dropna()) == {"mine.py:reverse"}


def test_a_rival_may_return_its_genomes_in_several_forms(key):
    problem = jaxsched.load("example:flexible")
    genomes = problem.sample(key, 3)
    rows = [type(genomes)(*row) for row in zip(*genomes, strict=True)]
    for form in (genomes, list(genomes), genomes._asdict(), rows):
        given = Rival(lambda problem, seed, budget, form=form: form).genomes(problem, 0, Budget())
        assert all(np.array_equal(*pair) for pair in zip(given, genomes, strict=True))
    assert Rival(lambda problem, seed, budget: []).genomes(problem, 0, Budget()) is None
    for form in (None, genomes[0], {"order": genomes[0]}, "text"):
        with pytest.raises(InputError, match="invalid genomes"):
            Rival(lambda problem, seed, budget, form=form: form).genomes(problem, 0, Budget())


@pytest.mark.parametrize(
    ("algorithm", "instance", "words"),
    [
        ("mine.py:rivel", '"example:flexible"', "Did you mean 'rival'"),
        ("yours.py:Mine", '"example:flexible"', "yours.py: cannot be read"),
        ("mine.py", '"example:flexible"', "must name a file and an algorithm"),
        ("mine.py:PRICE", '"example:flexible"', "subclass of jaxsched.Algorithm"),
        ("mine.py:reverse", '"example:flexible"', r"function of \(problem, seed, budget\)"),
        ("loop.py:x", '"example:flexible"', "runs the study that loads it"),
        ("typo.py:x", '"example:flexible"', "SyntaxError.*line 2"),
        ("nsga2", '{ define = "mine.py:load", from = "neighbour.py" }', r"neighbour.py\) failed: ValueError"),
        ("nsga2", '{ define = "mine.py:PRICE" }', "must return a problem"),
    ],
)
def test_faults_in_own_code_are_named(lab, algorithm, instance, words):
    study = lab(f'"{algorithm}"', instances=instance)
    (study.parent / "loop.py").write_text(f"import jaxsched\njaxsched.studies.count({str(study)!r})")
    (study.parent / "typo.py").write_text("x = 1\ndef\n")
    with pytest.raises(InputError, match=words):
        studies.count(study)


@pytest.mark.slow
def test_runs_of_own_code_that_the_first_release_stored_are_kept(tmp_path):
    def study(weight):
        objectives = {"setups": "setup_time", "cost": lambda schedule: weight * jnp.sum(schedule.end)}
        design = {"factors": {"mutation_rate": [0.2, 1]}, "confirm": 1}
        fixed = {"instances": ["example:serial-batch"], "algorithms": ["nsga2"], "seeds": 2, "generations": 10}
        return fixed | {"objectives": objectives, "set": {"population": 10}, "design": design}

    out = shutil.copytree(ROOT / "tests/studies/first_release_study", tmp_path / "out")
    then = pd.read_csv(out / "runs.csv")
    assert studies.count(study(3), out).stored == studies.count(study(2) | {"generations": 9}, out).stored == 0
    with pytest.warns(InputWarning, match="stored by jaxsched 0.1.0"):
        assert studies.run(study(2), out).made == 0
    pd.testing.assert_frame_equal(pd.read_csv(out / "runs.csv"), then)
    assert json.loads((out / "study.json").read_text())["format"] == 2
    assert studies.run(study(2), out).made == 0


@pytest.mark.slow
def test_the_manual_goes_from_an_operator_to_a_tuned_comparison_with_pymoo(tmp_path, monkeypatch, cli):
    pytest.importorskip("pymoo")
    pytest.importorskip("matplotlib")
    page = ROOT / "docs/research.md"
    assert len(page.read_text("utf-8").splitlines()) < 60
    monkeypatch.chdir(tmp_path)
    for name, language in (("mine.py", "py"), ("study.toml", "toml")):
        (tmp_path / name).write_text(*blocks(page, language))
    assert cli(*blocks(page, "sh")[0].split()[1:])[0] == 0
    table, runs = (pd.read_csv(f"paper/{name}.csv") for name in ("comparison", "confirmation"))
    assert table.algorithm.tolist() == ["ours", "pymoo"] * 3 and table.verdict[1::2].notna().all()
    assert set(runs.evaluations) == {1200} and len(pd.read_csv("paper/runs.csv")) <= 200
    assert pd.read_csv("paper/tuning.csv").mutation_rate.between(0, 1).tolist() == [True]
    assert (tmp_path / "paper/figures/critical-difference.pdf").exists()
    assert len(list(tmp_path.glob("paper/figures/attainment-*.pdf"))) == 3
