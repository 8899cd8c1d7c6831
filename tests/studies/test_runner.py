import json
import threading
from collections import Counter

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxsched
from jaxsched import InputError, InputWarning, fronts, studies
from jaxsched.engine import memory
from jaxsched.studies import batches, definition, host, lanes, trials
from tests.support import lowered_for_cuda, pareto

# One population for all, so that these tests share their programs.
BASE = {"instances": ["example:flexible"], "algorithms": ["nsga2"], "seeds": 3, "evaluations": 400}
BASE |= {"set": {"population": 14}, "figures": []}
RATES = {"crossover_rate": [0.0, 0.3, 0.6, 1.0], "mutation_rate": [0.0, 0.3, 0.6, 1.0]}
OBJECTIVES = ["makespan", "total_workload"]


def timeless(runs):
    return runs.drop(columns="seconds")


def alone(seed, algorithm="nsga2", objectives=None, **settings):
    problem = jaxsched.load("example:flexible", objectives)
    return jaxsched.solve(problem, algorithm, seed=seed, **{"population": 14, "evaluations": 400} | settings)


@pytest.fixture(scope="module")
def tuning(tmp_path_factory):
    """An L16 study of ten seeds, its folder, and the names of the programs that it compiled."""
    compiled, out = [], tmp_path_factory.mktemp("tuning")

    def listen(event, seconds, fun_name="", **_):
        if event.endswith("backend_compile_duration"):
            compiled.append(fun_name)

    lanes.advance.clear_cache()
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        found = studies.run(BASE | {"seeds": 10, "design": {"kind": "taguchi", "factors": RATES}}, out)
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    return found, out, compiled


def test_an_l16_table_of_ten_seeds_compiles_once(tuning):
    found, _, compiled = tuning
    assert len(found.runs) == 160
    assert sum("advance" in name for name in compiled) == 1


def test_a_run_in_a_study_is_the_run_of_solve(tuning):
    found = tuning[0]
    for run in found.runs.iloc[7::31].itertuples():
        result = alone(run.seed, crossover_rate=run.crossover_rate, mutation_rate=run.mutation_rate)
        front = found.fronts.query(f"setting == {run.setting} and seed == {run.seed}")[OBJECTIVES]
        assert front.to_numpy().tolist() == result.front.to_numpy().tolist()
        assert (run.evaluations, run.generations) == (result.run["evaluations"], result.run["generations"])


def test_the_indicators_can_be_recomputed_from_the_files(tuning):
    runs, points, scales = (pd.read_csv(tuning[1] / f"{name}.csv") for name in ("runs", "fronts", "scales"))
    low, high = points[OBJECTIVES].min(), points[OBJECTIVES].max()
    assert (scales.low.tolist(), scales.high.tolist()) == (low.tolist(), high.tolist())
    scaled = (points[OBJECTIVES] - low) / (high - low)
    each, best = [own.to_numpy() for _, own in scaled.groupby([points.setting, points.seed])], pareto(scaled)
    assert runs.hypervolume.tolist() == approx([moocore.hypervolume(own, ref=[1.1, 1.1]) for own in each])
    assert runs.igd.tolist() == approx([moocore.igd(own, best) for own in each])
    assert runs.rpi.tolist() == approx(1 - runs.hypervolume / runs.hypervolume.max())
    assert runs.best_makespan.tolist() == points.groupby(["setting", "seed"]).makespan.min().tolist()
    pool = set(pareto(np.concatenate(each[::10])))
    assert runs.nondominated_count[::10].tolist() == [len(pool & set(map(tuple, own))) for own in each[::10]]


