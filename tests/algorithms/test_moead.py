import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched
from jaxsched import draws, selection
from jaxsched.algorithms.genetic.moead import Moead
from jaxsched.algorithms.papers.wang2024 import rmoead
from jaxsched.engine.budget import Budget
from jaxsched.engine.generations import advance, begin
from jaxsched.selection.directions import neighbourhoods
from tests.problems.shop.presets.pickup.cases import A, park

SEED = draws.seed_words(0)
GOALS = {"first": lambda s: (s["x"] ** 2).sum(), "second": lambda s: 7 * ((s["x"] - 30) ** 2).sum()}
BOWLS = jaxsched.define({"x": jaxsched.Choice.of([40] * 4)}, lambda data, genome: {"x": genome.x}, GOALS)


@jax.jit
def one_pass(algorithm, seed):
    key = draws.as_key(seed)
    before, _ = algorithm.init(BOWLS, jax.random.fold_in(key, 99))
    turns = jax.vmap(algorithm._turn, (0, 0, None))(jax.random.split(key, 15), neighbourhoods(15, 2, 6), 5)
    return before, turns[1:], *algorithm.sweep(BOWLS, before, key, 5)


@pytest.mark.parametrize("batched", [False, True])
def test_a_pass_equals_a_plain_loops(batched):
    weights, near = selection.reference_directions(15, 2).clip(1e-6), neighbourhoods(15, 2, 5)
    for seed, (cap, rate) in enumerate([(0, 0.9), (1, 0.9), (2, 0.9), (0, 0.0), (2, 0.0)]):
        algorithm = Moead(
            population=15, neighbours=6, replacements=cap, batched=batched,
            locality=1.0, crossover_rate=rate, mutation_rate=rate,
        )  # fmt: skip
        before, turns, after, children = jax.device_get(one_pass(algorithm.as_arrays(), draws.seed_words(seed)))
        members = before.members.values.copy()
        seen = before.members.values if batched else members
        ideal = np.minimum(before.ideal, children.values.min(axis=0)) if batched else before.ideal
        scale = np.ptp(members, axis=0)
        for i, (child, mates, rivals, inside) in enumerate(zip(children.values, *turns, strict=True)):
            assert len(set(mates)) == 2
            assert set(mates) <= set(near[i]) == set(rivals[inside])
            assert rate or (child == seen[mates[0]]).all()
            ideal = np.minimum(ideal, child)

            def no_worse(a, b, j, ideal=ideal, scale=scale):
                return max(weights[j] * (a - ideal) / scale) <= max(weights[j] * (b - ideal) / scale)

            for j in [j for j in rivals[inside] if no_worse(child, seen[j], j)][: cap or None]:
                members[j] = child if no_worse(child, members[j], j) else members[j]
        assert (members != before.members.values).any()
        np.testing.assert_array_equal(after.members.values, members)
        np.testing.assert_array_equal(after.ideal, ideal)
        np.testing.assert_array_equal(members[:, 0], (after.members.genomes.x**2).sum(axis=1))


def test_the_five_moves():
    problem = park(*A)
    sequence, choice = [0, 2, 1, 0, 3, 2], [0, 1, 3, 2, 1, 1]  # yard 3 has the most work: operations 1 and 2
    genome = type(problem.genes)(np.int32(sequence), np.int32(choice))
    keys, kinds = jax.random.split(draws.as_key(SEED), 2000), np.arange(2000) % 5
    moved = jax.jit(jax.vmap(rmoead.move, (None, 0, None, 0, None)))(problem.data, keys, genome, kinds, 3)
    rows = np.concatenate(moved, axis=1)
    found = [set(map(tuple, rows[kinds == kind].tolist())) for kind in range(5)]

    def sent(*changes):
        return {(*sequence, *choice[:o], option, *choice[o + 1 :]) for o, option in changes}

    s, pairs = sequence, [(u, v) for v in range(6) for u in range(v)]
    assert found[0] == sent((3, 0))
    assert found[1] == sent((0, 1), (1, 0), (2, 0), (3, 0), (4, 0), (5, 0))
    assert found[2] == sent((1, 0), (2, 0), (2, 1), (2, 2))
    assert found[3] == {(*s[:u], s[v], *s[u + 1 : v], s[u], *s[v + 1 :], *choice) for u, v in pairs}
    assert found[4] == {(*s[:u], s[v], *s[u:v], *s[v + 1 :], *choice) for u, v in pairs}


def test_convergence_and_diversity_count_each_front_point_once():
    measures = jax.jit(rmoead.measures)
    three = np.int32([[9, 0], [0, 12], [3, 8], [3, 8], [9, 9]])  # gaps of 5 and 10
    np.testing.assert_allclose(measures(three), [(81 + 144 + 73) ** 0.5 / 3, 5 / 15], rtol=1e-6)
    np.testing.assert_allclose(measures(three[[0, 1, 0, 1, 4]]), [15 / 2, 0], rtol=1e-6)


@pytest.mark.slow
def test_the_q_table_learns_from_rising_diversity():
    problem, algorithm = jaxsched.algorithms.prepare(jaxsched.load("example:pickup"), "rmoead", {"population": 20})
    arguments = problem, algorithm.replace(greed=1.0).as_arrays(), SEED
    run, q, situation = begin(*arguments), np.zeros((4, 4)), 0
    for generation in range(1, 46):
        before = np.array(run.state.measures)
        run, _ = advance(*arguments, run, Budget(generation).limits())
        fell, rose = run.state.measures[0].item() < before[0], run.state.measures[1].item() > before[1]
        action, following = q[situation].argmax(), 2 * (not fell) + (not rose)
        q[situation, action] += 0.4 * (10 * rose + 0.6 * q[following].max() - q[situation, action])
        situation = following
        np.testing.assert_allclose(run.state.q, q, rtol=1e-4)
    tries, successes = np.asarray(run.state.record).sum(axis=0)
    assert q.max() > 0
    assert tries.sum() == 40 * 20
    assert 0 < successes.sum() < tries.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings"), [("spea2", {"archive": 9}), ("nsga3", {}), ("moead", {}), ("moead", {"batched": True})]
)
def test_three_objectives_with_nan_and_an_odd_population(name, settings):
    goals = {
        "first": lambda s: jnp.where(s["x"][0] % 2, jnp.nan, s["x"].sum() / 3),
        "second": lambda s: s["x"].max() / 7,
        "constant": lambda s: jnp.float32(1),
    }
    problem = jaxsched.define({"x": jaxsched.Choice.of([5] * 4)}, BOWLS.decoder, goals)
    with pytest.warns(jaxsched.InputWarning, match="ranked last"):
        result = jaxsched.solve(problem, name, population=7, generations=200, **settings)
    assert result.front.to_numpy().tolist() == result.final_set.to_numpy().tolist() == [[0, 0, 1]]
