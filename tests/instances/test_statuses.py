"""The words and flags in which systems give the status of a step."""

import pytest

from tests.instances.shops import cells, refusal, said, steps


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Status", ["Complete", "In Progress", "Not started"]),
        ("System Status", ["CNF REL", "PCNF REL", "REL"]),
        ("Op State", ["finished", "partially_completed", "Waiting for another WO"]),
        ("Status", ["C", "S", "O"]),
        ("% Complete", ["100%", "40%", "0%"]),
    ],
)
def test_the_words_for_a_status(saved, header, words):
    rows = "".join(f"A,{step},M{step},10,1,{word}\n" for step, word in enumerate(words))
    problem, _ = said(saved(f"Job,Op,Machine,Qty,Hrs/pc,{header}\n{rows}"))
    assert cells(problem, "status") == ["done", "running", None]


def test_statuses_that_need_a_word(saved):
    def read(header, *words):
        rows = "".join(f"A,{step},M{step},1,{word}\n" for step, word in enumerate(words))
        problem, warnings = said(saved(f"Job,Op,Machine,Time,{header}\n{rows}"))
        return cells(problem, "status"), " ".join(warnings)

    assert read("OpComplete", "True", "False") == (["done", None], "")
    for words, status, part in [
        (["Done", "Cancelled", "Open"], ["done", None], "left out"),
        (["Done", "On hold"], ["done", None], "on hold"),
        (["Done", "Klaar"], ["done", None], "'Klaar' is no status"),
        (["In Process", "In Process"], [None, None], "the order's status"),
    ]:
        found, warnings = read("Status", *words)
        assert found == status and part in warnings


def test_open_rows_of_a_table_of_progress_are_left_out(saved):
    saved("Order,Op,State,Qty done\nA,1,Finished,\nA,2,Open,3\nA,3,,\n", "shop.progress.csv")
    problem, warnings = said(saved("job,operation,machine,time\nA,1,M,1\nA,2,M,1\nA,3,M,1\n"))
    assert cells(problem, "status", "progress") == ["done"]
    assert len(warnings) == 1 and "line 3: the step has times or pieces done" in warnings[0]


def test_the_pieces_done_stand_in_for_a_status(saved):
    problem, _ = said(saved("Job,Op,Machine,Qty,Hrs/pc,Qty Complete\nA,1,M,10,1,10\nA,2,M,10,1,4\nA,3,M,10,1,0\n"))
    assert [step[3] for step in steps(problem)] == [0, 6, 10]


def test_two_steps_that_run_in_one_work_centre(saved):
    rows = "Job,Op,Work Center,Qty,Hrs/pc,Status,Qty done\nA,1,M,10,1,Running,5\nB,1,M,10,1,Running,2\n"
    problem, warnings = said(saved(rows))
    assert cells(problem, "status") == ["running", None] and steps(problem, 1)[0][3] == 8
    assert "lines 2 and 3: two steps are running on M" in warnings[0]
    assert "Only one can be" in refusal(saved(rows.replace("Work Center", "Machine")))
    saved("machine,count\nM,2\n", "shop.machines.csv")
    assert cells(said(saved(rows))[0], "status") == ["running", "running"]
