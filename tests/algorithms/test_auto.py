import pandas as pd
import pytest

import jaxsched
from jaxsched import algorithms, indicators, kernels, problems
from jaxsched.algorithms.search.annealing import Annealing
from jaxsched.algorithms.search.dispatching.dispatch import Dispatch
from jaxsched.algorithms.search.graph_annealing.search import GraphAnnealing
from jaxsched.algorithms.search.short_stays import towards_short_stays
from jaxsched.algorithms.search.tabu.memetic import Memetic
from jaxsched.algorithms.search.tabu.method import TOTALS
from jaxsched.engine.relay import Relay
from jaxsched.genome import take
from tests.problems.shop.cases import drawn
from tests.problems.shop.presets.flexible.shops import every_genome, random_shop, shop
from tests.support import assert_agreement, pareto, run_python


def points(result):
    return list(result.front.itertuples(index=False, name=None))


def test_it_finds_the_proven_front_of_the_example_and_repeats():
    pytest.importorskip("ortools")
    problem = jaxsched.load("example:flexible")
    result = jaxsched.solve(problem)
    assert points(result) == points(jaxsched.solve(problem, "exact"))
    assert jaxsched.solve(problem).schedules.equals(result.schedules)


@pytest.mark.parametrize("evaluations", [500, 20_000])
def test_it_keeps_to_a_budget_of_evaluations(evaluations):
    spent = jaxsched.solve(jaxsched.load("example:flexible"), evaluations=evaluations).run["evaluations"]
    assert evaluations <= spent <= evaluations + 150


def test_it_stops_at_the_lower_bound():
    run = jaxsched.solve(jaxsched.load("example:flexible", "makespan"), seconds=600).run
    assert (run["stopped_by"], run["proven"], run["lower_bounds"]) == ("bound", True, {"makespan": 39})


def test_it_chooses_by_objectives_and_kernels():
    def method(*objectives, **settings):
        return algorithms.prepare(jaxsched.load("example:flexible", objectives), "auto", settings)[1]

    assert isinstance(method(*TOTALS), Memetic)
    assert isinstance(method("makespan", "late_jobs"), Relay)
    assert isinstance(method("makespan", "late_jobs").then, GraphAnnealing)
    assert isinstance(method("total_tardiness"), GraphAnnealing)
    assert isinstance(method("makespan", "max_stay").then, Annealing)
    assert isinstance(method("max_stay").first, Dispatch)
    assert isinstance(method(lambda schedule: schedule.end.sum()), Annealing)
    with kernels.switched(False):
        assert isinstance(method("makespan"), Annealing)
    relay = method("makespan", "late_jobs", population=7, crossover_rate=0.25)
    assert (relay.first.population, relay.then.population, relay.then.crossover_rate) == (7, 7, 0.25)


@pytest.mark.parametrize("preset", ["flexible", "pickup", "dual-resource"])
def test_it_chooses_by_rules_under_any_name(preset):
    def method(*rules):
        return type(algorithms.prepare(drawn(0, rules, preset, "makespan"), "auto", {})[1])

    assert method("workers", "families", "weekly", "branches", "waits") is method("tools", "unlimited") is Memetic
    for rules in (["setters", "families"], ["workers", "tools"], ["max_wait"], ["latest_end"]):
        assert method(*rules) is GraphAnnealing


@pytest.mark.slow
def test_its_first_generation_is_no_worse_than_any_dispatching_rule():
    for seed in range(8):
        problem = random_shop(seed, 12, 5, 4, objectives=TOTALS)
        ours = jaxsched.solve(problem, generations=0).front.to_numpy()
        for theirs in jaxsched.solve(problem, "dispatch").front.to_numpy():
            assert (ours <= theirs).all(axis=1).any()


