import pytest

import jaxsched
from jaxsched import InputError, InputWarning, studies
from jaxsched.studies import definition, trials

BASE = {"instances": ["example:flexible"], "algorithms": ["nsga2"], "seeds": 2}
SHOP = "2 2\n2 1 1 3 1 2 2\n2 1 2 4 1 1 {}\n"


def test_the_documented_file_is_counted_without_writing(tmp_path, cli):
    (tmp_path / "data").mkdir()
    for name in ("mk01", "mk02", "mk10"):
        (tmp_path / "data" / f"{name}.fjs").write_text(SHOP.format(1))
    (tmp_path / "s.toml").write_text(
        'instances = ["data/mk0*.fjs", "example:flexible"]\nalgorithms = ["nsga2", "spea2"]\nseeds = 10\n'
        'evaluations = 20_000\n[design]\nkind = "taguchi"\nfactors = { crossover_rate = [0.6, 0.8, 1.0], '
        "mutation_rate = [0.1, 0.4, 0.8], population = [50, 100, 200] }\n",
        encoding="utf-8-sig",
    )
    code, out, _ = cli("study", tmp_path / "s.toml", "--out", tmp_path / "out", "--dry-run")
    assert code == 0 and "540 runs" in out and "L9" in out and "120 confirming" in out
    assert not (tmp_path / "out").exists()


def test_instances_get_names_of_their_own(tmp_path):
    for index, name in enumerate(("a/x.fjs", "b/x.fjs", "b/y.fjs")):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(SHOP.format(index + 1))
    generated = '{ generate = "flexible", seeds = 2, set = { jobs = 3 }, objectives = "makespan" }'
    (tmp_path / "s.toml").write_text(f'algorithms = "random"\ninstances = ["*/*.fjs", "b/y.fjs", {generated}]')
    cases = definition.read(tmp_path / "s.toml").cases
    names = ["a/x.fjs", "b/x.fjs", "y", "flexible jobs=3 seed=0", "flexible jobs=3 seed=1"]
    assert [case.name for case in cases] == names
    assert cases[4].problem.objectives == ("makespan",)
    assert cases[4].recipe[0].digest == jaxsched.generate("flexible", seed=1, jobs=3).instance.document.digest


def test_own_settings_come_before_factors_and_factors_before_shared_ones():
    fixed = {"name": "nsga2", "label": "fixed", "set": {"mutation_rate": 0}, "generations": 3}
    study = BASE | {"algorithms": ["nsga2", fixed], "seeds": 1, "evaluations": 50}
    study |= {"set": {"population": 8, "mutation_rate": 0.9}, "design": {"factors": {"mutation_rate": [0.1, 0.2]}}}
    with pytest.warns(InputWarning, match="fixed lacks or fixes mutation_rate"):
        planned = [job.trial for job in trials.planned(definition.read(study))]
    assert [(t.prepared[1].mutation_rate, t.prepared[1].population) for t in planned] == [(0.1, 8), (0.2, 8), (0, 8)]
    assert [(t.budget.evaluations, t.budget.generations) for t in planned] == [(50, None), (50, None), (None, 3)]


def test_whatever_decides_a_run_is_in_its_key_and_names_are_not(tmp_path):
    def key(time=1, **changes):
        (tmp_path / "shop.fjs").write_text(SHOP.format(time))
        return trials.planned(definition.read(BASE | {"instances": [tmp_path / "shop.fjs"]} | changes))[0].key

    changed = [key(), key(time=2), key(seeds=[1]), key(evaluations=7), key(set={"mutation_rate": 0.5})]
    changed += [key(objectives="makespan"), key(algorithms=["spea2"]), key(set={"decoder": "append"})]
    assert len(set(changed)) == len(changed)
    assert key() == key(algorithms=[{"name": "nsga2", "label": "other"}], score="final", reference=2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"evalutions": 5}, "Did you mean 'evaluations'"),
        ({"algorithms": ["nsag2"]}, "Did you mean 'nsga2'"),
        ({"algorithms": [{"name": "nsga2", "lable": "x"}]}, "Did you mean 'label'"),
        ({"algorithms": [{"name": "nsga2", "set": {"populaton": 5}}]}, "Did you mean 'population'"),
        ({"algorithms": ["nsga2", "nsga2"]}, "a label of its own"),
        ({"algorithms": []}, "algorithms is missing"),
        ({"algorithms": [3]}, "must be text"),
        ({"set": {"mutation": 1}}, "Did you mean 'mutation_rate'"),
        ({"design": {"factors": {"crosover_rate": [1]}}}, "Did you mean 'crossover_rate'"),
        ({"design": {"factors": {"crossover_rate": [0.5, 2]}}}, "from 0 to 1, not '2'"),
        ({"design": "taguchi"}, "must be a table"),
        ({"instances": ["nowhere/*.fjs"]}, "no file matches"),
        ({"instances": [{"file": "example:flexible", "low": [0]}]}, "one number for each"),
        ({"instances": [{"generate": "flexible", "set": {"job": 3}}]}, "Did you mean 'jobs'"),
        ({"instances": [{"generate": "flexible", "seed": s, "name": "a"} for s in (1, 2)]}, "a name of its own"),
        ({"objectives": 3}, "list of names"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": [1, 1]}, "a seed twice"),
        ({"seeds": 10**6, "algorithms": ["nsga2", "random"]}, "Split the study"),
        ({"control": "nsga"}, "Did you mean 'nsga2'"),
        ({"response": "best_makspan"}, "Did you mean 'best_makespan'"),
        ({"format": 2}, "Update jaxsched"),
    ],
)
def test_bad_studies_are_refused_before_any_run(changes, words):
    with pytest.raises(InputError, match=words):
        studies.count(BASE | changes)


def test_the_command_names_a_bad_file(tmp_path, cli):
    (tmp_path / "s.toml").write_text("seeds = 3\nalgorithms = nsga2\n")
    code, _, error = cli("study", tmp_path / "s.toml", "--out", tmp_path / "out")
    assert code == 2 and "s.toml" in error and "line 2" in error
    assert cli("study", tmp_path / "s.toml")[0] == 2
