import json

import numpy as np
import pandas as pd
import pytest

from tests.instances.shops import CLEAN, HEADER, ROWS, SHOP, cells, quietly, refusal, shop_of, warned

BODY = CLEAN.partition("\n")[2]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1),
    "semicolons and decimal commas": SEMICOLONS,
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "quoted decimal commas": CLEAN.replace("0.75", '"0,75"').replace("2.5", '"2,5"').replace("1.25", '"1,25"'),
    "title with commas": "Plan for May, hall 2, draft\n\n" + SEMICOLONS,
    "gaps": "".join(f",{line},\n,,,,,\n" for line in CLEAN.splitlines()),
    "case and spaces": " JOB ,Operation\xa0, MACHINE,time \n" + BODY.replace(",", " , "),
    "synonyms": "Order No.,Op,Work centre,Run time [h]\n" + BODY,
    "other endings": "job_id,op_no,machine_name,duration_hours\n" + BODY,
    "tens, shuffled": CLEAN.partition("\n")[0] + "\n" + "".join(f"{j},{o * 50},{m},{t}\n" for j, o, m, t in ROWS[::-1]),
    "name on the first row": CLEAN.replace("Bügel,2,Presse A", ",2,Presse A")
    .replace("Bügel,2", ",").replace("042,2", ",2"),
    "wide": "job,operation,Laser,Presse A,Presse B\nBügel,1,0.75,,\nBügel,2,-,2,2.5\n042,1,,n/a,1.25\n042,2,3\n",
    "clocks": CLEAN.replace("time", "time (h)").replace("0.75", "0:45").replace("1.25", "1:15:00"),
    "worded": CLEAN.replace("time", "hours").replace("0.75", "45 min").replace("2.5", "2h30"),
    "header again, and a comment": CLEAN.replace("042,1", "job,operation,machine,time\n# hall 2\n042,1"),
    "zeros kept by a formula": CLEAN.replace("042", '="042"'),
    "json rows": json.dumps([dict(zip(HEADER, row, strict=True)) for row in ROWS]).encode("utf-16"),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_table(saved, form):
    assert shop_of(quietly(saved(FORMS[form]))) == SHOP


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (SEMICOLONS.encode("cp1252"), "cp1252"),
        (CLEAN.replace("time\n", "time,Remark\n"), "'Remark' is not used"),
        (CLEAN.replace("time\n", "time,Part\n"), "'Part' is not used, other than on the work lists"),
        (CLEAN + "Total,8,,9.5\n", "totals"),
        (CLEAN.replace("Bügel,2,Presse B", ",2,Presse B"), "line 4: the job is empty"),
    ],
)
def test_what_is_guessed_or_left_out_is_said(saved, content, warning):
    assert shop_of(warned(warning, saved(content))) == SHOP


def test_likely_slips_earn_a_warning(saved):
    warned("'Laser' and 'LASER'", saved(CLEAN + "C,1,LASER,1\n"))
    warned("order of their rows", saved(CLEAN + "042,1b,Laser,1\n"))
    warned("#REF!", saved(CLEAN + "C,1,#REF!,1\n"))


def test_dataframes():
    frame = pd.DataFrame(ROWS, columns=HEADER)
    assert shop_of(quietly(frame)) == shop_of(quietly(frame.set_index(["job", "operation"]))) == SHOP
    tenths = quietly(frame.assign(time=np.float32(0.3), due=pd.array([1, None, None, 2, 2], "Int64")))
    assert tenths.ticks_per_unit == 10
    several = quietly({"operations": frame, "machines": pd.DataFrame({"machine": ["Spare"]})})
    assert "Spare" in several.instance.names["machine"]
    assert "row 2, column 'time'" in refusal(frame.assign(time=[1, True, 1, 1, 1]))


def test_columns_named_by_the_user(saved, cli):
    path = saved("Auftrag,AG,Platz,Dauer,Menge\n" + BODY)
    assert "--column job=HEADER" in refusal(path)
    columns = dict(zip([*HEADER, "ignore"], ["auftrag", "AG", "Platz", "Dauer", "Menge"], strict=True))
    assert shop_of(quietly(path, columns=columns)) == SHOP
    code, out, err = cli("info", path, "--json", *(f"--column={a}={b}" for a, b in columns.items()))
    assert (code, json.loads(out)["operations"], err) == (0, 4, "")
    assert "Did you mean 'Dauer'" in refusal(path, columns=columns | {"time": "Dauerr"})
    assert "Did you mean 'machine'" in refusal(path, columns={"machin": "Platz"})


def test_a_long_table_under_foreign_headers_is_not_taken_for_a_wide_one(saved):
    assert "'machine', 'time'" in refusal(saved("job,operation,Platz,Dauer\nA,1,1,5\nA,1,2,6\n"))
    warned("is read as a machine", saved("job,operation,Platz,Dauer\nA,1,1,5\nA,2,2,6\n"))


