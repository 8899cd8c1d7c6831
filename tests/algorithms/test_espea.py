import dataclasses
import itertools

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, algorithms, draws, problems
from jaxsched.algorithms.genetic import seeding as starts
from jaxsched.algorithms.papers.wang2024 import critical_blocks
from jaxsched.algorithms.papers.wang2024.espea import local_search
from jaxsched.engine.evaluate import schedules
from jaxsched.problems.document import Table
from jaxsched.variation.choices import two_point
from jaxsched.variation.sequences import pox
from tests.problems.shop.presets.pickup.cases import one_option_each, park

KEY = draws.seed_words(0)


def test_the_rules_on_the_papers_figure_4():
    times = [[3, 5, 6, 7], [5, 4, 3, 6], [2, 4, 6, 7], [4, 3, 5, 8]]
    shop, sequence, balanced = park([2, 2], times).data, np.int32([0, 1, 1, 0]), jax.jit(starts.balanced)
    assert balanced(shop, sequence).tolist() == [0, 3, 1, 2]
    assert jax.jit(starts.fastest)(shop, draws.as_key(KEY)).tolist() == [0, 2, 0, 1]
    times[1][3] = 8
    assert balanced(park([2, 2], times).data, sequence).tolist() == [0, 2, 1, 2]


def test_each_rule_makes_a_third():
    problem = jaxsched.generate("pickup", jobs=50)
    shop = problem.data
    genomes = jax.device_get(jax.jit(starts.by_rules, static_argnums=2)(problem, draws.as_key(KEY), 100))
    problem.genome(*genomes)
    assert len(np.unique(genomes.sequence, axis=0)) == 100
    for sequence, choice in zip(genomes.sequence[:33], genomes.choice, strict=False):
        load, following = np.zeros(4, int), shop.first.copy()
        for job in sequence:
            o, following[job] = following[job], following[job] + 1
            _, time, yard = min((load[m] + t, t, m) for m, t in zip(shop.machine[o], shop.time[o], strict=True))
            assert shop.machine[o, choice[o]] == yard
            load[yard] += time
    quickest = (shop.time[np.arange(135), genomes.choice] == shop.time.min(axis=1)).all(axis=1)
    assert np.flatnonzero(quickest).tolist() == list(range(33, 66))
    assert len(np.unique(genomes.choice[33:66], axis=0)) > 20


def test_the_rules_need_a_flexible_shop():
    with pytest.raises(InputError, match=r"not of serial-batch\. Use seeding=random"):
        algorithms.prepare(jaxsched.load("example:serial-batch"), "spea2", {"seeding": "rules"})


def test_the_crossovers_of_the_papers_figures_7_and_8():
    a, b, first = (np.int32([0, 2, 1, 0, 3, 2]), np.int32([3, 2, 2, 1, 0, 0]), np.array([True, False, False, True]))
    assert jax.jit(pox)(a, b, first).tolist() == [0, 2, 2, 0, 3, 1]
    assert jax.jit(pox)(b, a, ~first).tolist() == [0, 2, 2, 1, 0, 3]
    a, b = np.int32([0, 1, 3, 2, 1, 1]), np.int32([2, 0, 1, 0, 0, 0])
    assert jax.jit(two_point)(a, b, 1, 3).tolist() == [0, 0, 1, 0, 1, 1]
    assert jax.jit(two_point)(b, a, 1, 3).tolist() == [2, 1, 3, 2, 0, 0]


@pytest.mark.parametrize(
    ("blocks", "pairs"),
    [([3, 2, 3, 4, 1, 3], [1, 3, 8, 10, 13]), ([1], []), ([2], [0]), ([3], []), ([5], [0, 3]), ([4, 4], [2, 4])],
)
def test_which_pairs_the_blocks_give(blocks, pairs):
    machine = np.pad(np.repeat(np.arange(len(blocks)) % 2, blocks), (0, 16 - sum(blocks)), constant_values=-1)
    chosen = jax.jit(critical_blocks.block_pairs)(machine, np.arange(16))
    assert np.flatnonzero(chosen).tolist() == pairs


