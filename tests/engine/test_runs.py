import itertools
import json

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import InputError, InputWarning, Sequence
from jaxsched.engine import budget, loop
from jaxsched.engine.evaluate import score
from jaxsched.selection import nsga2


@pytest.fixture(scope="module")
def problem():
    return jaxsched.load("example:flexible")


def run(problem, **options):
    return jaxsched.solve(problem, "nsga2", population=20, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("limits", "generations", "reason"),
    [
        ({"generations": 0}, 0, "generations"),
        ({"generations": 600}, 600, "generations"),
        ({"evaluations": 200, "generations": 50}, 9, "evaluations"),
        ({"evaluations": 201, "seconds": 1e6}, 10, "evaluations"),
        ({"seconds": 0.001}, 0, "seconds"),
    ],
)
@pytest.mark.filterwarnings("ignore:the time ran out")
def test_the_first_limit_reached_stops_the_run(problem, limits, generations, reason):
    result = run(problem, **limits)
    assert (result.run["generations"], result.run["stopped_by"]) == (generations, reason)
    assert result.history["generation"].tolist() == list(range(generations + 1))
    assert result.history["evaluations"].tolist() == list(range(20, 20 * generations + 21, 20))


def test_counts_pass_32_bits():
    count = budget.added(jnp.asarray(budget.as_count(2**33 - 5)), 9)
    assert budget.from_count(count) == 2**33 + 4
    assert [bool(budget.unspent(budget.Budget(evaluations=2**33 + n).limits(), 0, count)) for n in (4, 5)] == [
        False,
        True,
    ]


def test_the_length_of_a_chunk_changes_nothing(problem, monkeypatch):
    whole = run(problem, generations=40)
    monkeypatch.setattr(loop, "CHUNK", 3)
    chopped = run(problem, generations=40)
    assert chopped.schedules.equals(whole.schedules)
    assert chopped.history.equals(whole.history)


def test_no_point_is_lost_unless_a_better_one_dominates_it(problem):
    fronts = [run(problem, generations=generations).front.to_numpy() for generations in (0, 3, 10, 40)]
    for earlier, later in itertools.pairwise(fronts):
        assert (later[None] <= earlier[:, None]).all(axis=2).any(axis=1).all()


def test_a_resumed_run_equals_an_unbroken_one(problem, tmp_path):
    def crash(status):
        if status.generation > 20:
            raise RuntimeError("the power failed")

    with pytest.raises(RuntimeError, match="power"):
        run(problem, generations=300, out=tmp_path / "a", checkpoint_every=0, progress=crash)
    with pytest.raises(InputError, match="unfinished run"):
        run(problem, generations=300, out=tmp_path / "a")
    with pytest.raises(InputError, match="differs in: seed"):
        run(problem, generations=300, out=tmp_path / "a", resume=True, seed=1)
    assert 0 < run(problem, generations=300, out=tmp_path / "a", resume=True).run["resumed_from"] <= 20
    with pytest.warns(InputWarning, match="no checkpoint"):
        assert run(problem, generations=300, out=tmp_path / "b", resume=True).run["resumed_from"] == 0
    for name in ("front.csv", "schedules.csv", "history.csv"):
        assert contents(tmp_path / "a")[name] == contents(tmp_path / "b")[name]


def test_a_damaged_checkpoint_is_named(problem, tmp_path):
    run(problem, generations=3, out=tmp_path)
    path = tmp_path / "checkpoint.npz"
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match=r"checkpoint\.npz is damaged"):
        run(problem, generations=9, out=tmp_path, resume=True)


def test_other_results_are_replaced_only_on_request(problem, tmp_path):
    run(problem, generations=3, out=tmp_path)
    run(problem, generations=3, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="differs in: seed"):
        run(problem, generations=3, seed=1, out=tmp_path)
    with pytest.raises(InputError, match="differs in: budget"):
        run(problem, generations=4).save(tmp_path)
    assert contents(tmp_path) == before
    run(problem, generations=3, seed=1, out=tmp_path, overwrite=True)
    assert json.loads((tmp_path / "run.json").read_text())["seed"] == 1


def test_the_front_is_never_worse_than_the_start(problem):
    good = run(problem, generations=300)
    result = jaxsched.solve(problem, "random", generations=0, start=good.schedule(0))
    assert (result.front <= good.front.iloc[0]).all(axis=1).any()


def test_a_start_may_have_finer_times_but_must_be_feasible(problem):
    schedule = run(problem, generations=3).schedule(0)
    later = schedule.assign(start=schedule["start"] + 0.25, end=schedule["end"] + 0.25)
    assert run(problem, generations=0, start=later).front["makespan"].min() <= schedule["end"].max()
    with pytest.raises(InputError, match="duration: job Axle, operation 1"):
        run(problem, generations=0, start=schedule.assign(end=schedule["end"] + 1))


def tour(objectives, **options):
    return jaxsched.define(
        {"order": Sequence.of(5)}, lambda data, genome: {"order": genome.order}, objectives, **options
    )


def test_infinite_objectives_rank_last_and_the_run_says_so():
    def first(schedule):
        return jnp.where(schedule["order"][0] == 0, jnp.nan, schedule["order"][0] * 1.0)

    with pytest.warns(InputWarning, match="infinite or NaN"):
        result = run(tour({"first": first, "last": lambda s: s["order"][-1] * 1.0}), generations=20)
    assert result.front.to_numpy().tolist() == [[1, 0]]
    assert result.schedule(0)["order"].tolist()[::4] == [1, 0]


def test_a_run_with_nothing_finite_says_why():
    with pytest.raises(InputError, match="every genome had an infinite or NaN"):
        jaxsched.solve(tour(lambda schedule: jnp.inf), "random", generations=0)


def test_a_users_own_check_is_applied():
    problem = tour(lambda schedule: schedule["order"][0], check=lambda data, schedule: ["too early"])
    with pytest.raises(InputError, match="fails your check: too early"):
        jaxsched.solve(problem, "random", generations=0)


def test_memory_grows_with_the_population_and_not_its_square(problem, key):
    def generation(genomes):
        values = score(problem, genomes)
        return nsga2(jnp.concatenate([values, values[:, :1]], axis=1), 25_000)

    for on in (True, False):
        with jaxsched.kernels.switched(on):
            program = jax.jit(generation).lower(jax.eval_shape(lambda: problem.sample(key, 50_000))).compile()
        assert program.memory_analysis().temp_size_in_bytes < 50_000 * 4_000


def test_a_population_that_cannot_fit_is_refused():
    problem = jaxsched.generate("flexible", jobs=2000)
    with pytest.raises(InputError, match="GiB"):
        jaxsched.solve(problem, "nsga2", population=10**7)


def test_results_are_data_frames(problem):
    result = run(problem, generations=6)
    assert isinstance(result.history, pd.DataFrame)
    assert list(result.schedule(0)) == ["job", "operation", "machine", "start", "end"]
    np.testing.assert_array_equal(result.schedules.groupby("solution")["end"].max(), result.front["makespan"])
