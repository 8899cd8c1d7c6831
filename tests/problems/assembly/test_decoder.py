from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxsched
from jaxsched import problems
from jaxsched.engine.evaluate import score
from jaxsched.instances.generators.assembly import Arrays
from jaxsched.problems.assembly import MODEL
from jaxsched.problems.assembly.data import Genome
from jaxsched.problems.assembly.tables import ENERGY_TERMS
from tests.problems.assembly.plants import PAPER, SMALL, checked_plans, document, posed

ROWS = 40


def decoded(problem, sequence, speed, rows=1):
    """The plan, the same with a row per job, and the objectives."""
    plans, values = checked_plans(problem, problem.genome([sequence] * rows, [speed] * rows))
    lasts = problem.data.first[1:] - 1
    return plans[0], {name: cells[lasts].tolist() for name, cells in plans[0].items()}, tuple(values[0])


def trips(jobs, *columns):
    """The jobs of each trip, and each trip's cells."""
    members = [[j for j, t in enumerate(jobs["trip"]) if t == trip] for trip in range(1, max(jobs["trip"]) + 1)]
    return members, *([jobs[name][own[0]] for own in members] for name in columns)


def terms(plan):
    return [plan[name][0] for name in ENERGY_TERMS]


def test_an_exact_fit_a_machine_tie_a_turn_off_and_a_filler():
    problem = posed(SMALL)
    plan, jobs, values = decoded(problem, [0, 0, 2, 3, 1, 2], [19, 4])
    assert plan["machine"].tolist() == [0, 1, 0, 1, 0, 0]
    assert plan["start"].tolist() == [10, 40, 40, 15, 80, 130]
    assert plan["turned_off"].tolist() == [0, 0, 0, 0, 0, 1]
    assert jobs["end"] == [60, 80, 100, 160]
    assert trips(jobs, "depart", "arrive") == ([[0, 2], [1, 3]], [100, 160], [300, 480])
    assert jobs["assembly_start"][::2] == [480, 580]
    assert problem.data.rates.cargo == 141
    assert terms(plan) == [175, 585, 20, 91626, 0]
    assert values == (700, 92406)


def test_one_vehicle_makes_every_trip():
    problem = posed(SMALL, vehicles=1)
    assert jaxsched.evaluate(problem, problem.genome([0, 0, 2, 3, 1, 2], [19])).tolist() == [[920, 105265]]


def test_the_papers_data_ascending():
    problem = posed(PAPER)
    plan, jobs, values = decoded(problem, problem.data.job, [29, 0], ROWS)
    assert jobs["end"] == [189, 192, 274, 351, 393, 538, 690, 614, 792]
    assert trips(jobs, "vehicle", "depart", "arrive") == (
        [[0, 1, 4], [2, 3], [5, 6, 7], [8]],
        [1, 0, 0, 1],
        [393, 351, 711, 974],
        [774, 511, 871, 1355],
    )
    assert jobs["assembly_start"][::3] == [774, 935, 1355]
    assert terms(plan) == [605, 5598, 185, 202081, 292]
    assert values == (1454, 208761)


def test_the_papers_data_descending():
    problem = posed(PAPER)
    plan, jobs, values = decoded(problem, problem.data.job[::-1], [9, 19], ROWS)
    assert jobs["end"] == [689, 580, 582, 525, 296, 538, 492, 249, 237]
    assert trips(jobs, "arrive") == ([[4, 6, 7, 8], [3, 5], [1, 2], [0]], [759, 738, 1226, 1138])
    assert jobs["assembly_start"][::3] == [1226, 759, 887]
    assert terms(plan) == [628, 5921, 53, 190391, 240]
    assert values == (1387, 197233)


@pytest.mark.parametrize(("most", "off", "energy"), [(2, [1, 5], 190), (3, [1, 3, 5], 165), (0, [], 260)])
def test_the_turn_off_rule(most, off, energy):
    gaps, busy = [30, 50, 10, 45, 45, 60, 20], np.array([5, 40, 41, 20, 25, 30, 90, 5])
    starts = np.cumsum([0, *(busy[:-1] + gaps)])
    problem = posed(Arrays([0] * 8, [1] * 8, busy[:, None], starts[:, None], [1] * 8, [1], [1]), turn_offs=most)
    plan, _, _ = decoded(problem, [7, 2, 5, 0, 1, 6, 3, 4], [0, 0])
    assert np.flatnonzero(plan["turned_off"][1:]).tolist() == off
    assert plan["energy_idle"][0] == energy


