import json

import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, InputWarning
from jaxsched.problems.flow_shop.data import MOST_NO_WAIT_JOBS
from tests.problems.flow_shop.lines import line, table

TIME = [[5, 1], [2, 6], [4, 3]]
PAIRS = "3 2\n0 5 1 1\n0 2 1 6\n0 4 1 3\n"
MATRIX = "3 2\n5 2 4\n1 6 3\n"
CAPTIONED = "number of jobs, number of machines, initial seed :\n 3 2 1234 14 13\nprocessing times :\n5 2 4\n1 6 3\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "line.txt").write_text(text)
        return tmp_path / "line.txt"

    return save


@pytest.mark.parametrize("text", [PAIRS, MATRIX, CAPTIONED])
def test_the_benchmarks_layouts(saved, text):
    assert jaxsched.load(saved(text), problem="flow-shop").data.jobs.time.tolist() == TIME


@pytest.mark.parametrize("text", ["2 1\n0 7\n0 8\n", "2 1\n7 8\n"])
def test_twice_as_many_jobs_as_machines(saved, text):
    assert jaxsched.load(saved(text), problem="flow-shop").data.jobs.time.tolist() == [[7], [8]]


def test_only_taillards_caption_makes_a_flow_shop_unasked(saved):
    assert jaxsched.load(saved(CAPTIONED)).name == "flow-shop"
    assert jaxsched.load(saved(PAIRS)).name == "flexible"
    assert jaxsched.load(table(TIME, due=[9] * 3, release=[0] * 3, weight=[2] * 3)).name == "flexible"
    with pytest.warns(InputWarning):
        assert jaxsched.load(table(TIME, mode=["blocking"] * 3)).name == "flexible"


def test_the_first_of_several_instances(saved):
    with pytest.warns(InputWarning, match="only the first"):
        assert jaxsched.load(saved(CAPTIONED * 2)).data.jobs.time.tolist() == TIME


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MATRIX[:-3], "line 3: machine 2 ends"),
        (CAPTIONED[:-6], "line 4: the file ends after 1 of its 2 machines"),
        (MATRIX + "1 1 1\n", "line 4: numbers are left over"),
        (MATRIX.replace("6", "-6"), "line 3.*negative"),
        (PAIRS.replace("0 2 1 6", "1 2 0 6"), "line 3: job 2 visits 1, 0, but job 1 visits 0, 1"),
        (PAIRS.replace("0 2 1 6", "1 2 1 6"), "line 3: job 2 visits a machine twice"),
        ("1 2 1.5\n2 2 1 5 2 6 1 2 3\n", "job 1, operation 1 has two machines"),
    ],
)
def test_a_file_that_is_no_flow_shop(saved, text, words):
    with pytest.raises(InputError, match=words):
        jaxsched.load(saved(text), problem="flow-shop")


def test_the_mode_is_a_keyword_and_a_flag(saved, cli, tmp_path):
    assert jaxsched.load("example:flow-shop", mode="blocking").instance.document.setting("mode") == "blocking"
    assert cli("convert", saved(PAIRS), tmp_path / "a.json", "--problem", "flow-shop", "--mode", "no-wait")[0] == 0
    assert json.loads((tmp_path / "a.json").read_text())["mode"] == "no-wait"
    with pytest.raises(InputError, match="permutation, no-wait, blocking"):
        jaxsched.load("example:flow-shop", mode="nowait")
    with pytest.raises(InputError, match="mode"):
        jaxsched.load(saved(PAIRS), mode="no-wait")


def test_decimal_times_and_weights_are_exact():
    problem = line([[0.1, 0.2], [0.25, 0.1]], objectives=["makespan", "total_flow_time"], weight=[0.5, 2])
    values = jaxsched.evaluate(problem, problem.genome([0, 1]), ticks=True)[0].tolist()
    assert [value / goal.per_unit for value, goal in zip(values, problem.goals, strict=True)] == [0.45, 1.05]


def test_limits():
    with pytest.raises(InputError, match=r"2\^30"):
        line([[2**29, 2**29, 1]])
    with pytest.raises(InputError, match="limit without waiting"):
        jaxsched.generate("flow-shop", jobs=MOST_NO_WAIT_JOBS + 1, machines=1, mode="no-wait")


def test_taillards_seed_gives_his_instance(data):
    read = jaxsched.load(data / "flowshop/tfs001.txt", problem="flow-shop")
    np.testing.assert_array_equal(jaxsched.generate("flow-shop", seed=873654221).data.jobs.time, read.data.jobs.time)


@pytest.mark.parametrize("text", [PAIRS, CAPTIONED])
def test_a_benchmark_gets_due_dates(saved, text):
    problem = jaxsched.generate("flow-shop", base=saved(text), tardiness=0.5, due_range=0)
    assert (problem.data.jobs.time.tolist(), problem.data.jobs.due.tolist()) == (TIME, [6] * 3)
    assert problem.objectives == ("makespan", "total_tardiness")