@pytest.mark.parametrize(
    ("yards", "times", "sequence", "start", "path", "neighbour", "values", "kept"),
    [
        (
            [2, 0, 1, 1, 1, 0, 1], [4, 4, 2, 2, 3, 4, 4], [1, 0, 2, 3, 1, 2, 0], [0, 9, 0, 9, 2, 5, 5],
            [2, 4, 5, 1], [0, 2, 1, 0, 3, 2, 1], [[13, 13], [12, 12]], 1,
        ),
        (
            [1, 1, 0, 1, 1, 0, 1], [4, 4, 6, 3, 4, 3, 4], [1, 1, 0, 3, 0, 2, 2], [0, 13, 0, 6, 17, 21, 9],
            [2, 3, 6, 1, 4, 5], [0, 1, 3, 1, 2, 0, 2], [[24, 17], [19, 19]], 0,
        ),
    ],
)  # fmt: skip
def test_a_neighbour_is_kept_only_if_no_worse(yards, times, sequence, start, path, neighbour, values, kept):
    problem = one_option_each([2, 2, 2, 1], yards, times)
    genomes = problem.genome(sequence, [0] * 7)
    schedule = jax.tree.map(lambda array: array[0], jax.device_get(schedules(problem, genomes)))
    assert schedule.start.tolist() == start
    assert jax.jit(critical_blocks.critical_path)(problem.data, schedule).tolist() == (path[::-1] + [7] * 7)[:7]
    improved, tried = jax.device_get(jax.jit(local_search)(problem, genomes))
    assert (tried.genomes.sequence.tolist(), tried.values.tolist()) == ([sequence, neighbour], values)
    assert improved.genomes.sequence.tolist() == [[sequence, neighbour][kept]]
    assert improved.values.tolist() == [values[kept]]


def plain_neighbour(job, start, end, machine):
    path = [end.index(max(end))]
    while start[path[0]] > 0:
        o = path[0]
        path.insert(0, next((p for p in range(len(job)) if (machine[p], end[p]) == (machine[o], start[o])), o - 1))
    blocks = [list(block) for _, block in itertools.groupby(path, machine.__getitem__)]
    pairs, inner = ([blocks[0][-2:], blocks[-1][:2]], blocks[1:-1]) if len(blocks) > 1 else ([], blocks)
    for block in inner:
        pairs += [block] if len(block) == 2 else [block[:2], block[-2:]] if len(block) > 3 else []
    partner = {a: b for pair in pairs for a, b in zip(pair, pair[::-1], strict=True)}
    return [job[partner.get(o, o)] for o in sorted(range(len(job)), key=start.__getitem__)]


@jax.jit
def examined(problem, key):
    decoded = schedules(problem, problem.sample(key, 200))
    both = critical_blocks.critical_path, critical_blocks.neighbour
    return decoded, *(jax.vmap(function, (None, 0))(problem.data, decoded) for function in both)


def test_neighbours_equal_a_plain_loops():
    problem = jaxsched.load("example:pickup")
    decoded, _, sequences = jax.device_get(examined(problem, draws.as_key(KEY)))
    for sequence, *arrays in zip(sequences.tolist(), decoded.start, decoded.end, decoded.machine, strict=True):
        assert sequence == plain_neighbour(problem.data.job.tolist(), *(array.tolist() for array in arrays))


@pytest.mark.slow
def test_the_search_copes_with_releases_setups_downtime_and_zero_times():
    document = jaxsched.generate("flexible", jobs=7, machines=3, latest_release=30, families=3).instance.document
    operations = document.table("operations").columns
    tables = {
        "operations": Table(operations | {"time": [time if time % 5 else 0 for time in operations["time"]]}),
        "downtime": Table.of(("machine", "start", "end"), [(None, 40, 55), ("2", 70, 80), (None, 100, 130)]),
    }
    problem = problems.from_document(dataclasses.replace(document, tables=document.tables | tables))
    decoded, paths, sequences = jax.device_get(examined(problem.with_decoder("append"), draws.as_key(KEY)))
    problem.genome(sequences, np.zeros_like(sequences))
    for path, start, end in zip(paths, decoded.start, decoded.end, strict=True):
        path = path[path < 35]
        assert end[path[0]] == end.max()
        assert (end[path[1:]] <= start[path[:-1]]).all()
        assert len(set(path)) == len(path)
        assert path[-1] in problem.data.first or start[path[-1]] == 0


def test_the_first_ablation_is_the_papers_spea2():
    problem = jaxsched.load("example:pickup")
    _, ablated = algorithms.prepare(problem, "espea", {"local_search": "false", "decoder": "append"})
    _, peer = algorithms.prepare(problem, "spea2-wang", {})
    assert ablated.settings() == peer.settings() | {"local_search": False}
    assert ablated.budget(problem) == peer.budget(problem)


@pytest.mark.slow
def test_a_paper_sized_run_beats_the_first_ablation():
    problem = jaxsched.generate("pickup", jobs=50)
    full = jaxsched.solve(problem, "espea")
    bare = jaxsched.solve(problem, "espea", local_search=False, decoder="append")
    assert (full.run["evaluations"], bare.run["evaluations"]) == (20_100, 10_100)
    ours, theirs = (jaxsched.indicators.hypervolume(each.final_set, [458, 457]) for each in (full, bare))
    assert ours > theirs
