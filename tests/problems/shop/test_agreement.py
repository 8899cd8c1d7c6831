"""Under any set of rules, the decoders, their twins and the checker agree."""

import random

import jax
import numpy as np
import pytest

from tests.problems.shop.cases import RULES, drawn
from tests.support import assert_same_for_cuda, both_ways, lowered_for_cuda, plans_of

HARD_LIMITS = ("latest_end", "max_wait")
TOGETHER = ("workers", "families", "transfers", "downtime", "instants")


def subset(seed):
    draw = random.Random(seed)
    return tuple(rule for rule in RULES if draw.random() < 0.5)


def decoded(problem, genomes):
    schedules = jax.vmap(problem.schedule)(genomes)
    return schedules, jax.vmap(lambda s: [problem.value(goal, s) for goal in problem.goals])(schedules)


def assert_checked(problem, schedules, values):
    """The checker finds a fault just where the decoder admits one, and only with a hard limit."""
    for row, plan in enumerate(plans_of(problem, schedules)):
        violations, recomputed = problem.model.check(problem.instance, plan)
        assert all(violation.startswith(HARD_LIMITS) for violation in violations), violations
        assert bool(violations) == (schedules.violation[row] > 0)
        for goal, column in zip(problem.goals, values, strict=True):
            bounds = problem.model.objectives[goal.source]
            assert recomputed[goal.source] == column[row], goal.name
            assert bounds.floor(problem.instance) <= column[row] <= bounds.ceiling(problem.instance), goal.name


slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("rules", "preset", "decoder"),
    [
        (TOGETHER, "dual-resource", "append"),
        pytest.param(TOGETHER, "dual-resource", "insertion", marks=slow),
        (RULES, "flexible", "insertion"),
        pytest.param(RULES, "dual-resource", "append", marks=slow),
        pytest.param(RULES, "flexible", "delayed", marks=slow),
        pytest.param(("weekly", "latest_end", "rates"), "flexible", "insertion", marks=slow),
        *(
            pytest.param(subset(seed), preset, decoder, marks=slow)
            for seed, preset, decoder in [
                (1, "flexible", "insertion"),
                (2, "dual-resource", "delayed"),
                (3, "pickup", "append"),
            ]
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else f"{len(value)} rules",
)
def test_decoders_twins_and_checker_agree(rules, preset, decoder, key):
    problem = drawn(0, rules, preset, jobs=4).with_decoder(decoder)
    genomes = problem.sample(key, 200)
    assert_checked(problem, *both_ways(decoded, problem, genomes))


def test_a_no_wait_chain_is_placed_as_one(key):
    problem = drawn(0, ("max_wait",), jobs=5)
    schedules, values = both_ways(decoded, problem, problem.sample(key, 100))
    assert not np.any(schedules.violation)
    assert_checked(problem, schedules, values)


@pytest.mark.parametrize("decoder", ["append", "insertion", "delayed"])
def test_every_rule_lowers_for_cuda(decoder, key):
    problem = drawn(0, RULES).with_decoder(decoder)
    lowered_for_cuda(decoded, problem, problem.sample(key, 4))


@pytest.mark.parametrize(
    ("rules", "preset", "decoder"),
    [
        ((), "flexible", "insertion"),
        (TOGETHER, "dual-resource", "append"),
        pytest.param(("weekly", "transfers", "instants"), "flexible", "insertion", marks=slow),
        pytest.param(TOGETHER, "pickup", "delayed", marks=slow),
    ],
)
def test_a_gpus_program_gives_the_same_schedules(rules, preset, decoder, key):
    problem = drawn(0, rules, preset, jobs=6).with_decoder(decoder)
    assert_same_for_cuda(decoded, problem, problem.sample(key, 100))
