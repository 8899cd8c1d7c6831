import collections
import itertools
import math

import jax
import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from jaxsched.genome import Choice, Sequence
from jaxsched.models import Boa, Comit, Independent, Mimic, counting, wheels
from jaxsched.models.model import roulette
from tests.models.samples import assert_follows, drawn, fitted
from tests.support import both_ways

SIZES = [3, 2, 3, 2, 3, 1]
GENE = Choice.of(SIZES)
ROWS = 4000


def entropy(rows, *positions):
    counts = np.unique(rows[:, list(positions)], axis=0, return_counts=True)[1] if positions else np.array([len(rows)])
    return -(counts * np.log(counts / len(rows))).sum() / len(rows)


def planted(rules, seed=0, variety=0.3):
    """Rows in which each position of `rules` is, four times in five, the sum of its parents."""
    random = np.random.default_rng(seed)
    rows = random.integers(0, SIZES, (ROWS, len(SIZES)))
    rows[:, 2] *= random.random(ROWS) < variety
    for child, parents in rules.items():
        rows[:, child] = np.where(
            random.random(ROWS) < 0.8, rows[:, parents].sum(axis=1) % SIZES[child], rows[:, child]
        )
    return rows


def edges(fit):
    return {(int(parent), child) for child, own in enumerate(np.asarray(fit.parents)) for parent in own if parent >= 0}


def enumerated(gene, sizes, fit, rows):
    """The chance of every row, from the counts alone, with an item ruled out once it is used up."""
    quota = np.bincount(gene.items) if isinstance(gene, Sequence) else None
    chances, parents = collections.Counter(), np.asarray(fit.parents)
    for row in map(np.array, itertools.product(*map(range, sizes))):
        if gene.faults(row[None])[0][0]:
            continue
        chance, used = 1.0, np.zeros(max(sizes), int)
        for at in fit.order.tolist():
            given = parents[at][parents[at] >= 0]
            alike = rows[(rows[:, given] == row[given]).all(axis=1), at]
            weights = (np.bincount(alike, minlength=sizes[at]) + 1 / sizes[at]) * (1 if quota is None else used < quota)
            chance *= weights[row[at]] / weights.sum()
            used[row[at]] += 1
        chances[tuple(row.tolist())] = chance
    return chances


@pytest.mark.parametrize("width", [3, 40])
def test_concentrations_and_their_twin_give_the_joint_entropies(width, monkeypatch):
    monkeypatch.setattr(counting, "FEWEST_BATCHES", 2)  # three batches, the last one round the corner
    rows, chosen = np.random.default_rng(0).integers(0, width, (60, 5), np.int32), np.arange(60) % 6 > 0
    pairs = both_ways(lambda rows, chosen: counting.Tally(rows.T, chosen, width).pairs(), rows, chosen)
    expected = [[entropy(rows[chosen], i, j) for j in range(5)] for i in range(5)]
    np.testing.assert_allclose(math.log(50) - pairs / counting.scale(60) / 50, expected, atol=1e-5)


def test_mimic_recovers_a_chain_and_its_chances():
    rows = planted({1: [2], 3: [1], 4: [3], 0: [4]}, variety=0.1)  # so the chain starts where entropy is least
    fit = fitted(Mimic(), GENE, rows)
    for place, (last, position) in enumerate(itertools.pairwise(fit.order.tolist()), 1):
        assert position == min(fit.order.tolist()[place:], key=lambda at, last=last: entropy(rows, last, at))
    assert edges(fit) == set(itertools.pairwise([5, 2, 1, 3, 4, 0]))
    np.testing.assert_allclose(jax.jit(Mimic().table)(GENE, fit, 0), 0.8 * np.eye(3) + 0.2 / 3, atol=0.05)


def test_comit_recovers_a_tree_which_has_the_most_mutual_information():
    rows = planted({0: [2], 4: [2], 1: [4], 3: [0]})
    fit = fitted(Comit(), GENE, rows)
    assert edges(fit) == {(0, 2), (2, 4), (4, 1), (0, 3), (0, 5)}
    np.testing.assert_allclose(jax.jit(Comit().table)(GENE, fit, 4), 0.8 * np.eye(3) + 0.2 / 3, atol=0.05)

    rows = planted({}, seed=1)
    shared = np.array([[entropy(rows, i) + entropy(rows, j) - entropy(rows, i, j) for j in range(6)] for i in range(6)])
    best = 5 * 10 - minimum_spanning_tree(np.triu(10 - shared, 1)).sum()
    assert sum(shared[edge] for edge in edges(fitted(Comit(), GENE, rows))) == pytest.approx(best, abs=1e-7)


