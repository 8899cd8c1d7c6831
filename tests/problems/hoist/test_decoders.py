import itertools

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import indicators
from jaxsched.problems.hoist.data import UNLIMITED
from tests.problems.hoist import lines
from tests.problems.hoist.lines import A, B, genome, random_line, table_one, with_rounds
from tests.support import assert_agreement, lowered_for_cuda, plans_of


def decoded(problem, genes):
    """One plan and its objectives, from the twin alone, once the checker agrees."""
    genomes = genome(problem, *genes)
    schedules = jaxsched.decode(problem, genomes)
    (plan,) = plans_of(problem, schedules)
    violations, values = problem.model.check(problem.instance, plan)
    assert violations == []
    assert list(values.values()) == [np.max(schedules.completion), np.max(schedules.load)]
    return plan, list(values.values()), schedules


@pytest.mark.parametrize(
    ("hoists", "genes", "pick", "start", "values"),
    [
        (1, A, [0, 23, 38, 4, 28, 44, 14, 32, 49], [3, 28, 45, 10, 30, 75, 18, 35, 53], [85, 70]),
        (2, B, [9, 26, 53, 33, 48, 81, 1, 16, 40], [16, 29, 58, 38, 51, 88, 6, 20, 81], [101, 50]),
    ],
)
def test_buffered_worked_examples(hoists, genes, pick, start, values):
    plan, found, _ = decoded(table_one("buffered", hoists), genes)
    assert (plan["pick"].tolist(), plan["start"].tolist(), found) == (pick, start, values)


def by_job(problem, plan, field):
    return [[move[field] for move in job] for job in lines.moves_in(problem.data, plan)]


def test_strict_worked_example_with_one_hoist():
    problem = table_one("strict", 1)
    plan, values, schedules = decoded(problem, A)
    assert by_job(problem, plan, 0) == [[0, 23, 36, 69], [28, 54, 76, 91], [82, 100, 113, 137]]
    assert (plan["end"] - plan["start"]).tolist() == [20, 10, 30, 20, 20, 10, 14, 10, 20]
    assert (values, schedules.fallbacks.tolist()) == ([141, 70], [0])

    plan, values, schedules = decoded(with_rounds(problem, 1), A)
    assert by_job(problem, plan, 0) == [[0, 23, 36, 69], [80, 96, 108, 123], [134, 148, 161, 185]]
    assert (values, schedules.fallbacks.tolist()) == ([189, 70], [2])


@pytest.mark.parametrize(
    ("changes", "starts", "last_hoists", "makespan"),
    [
        ({}, [[22, 37, 60, 95], [44, 67, 104, 117], [1, 16, 30, 53]], [[1, 0, 0, 0], [1, 0, 1, 1]], 123),
        (
            {"most": lines.LEAST},
            [[22, 37, 60, 95], [67, 82, 115, 128], [1, 16, 30, 53]],
            [[1, 0, 0, 0], [1, 0, 1, 1]],
            134,
        ),
        ({"gap": 11}, [[31, 46, 78, 113], [57, 92, 125, 138], [11, 26, 40, 63]], [[1, 1, 0, 0], [1] * 4], 144),
    ],
)
def test_strict_worked_examples_with_two_hoists(changes, starts, last_hoists, makespan):
    problem = table_one("strict", 2, **changes)
    plan, values, _ = decoded(problem, B)
    assert by_job(problem, plan, 0) == starts
    assert by_job(problem, plan, 2) == [[1, 1, 0, 0], *last_hoists]
    assert values == [makespan, 50]


@pytest.mark.parametrize(
    ("settings", "hoists", "values"),
    [({"preset": "plain"}, [0, 0], [60, 43]), ({}, [0, 1], [769, 430]), ({"mode": "strict"}, [0, 1], [1238, 430])],
)
def test_ft06(data, settings, hoists, values):
    file = data / "jsp" / "ft06.txt"
    genes = list(range(6)) * 6, jaxsched.load(file).data.machine[:, 0].tolist(), hoists * 18
    assert decoded(jaxsched.generate("hoist", base=file, **settings), genes)[1] == values


def test_the_papers_genes_for_its_table_5_are_valid():
    tanks = [[3], [2, 4, 7], [1, 5, 6, 8], [0, 4, 5, 6, 9], [2, 4, 7], [3, 5, 8], [2, 6, 8, 9], [1, 7], [0, 8], [1, 9]]
    jobs = [0, 0, 0, 1, 1, 1, 2, 2, 2, 2]
    problem = lines.line([(jobs[o], o, k, 1, 1) for o in range(10) for k in tanks[o]], range(1, 11), [0, 1])
    genomes = genome(problem, jobs, [3, 2, 1, 0, 7, 5, 2, 1, 0, 1], [1, 0, 1, 0, 1, 0, 1, 1, 0, 0])
    assert genomes.machine.tolist() == [[0, 0, 0, 0, 2, 1, 0, 0, 0, 0]]
    assert problem.genes.machine.options.tolist() == [len(own) for own in tanks]
    with pytest.raises(jaxsched.InputError, match="'hoist' must hold option indices"):
        problem.genome(jobs, [0] * 10, [2] * 10)