def test_convergence_is_taken_at_tenths_of_the_budget(tuning):
    found = tuning[0]
    marks = found.convergence.groupby(["setting", "seed"])
    assert marks.get_group((1, 0)).evaluations.tolist() == [max(14, -(-40 * k // 14) * 14) for k in range(11)]
    assert (marks.hypervolume.diff().dropna() >= -1e-12).all()
    assert marks.hypervolume.last().tolist() == found.runs.hypervolume.tolist()


def test_the_best_levels_are_confirmed_on_fresh_seeds(tuning):
    found, out, _ = tuning
    best = {factor: found.runs.groupby(factor).hypervolume.mean().idxmax() for factor in RATES}
    assert found.tuned == {"nsga2": best} and min(best.values()) > 0
    runs = pd.read_csv(out / "confirmation.csv").set_index(["setting", "seed"])
    assert list(runs.index) == [(name, seed) for name in ("tuned", "default") for seed in range(10, 20)]
    assert runs.best_total_workload["tuned", 12] == alone(12, **best).front.total_workload.min()
    assert runs.best_total_workload["default", 12] == alone(12).front.total_workload.min()
    assert found.tuning.difference[0] == approx((runs.hypervolume["tuned"] - runs.hypervolume["default"]).mean())
    assert (found.anova.p[:2] < 0.01).all()
    assert len(pd.read_csv(out / "effects.csv")) == 8


@pytest.mark.filterwarnings("error")
def test_lanes_with_different_instances_rates_and_budgets_change_nothing(tmp_path):
    content = json.loads(jaxsched.load("example:flexible").instance.document.json_text())
    content["operations"][0]["time"] += 5
    (tmp_path / "other.json").write_text(json.dumps(content))
    study = BASE | {"instances": ["example:flexible", tmp_path / "other.json"], "seeds": 1}
    study |= {"design": {"kind": "table", "factors": {"mutation_rate": [0.2, 0.9, 1], "generations": [0, 9, 300]}}}
    jobs = trials.planned(definition.read(study | {"evaluations": 4000}))
    (batch,) = batches.split(jobs, 1, accelerated=True, most_lanes=None)
    singly = batches.execute(batch)
    together = lanes.run_together(jobs[:4], 4, lambda: False) | lanes.run_together(jobs[4:], 4, lambda: False)
    assert [singly[job.key].generations for job in jobs] == [0, 9, 285] * 2
    assert all(singly[job.key]._replace(seconds=0) == together[job.key]._replace(seconds=0) for job in jobs)
    inputs, limits = lanes._inputs(jobs[:4]), lanes._stacked([job.trial.budget.limits() for job in jobs[:4]])
    lowered_for_cuda(lanes._advance_all, *inputs, lanes._begin_all.eval_shape(*inputs), limits)


def test_batches_share_the_work_and_lanes_fit_the_memory(monkeypatch):
    jobs = trials.planned(definition.read(BASE | {"seeds": 1000}))
    split = batches.split(jobs, 3, accelerated=True, most_lanes=None)
    assert [job for batch in split for job in batch.jobs] == jobs
    assert len(split) == 6 and {batch.size for batch in split} == {167}
    widths = []
    monkeypatch.setattr(memory, "device_bytes", lambda: 2 * 50 * memory.compiled_bytes(*jobs[0].trial.prepared))
    monkeypatch.setattr(batches, "_in_lanes", lambda jobs, width, stopping: widths.append(width))
    batches.execute(split[0]._replace(lanes=256))
    assert widths == [42]


def test_a_study_that_grows_or_changes_makes_only_the_new_runs(tmp_path):
    first = studies.run(BASE, tmp_path)
    again = studies.run(BASE, tmp_path)
    assert (first.made, again.made) == (3, 0) and again.runs.equals(first.runs)
    calm = {"name": "nsga2", "label": "calm", "set": {"mutation_rate": 0.1}}
    grown = BASE | {"seeds": 4, "algorithms": ["nsga2", calm]}
    assert studies.count(grown, tmp_path).stored == 3
    found = studies.run(grown, tmp_path)
    assert found.made == 5 and timeless(found.runs).equals(timeless(studies.run(grown).runs))
    assert (tmp_path / "tests.csv").exists() and found.ranks.n.tolist() == [4, 4]
    assert studies.run(BASE | {"evaluations": 401}, tmp_path).made == 3
    assert not (tmp_path / "tests.csv").exists()
    assert studies.run(BASE, tmp_path, overwrite=True).made == 3


def test_algorithms_are_compared_on_each_instance_and_over_all():
    cases = [{"file": "example:flexible", "name": name, "high": [high, 400]} for name, high in (("z", 99), ("a", 200))]
    idle = {"name": "nsga2", "label": "idle", "generations": 0}
    found = studies.run(BASE | {"instances": cases, "algorithms": ["nsga2", idle], "seeds": [7, 3, 5]})
    means = found.runs.groupby(["algorithm", "instance"]).hypervolume.mean()
    gaps, tests = means["idle"] - means["nsga2"], found.tests.query("test == 't'")
    assert tests.instance.tolist() == ["(all)", "z", "a"] and tests.n.tolist() == [2, 3, 3]
    assert tests.difference.tolist() == approx([gaps.mean(), gaps["z"], gaps["a"]])
    assert found.ranks.set_index("algorithm").mean_rank.to_dict() == {"nsga2": 1, "idle": 2}


def test_damaged_batches_are_made_again_and_other_results_are_kept(tmp_path):
    first = studies.run(BASE, tmp_path / "a")
    batch = next((tmp_path / "a" / "batches").iterdir())
    batch.write_text(batch.read_text()[:50])
    with pytest.warns(InputWarning, match="damaged"):
        assert timeless(studies.run(BASE, tmp_path / "a").runs).equals(timeless(first.runs))
    batch.write_text('{"format": 99}')
    with pytest.raises(InputError, match="newer jaxsched"):
        studies.run(BASE, tmp_path / "a")
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="already holds report"):
        studies.run(BASE, tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_a_failing_run_is_reported_and_tried_again(tmp_path, cli, monkeypatch):
    honest, bad = fronts.checked_values, alone(1)._plan(0)

    def faulty(problem, plan):
        same = all((plan[name] == bad[name]).all() for name in bad)
        return honest(problem, plan | {"start": plan["start"] * 0} if same else plan)

    file = tmp_path / "s.toml"
    file.write_text(
        'instances = ["example:flexible"]\nalgorithms = ["nsga2", "nima"]\nseeds = 3\nevaluations = 400\n'
        "set = { population = 14 }"
    )
    with monkeypatch.context() as patch:
        patch.setattr(fronts, "checked_values", faulty)
        code, out, _ = cli("study", file, "--out", tmp_path / "out")
    failures = pd.read_csv(tmp_path / "out" / "failures.csv")
    assert code == 1 and "4 more failed" in out
    assert pd.read_csv(tmp_path / "out" / "runs.csv").seed.tolist() == [0, 2]
    assert "infeasible" in failures.error[0] and "runs on serial-batch" in failures.error[1]
    assert "1 of them new" in cli("study", file, "--out", tmp_path / "out")[1]
    with pytest.raises(InputError, match="every run failed"):
        studies.run(BASE | {"algorithms": ["nima"]})


def test_final_sets_on_a_fixed_scale():
    case = {"file": "example:flexible", "low": [0, 0], "high": [100, 400]}
    found = studies.run(BASE | {"instances": [case], "score": "final", "reference": 1, "seeds": [5]})
    final = alone(5).final_set.to_numpy()
    assert found.fronts[OBJECTIVES].to_numpy().tolist() == final.tolist()
    assert found.runs.hypervolume[0] == approx(moocore.hypervolume(final, ref=[100, 400]) / 40_000)


def test_a_latin_hypercube_tunes_to_the_best_setting_tried():
    design = {"kind": "latin-hypercube", "samples": 8, "factors": {"mutation_rate": {"low": 0, "high": 1}}}
    found = studies.run(BASE | {"design": design | {"confirm": 0}, "response": "igd"})
    assert found.tuned["nsga2"] == {"mutation_rate": found.runs.groupby("mutation_rate").igd.mean().idxmin()}
    assert found.effects.runs.tolist() == [6] * 4 and found.confirmation.empty


def test_runs_against_the_clock_and_the_exact_solver(tmp_path):
    pytest.importorskip("ortools")
    (tmp_path / "shop.csv").write_text("job,operation,machine,time\na,1,x,1.5\na,1,y,2\nb,1,x,1.5\nb,1,y,2\n")
    study = {"instances": [tmp_path / "shop.csv"], "algorithms": ["exact"], "seeds": 1, "evaluations": 5}
    found = studies.run(study, tmp_path / "out")
    assert found.fronts[OBJECTIVES].to_numpy().tolist() == [[2, 3.5], [3, 3]] and found.runs.proven.all()
    timed = studies.run(BASE | {"seconds": 600, "seeds": [2]})
    assert timed.fronts[OBJECTIVES].to_numpy().tolist() == alone(2).front.to_numpy().tolist()


def test_names_stay_text_in_every_file(tmp_path):
    name = "=</script><img src=x>"
    variants = ["nsga2", {"name": "nsga2", "label": name}]
    found = studies.run(
        BASE | {"instances": [{"file": "example:flexible", "name": name}], "algorithms": variants}, tmp_path
    )
    assert found.made == 3  # the two labels stand for the same runs
    assert "<img src=x>" not in (tmp_path / "report.html").read_text() + (tmp_path / "tables.tex").read_text()
    assert pd.read_csv(tmp_path / "runs.csv").instance[0] == f"'{name}"


@pytest.mark.slow
def test_a_changed_objective_of_your_own_is_not_served_from_old_results(tmp_path):
    def study(weight):
        own = {"cost": lambda schedule: weight * jnp.sum(schedule.end)}
        return BASE | {"algorithms": ["random"], "objectives": own, "response": "best_cost", "seeds": 1}

    found = studies.run(study(0.5), tmp_path)
    assert found.runs.best_cost[0] == alone(0, "random", study(0.5)["objectives"]).front.cost[0]
    assert [studies.count(study(weight), tmp_path).stored for weight in (0.5, 0.25)] == [1, 0]


def test_a_method_for_the_cpu_holds_no_gpu_and_is_stored_run_by_run(monkeypatch):
    study = BASE | {"algorithms": ["auto", "nsga2"], "seeds": 200}
    jobs = trials.planned(definition.read(study))
    split = batches.split(jobs, 1, accelerated=True, most_lanes=None)
    kinds = Counter((batch.trial.variant.label, batch.accelerated, len(batch.jobs)) for batch in split)
    assert kinds == {("auto", False, 1): 200, ("nsga2", True, 200): 1}

    together = threading.Barrier(4, timeout=60)  # passed only if three cores work beside the one GPU
    monkeypatch.setattr(host, "accelerators", lambda: 1)
    monkeypatch.setattr(host, "cores", lambda: 3)
    monkeypatch.setattr(batches, "execute", lambda batch, stopping: {batch.jobs[0].key: together.wait()})
    kept = {}
    host.run_here(jobs[197:], None, kept.update)
    assert len(kept) == 4


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["auto", "dispatch"])
def test_a_method_on_the_host_has_the_run_of_solve_and_marks(algorithm):
    objectives = ["makespan", "total_tardiness"]
    study = {"instances": ["example:flexible"], "objectives": objectives, "algorithms": [algorithm], "seeds": [4]}
    found = studies.run(study | {"evaluations": 5000})
    result = jaxsched.solve(jaxsched.load("example:flexible", objectives), algorithm, seed=4, evaluations=5000)
    assert found.fronts[objectives].to_numpy().tolist() == result.front.to_numpy().tolist()
    marks = found.convergence
    assert len(marks) == 11 and marks.hypervolume.is_monotonic_increasing
    assert marks.iloc[-1][["evaluations", "hypervolume"]].tolist() == [
        result.run["evaluations"],
        found.runs.hypervolume[0],
    ]