def greedy_bic(rows):
    """The network by the definition. An edge and its reverse often tie, and then the lower child wins."""

    def score(child, parents):
        free = (SIZES[child] - 1) * math.prod(SIZES[parent] for parent in parents)
        return -len(rows) * (entropy(rows, child, *parents) - entropy(rows, *parents)) - free * math.log(len(rows)) / 2

    def descends(node, ancestor):
        return node == ancestor or any(descends(parent, ancestor) for parent in parents[node])

    parents = [[] for _ in SIZES]
    while True:
        gains = {
            (parent, child): round(score(child, [*own, parent]) - score(child, own), 6)
            for child, own in enumerate(parents)
            for parent in range(len(SIZES))
            if len(own) < 2 and parent not in own and not descends(parent, child)
        }
        parent, child = max(gains, key=gains.get)
        if gains[parent, child] <= 0:
            return {(parent, child) for child, own in enumerate(parents) for parent in own}
        parents[child].append(parent)


def test_boa_recovers_a_position_with_two_parents():
    fit = fitted(Boa(), GENE, planted({0: [2, 4]}))
    assert edges(fit) == {(2, 0), (4, 0)}
    sums = [(a + b) % 3 for a in range(3) for b in range(3)]
    np.testing.assert_allclose(jax.jit(Boa().table)(GENE, fit, 0), 0.8 * np.eye(3)[sums] + 0.2 / 3, atol=0.1)


@pytest.mark.parametrize("rules", [{}, {4: [2, 1], 0: [4, 3]}, {0: [2], 4: [0, 2], 3: [4], 1: [0, 3, 2]}])
def test_boa_adds_the_edges_that_the_definition_does(rules):
    rows = planted(rules)
    fit = fitted(Boa(), GENE, rows, np.arange(ROWS) < 1500)
    assert edges(fit) == greedy_bic(rows[:1500])
    place = np.argsort(fit.order)
    assert all(place[parent] < place[child] for parent, child in edges(fit))


@pytest.mark.parametrize("model", [Mimic(), Comit(), Boa()], ids=lambda model: type(model).__name__)
def test_samples_of_a_choice_follow_the_enumerated_distribution(model):
    rows = planted({0: [2, 4], 1: [3]})
    fit = fitted(model, GENE, rows, np.arange(ROWS) < 600)
    assert_follows(drawn(model, GENE, fit), enumerated(GENE, SIZES, fit, rows[:600]))


@pytest.mark.parametrize("model", [Independent(), Mimic(), Comit(), Boa()], ids=lambda model: type(model).__name__)
def test_samples_of_a_sequence_follow_the_enumerated_distribution(model):
    gene, random = Sequence.of([2, 1, 2]), np.random.default_rng(0)
    rows = gene.items[np.argsort(random.normal(np.arange(5) * 0.4, size=(200, 5)), axis=1)]
    fit = fitted(model, gene, rows)
    assert_follows(drawn(model, gene, fit), enumerated(gene, [3] * 5, fit, rows))


@pytest.mark.parametrize("items", [5, 300])
def test_drawing_by_blocks_is_the_roulette_among_what_is_left(items):
    random = np.random.default_rng(0)
    chances, contexts = random.random((7, items), np.float32), random.integers(0, 7, 200)
    left = random.integers(0, 3, (200, items)) * (random.random((200, items)) < 0.1)
    left[np.arange(200), random.integers(0, items, 200)] += 1
    uniform = np.append(random.random(198, np.float32), np.float32([0, 1 - 2**-24]))
    expected = jax.jit(roulette)(np.where(left > 0, chances[contexts], 0), uniform)
    found, rest = jax.jit(wheels.draw)(wheels.dealt(chances), contexts, wheels.dealt(left), uniform)
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(rest, wheels.dealt(left - np.eye(items, dtype=int)[found]))
