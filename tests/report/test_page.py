import dataclasses

import numpy as np

import jaxsched
from jaxsched.fronts import Front
from jaxsched.instances.schedules import as_csv, check_table
from jaxsched.report import page
from jaxsched.report.compromise import suggest


def test_each_download_is_its_rows_of_the_schedules_and_passes_the_check(each_example, embedded, tmp_path):
    result, schedules = each_example, each_example.schedules
    solutions = embedded(page.render(result))["data"]["solutions"]
    assert [solution["number"] for solution in solutions] == list(result.front.index)
    for solution in solutions:
        assert solution["csv"] == as_csv(schedules[schedules["solution"] == solution["number"]])
    (tmp_path / "last.csv").write_text(solutions[-1]["csv"])
    (checked,) = check_table(result.problem, tmp_path / "last.csv")[1]
    assert checked.violations == []
    values = [checked.values[goal.source] / goal.per_unit for goal in result.problem.goals]
    assert values == result.front.iloc[-1].tolist()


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
    assert len(numbers) == page.MOST_SCHEDULES
    assert {0, 4_999, suggest(result.front)[0]} <= set(numbers)
    assert f"holds {len(numbers)} of the 5,000 solutions" in text
    assert len(data["front"]["data"][0]["x"]) <= page.MOST_POINTS
    assert data["solutions"][-1]["csv"].splitlines()[1].startswith("4999,")


def test_a_shop_of_20000_operations_gives_a_bounded_page(example, embedded):
    problem = jaxsched.generate("flexible", jobs=1_000, operations=20, machines=40, options=1)
    time = problem.data.time[:, 0].astype(np.int64)
    plan = {"machine": problem.data.machine[:, 0].astype(np.int64), "start": time.cumsum() - time}
    front = Front(np.zeros((1, 2), int), [plan | {"end": time.cumsum()}])
    result = with_front(dataclasses.replace(example("flexible"), problem=problem, _front=front), 50)
    text = page.render(result)
    numbers = [solution["number"] for solution in embedded(text)["data"]["solutions"]]
    assert numbers == [0, suggest(result.front)[0], 49]
    assert "holds 3 of the 50 solutions: the suggestion and the best in each objective" in text
    assert len(text) < 16e6
