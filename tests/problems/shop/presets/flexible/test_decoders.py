from fractions import Fraction

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxsched
from jaxsched import InputError
from tests.problems.shop.presets.flexible.shops import ALL, every_genome, random_shop, shop
from tests.support import assert_agreement, pareto

DECODERS = pytest.mark.parametrize("decoder", ["append", "insertion"])


def only_schedule(problem, sequence):
    genome = problem.genome(sequence, [0] * len(sequence))
    return {name: column[0].tolist() for name, column in jaxsched.decode(problem, genome)._asdict().items()}


@DECODERS
@pytest.mark.parametrize("rich", [False, True])
@given(seed=st.integers(0, 10**6))
def test_decoder_twin_and_checker_agree(decoder, rich, seed):
    problem = random_shop(seed, 5, 4, 3, setups=rich, calendar=rich).with_decoder(decoder)
    _, values = assert_agreement(problem, problem.sample(jax.random.key(seed), 16))
    assert (values >= [problem.model.objectives[name].floor(problem.instance) for name in ALL]).all()


def test_they_agree_on_machines_with_many_gaps(key):
    rows = [(job, step, step % 2, 1 + 8 * (step % 2) + job % 3) for job in range(4) for step in range(90)]
    problem = shop(rows)
    plans, _ = assert_agreement(problem, problem.sample(key, 16))
    busy = np.sort(np.stack([plans[0]["start"], plans[0]["end"]])[:, plans[0]["machine"] == 0])
    assert (busy[0, 1:] > busy[1, :-1]).sum() > 48


def test_they_agree_where_an_operation_fits_only_a_gap_of_long_ago():
    rows = [(0, step, step % 2, 3) for step in range(80)] + [(1, 0, 1, 2)]
    problem = shop(rows)
    plans, _ = assert_agreement(problem, problem.genome([[0] * 80 + [1], [1] + [0] * 80], [[0] * 81] * 2))
    assert [plan["start"][-1] for plan in plans] == [0, 0]


def test_insertion_starts_nothing_later_than_append(key):
    problem = random_shop(1, 5, 4, 3)
    genomes = problem.sample(key, 16)
    inserted, appended = (jaxsched.decode(problem.with_decoder(d), genomes).start for d in ("insertion", "append"))
    assert (inserted <= appended).all()
    assert (inserted < appended).any()


def test_an_operation_of_length_zero_waits_for_no_machine_and_blocks_none():
    problem = shop([(1, 1, "A", 10), (2, 1, "B", 3), (2, 2, "A", 0), (2, 3, "B", 1)])
    assert only_schedule(problem, [0, 1, 1, 1])["start"] == [0, 0, 3, 3]
    assert only_schedule(problem, [1, 1, 1, 0])["start"] == [0, 0, 3, 3]


def test_setups_run_before_the_job_arrives_and_work_pauses_over_downtime():
    problem = shop(
        [(1, 1, "M", 4, 0, "red"), (2, 1, "M", 2, 20, "blue")],
        columns=("release", "family"),
        setups=[(None, "red", 1, None), ("red", "blue", 3, None)],
        downtime=[("M", 3, 6), (None, 18, 19)],
    )
    schedule = only_schedule(problem, [0, 1])
    assert [schedule[name] for name in ("setup_start", "start", "end")] == [[0, 16], [1, 20], [8, 22]]
    assert schedule["load"] == [6]


def test_a_calendar_is_open_after_its_last_shift():
    problem = shop([(1, 1, "M", 30)], shifts=[(None, 8, 16), (None, 32, 40)])
    schedule = only_schedule(problem, [0])
    assert (schedule["start"], schedule["end"]) == ([8], [54])


@pytest.mark.parametrize("seed", range(4))
def test_exact_and_enumeration_agree_with_setups_and_downtime(seed):
    pytest.importorskip("ortools")
    objectives = [("makespan", "total_workload", "total_tardiness"), ("total_flow_time", "max_workload", "late_jobs")]
    problem = random_shop(seed, 3, 2, 2, setups=True, calendar=True, objectives=objectives[seed % 2])
    result = jaxsched.solve(problem, "exact", workers=1)  # its schedules have passed the checker
    assert result.run["proven"]
    enumerated = jaxsched.evaluate(problem.with_decoder("append"), every_genome(problem))
    assert list(result.front.itertuples(index=False, name=None)) == pareto(enumerated)


def test_decimal_times_and_weights_come_back_exactly():
    rows = [(1, 1, "M", Fraction("0.1"), Fraction("0.5")), (1, 2, "M", Fraction("0.2"), None)]
    problem = shop(rows, ["makespan", "total_flow_time"], ("weight",))
    result = jaxsched.solve(problem, "random", generations=0)
    assert result.front.to_numpy().tolist() == [[0.3, 0.15]]
    assert result.schedule(0)["end"].tolist() == [0.1, 0.3]
    genome = problem.genome([0, 0], [0, 0])
    assert jaxsched.evaluate(problem, genome, ticks=True).tolist() == [[3, 3]]
    np.testing.assert_allclose(jaxsched.evaluate(problem, genome), [[0.3, 0.15]], rtol=1e-6)


def test_sums_past_32_bits_are_exact():
    times = [200_000_001, 200_000_002, 200_000_003, 200_000_004, 200_000_005]
    problem = shop([(job, 1, "M", time) for job, time in enumerate(times)], ["makespan", "total_flow_time"])
    best = [sum(times), sum(np.cumsum(times).tolist())]
    assert best[1] > 2**31
    assert jaxsched.evaluate(problem, problem.genome(range(5), [0] * 5)).tolist() == [best]
    assert jaxsched.solve(problem, "nsga2", generations=20).front.to_numpy().tolist() == [best]


def test_a_horizon_past_the_limit_is_refused():
    with pytest.raises(InputError, match=r"limit is 2\^30"):
        shop([(1, 1, "M", 10**9), (2, 1, "M", 10**9)])


def test_unused_machines_and_gaps_in_their_numbers_are_fine():
    problem = shop([(7, 10, 20, 2), (7, 30, 3, 5), (7, 20, 20, 1)], machines=[("100",)])
    assert problem.instance.names["machine"] == ("3", "20", "100")
    assert only_schedule(problem, [0, 0, 0])["end"] == [2, 3, 8]


def test_due_date_objectives_need_due_dates():
    with pytest.raises(InputError, match="needs due dates"):
        shop([(1, 1, "M", 1)], ["late_jobs"])
