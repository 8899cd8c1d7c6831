import itertools

import jax
import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import InputError
from jaxsched.engine.evaluate import score
from jaxsched.genome import labelled
from tests.problems.shop.presets.pickup.cases import A, held_back, park
from tests.support import pareto

OSC = [0, 2, 1, 0, 3, 2]


@jax.jit
def _decode(problem, genome):
    schedule = problem.schedule(genome)
    return schedule, problem.values(schedule)


def decoded(problem, decoder, sequence, choice):
    genome = type(problem.genes)(np.int32(sequence), np.int32(choice))
    return jax.device_get(_decode(problem.with_decoder(decoder), genome))


def a_with_last_time(time):
    return A[0], [*A[1][:5], [5, time, 0, 0]]


HURTS = [2, 2], [[4, 0], [0, 4], [0, 2], [0, 3]]


@pytest.mark.parametrize(
    ("times", "decoder", "sequence", "choice", "start", "values"),
    [
        (A, "append", OSC, [0, 1, 3, 2, 1, 1], [0, 8, 0, 0, 6, 0], [15, 15]),
        (A, "insertion", OSC, [0, 1, 3, 2, 1, 1], [0, 8, 0, 0, 6, 0], [15, 15]),
        (A, "insertion", OSC, [0, 0, 3, 2, 1, 1], [0, 5, 0, 0, 12, 0], [16, 16]),
        (A, "append", OSC, [0, 0, 3, 2, 1, 1], [0, 5, 0, 0, 15, 12], [19, 19]),
        (a_with_last_time(5), "insertion", OSC, [0, 0, 3, 2, 1, 1], [0, 5, 0, 0, 12, 0], [16, 16]),
        (a_with_last_time(6), "insertion", OSC, [0, 0, 3, 2, 1, 1], [0, 5, 0, 0, 18, 12], [22, 22]),
        (HURTS, "append", [0, 0, 1, 1], [0] * 4, [0, 4, 8, 10], [13, 8]),
        (HURTS, "insertion", [0, 0, 1, 1], [0] * 4, [0, 4, 0, 8], [11, 11]),
    ],
)
def test_worked_schedules(times, decoder, sequence, choice, start, values):
    schedule, found = decoded(park(*times), decoder, sequence, choice)
    assert (schedule.start.tolist(), found.tolist()) == (start, values)


def test_the_two_chains_of_the_papers_figure_3():
    schedule, _ = decoded(park(*A), "append", OSC, [0, 1, 3, 2, 1, 1])
    assert jax.jit(labelled)(np.int32(OSC)).tolist() == [0, 3, 2, 1, 5, 4]
    assert schedule.machine.tolist() == [0, 3, 3, 2, 1, 1]
    assert (schedule.end - schedule.start).tolist() == [5, 7, 8, 6, 4, 3]


@pytest.mark.parametrize("decoder", ["append", "insertion"])
def test_the_fronts_of_all_genomes(decoder):
    for problem, count, front in ((park(*A), 92_160, [(12, 12)]), (held_back(), 90, [(11, 10), (15, 8)])):
        sequences = np.int32(sorted(set(itertools.permutations(problem.data.job.tolist()))))
        choices = np.int32(list(itertools.product(*map(range, problem.data.options))))
        genomes = problem.genome(np.repeat(sequences, len(choices), 0), np.tile(choices, (len(sequences), 1)))
        values = np.asarray(score(problem.with_decoder(decoder), genomes))
        assert len(values) == count
        assert pareto(np.unique(values, axis=0)) == front


def test_insertion_delays_nothing_and_a_sorted_chain_decodes_to_its_source(key):
    problem = jaxsched.load("example:pickup")
    genomes = problem.sample(key, 200)

    def starts(decoder, genomes):
        return np.asarray(jaxsched.decode(problem.with_decoder(decoder), genomes).start)

    assert (starts("insertion", genomes) <= starts("append", genomes)).all()
    for source, again in (("append", "append"), ("insertion", "insertion"), ("insertion", "append")):
        start = starts(source, genomes)
        chain = problem.genome(problem.data.job[np.argsort(start, axis=1, kind="stable")], genomes.choice)
        np.testing.assert_array_equal(starts(again, chain), start)


def test_a_table_may_say_vehicle_and_yard():
    table = pd.DataFrame({"vehicle": ["T1", "T1"], "operation": [1, 2], "yard": ["East", "West"], "time": [3, 4]})
    problem = jaxsched.load(table, problem="pickup")
    assert problem.objectives == ("makespan", "max_stay")
    assert (problem.instance.routing.jobs, problem.instance.names["machine"]) == (("T1",), ("East", "West"))


def test_the_first_generated_park():
    shop = jaxsched.generate("pickup").data
    assert np.diff(shop.first).tolist() == [2, 3, 2, 2, 2, 2, 3, 4, 4, 1]
    assert shop.options[:2].tolist() == [1, 3]
    assert (shop.machine[0, 0], shop.time[0, 0]) == (0, 9)
    assert (shop.machine[1, :3].tolist(), shop.time[1, :3].tolist()) == ([1, 2, 3], [11, 11, 9])


@pytest.mark.parametrize(
    ("jobs", "options", "time", "append", "insertion"),
    [
        (10, 54, 430, [133, 99], [104, 66]),
        (50, 353, 2601, [792, 528], [611, 506]),
        (100, 673, 4959, [1377, 263], [1169, 1046]),
    ],
)
def test_generated_parks_are_frozen(jobs, options, time, append, insertion):
    problem = jaxsched.generate("pickup", jobs=jobs)
    times = problem.instance.document.table("operations")["time"]
    assert (len(times), sum(times)) == (options, time)
    genome = problem.data.job, 0 * problem.data.job
    assert [decoded(problem, name, *genome)[1].tolist() for name in ("append", "insertion")] == [append, insertion]


def test_the_papers_sizes_and_others():
    counts = [len(jaxsched.generate("pickup", jobs=jobs).data.job) for jobs in (*range(10, 101, 10), 1, 15)]
    assert counts == [25, 57, 84, 89, 135, 163, 187, 212, 239, 264, 3, 39]
    small, seeded = (jaxsched.generate("pickup", jobs=5, operations=20, seed=seed) for seed in (None, 105))
    assert np.diff(small.data.first).tolist() == [4] * 5
    assert small.instance.document.digest == seeded.instance.document.digest
    assert len(jaxsched.generate("pickup", yards=9).instance.names["machine"]) == 9


@pytest.mark.parametrize(
    ("settings", "message"), [({"operations": 41}, "from 10 to 40"), ({"jobs": 10**8}, "limits are")]
)
def test_impossible_sizes_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        jaxsched.generate("pickup", **settings)
