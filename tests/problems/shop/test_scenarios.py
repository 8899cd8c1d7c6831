"""Uncertain times: the replay in JAX, its twin and the checker agree, and `risk` agrees with plain NumPy."""

import json
from fractions import Fraction

import jax
import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched.problems.shop import checker, draws
from jaxsched.problems.shop.kernels import replaying
from jaxsched.problems.shop.simulation import simulated
from tests.problems.shop.cases import objectives_for, posed, rows
from tests.problems.shop.days import SOFT_RULES, second_day, some_rules
from tests.problems.shop.test_agreement import decoded
from tests.support import both_ways, lowered_for_cuda, plans_of

UNCERTAIN = {"spread": Fraction(1, 2), "scenarios": 5}
BOOK = """job,operation,machine,time,time_low,time_high,release,due
X,1,A,4,3,9,0,11
X,2,B,3,,,0,11
Y,1,A,2,2,3,1,13
Y,2,B,2,1,6,1,13
Z,1,B,5,,,0,
"""
PLAN = "job,operation,machine,start,end\nX,1,A,0,4\nX,2,B,6,9\nY,1,A,4,6\nY,2,B,20,22\nZ,1,B,0,5\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    (tmp_path / "plan.csv").write_text(PLAN)
    return tmp_path / "book.csv", tmp_path / "plan.csv"


def test_risk_agrees_with_a_separate_simulation(cli, files):
    code, output, _ = cli("risk", *files, "--spread", 0.4, "--scenarios", 40_000, "--json")
    found = json.loads(output)
    assert (code, list(found)) == (0, ["jobs", "objectives"])
    assert [list(job) for job in found["jobs"]] == [["job", "on_time", "p50", "p90"]] * 3

    def drawn(*corners):
        return random.triangular(*corners, 400_000)

    random = np.random.default_rng(5)
    x1, z = drawn(3, 4, 9), drawn(3, 5, 7)
    y1 = x1 + drawn(2, 2, 3)
    x = np.maximum(x1, z) + drawn(1.8, 3, 4.2)
    y = np.maximum(x, y1) + drawn(1, 2, 6)
    for job, ends, due in zip(found["jobs"], (x, y, z), (11, 13, np.inf), strict=True):
        assert job["on_time"] == pytest.approx((ends <= due).mean(), abs=4 * 0.5 / 40_000**0.5)
        for name, share in (("p50", 0.5), ("p90", 0.9)):
            assert (ends <= job[name]).mean() == pytest.approx(share, abs=4 * 0.5 / 40_000**0.5)
    late = (x - 11).clip(min=0), (y - 13).clip(min=0)
    expected = {"makespan": y, "total_tardiness": sum(late), "total_flow_time": x + y - 1 + z}
    for name, values in (expected | {"late_jobs": np.sign(late).sum(axis=0)}).items():
        assert list(found["objectives"][name]) == ["mean", "p50", "p90"]
        assert found["objectives"][name]["mean"] == pytest.approx(values.mean(), abs=4 * values.std() / 40_000**0.5)
        assert found["objectives"][name]["p90"] == pytest.approx(np.quantile(values, 0.9), rel=0.04)


def test_risk_repeats_with_its_seed_and_speaks_to_people(cli, files):
    problem = jaxsched.load(files[0])
    first, again, other = (jaxsched.risk(problem, files[1], scenarios=300, seed=seed) for seed in (1, 1, 2))
    assert first.jobs.equals(again.jobs)
    assert not first.jobs.equals(other.jobs)
    output = cli("risk", *files, "--unit", "hours", "--origin", "2027-03-01T06:00")[1]
    assert output.splitlines()[3].split() == ["Z", "2027-03-01", "11:00", "2027-03-01", "11:00"]


@pytest.mark.parametrize(
    ("book", "flags", "message"),
    [
        (BOOK.replace("time_low,time_high", "note: a,note: b"), [], "needs uncertain times. Give --spread"),
        (BOOK, ["--spread", 20], "For 20%, give 0.2"),
        (BOOK, ["--scenarios", 0], "scenarios must be a whole number from 1"),
        (BOOK, ["--solution", 3], "unknown solution '3'"),
        (BOOK.replace("4,3,9", "4,5,9"), [], "5 is above the work of 4"),
        (BOOK.replace("4,3,9", "5,3,9"), [], "solution 0 is not feasible: duration"),
    ],
    ids=range(6),
)
def test_risk_refuses_what_it_cannot_simulate(cli, files, book, flags, message):
    files[0].write_text(book)
    code, _, error = cli("risk", *files, *flags)
    assert code == 2
    assert message in error


