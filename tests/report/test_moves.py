"""A plan beside the one before it."""

import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import problems
from jaxsched.instances.writing import write
from jaxsched.report import page
from jaxsched.report.handout import hand_out
from jaxsched.report.reasons import accounts
from tests.problems.shop.days import second_day, some_rules
from tests.report.cases import checked, result_of, review, sheet


def test_what_moved_and_what_became_late(next_morning):
    reviewed = review(next_morning)
    assert sheet(reviewed, "What moved").summary == (
        "1 operation moved: 1 to another machine, and 0 to another place in the queue. "
        "Only the time differs for 1 operation. The plan has 1 new operation."
    )
    assert sheet(reviewed, "Newly late or on time").summary == "1 job became late, and 1 became on time."
    assert list(reviewed.reasons.sentences.values()) == ["It waits 5 hours for Saw, beside 3 hours of work."]
    assert sheet(reviewed, "Machine load").rows == [("Saw", 8, "100%"), ("<i>Mill", 3, "38%")]


def test_the_lists_leave_out_what_is_done_and_serve_as_the_next_previous(next_morning, tmp_path):
    workbook, _ = hand_out(next_morning.problem, next_morning._plan(0), tmp_path / "plan.xlsx", 0, "shop.json")
    sheets = pd.read_excel(workbook, None, engine="openpyxl")
    assert sheets["Saw"][["Job", "Note"]].fillna("").to_numpy().tolist() == [
        ["B", "Running"],
        ["Rush", "New"],
        ["<b>C", ""],
    ]
    assert sheets["changes"][["Job", "Was on", "Now on"]].to_numpy().tolist() == [["=D", "Saw", "<i>Mill"]]
    write(next_morning.problem.instance.document, str(tmp_path / "shop.json"))
    previous = jaxsched.load(tmp_path / "shop.json", now=5, previous=workbook).instance.previous
    for column in ("machine", "start", "end"):
        assert getattr(previous, column).tolist() == next_morning._plan(0)[column].tolist()


def second_days():
    """Each with the repair of its previous schedule, and that of one whose later work was on other machines."""
    for seed in range(10):
        problem, other = (second_day(seed, some_rules(seed), "changes") for _ in range(2))
        document = other.instance.document
        for row, start in enumerate(document.tables["previous"]["start"]):
            if start > document.setting("now") + 8:
                document.tables["previous"].columns["machine"][row] = "ABC"[row % 3]
        for plan in (*problem.instance.starts, *problems.from_document(document, "changes").instance.starts):
            if not problem.model.check(problem.instance, plan).violations:
                yield result_of(problem, [plan])


@pytest.mark.filterwarnings("ignore::jaxsched.errors.InputWarning")
def test_on_random_second_days_the_moves_are_the_changes_and_the_reasons_add_up():
    rehomed = reordered = 0
    for result in second_days():
        instance, reviewed = result.problem.instance, review(result)
        assert reviewed.moves.moved.sum() == checked(result)["changes"]
        rehomed += reviewed.moves.rehomed.sum()
        reordered += reviewed.moves.reordered.sum()
        ends = np.maximum.reduceat(result._plan(0)["end"], instance.routing.first[:-1])
        for job, account in accounts(reviewed.usage, list(range(len(ends)))).items():
            assert sum(account.values()) == max(0, ends[job] - max(instance.now, instance.data.release[job]))
        assert "What moved" in page.render(result)
    assert min(rehomed, reordered) > 0
