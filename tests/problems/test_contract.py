"""What every shop model must do."""

import json

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import problems
from jaxsched.engine.evaluate import score
from tests.support import assert_agreement, assert_same_for_cuda, lowered_for_cuda

pytestmark = pytest.mark.parametrize("name", problems.NAMES)


def with_every_objective(name):
    instance = jaxsched.load(f"example:{name}").instance
    usable = [key for key, objective in problems.model(name).objectives.items() if not objective.needs(instance)]
    return jaxsched.load(f"example:{name}", usable)


def test_decoders_twins_and_checker_agree_within_the_bounds(name, key):
    problem = with_every_objective(name)
    objectives = [problem.model.objectives[goal] for goal in problem.objectives]
    for decoder in problem.model.decoders:
        _, values = assert_agreement(problem.with_decoder(decoder), problem.sample(key, 200))
        assert (values >= [objective.floor(problem.instance) for objective in objectives]).all()
        assert (values <= [objective.ceiling(problem.instance) for objective in objectives]).all()


def test_evaluation_lowers_for_cuda(name, key):
    problem = with_every_objective(name)
    for decoder in problem.model.decoders:
        lowered_for_cuda(score, problem.with_decoder(decoder), problem.sample(key, 200))


@pytest.mark.slow
def test_a_gpus_program_gives_the_same_values(name, key):
    problem = with_every_objective(name)
    assert_same_for_cuda(score, problem, problem.sample(key, 200))


def test_a_plan_encodes_to_a_valid_genome(name, key):
    problem = with_every_objective(name)
    plans, _ = assert_agreement(problem, problem.sample(key, 200))
    genomes = [problem.model.encode(problem.instance, plan) for plan in plans]
    assert len(problem.genome(*map(np.stack, zip(*genomes, strict=True)))[0]) == 200


def test_a_seed_gives_one_instance_which_survives_json(name, cli, tmp_path):
    for file, seed in (("a.json", 3), ("b.json", 3), ("c.json", 4)):
        assert cli("generate", name, "--seed", seed, "--out", tmp_path / file)[0] == 0
    a, b, c = ((tmp_path / file).read_text("utf-8") for file in ("a.json", "b.json", "c.json"))
    assert a == b != c
    assert json.loads(a).items() >= {"problem": name, "format": 1}.items()
    read, made = jaxsched.load(tmp_path / "a.json"), jaxsched.generate(name, seed=3)
    jax.tree.map(np.testing.assert_array_equal, read.data, made.data)
    assert read.instance.document.digest == made.instance.document.digest


def test_solved_schedules_pass_check_and_a_tampered_one_fails(name, cli, tmp_path):
    example = f"example:{name}"
    assert cli("solve", example, "--algorithm", "random", "--generations", 1, "--out", tmp_path)[0] == 0
    assert cli("check", example, tmp_path / "schedules.csv")[0] == 0
    header, _, *rows = (tmp_path / "schedules.csv").read_text("utf-8").splitlines()
    (tmp_path / "cut.csv").write_text("\n".join([header, *rows]), "utf-8")
    code, output, _ = cli("check", example, tmp_path / "cut.csv")
    assert code == 1
    assert "missing: job" in output