def test_the_loading_rule():
    ends, masses = [10, 50, 60, 20, 45, 40, 40], [50, 40, 45, 30, 10, 10, 20]
    arrays = Arrays([0, 0, 0, 1, 1, 2, 2], [1] * 7, np.diag(ends), np.zeros((7, 7), int), masses, [1] * 3, [1] * 7)
    _, jobs, _ = decoded(posed(arrays), range(7), [0, 0])
    assert trips(jobs) == ([[0, 1, 5], [2, 3, 4], [6]],)


def random_genomes(problem, random, rows=ROWS):
    sequences = random.permuted(np.tile(problem.data.job, (rows, 1)), axis=1)
    return problem.genome(sequences, random.integers(0, 30, (rows, problem.genes.speed.length)))


@given(st.integers(0, 2**32), st.sampled_from([2, 6, 90]), st.sampled_from([1, Fraction(1, 4)]))
def test_ties_zeros_and_decimals(seed, longest, step):
    random = np.random.default_rng(seed)

    def some(high, count):
        return [step * number for number in random.integers(0, high, count).tolist()]

    drawn = document(
        PAPER._replace(product=random.permutation(PAPER.product), release=random.integers(0, 5 * longest, (9, 3))),
        capacity=step * int(random.choice([5, 8, 50])),
        turn_offs=int(random.integers(4)),
        **dict(zip(("switch_energy", "switch_time", "switch_spacing"), some(longest, 3), strict=True)),
        **dict(zip(("idle_power", "return_time"), some(4, 2), strict=True)),
    )
    for table, column, high in (("operations", "time", longest), ("jobs", "mass", 6), ("products", "time", longest)):
        drawn.tables[table].columns[column] = some(high, len(drawn.tables[table]))
    drawn.tables["speeds"].columns["time"] = sorted(some(longest, 30), reverse=True)
    problem = problems.from_document(drawn)
    checked_plans(problem, random_genomes(problem, random))


def test_an_operation_of_length_zero_waits_for_no_machine():
    drawn = document(SMALL)
    drawn.tables["operations"].columns["time"][1] = 0  # the second operation of job 1
    drawn.tables["operations"].columns["time"][4] = 50  # job 3 then holds that machine from 15 to 65
    plan, _, _ = decoded(problems.from_document(drawn), [2, 0, 0, 3, 1, 2], [0, 0])
    assert (plan["machine"][[1, 3]].tolist(), plan["start"][1], plan["end"][3]) == ([1, 1], 40, 65)


def test_the_unit_of_time_and_decimal_powers_give_exact_energies():
    problem = posed(SMALL, unit="minutes", release_power=Fraction("0.001"))
    plan, _, _ = decoded(problem, [0, 0, 2, 3, 1, 2], [19, 4])
    scale = problem.instance.scales["energy_release"]
    assert [Fraction(int(term), scale) for term in terms(plan)] == [Fraction("10.5"), 585 * 60, 20, 91626, 0]
    assert problem.goals[1].per_unit == scale


def test_a_decoded_plan_encodes_to_its_speeds():
    problem = posed(PAPER)
    genomes = random_genomes(problem, np.random.default_rng(0))
    plans, _ = checked_plans(problem, genomes)
    np.testing.assert_array_equal([MODEL.encode(problem.instance, plan).speed for plan in plans], genomes.speed)


def test_wild_genes_do_not_disturb_other_rows():
    problem, random = posed(PAPER), np.random.default_rng(0)
    good = random_genomes(problem, random)
    wild = Genome(*(random.choice([-(2**31), -1, 0, 8, 2**31 - 1], a.shape).astype(np.int32) for a in good))
    mixed = Genome(*(jnp.concatenate([a[: ROWS // 2], b[ROWS // 2 :]]) for a, b in zip(wild, good, strict=True)))
    np.testing.assert_array_equal(score(problem, mixed)[ROWS // 2 :], score(problem, good)[ROWS // 2 :])


@pytest.mark.slow
def test_many_gaps_on_a_machine_with_64_bit_types_on():
    random = np.random.default_rng(1)
    time, release = random.integers(1, 40, (200, 2)), random.integers(0, 6000, (100, 2))
    arrays = Arrays(np.arange(100) % 20, [2] * 100, time, release, random.integers(1, 90, 100), [50] * 20, [3, 4])
    problem = posed(arrays, vehicles=7, turn_offs=9)
    with jax.enable_x64(True):
        plans, _ = checked_plans(problem, random_genomes(problem, random, 100))
    assert all(plan["turned_off"].sum() > 9 for plan in plans)


@pytest.mark.slow
def test_thousands_of_genomes_of_the_largest_size():
    problem = jaxsched.generate("assembly", products=15, machines=15, vehicles=10)
    checked_plans(problem, random_genomes(problem, np.random.default_rng(2), 2000))
