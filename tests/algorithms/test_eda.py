import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import Choice, InputError, Sequence, algorithms, draws
from jaxsched.algorithms.eda.eda_selection import RULES
from jaxsched.algorithms.eda.estimation import MHEDA
from jaxsched.engine.algorithm import Population
from jaxsched.engine.budget import Budget
from jaxsched.engine.generations import advance, begin
from tests.support import lowered_for_cuda

KEY = draws.as_key(draws.seed_words(0))
VALUES = np.array([[5, 5], [1, 4], [3, 3], [4, 1], [1, 4], [2, 6], [6, 6], [5, 2]], np.int32)
FRONTS = np.array([2, 0, 0, 0, 0, 1, 3, 1])
NAMES = ("mheda", "meda", "mimic", "comit", "boa", "gradient-eda", "nsga")


def selected(rule, values=VALUES, at_least=1):
    members, chosen = jax.device_get(jax.jit(RULES[rule], static_argnums=2)(KEY, values, at_least))
    return members[chosen].tolist()


def test_the_whole_first_front_is_selected_and_a_guard_fills_it_up():
    assert selected("front") == selected("front", at_least=3) == [1, 2, 3, 4]
    assert selected("front", at_least=5) == [1, 2, 3, 4, 5]


def test_the_better_half_goes_by_front():
    assert sorted(selected("half")) == [1, 2, 3, 4]


def test_tournaments_are_won_by_the_lower_front():
    winners = FRONTS[np.array(selected("tournament", np.tile(VALUES, (1000, 1)))) % 8]
    assert len(winners) == 4000
    np.testing.assert_allclose(np.bincount(winners) / 4000, np.array([48, 12, 3, 1]) / 64, atol=0.02)


@pytest.mark.parametrize(("keep_by", "kept"), [("", [1, 4, 5, 2]), ("max_workload", [3, 7, 2, 1])])
def test_half_replacement_keeps_the_better_half_by_one_objective(keep_by, kept):
    eda, problem = (MHEDA.replace(population=8, replacement=50, keep_by=keep_by), jaxsched.load("example:hoist"))
    members, children = Population(np.arange(8), VALUES), Population(np.arange(8, 12), VALUES[:4])
    assert jax.jit(eda.replaced)(problem, members, children).genomes.tolist() == [*kept, 8, 9, 10, 11]


def own_problem(length=8, options=3):
    """Sort the order and zero the picks; the one optimum scores 0."""

    def decode(data, genome):
        return {"error": abs(genome.order - np.arange(length, dtype=np.int32)).sum() + genome.picks.sum()}

    genes = {"order": Sequence.of(length), "picks": Choice.of([options] * length)}
    return jaxsched.define(genes, decode, {"error": lambda schedule: schedule["error"]})


def test_the_guard_brings_back_options_that_the_front_has_lost():
    problem = own_problem()

    def children(eda):
        state, _ = eda.init(problem, KEY)
        genomes = state.members.genomes._replace(picks=0 * state.members.genomes.picks)
        return eda.step(problem, state._replace(members=state.members._replace(genomes=genomes)), KEY, None)[1]

    plain, guarded = jax.jit(lambda: [children(MHEDA.replace(guarded=on)).points.genomes for on in (False, True)])()
    assert not np.any(plain.picks)
    assert np.mean(np.asarray(guarded.picks) > 0) == pytest.approx(2 / 3 / 8, abs=0.01)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("mheda", {"guarded": True, "replacement": 50}),
        *(pytest.param(name, {}, marks=pytest.mark.slow) for name in NAMES[1:]),
        pytest.param("meda", {"sequence_model": "position", "learning_rate": 0.5}, marks=pytest.mark.slow),
    ],
)
def test_it_learns(name, settings):
    """Of the 8! * 3^8 genomes, fewer than one in 50,000 scores 4 or less."""
    result = jaxsched.solve(own_problem(), name, population=101, **settings)
    assert result.run["evaluations"] == 101 + 49 * (51 if "replacement" in settings else 101)
    assert result.front["error"].min() <= 4


@pytest.mark.parametrize("name", NAMES)
def test_it_traces_with_64_bits_for_tiny_sizes_and_lowers_for_cuda(name):
    with jax.enable_x64(True):
        problem, method = algorithms.prepare(own_problem(1, 1), name, {"population": 2})
        arguments = problem, method.as_arrays(), draws.seed_words(0)
        assert "while" in lowered_for_cuda(advance, *arguments, begin.eval_shape(*arguments), Budget(1).limits())


@pytest.mark.parametrize(
    ("name", "length", "settings", "message"),
    [
        ("boa", 3000, {}, "the boa model of the 3,000 'order' genes would take about"),
        ("mimic", 20_000, {}, "lighter model such as those of mheda"),
        ("mheda", 8, {"choice_model": "mallows"}, "unknown choice_model 'mallows'"),
        ("mheda", 8, {"keep_by": "makespan"}, "unknown objective for keep_by"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused(name, length, settings, message):
    with pytest.raises(InputError, match=message):
        jaxsched.solve(own_problem(length), name, **settings)


def test_a_model_that_does_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr("jaxsched.engine.memory.device_bytes", lambda: 2**30)
    with pytest.raises(InputError, match="this run needs about"):
        jaxsched.solve(own_problem(1000, 1000), "mheda")