def test_risk_plays_out_a_shop_with_a_setter():
    operations = rows("job operation machine time setup", "X 1 A 5 1", "Y 1 B 5 1")
    skills, machines = rows("worker machine", "S A", "S B"), rows("machine attended", "A setup", "B setup")
    problem = posed("makespan", operations=operations, skills=skills, machines=machines)
    schedule = pd.DataFrame(rows("job operation machine worker start end", "X 1 A S 1 6", "Y 1 B S 2 7"))
    found = jaxsched.risk(problem, schedule, spread=0.2, scenarios=2000)
    assert found.jobs["p50"].tolist() == pytest.approx([6, 7], abs=0.05)


def test_shared_scenarios_are_triangular_and_fine():
    operations = rows("job operation machine time time_low time_high", "X 1 A 2 1 6", "X 1 B 10 - -", "Y 1 A 0 - -")
    problem = posed("expected_makespan", settings={"spread": Fraction(1, 10), "scenarios": 500}, operations=operations)
    parts, work = problem.data.scenarios
    assert parts >= 100
    assert (work / parts).mean(axis=2) == pytest.approx(np.array([[3, 10], [0, 0]]), abs=0.01)
    assert (work[0, 0] / parts).var() == pytest.approx((1 + 4 + 36 - 2 - 6 - 12) / 18, rel=0.01)
    assert posed("makespan", settings={"spread": 0}, operations=operations).data.scenarios is None


@pytest.mark.parametrize("seed", range(12))
def test_without_a_spread_no_scenario_is_later_than_the_plan(seed):
    instance = second_day(seed, some_rules(seed), "makespan", settings={"spread": 0, "scenarios": 1}, jobs=4).instance
    outcomes = simulated(checker.inspected(instance, instance.starts[0]), draws.shared(instance))
    assert (outcomes.end[:, 0] <= instance.starts[0]["end"] * outcomes.finer).all()
    earliest = {name: getattr(outcomes, name)[:, 0] // outcomes.finer for name in ("start", "end", "setup_start")}
    plan = instance.starts[0] | {name: times for name, times in earliest.items() if name in instance.starts[0]}
    assert checker.check(instance, plan).violations == []


@pytest.mark.parametrize(
    ("rules", "preset"), [(("families", "tools"), "flexible"), (SOFT_RULES, "dual-resource")], ids=["tools", "all"]
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.slow
def test_jax_the_twin_and_the_checker_agree_on_expected_objectives(rules, preset, key):
    names = [f"expected_{name}" for name in (*objectives_for(rules).split(","), "changes")]
    problem = second_day(1, rules, names, preset, UNCERTAIN, jobs=4).with_decoder("insertion")
    assert replaying.visits_twice(problem.data)
    with jax.enable_x64():
        schedules, values = both_ways(decoded, problem, problem.sample(key, 30))
    assert (schedules.violation == 0).sum() > 5
    for row, plan in enumerate(plans_of(problem, schedules)):
        recomputed = problem.model.check(problem.instance, plan).values
        for name, column in zip(names, values, strict=True):
            assert recomputed[name] == column[row] <= problem.model.objectives[name].ceiling(problem.instance), name


def test_expected_objectives_lower_for_cuda(files, key):
    problem = jaxsched.load(files[0], "expected_makespan")
    lowered_for_cuda(decoded, problem, problem.sample(key, 4))


@pytest.mark.slow
def test_a_plan_for_expected_tardiness_puts_the_unsure_job_last(tmp_path):
    operations = rows("job operation machine time time_low time_high due", "sure 1 A 5 5 5 10", "unsure 1 A 4 3 20 6")
    frame = pd.DataFrame(operations).assign(weight=[9, 1])
    stated = jaxsched.solve(jaxsched.load(frame, "total_tardiness"), "exact")
    assert stated.schedule(0)["start"].tolist() == [4, 0]
    result = jaxsched.solve(jaxsched.load(frame, "expected_total_tardiness"), evaluations=2_000, out=tmp_path)
    assert result.schedule(0)["start"].tolist() == [0, 5]
    assert result.front.iloc[0, 0] == pytest.approx(8, abs=0.1)
    assert result.run["rescored"]["expected_total_tardiness"] == [pytest.approx(8, abs=0.5)]
    assert "fresh scenarios" in (tmp_path / "report.html").read_text("utf-8")
    assert jaxsched.Result.load(tmp_path).front.equals(result.front)
    with pytest.raises(jaxsched.InputError, match="exact cannot minimise expected_total_tardiness"):
        jaxsched.solve(result.problem, "exact")
