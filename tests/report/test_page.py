import dataclasses

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched.fronts import Front
from jaxsched.report import page
from jaxsched.report.compromise import suggest
from jaxsched.report.lateness import ignored_due_dates
from tests.problems.shop.cases import posed, rows
from tests.report.cases import planned


def test_every_problem_has_a_page_that_needs_no_compilation(each_example, embedded, caplog):
    with jax.log_compiles():
        solutions = embedded(page.render(each_example))["data"]["solutions"]
    assert caplog.records == []
    assert [solution["number"] for solution in solutions] == list(each_example.front.index)


@pytest.mark.parametrize(
    ("objectives", "flag"),
    [
        ("total_workload,makespan", "total_workload,total_tardiness"),
        ("makespan,late_jobs", None),
        ("max_tardiness", None),
    ],
)
def test_due_dates_that_the_objectives_ignore_are_spoken_of(objectives, flag):
    operations = rows("job operation machine time due", "A 1 Saw 4 4", "B 1 Saw 1 2", "C 1 Saw 1 -")
    lines = "A 1 Saw 0 4", "B 1 Saw 4 5", "C 1 Saw 5 6"
    result = planned(posed(objectives, operations=operations), "job operation machine start end", *lines)
    said = f"in solution 0, 1 of 3 jobs is late (B). To aim at them, add --objectives {flag}."
    assert ignored_due_dates(result, 0) == (f"The objectives ignore the due dates: {said}" if flag else "")
    assert (said in page.render(result)) == bool(flag)


def test_the_page_holds_no_timing_and_no_folder(awkward):
    again = dataclasses.replace(awkward, run=awkward.run | {"seconds": 123.0, "resumed_from": 7, "cores": 99})
    text = page.render(awkward)
    assert page.render(again) == text
    assert "<h1>Schedules for a&amp;b&#x27;s.json</h1>" in text


def test_convergence_follows_the_history(awkward, embedded):
    figures, history = embedded(page.render(awkward))["figures"], awkward.history
    for i, name in enumerate(awkward.problem.objectives):
        (line,) = figures[f"progress-{i}"]["data"]
        steps = np.searchsorted(line["x"], history["evaluations"], "right") - 1
        assert np.array(line["y"])[steps].tolist() == history[name].tolist()


def with_front(result, count):
    x = np.arange(count)
    values = np.stack([100 + x, 100 + (count - x) ** 2], axis=1)
    return dataclasses.replace(result, _front=Front(values, [result._plan(0)] * count))


def test_a_front_of_thousands_gives_a_stated_subset(example, embedded):
    result = with_front(example("flexible"), 5_000)
    text = page.render(result)
    data = embedded(text)["data"]
    numbers = [solution["number"] for solution in data["solutions"]]
    assert 50 < len(numbers) <= page.MOST_SCHEDULES
    assert {0, 4_999, suggest(result.front)[0]} <= set(numbers)
    assert f"holds {len(numbers)} of the 5,000 solutions" in text
    assert len(data["front"]["data"][0]["x"]) <= page.MOST_POINTS
    assert data["solutions"][-1]["caption"].endswith("solution 4999")


def test_a_shop_of_20000_operations_gives_a_bounded_page(example, embedded):
    problem = jaxsched.generate("flexible", jobs=1_000, operations=20, machines=40, options=1)
    time = problem.data.time[:, 0].astype(np.int64)
    plan = {"machine": problem.data.machine[:, 0].astype(np.int64), "start": time.cumsum() - time}
    front = Front(np.zeros((1, 2), int), [plan | {"end": time.cumsum()}])
    result = with_front(dataclasses.replace(example("flexible"), problem=problem, _front=front), 50)
    text = page.render(result)
    numbers = [solution["number"] for solution in embedded(text)["data"]["solutions"]]
    assert len(numbers) == 3
    assert set(numbers) >= {0, suggest(result.front)[0], 49}
    assert "holds 3 of the 50 solutions: the suggestion and the best in each objective" in text
    assert len(text) < 16e6


def test_a_front_is_shown_with_its_values_on_fresh_scenarios(example, embedded):
    result = with_front(example("flexible"), 2)
    text = page.render(dataclasses.replace(result, run=result.run | {"rescored": {"makespan": [123.456, 7.5]}}))
    assert ">Makespan, fresh scenarios</th>" in text
    assert ">123.46</td></tr>" in text
    assert "7.5 on fresh scenarios" in embedded(text)["data"]["solutions"][1]["tiles"]


def test_a_schedule_says_first_how_many_jobs_are_on_time(next_morning, embedded):
    tiles = embedded(page.render(next_morning))["data"]["solutions"][0]["tiles"]
    assert tiles.startswith('<div class="tile"><span>On time <strong>2 of 3</strong> jobs</span>')
    assert "1 late, listed below the chart · 2 without a due date" in tiles