def test_the_metrics_of_the_worked_fronts():
    fronts = np.array([[85, 70], [101, 50]]), np.array([[85, 70]])
    worst = np.concatenate(fronts).max(axis=0)
    reference = worst + worst // 10 + 1
    volumes = [indicators.hypervolume(front, reference) for front in fronts]
    assert (reference.tolist(), volumes) == ([112, 78], [436, 216])
    measures = [measure(volumes)[1] for measure in (indicators.mae, indicators.mse, indicators.rpi)]
    assert measures == pytest.approx([220, 48400, 0.504587], abs=1e-6)


@pytest.mark.parametrize("mode", ["buffered", "strict"])
@pytest.mark.parametrize("hoists", [3, *(pytest.param(count, marks=pytest.mark.slow) for count in (1, 2, 4))])
def test_thousands_of_genomes_pass_the_checker_within_the_bounds(mode, hoists):
    for seed in range(40 if hoists == 3 else 15):
        problem = random_line(seed, mode, hoists)
        _, values = assert_agreement(problem, problem.sample(jax.random.key(seed), 50))
        objectives = problem.model.objectives.values()
        assert (values >= [objective.floor(problem.instance) for objective in objectives]).all()
        assert (values <= [objective.ceiling(problem.instance) for objective in objectives]).all()


def test_fallbacks_are_feasible_and_need_a_lack_of_rounds():
    fallbacks = dict.fromkeys((1, 2, 3, None), 0)
    for seed, rounds in itertools.product(range(8), fallbacks):
        problem = random_line(seed, "strict")
        problem, genomes = (
            with_rounds(problem, rounds) if rounds else problem,
            problem.sample(jax.random.key(seed), 50),
        )
        assert_agreement(problem, genomes)
        fallbacks[rounds] += int(np.sum(jaxsched.decode(problem, genomes).fallbacks))
    assert fallbacks[1] > fallbacks[2] > fallbacks[3] > fallbacks[None] == 0


def test_the_last_job_has_the_earliest_placement_that_obeys_the_rules():
    """Against every placement of its moves that starts no later than its last does."""
    for seed in range(12):
        problem = random_line(seed, "strict")
        data, genomes = problem.data, problem.sample(jax.random.key(seed), 50)
        genomes = genomes._replace(sequence=np.sort(genomes.sequence)[:, ::-1])  # the job of one soak goes last
        for plan in plans_of(problem, jaxsched.decode(problem, genomes))[:2]:
            (bring, leave), *others = lines.moves_in(data, plan)
            placed = [(0, 0, h, x, x) for h, x in enumerate(data.home.tolist())] + [m for job in others for m in job]

            def free(move, last=leave[0], data=data, placed=placed):
                shifted = ((t, t + move[1] - move[0], *move[2:]) for t in range(last + 1))
                return [new for new in shifted if all(lines.obeys_rail_rule(data, new, old) for old in placed)]

            option, handling = (data.machine[0].tolist().index(plan["machine"][0]), data.lift_time + data.drop_time)
            least, most = data.least[0, option], data.most[0, option]
            stays = [(plan["start"][o], plan["end"][o]) for o in np.flatnonzero(plan["machine"] == plan["machine"][0])]
            feasible = [
                (a[0], b[0])
                for a, b in itertools.product(free(bring), free(leave))
                if least <= b[0] - a[1] <= most
                and all(b[0] + handling <= begin or end + handling <= a[1] for begin, end in stays[1:])
            ]
            assert np.min(feasible, axis=0).tolist() == [bring[0], leave[0]]


def test_times_near_the_limit_stay_exact(key):
    problem = random_line(3, "strict")
    data, factor = problem.data, UNLIMITED // problem.model.objectives["makespan"].ceiling(problem.instance)
    names = "least", "empty_pace", "loaded_pace", "lift_time", "drop_time"
    scaled = data._replace(**{name: np.array(getattr(data, name) * factor, np.int32) for name in names})
    scaled = scaled._replace(most=np.where(data.most == UNLIMITED, data.most, data.most * np.int32(factor)))
    instance = type(problem.instance)(**vars(problem.instance) | {"data": scaled})
    large, genomes = jaxsched.problems.pose(problem.model, instance), problem.sample(key, 50)
    np.testing.assert_array_equal(assert_agreement(large, genomes)[1], assert_agreement(problem, genomes)[1] * factor)


@pytest.mark.parametrize("mode", ["buffered", "strict"])
def test_genes_out_of_range_harm_no_later_result_and_cuda_lowers(mode, key):
    problem = random_line(0, mode)
    genomes, random = problem.sample(key, 50), np.random.default_rng(0)
    before = jaxsched.decode(problem, genomes)
    wild = jax.tree.map(lambda a: jax.numpy.asarray(random.integers(-(2**31), 2**31, a.shape, np.int32)), genomes)
    assert jaxsched.decode(problem, wild).start.shape == before.start.shape
    jax.tree.map(np.testing.assert_array_equal, jaxsched.decode(problem, genomes), before)
    assert "while" in lowered_for_cuda(jaxsched.evaluate, problem, genomes)
