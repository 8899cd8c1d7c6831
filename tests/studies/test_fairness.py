"""Runs with nothing feasible, unequal budgets, and reference fronts. Rivals stand in for searches: they are cheap."""

import jax.numpy as jnp
import moocore
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxsched
from jaxsched import InputError, studies
from jaxsched.studies import definition, trials


def line(**more):
    """One gene x from 0 to 9, with the objectives x and 9 - x."""
    objectives = {"up": lambda s: s["x"] * 1.0, "down": lambda s: 9.0 - s["x"]}
    objectives = more.pop("objectives", objectives)
    return jaxsched.define({"x": jaxsched.Choice.of([10])}, lambda data, g: {"x": g.x[0]}, objectives, **more)


def steady(problem, seed, budget):
    return np.array([[2], [6]])


def lucky(problem, seed, budget):
    return np.array([[2], [4], [6]] if seed % 2 else [[9]])


STUDY = {"algorithms": [steady, lucky], "seeds": 6, "figures": []}


@pytest.fixture(scope="module")
def limited():
    return line(constraints={"low": lambda s: s["x"] - 6})


@pytest.mark.parametrize("response", ["hypervolume", "igd", "igd_plus", "gd", "spacing", "best_up", "rpi"])
def test_a_run_with_nothing_feasible_counts_as_the_worst(limited, response, tmp_path):
    found = studies.run(STUDY | {"instances": [limited], "response": response}, tmp_path)
    assert found.failures.empty and found.summary.feasible_runs.tolist() == [6, 3]
    assert found.tests.n.tolist() == [6] * 5 and "3 of lucky" in found.note
    values = found.compared.counted.groupby(found.runs.front_size > 0)[response]
    empty, others = values.get_group(False), values.get_group(True)
    assert empty.max() < others.min() if response == "hypervolume" else empty.min() > others.max()
    assert found.summary[f"{response}_mean"][1] == approx((empty.mean() + others.iloc[-1]) / 2)
    assert found.runs.best_up.isna().sum() == 3


@pytest.mark.parametrize("budget", [{}, {"seconds": 600}])
@pytest.mark.parametrize("by_nan", [False, True])
def test_so_does_a_search_that_finds_nothing(by_nan, budget):
    half = {"cost": lambda s: jnp.where(s["x"] < 5, 1.0 * s["x"], jnp.nan)}
    problem = line(objectives=half) if by_nan else line(constraints={"low": lambda s: s["x"] - 4})
    study = {"instances": [problem], "algorithms": ["random"], "set": {"population": 1}, "evaluations": 1} | budget
    found = studies.run(study)
    assert len(found.runs) == 10 and 0 < found.summary.feasible_runs[0] < 10
    assert found.summary.hypervolume_mean[0] == approx(found.runs.query("front_size > 0").hypervolume.sum() / 10)
    assert found.runs.evaluations.tolist() == [1] * 10


@pytest.mark.parametrize("response", ["hypervolume", "igd"])
@pytest.mark.parametrize("design", [{"kind": "race", "runs": 30}, {"kind": "grid"}])
def test_a_study_in_which_nothing_is_feasible_still_reports(limited, tmp_path, design, response):
    def hopeless(problem, seed, budget, x=9):
        return np.array([[x]])

    study = {"instances": [limited], "algorithms": [hopeless, {"name": hopeless, "label": "twin"}], "seeds": 3}
    found = studies.run(study | {"response": response, "design": design | {"factors": {"x": [8, 9]}}}, tmp_path)
    assert found.summary.feasible_runs.tolist() == [0, 0] and (found.runs.hypervolume == 0).all()


def test_unequal_budgets_are_said_in_every_table(tmp_path):
    algorithms = [{"name": "random", "label": name, "set": {"population": n}} for name, n in (("a", 1), ("b", 10))]
    study = {"instances": [line()], "algorithms": algorithms, "seeds": 2, "figures": []}
    assert studies.run(study | {"evaluations": 20}).caveats == []
    studies.run(study | {"evaluations": 12}, tmp_path)
    for name in ("tables.md", "tables.tex", "comparison.tex", "report.html"):
        text = (tmp_path / name).read_text("utf-8")
        assert "a 12; b 20" in text and "b spent up to 20 evaluations of a budget of 12" in text
    assert "steady, lucky could not be counted" in studies.run(STUDY | {"instances": [line()]}).note


def test_a_budget_follows_the_size_of_the_instance():
    shops = [{"generate": "flexible", "set": {"jobs": jobs, "machines": 4, "operations": 2}} for jobs in (3, 5)]
    shops.append({"file": "example:flexible", "seconds": "min(2, 1e6 / genes)"})
    algorithms = ["nsga2", {"name": "spea2", "generations": 7}]
    study = {"instances": shops, "algorithms": algorithms, "seeds": 1, "evaluations": "jobs ** 2 * machines / 8 + 0.1"}
    budgets = [job.trial.budget for job in trials.planned(definition.read(study))]
    assert [(b.evaluations, b.seconds) for b in budgets[::2]] == [(5, None), (13, None), (None, 2)]
    assert {(b.evaluations, b.generations, b.seconds) for b in budgets[1::2]} == {(None, 7, None)}
    for formula in ("9 ** 9 ** 9", "jobs / 0", "__import__('os')", "jobs.real", "1 +", "max()", "jobs - 99", "job"):
        with pytest.raises(InputError, match="evaluations"):
            studies.count(study | {"evaluations": formula})


def test_a_reference_front_of_ones_own(tmp_path):
    best = np.array([[0, 8], [3, 3], [8, 0]])
    pd.DataFrame({"solution": [0, 1, 2], "down": best[:, 1], "up": best[:, 0]}).to_csv(tmp_path / "a.csv", index=False)
    np.savetxt(tmp_path / "a.pf", best)
    study = STUDY | {"instances": [{"file": line(), "name": "a"}], "algorithms": [steady], "seeds": 1}
    for given in (best.tolist(), tmp_path / "{name}.csv", str(tmp_path / "a.pf")):
        found = studies.run(study | {"reference_front": given})
        assert found.runs.igd[0] == approx(moocore.igd(np.array([[2, 7], [6, 3]]) / 8, best / 8))
    (tmp_path / "bad.csv").write_text("up,down\n1,x\n")
    for given in (
        [[1, 2, 3]],
        [],
        [[1, np.nan]],
        pd.DataFrame({"up": [1]}),
        tmp_path / "none",
        tmp_path / "bad.csv",
        3,
    ):
        with pytest.raises(InputError):
            studies.count(study | {"reference_front": given})