@pytest.mark.parametrize("rich", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_delaying_entries_is_feasible_and_changes_only_stays(rich, key):
    shortened = False
    for seed in range(15):
        problem = random_shop(seed, 5, 4, 3, rich, rich, ("makespan", "total_flow_time", "max_stay"), "pickup")
        genomes = problem.sample(key, 16)
        late, early = assert_agreement(problem.with_decoder("delayed"), genomes)[1], jaxsched.evaluate(problem, genomes)
        assert (late[:, :2] == early[:, :2]).all()
        assert (late[:, 2] <= early[:, 2]).all()
        shortened |= (late[:, 2] < early[:, 2]).any()
    assert shortened


def test_the_slope_tells_apart_schedules_that_tie_in_every_objective():
    cells = [(1, 1, 0, 9), (2, 1, 1, 2), (2, 1, 2, 5)]  # the first vehicle alone sets the makespan and the longest stay
    problem = shop(cells, problem="pickup")
    quick, slow = (problem.schedule(take(problem.genome([0, 1], [0, yard]), 0)) for yard in (0, 1))
    assert problem.values(quick).tolist() == problem.values(slow).tolist() == [9, 9]
    assert (towards_short_stays(problem, quick) < towards_short_stays(problem, slow)).all()


@pytest.mark.slow
def test_it_delays_a_vehicle_to_a_point_that_the_papers_decoders_miss():
    cells = zip((1, 1, 2, 2, 3, 3), (1, 2) * 3, (0, 0, 0, 1, 2, 1), (5, 3, 3, 4, 5, 3), strict=True)
    problem = shop(list(cells), problem="pickup")
    assert pareto(jaxsched.evaluate(problem, every_genome(problem))) == [(11, 10), (15, 8)]
    assert points(jaxsched.solve(problem, evaluations=20_000)) == [(11, 8)]


@pytest.mark.slow
def test_it_finds_enumerated_fronts_with_releases_setups_and_downtime():
    for seed in range(8):
        problem = random_shop(seed, 3, 2, 2, setups=True, calendar=True, objectives=TOTALS)
        enumerated = pareto(jaxsched.evaluate(problem.with_decoder("append"), every_genome(problem)))
        assert points(jaxsched.solve(problem, evaluations=50_000)) == enumerated


@pytest.mark.slow
def test_it_finds_the_known_fronts_of_three_objectives(data):
    for file, known in pd.read_csv(data / "fronts.csv").groupby("file"):
        result = jaxsched.solve(jaxsched.load(data / file, TOTALS))
        assert points(result) == pareto(known[list(TOTALS)])


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.NAMES[1:])
def test_it_beats_random_on_every_problem(name):
    problem = jaxsched.load(f"example:{name}")
    ours, random = (jaxsched.solve(problem, each, evaluations=20_000).front for each in ("auto", "random"))
    scale = indicators.common_scale([ours, random])
    assert scale.hypervolume(ours) > scale.hypervolume(random)


@pytest.mark.slow
def test_one_core_gives_the_same_as_all():
    pin = "import os; hasattr(os, 'sched_setaffinity') and os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})\n"
    solve = "import jaxsched; print(jaxsched.solve(jaxsched.load('example:flexible')).schedules.to_csv())"
    assert (
        run_python(pin + solve).strip() == jaxsched.solve(jaxsched.load("example:flexible")).schedules.to_csv().strip()
    )


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    def stop(status):
        if status.generation == 2:
            raise InterruptedError

    problem = random_shop(0, 15, 6, 5, objectives=TOTALS)
    with pytest.raises(InterruptedError):
        jaxsched.solve(problem, generations=6, out=tmp_path, checkpoint_every=0, progress=stop)
    resumed = jaxsched.solve(problem, generations=6, out=tmp_path, resume=True)
    assert resumed.run["resumed_from"] > 0
    assert resumed.schedules.equals(jaxsched.solve(problem, generations=6).schedules)


def test_a_start_is_kept_unless_beaten():
    problem = jaxsched.load("example:flexible")
    best = jaxsched.solve(problem)
    assert points(jaxsched.solve(problem, start=best.schedules, generations=0)) == points(best)
