"""The decoders and the exact model against the rules as `by_hand` plays them out."""

import random

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched.problems.shop.decoding.schedule import modes_of
from tests.problems.shop import by_hand
from tests.problems.shop.cases import RULES, drawn, drawn_tables
from tests.problems.shop.test_agreement import TOGETHER, assert_checked, decoded
from tests.support import both_ways, pareto

CHAINS = ("families", "own_setups", "transfers", "weekly", "downtime", "no_pause", "waits", "earliest_start")
KNOWN_BY_HAND = tuple(rule for rule in RULES if rule not in ("setters", "max_wait", "latest_end"))


@pytest.mark.parametrize(
    ("rules", "preset", "decoder"),
    [
        (TOGETHER, "dual-resource", "append"),
        pytest.param(TOGETHER, "dual-resource", "insertion", marks=pytest.mark.slow),
        pytest.param(CHAINS, "flexible", "insertion", marks=pytest.mark.slow),
    ],
)
def test_each_operation_starts_at_the_first_hour_that_will_do(rules, preset, decoder, key):
    for seed in range(6):
        shop = by_hand.Shop(drawn_tables(seed, rules, jobs=4), walking=preset == "dual-resource")
        problem = drawn(seed, rules, preset, jobs=4).with_decoder(decoder)
        genomes = problem.sample(key, 200)
        schedules, values = both_ways(decoded, problem, genomes)
        assert_checked(problem, schedules, values)
        operations = list(shop.modes)
        for row in range(20):
            genome = jax.tree.map(lambda genes, row=row: np.asarray(genes)[row], genomes)
            order = [operations[o] for o in np.argsort(np.argsort(genome.sequence, kind="stable"))]
            modes = dict(zip(operations, np.asarray(modes_of(problem.data, genome)), strict=True))
            bookings = shop.decoded(order, modes, decoder == "insertion")
            assert [(each.start, each.end) for each in bookings] == list(
                zip(schedules.start[row], schedules.end[row], strict=True)
            )


def assert_exact_is_brute_force(seed, rules, preset):
    size = {"jobs": 2, "steps": 2}
    shop = by_hand.Shop(drawn_tables(seed, rules, **size), walking=preset == "dual-resource")
    result = jaxsched.solve(drawn(seed, rules, preset, "makespan,total_tardiness", **size), "exact", workers=1)
    assert result.run["proven"]
    assert list(result.front.itertuples(index=False, name=None)) == pareto(list(shop.every_value())), rules


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))])
def test_exact_with_workers_setups_transfers_and_downtime(seed):
    pytest.importorskip("ortools")
    assert_exact_is_brute_force(seed, TOGETHER, ["dual-resource", "flexible"][seed % 2])


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 14))])
def test_exact_with_any_rules(seed):
    pytest.importorskip("ortools")
    draw = random.Random(seed)
    rules = [rule for rule in KNOWN_BY_HAND if draw.random() < 0.5]
    assert_exact_is_brute_force(seed, rules, draw.choice(["dual-resource", "flexible"]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cost", "energy", "setup_time", "max_tardiness", "max_stay", "makespan"])
def test_no_genome_beats_exact_under_all_rules(name, key):
    pytest.importorskip("ortools")
    problem = drawn(0, RULES, jobs=2, steps=2)
    result = jaxsched.solve(drawn(0, RULES, objectives=name, jobs=2, steps=2), "exact", workers=1)
    schedules, values = jax.jit(decoded)(problem, problem.sample(key, 3000))
    assert result.run["proven"]
    assert result.front[name][0] <= values[problem.objectives.index(name)][schedules.violation == 0].min()
