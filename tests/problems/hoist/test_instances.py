import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import InputError
from jaxsched.problems.hoist.data import UNLIMITED
from jaxsched.problems.hoist.paths import paths, stations
from tests.problems.hoist.lines import genome, line
from tests.support import plans_of

SOAK = [(0, 0, 0, 5, 9)]


@pytest.mark.parametrize(
    ("rows", "positions", "homes", "settings", "message"),
    [
        ([(0, 0, 0, 5, 4)], [1], [0], {}, "row 1: job 1 has a max_time of 4, below its time of 5"),
        ([(0, 0, 0, -1, 4)], [1], [0], {}, "is negative"),
        ([(0, 0, 1, 5, 9)], [1], [0], {}, "the tank '2' has no position"),
        ([*SOAK, (0, 0, 0, 5, 8)], [1], [0], {}, "two different times"),
        (SOAK, [1, 1], [0], {}, "tanks 1 and 2 are both at 1"),
        (SOAK, [1], [0, 1], {"mode": "strict", "gap": 2}, "hoists 1 and 2 start closer than the gap of 2"),
        (SOAK, [1], [0], {"mode": "strict", "lift_time": 0}, "'lift_time': strict mode needs a value above 0"),
        (SOAK, [1], [0], {"mode": "loose"}, "not one of buffered, strict"),
        (SOAK, [1], [0], {"empty_pace": 2}, "cannot be slower than a loaded one"),
        (SOAK, [10**9], [0], {}, "positions are too large"),
        (SOAK, [10**6], [0], {"loaded_pace": 10**6}, "the limit is 2\\^30"),
        ([(0, o, 0, 1, 6 * 10**8) for o in range(2)], [1], [0], {"mode": "strict"}, "the limit is 2\\^30"),
        ([(j, 0, 0, 1, 1) for j in range(5001)], [1], [0], {"mode": "strict"}, "at most 10,000"),
    ],
)
def test_a_faulty_line_is_refused(rows, positions, homes, settings, message):
    with pytest.raises(InputError, match=message):
        line(rows, positions, homes, **settings)


def test_hoists_are_numbered_from_the_left():
    instance = line(SOAK, [1], [4, -2, 1], mode="strict").instance
    assert (instance.names["hoist"], instance.data.home.tolist()) == (("2", "3", "1"), [-2, 1, 4])


def test_decimal_positions_and_paces_are_exact():
    half, pace = Fraction(1, 2), Fraction(3, 10)
    problem = line(SOAK, [5 * half / 2], [-half], mode="strict", empty_pace=pace, loaded_pace=pace)
    (plan,) = plans_of(problem, jaxsched.decode(problem, genome(problem, [0], [0], [0]), ticks=True))
    violations, values = problem.model.check(problem.instance, plan)
    assert violations == []
    assert Fraction(values["makespan"], problem.ticks_per_unit) == pace * (half + Fraction(9, 4)) + 4 + 5
    assert stations(problem.instance) == {"load": 0, "1": 1.25, "unload": 2.25}
    assert paths(problem.instance, plan)[0][1][[0, -1]].tolist() == [-0.5, 2.25]


def test_a_bare_table_is_a_job_shop_with_one_hoist():
    frame = pd.DataFrame({"job": ["a", "a"], "operation": [1, 2], "machine": ["T10", "T2"], "time": [3, 4]})
    data = jaxsched.load(frame, problem="hoist").data
    assert (data.strict, data.position.tolist(), data.home.tolist()) == (None, [1, 2], [0])
    assert (data.machine.tolist(), data.most.tolist()) == ([[1], [0]], [[UNLIMITED]] * 2)


def dense(data, table):
    full = np.zeros((len(table), len(data.position)), int)
    np.put_along_axis(full, data.machine, table, axis=1)
    return full


def test_the_recipe_on_ft06(data, cli, tmp_path):
    out = tmp_path / "ft06.json"
    assert cli("generate", "hoist", "--from", data / "jsp" / "ft06.txt", "--out", out)[0] == 0
    assert json.loads(out.read_text("utf-8"))["mode"] == "buffered"
    made = jaxsched.load(out).data
    least, most = dense(made, made.least), dense(made, made.most)
    assert (made.options.sum(), least.sum(), most.sum()) == (93, 5512, 9079)
    assert (least[0].tolist(), most[0].tolist()) == ([11, 14, 10, 0, 0, 0], [22, 28, 20, 0, 0, 0])


def test_plain_keeps_a_zero_time_and_the_recipe_does_not(data):
    file = data / "jsp" / "orb07.txt"
    plain = jaxsched.generate("hoist", base=file, preset="plain").data
    np.testing.assert_array_equal(plain.least, jaxsched.load(file).data.time)
    assert (plain.least.min(), jaxsched.generate("hoist", base=file).data.least.min()) == (0, 1)


def test_a_random_line_visits_every_tank_and_seed_0_is_no_exception():
    data = jaxsched.generate("hoist", seed=0, jobs=4, tanks=6, hoists=3, extra=0, mode="strict").data
    routes = data.machine.reshape(4, 6)
    assert (np.sort(routes) == np.arange(6)).all()
    assert len(np.unique(routes, axis=0)) > 1
    assert (data.home.tolist(), data.strict.gap) == ([0, 1, 2], 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "plain", "mode": "strict"}, "strict mode needs"),
        ({"base": "example:flexible"}, "made from a job shop"),
        ({"jobs": 10**8}, "Choose smaller"),
    ],
)
def test_the_generator_refuses(settings, message):
    with pytest.raises(InputError, match=message):
        jaxsched.generate("hoist", **settings)