def test_a_wide_table_keeps_idle_machines_and_leaves_out_quantities(saved):
    problem = warned("change no time", saved("job,operation,Qty,M1 (min),M2 (min),M3 (min)\nA,1,7,5,,\nA,2,7,,6,\n"))
    assert problem.instance.names["machine"] == ("M1", "M2", "M3")
    assert problem.instance.document.setting("unit") == "minutes"


def test_a_matrix_of_setups(saved):
    saved("job,operation,machine,time,family\nA,1,M,1,red\nB,1,M,1,blue\n", "shop/operations.csv")
    problem = quietly(saved("from \\ to,red,blue\nred,-,4\nblue,7,-\n", "shop/Setups.csv").parent)
    rows = problem.instance.document.table("setups").rows("from", "to", "time")
    assert list(rows) == [("red", "blue", 4), ("blue", "red", 7)]


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        (CLEAN.replace("0.75", "-1").replace(",3", ",soon"), ["2 faults", "line 2", "Bügel", "line 6", "'soon'"]),
        (CLEAN + "Bügel,1,Laser,9\n", ["lines 2 and 7"]),
        (CLEAN + "C,1,,4\n", ["line 7, column 'machine' (job C)"]),
        (CLEAN + "C\n", ["line 7, column 'operation' (job C)"]),
        (CLEAN[:-3], ["line 6, column 'time'"]),
        (CLEAN.replace("2.5", "2,5"), ["line 4", "beyond the last header"]),
        (CLEAN.replace("Presse A", '"Presse A'), ["line 3", "never closed"]),
        (CLEAN.replace("time", "time,Time"), ["both give 'time'"]),
        ("job,operation,time\nA,1,1\n", ["'machine' among 'job', 'operation', 'time'"]),
        ("job,operation,M1,M2\nA,1,1,\nA,2,,2\nA,3,-,-\nB,1,x,1\n", ["line 4", "job 'A'", "line 5, column 'M1'"]),
        ("job,operation,machine,time\n", ["missing or empty"]),
        (" \n", ["empty"]),
        (CLEAN.replace(",3", ",2000000000"), ["line 6", "2^30"]),
        (CLEAN + "x" * 2_000 + ",1,M,1\n", ["1,000 characters"]),
    ],
)
def test_an_error_names_the_place(saved, content, parts):
    message = refusal(saved(content))
    assert all(part in message for part in ["shop.csv", *parts]), message


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("job,operation,machine,operator,time\nA,1,M,Ann,1\n", "dual-resource"),
        ("vehicle,operation,yard,time\nA,1,Y,1\n", "pickup"),
        ("job,operation,tank,soak\nA,1,T,1\n", "hoist"),
        ("job,lot,family,time,due\nA,1,F,1,4\n", "serial-batch"),
        ("job,operation,machine,time,due,lot,family\nA,1,M,1,4,7,\n", "flexible"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*'lot' is not used")
def test_the_problem_is_known_by_its_columns(saved, cli, content, problem):
    code, out, _ = cli("info", saved(content), "--json")
    assert (code, json.loads(out)["problem"]) == (0, problem)


def test_a_column_that_the_chosen_problem_lacks_is_named(saved):
    path = saved("job,operation,machine,worker,time\nA,1,M,Ann,1\n")
    assert warned("'worker' is not used, as .* has no 'worker'", path, problem="hoist").name == "hoist"


def test_operations_numbered_by_an_export(saved):
    assert cells(quietly(saved("job,operation,machine,time\nA,10.0,M,1\nA,2E+01,M,1\n")), "operation") == ["10", "20"]
    assert cells(quietly(saved("job,operation,machine,time\nA,1.0,M,1\nA,1.1,M,1\n")), "operation") == ["1.0", "1.1"]


def test_a_vast_table_is_refused_before_its_cells_are_parsed(saved):
    many = pd.DataFrame({"job": "A", "operation": range(200_001), "machine": "M", "time": "soon"})
    assert refusal(many).endswith("200,001 operations pass the limit of 100,000.")
    words = ",".join(f"word {number}" for number in range(3_000))
    assert "no column for 'job'" in refusal(saved(f"{words}\n{words}\n{CLEAN}"))


def test_limits_on_rows_and_operations(saved):
    assert "2,000,000 rows" in refusal(saved(CLEAN + "\n" * 2_000_000))
    many = pd.DataFrame({"job": "A", "operation": range(100_001), "machine": "M", "time": 1})
    assert "limit of 100,000" in refusal(many)
    assert len(quietly(many[:20_000]).instance.routing.job) == 20_000
