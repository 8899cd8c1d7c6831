import jax
import numpy as np
import pytest

import jaxsched
from jaxsched.problems.hoist.paths import paths, stations
from jaxsched.problems.model import BLANK
from tests.problems.hoist import lines
from tests.problems.hoist.lines import B, genome, random_line, table_one
from tests.support import plans_of

TIMES = ("start", "end", "pick", "drop", "exit_pick", "exit_drop")


def worked(mode):
    problem = table_one(mode, 2)
    return problem, plans_of(problem, jaxsched.decode(problem, genome(problem, *B)))[0]


def random_plans(seed, mode, count):
    problem = random_line(seed, mode)
    return problem, plans_of(problem, jaxsched.decode(problem, problem.sample(jax.random.key(seed), 50)))[:count]


def violations(problem, plan):
    return problem.model.check(problem.instance, plan).violations


def shift(problem, plan, job, by):
    for name in TIMES:
        plan[name][(problem.data.job == job) & (plan[name] != BLANK)] += by


@pytest.mark.parametrize(
    ("mode", "changes", "message"),
    [
        (
            "buffered",
            {("end", 5): 120},
            "window: job 2, operation 3 soaks for 32 in machine 1, where it must soak at most 20",
        ),
        (
            "buffered",
            {("end", 5): 97},
            "window: job 2, operation 3 soaks for 9 in machine 1, where it must soak at least 10",
        ),
        ("buffered", {("machine", 5): 1}, "eligibility: job 2, operation 3 cannot run on machine 2"),
        ("buffered", {("hoist", 0): BLANK}, "eligibility: job 1, operation 1 has no hoist"),
        ("buffered", {("start", 5): 87}, "overlap: job 2, operation 3 starts at 87 on machine 1"),
        ("buffered", {("start", 6): 5}, "precedence: job 3, operation 1 starts at 5, before it arrives at 6"),
        ("buffered", {("end", 6): 17}, "precedence: job 3, operation 2 is fetched at 16"),
        ("buffered", {("drop", 6): 5}, "move: the move to job 3, operation 1 by hoist 2 lasts 4, where it takes 5"),
        ("buffered", {("pick", 6): 0, ("drop", 6): 5}, "hoist: the move to job 3, operation 1 by hoist 2 starts at 0"),
        ("buffered", {("pick", 0): 8, ("drop", 0): 13}, "the hoist cannot be there before 9"),
        ("strict", {("end", 5): 129, ("exit_pick", 5): 129, ("exit_drop", 5): 135}, "window: job 2, operation 3"),
        ("strict", {("end", 5): 116, ("exit_pick", 5): 116, ("exit_drop", 5): 122}, "window: job 2, operation 3"),
        ("strict", {("exit_pick", 5): 118, ("exit_drop", 5): 124}, "no wait: job 2, operation 3 ends at 117"),
        ("strict", {("pick", 4): 66, ("drop", 4): 69, ("end", 3): 66}, "no wait: job 2, operation 2 starts at 70"),
        ("strict", {("exit_drop", 5): 122}, "move: the exit from job 2, operation 3 by hoist 1 lasts 5"),
        ("strict", {("exit_pick", 5): BLANK}, "exit: job 2, operation 3 is the job's last"),
        ("strict", {("exit_hoist", 4): 0}, "exit: job 2, operation 2 has an exit"),
    ],
)
def test_tampering_is_named(mode, changes, message):
    problem, plan = worked(mode)
    for (column, operation), value in changes.items():
        plan[column][operation] = value
    assert any(message in violation for violation in violations(problem, plan))


def two_racks(hoists, picks, tanks=(0, 1), homes=(0, 1)):
    """Two jobs of one soak of 10. A move from the load station at 0 to tank k takes k + 3."""
    rows = [(job, 0, tank, 10, 10) for job, tank in enumerate(tanks)]
    problem = lines.line(rows, [1, 2], homes, mode="strict", unload_position=3)
    tanks, pick, hoists = np.array(tanks), np.array(picks), np.array(hoists)
    start = pick + tanks + 3
    plan = {"machine": tanks, "start": start, "end": start + 10, "hoist": hoists, "pick": pick, "drop": start}
    return problem, plan | {"exit_hoist": hoists, "exit_pick": start + 10, "exit_drop": start + 14 - tanks}


def test_crossing_hoists_are_caught_although_each_could_make_its_own_moves():
    assert violations(*two_racks([0, 1], [0, 30])) == []
    found = violations(*two_racks([0, 1], [0, 2]))
    assert found[0] == "crossing: hoist 2 cannot keep clear of hoist 1 at 2, during the move to job 2, operation 1"
    assert all(violation.startswith("crossing") for violation in found)


def test_an_idle_hoist_in_between_needs_room_too():
    assert violations(*two_racks([1, 0], [1, 3], tanks=(1, 0))) == []
    found = violations(*two_racks([2, 0], [1, 3], tanks=(1, 0), homes=(-1, 0, 1)))
    assert found[0].startswith("crossing: hoist 3 cannot keep clear of hoist 2")


def test_a_tank_is_blocked_while_a_rack_is_lowered_and_lifted():
    found = violations(*two_racks([1, 0], [1, 12], tanks=(0, 0)))
    assert found[0].startswith("overlap: job 2, operation 1 is lowered into machine 1 from 14")


def test_the_rail_check_agrees_with_one_that_visits_every_tick():
    random, outcomes = np.random.default_rng(0), []
    for seed in range(20):
        problem, plans = random_plans(seed, "strict", 15)
        for plan in plans:
            if random.random() < 0.5:
                shift(problem, plan, random.integers(5), random.choice([-3, -2, -1, 1, 2, 3]))
            else:
                plan["hoist"][random.integers(15)] = random.integers(3)
            rules = {violation.split(":")[0] for violation in violations(problem, plan)}
            if not rules & {"hoist", "move", "exit"}:
                outcomes.append("crossing" not in rules)
                assert outcomes[-1] == lines.paths_exist(problem.data, plan)
    assert min(outcomes.count(True), outcomes.count(False)) >= 20


@pytest.mark.parametrize("mode", ["buffered", "strict"])
def test_drawn_paths_make_every_move_within_speed_and_keep_the_gap(mode):
    for seed in range(20):
        problem, plans = random_plans(seed, mode, 5)
        data = problem.data
        for plan in plans:
            drawn, makespan = (
                paths(problem.instance, plan),
                problem.model.check(problem.instance, plan)[1]["makespan"],
            )
            for (ticks, places), home in zip(drawn, data.home, strict=True):
                assert (ticks[0], ticks[-1], places[0]) == (0, makespan, home)
                assert (np.abs(np.diff(places)) * data.empty_pace <= np.diff(ticks) + 1e-4).all()
            for o in np.flatnonzero(plan["drop"] > plan["pick"]) if data.lift_time and data.drop_time else ():
                origin = data.load_position if o in data.first else data.position[plan["machine"][o - 1]]
                when = plan["pick"][o] + data.lift_time / 2, plan["drop"][o] - data.drop_time / 2
                where = np.interp(when, *drawn[plan["hoist"][o]])
                assert where == pytest.approx([int(origin), data.position[plan["machine"][o]]], abs=1e-4)
            if mode == "strict":
                ticks = np.concatenate([own for own, _ in drawn])
                assert (np.diff([np.interp(ticks, *path) for path in drawn], axis=0) >= data.strict.gap - 1e-4).all()


def test_stations():
    assert stations(table_one("strict", 1).instance) == {"load": 0, "1": 1, "2": 2, "3": 3, "4": 4, "unload": 5}
