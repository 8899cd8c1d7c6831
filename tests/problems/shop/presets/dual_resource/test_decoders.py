from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched.engine.evaluate import score
from jaxsched.genome import labelled
from tests.problems.shop.presets.dual_resource import shops
from tests.problems.shop.presets.dual_resource.shops import FIGURE_1, MACHINES, SEQUENCE, WORKERS, genes_of, posed
from tests.support import assert_agreement


def one(problem, sequence, machines, workers):
    return problem.genome(sequence, *genes_of(problem.data, machines, workers))


def test_v1_slots_stand_for_operations():
    assert jax.jit(labelled)(np.array(SEQUENCE, np.int32)).tolist() == [6, 0, 1, 2, 3, 7, 8, 4, 5]


def test_v2_decoding():
    problem = FIGURE_1.problem()
    genome = one(problem, SEQUENCE, MACHINES, WORKERS)
    schedule = jax.device_get(jaxsched.decode(problem, genome))
    assert (schedule.end - schedule.start).tolist() == [[3, 2, 4, 1, 3, 1, 2, 3, 2]]
    assert schedule.start.tolist() == [[2, 8, 3, 7, 13, 17, 0, 10, 15]]
    assert schedule.completion.tolist() == [[10, 18, 17]]
    assert (schedule.machine.tolist(), schedule.worker.tolist()) == ([MACHINES], [WORKERS])
    assert jaxsched.evaluate(problem, genome).tolist() == [[18, 1]]

    in_turn = one(problem, sorted(SEQUENCE), MACHINES, WORKERS)
    assert jaxsched.decode(problem, in_turn).start.tolist() == [[0, 6, 0, 4, 11, 15, 14, 19, 24]]
    assert jaxsched.evaluate(problem, in_turn).tolist() == [pytest.approx([26, 7 / 3])]
    assert np.asarray(jaxsched.decode(problem.with_decoder("insertion"), in_turn).start)[0, 6] < 14


def test_v3_repair():
    """A gene cannot name the unknown machine 7: such a genome is refused, and option 0 is the lowest machine."""
    problem = FIGURE_1.problem()
    machines, workers = [1, 0, 7, 0, 1, 0, 1, 2, 0], [3, 0, 1, 1, 0, 3, 1, 3, 1]
    with pytest.raises(jaxsched.InputError, match="'machine' must hold option indices"):
        problem.genome(SEQUENCE, machines, workers)
    schedule = jaxsched.decode(problem, one(problem, SEQUENCE, machines, workers))
    assert schedule.machine.tolist() == [[1, 0, 0, 0, 1, 0, 1, 2, 0]]
    assert schedule.worker.tolist() == [[0, 3, 1, 1, 0, 3, 1, 3, 1]]


@pytest.mark.parametrize("ways", ["none", "metric", "detours"])
def test_both_decoders_match_plain_python_and_insertion_is_never_later(ways, key):
    earlier = 0
    for seed in range(8):
        shop = shops.random_shop(seed, (5, 4, 4, 3, 3, 1), ways)
        problem, starts = shop.problem(), {}
        genomes = problem.sample(key, 24)
        for decoder in ("append", "insertion"):
            plans, values = assert_agreement(problem.with_decoder(decoder), genomes)
            for sequence, plan, row in zip(genomes.sequence.tolist(), plans, values.tolist(), strict=True):
                pairs = list(zip(plan["machine"].tolist(), plan["worker"].tolist(), strict=True))
                expected = shops.decoded(shop, sequence, pairs, decoder == "insertion")
                assert (plan["start"].tolist(), tuple(row)) == expected
            starts[decoder] = np.array([plan["start"] for plan in plans])
        assert (starts["insertion"] <= starts["append"]).all()
        earlier += (starts["insertion"] < starts["append"]).sum()

        encoded = [problem.model.encode(problem.instance, plan) for plan in plans]
        plans, _ = assert_agreement(problem, problem.genome(*map(np.stack, zip(*encoded, strict=True))))
        assert (np.array([plan["start"] for plan in plans]) <= starts["insertion"]).all()
    assert earlier > 100


def test_a_short_cut_is_not_moved_out_of_its_workers_way():
    """From A to C takes 20, but 3 by way of the operation on B. That would fit before the one on A."""
    rows = [("1", "1", "A", "W", 1, 10), ("2", "1", "B", "W", 1, 0), ("3", "1", "C", "W", 1, 11)]
    problem = posed(rows, [("A", "B", 1), ("B", "C", 1), ("A", "C", 20)]).with_decoder("insertion")
    assert jaxsched.decode(problem, problem.genome([0, 1, 2], [0] * 3, [0] * 3)).start.tolist() == [[10, 12, 14]]


def test_an_operation_of_length_0_waits_for_its_job_alone():
    rows = [("1", "1", "A", "W", 9), ("2", "1", "B", "V", 1), ("2", "2", "A", "W", 0)]
    problem = posed(rows, [("A", "B", 2)])
    assert jaxsched.decode(problem, problem.genome([0, 1, 1], [0] * 3, [0] * 3)).start.tolist() == [[0, 0, 3]]


def test_decimal_and_huge_times_are_exact():
    rows = [("1", "1", "A", "W", Fraction(1, 10), 0, 0), ("1", "2", "B", "W", Fraction(1, 5), 0, 0)]
    problem = posed(rows, [("A", "B", Fraction(1, 4))])
    assert (problem.ticks_per_unit, problem.goals[1].per_unit) == (20, 20)
    assert jaxsched.evaluate(problem, problem.genome([0, 0], [0, 0], [0, 0]), ticks=True).tolist() == [[11, 11]]

    time = 2**30 // 5 - 3
    problem = posed([(str(j), "1", "AB"[j % 2], "W", time, 0, 0) for j in range(5)], [("A", "B", 3)])
    for decoder in problem.model.decoders:
        values = jaxsched.evaluate(
            problem.with_decoder(decoder), problem.genome(range(5), [0] * 5, [0] * 5), ticks=True
        )
        assert values.tolist() == [[5 * time + 12, 15 * time + 30]]


@pytest.mark.parametrize("decoder", ["append", "insertion"])
def test_unchecked_genes_do_no_harm_to_other_rows(decoder, key):
    problem = shops.random_shop(1, (5, 4, 4, 3, 3, 1), "detours").problem().with_decoder(decoder)
    good = jax.device_get(problem.sample(key, 24))
    wild = np.random.default_rng(0).choice([-(2**31), -1, 0, 2, 5, 2**31 - 1], (3, 24, 20)).astype(np.int32)
    odd = np.arange(24)[:, None] % 2 == 1
    mixed = type(good)(*np.where(odd, wild, good))
    np.testing.assert_array_equal(*(np.asarray(score(problem, genomes))[::2] for genomes in (mixed, good)))
