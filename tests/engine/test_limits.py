"""Hard limits and constraints: the feasible rank first, and nothing infeasible is reported."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxsched
from jaxsched import Infeasible, InputWarning, Sequence
from jaxsched.engine.host import Found, HostAlgorithm
from jaxsched.problems import limits
from jaxsched.problems.shop.plans import completed
from tests.problems.shop.cases import posed, rows
from tests.support import pareto

WORK = np.array([5, 2, 7, 3, 6, 4, 8, 1])
WEIGHT = np.array([1, 5, 2, 8, 1, 3, 9, 2])
LATEST = np.array([7, 36, 14, 36, 20, 36, 36, 36])  # which 1 order in 700 keeps


def decode(data, genome):
    return {"end": jnp.zeros(8, jnp.int32).at[genome.order].set(jnp.cumsum(jnp.asarray(WORK)[genome.order]))}


def machine(latest=LATEST, unit=1):
    objectives = {"flow": lambda s: s["end"].sum() * unit, "cost": lambda s: (s["end"] * WEIGHT).sum() * unit}
    constraints = {"in_time": lambda s: s["end"] - latest}
    return jaxsched.define({"order": Sequence.of(8)}, decode, objectives, constraints=constraints)


def true_front():
    orders = np.array(list(itertools.permutations(range(8))))
    ends = np.take_along_axis(WORK[orders].cumsum(axis=1), orders.argsort(axis=1), axis=1)
    ends = ends[(ends <= LATEST).all(axis=1)]
    return pareto(np.stack([ends.sum(axis=1), ends @ WEIGHT], axis=1))


@pytest.mark.parametrize("dtype", list(limits.FLOORS))
@given(st.lists(st.integers(1, 2**18), min_size=2, max_size=2, unique=True), st.integers(-(2**29), 2**29))
def test_values_order_by_violation_behind_all_that_are_feasible(dtype, violations, value):
    with jax.enable_x64(dtype.endswith("64")):
        values = jnp.array([value, 3], dtype)
        rows = [np.asarray(limits.penalised(values, jnp.asarray(v))) for v in (0, *sorted(violations), np.nan)]
    assert (rows[0] == np.asarray(values)).all()
    assert all((better < worse).all() and np.isfinite(worse).all() for better, worse in itertools.pairwise(rows))


SLOW = [("spea2", 1), ("spea2", 0.25), ("moead", 1), ("moead", 0.25), ("nsga3", 1), ("nsga", 1), ("mheda", 1)]


@pytest.mark.parametrize(
    ("name", "unit"), [("nsga2", 1), ("auto", 0.5), *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW)]
)
def test_algorithms_find_the_feasible_front(name, unit):
    result = jaxsched.solve(machine(unit=unit), name, population=100 if name == "mheda" else 40, generations=80)
    assert (result.schedules["end"].to_numpy().reshape(-1, 8) <= LATEST).all()
    assert result.final_set.to_numpy().max() < 10**4
    if name not in ("nsga", "mheda"):  # which keep no elite
        assert list(map(tuple, result.front.to_numpy() / unit)) == true_front()


def test_evaluate_ranks_the_infeasible_by_their_violation(key):
    problem = machine()
    genomes = problem.sample(key, 5000)
    values = np.asarray(jaxsched.evaluate(problem, genomes))
    excess = np.maximum(np.asarray(jaxsched.decode(problem, genomes)["end"]) - LATEST, 0).sum(axis=1)
    assert (problem.feasible(values) == (excess == 0)).all() and (excess == 0).any()
    ranks = np.asarray(jaxsched.selection.rank(values))
    np.testing.assert_array_equal(
        ranks[excess > 0] - ranks[excess == 0].max() - 1, np.unique(excess[excess > 0], return_inverse=True)[1]
    )


def test_history_is_blank_until_something_is_feasible(tmp_path):
    run = jaxsched.start(machine(), "nsga2", population=40, seed=1).step(0)
    assert run.front.empty
    result = run.step(30).result()
    assert (result.history["flow"].isna() == (result.history["front_size"] == 0)).all()
    assert result.history["flow"].isna()[0] and result.history["flow"].iloc[-1] == result.front["flow"].min()
    result.save(tmp_path)


def test_with_nothing_feasible_the_nearest_attempt_is_named(tmp_path):
    with pytest.raises(Infeasible, match="not proven") as failure:
        jaxsched.solve(machine(np.full(8, 33)), "nsga2", population=40, generations=20, out=tmp_path)
    assert (failure.value.missed, failure.value.proven) == (["the constraint in_time, by 3"], False)
    assert not (tmp_path / "schedules.csv").exists()


def test_a_feasible_value_that_would_read_as_infeasible_is_not_dropped_in_silence():
    problem = jaxsched.define(
        {"order": Sequence.of(3)}, lambda _, g: g.order, lambda s: s[0] * 2**29, constraints=lambda s: -s[1]
    )
    with pytest.warns(InputWarning, match=r"one of 1\.07e\+09 or more"):
        jaxsched.solve(problem, "random", generations=0)


def deadlines(first, second):
    """Two jobs of 5 on one machine, and a third that is free."""
    operations = rows("job operation machine time", "A 1 M 5", "B 1 M 5", "C 1 M 1")
    jobs = rows("job latest_end", f"A {first}", f"B {second}", "C -")
    return posed("total_flow_time", settings={}, operations=operations, jobs=jobs)


@pytest.mark.parametrize("name", ["nsga2", *(pytest.param(n, marks=pytest.mark.slow) for n in ("auto", "exact"))])
def test_a_shop_keeps_its_deadlines_or_says_by_how_much_it_cannot(name):
    limit = {} if name == "exact" else {"generations": 3}
    assert jaxsched.solve(deadlines(5, 10), name, **limit).schedule(0)["end"].tolist() == [5, 10, 11]
    with pytest.raises(Infeasible) as failure:
        jaxsched.solve(deadlines(5, 8), name, **limit)
    assert len(failure.value.missed) == 1 and "job B" in failure.value.missed[0] and " 2" in failure.value.missed[0]
    assert failure.value.proven == (name == "exact")


def test_a_search_that_finds_nothing_exits_with_3(tmp_path, cli):
    (tmp_path / "shop.json").write_text(deadlines(5, 8).instance.document.json_text())
    flags = "--algorithm", "nsga2", "--objectives", "total_flow_time", "--generations", 3
    code, _, err = cli("solve", tmp_path / "shop.json", *flags)
    assert code == 3 and "not proven" in err and "job B" in err


@pytest.mark.slow
def test_a_limit_that_is_plainly_impossible_exits_with_3_at_once(tmp_path, cli):
    (tmp_path / "shop.json").write_text(deadlines(4, 10).instance.document.json_text())
    code, _, err = cli("solve", tmp_path / "shop.json", "--seconds", 10**6, "--out", tmp_path / "out")
    assert code == 3 and "That is proven" in err and "nearest attempt missed" in err
    assert not (tmp_path / "out").exists()


def test_a_result_whose_history_begins_blank_opens_again(tmp_path):
    run = jaxsched.start(deadlines(5, 10), "random", population=1).step(40)
    run.result().save(tmp_path)
    assert run.result().history["total_flow_time"].isna()[0]
    assert jaxsched.Result.load(tmp_path).history.equals(run.result().history)


def test_a_host_method_reports_its_nearest_attempt_after_a_resume_too(tmp_path):
    problem = deadlines(5, 8)
    plans = [
        completed(problem.instance, np.zeros(3, int), np.array(end) - [5, 5, 1], np.array(end))
        for end in ([5, 10, 11], [6, 11, 1])
    ]

    class Careless(HostAlgorithm):
        def init(self, problem, rng, clock):
            return {}, Found(np.array([[26]]), lambda row: plans[0], 1, violation=np.array([2]))

        def step(self, problem, state, rng, clock):
            return {}, Found(np.array([[18]]), lambda row: plans[1], 1, violation=np.array([4]))

    for generations in (0, 2):
        with pytest.raises(Infeasible) as failure:
            jaxsched.solve(problem, Careless, generations=generations, out=tmp_path, resume=generations > 0)
        assert failure.value.missed == problem.model.check(problem.instance, plans[0]).violations != []
