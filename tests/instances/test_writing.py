import json

import openpyxl
import pandas as pd
import pytest

import jaxsched
from jaxsched import problems
from jaxsched.instances.schedules import as_csv
from jaxsched.instances.writing import write
from tests.instances.shops import CLEAN, HEADER, SHOP, quietly, shop_of, warned

NAMES = ["=1+1", "<script>", "007", "-", "+49", "@A1", "'=x", "'tis", "1e3", "NA", "a,b;c", 'say "hi"', "two\nlines",
         "<r>x</r>", "_x0041_", "{=1}", "http://a.b", "# 5", "Total", "旋盤 🔧", "TRUE", "1-2", '="7"']  # fmt: skip
FORMS = ["shop.json", "shop.xlsx", "shop.csv", "shop/"]


def assert_round_trip(problem, path):
    write(problem.instance.document, path)
    again = quietly(path).instance.document
    assert again.as_json() == problem.instance.document.as_json()
    assert again.digest == problem.instance.document.digest


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", problems.NAMES)
def test_examples_and_generated_instances_come_back_the_same(tmp_path, name, form):
    assert_round_trip(quietly(f"example:{name}"), f"{tmp_path}/example/{form}")
    assert_round_trip(jaxsched.generate(name, seed=1), f"{tmp_path}/generated/{form}")


@pytest.mark.parametrize("name", [name for name in problems.NAMES if name != "flow-shop"])
def test_a_folder_is_recognised_without_its_problem(tmp_path, name):
    write(quietly(f"example:{name}").instance.document, tmp_path)
    settings = tmp_path / "settings.csv"
    settings.write_text(settings.read_text().replace(f"problem,{name}\n", ""))
    assert quietly(tmp_path).name == name.replace("pickup", "flexible")


@pytest.mark.parametrize("form", FORMS)
def test_odd_names_thirds_and_dates_come_back_the_same(tmp_path, form):
    frame = pd.DataFrame(
        {"job": NAMES, "operation": NAMES, "machine": NAMES, "time": "0:20", "due": "2026-03-03 07:01"}
    )
    problem = quietly({"operations": frame, "machines": frame[["machine"]]}, unit="h", origin="2026-03-02T06:00")
    assert sorted(problem.instance.routing.jobs) == sorted(NAMES)
    assert_round_trip(problem, f"{tmp_path}/{form}")


def test_names_are_text_in_a_workbook(tmp_path):
    names = NAMES[:11]
    write(
        quietly(pd.DataFrame([[name, 1, "M", 1] for name in names], columns=HEADER)).instance.document,
        tmp_path / "a.xlsx",
    )
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [(cell.value, cell.data_type) for cell in book["operations"]["A"][1:]] == [(name, "s") for name in names]
    assert book.sheetnames[:3] == ["operations", "jobs", "machines"] and book.sheetnames[-1] == "settings"


def test_only_what_could_be_a_formula_is_escaped_in_csv():
    frame = pd.DataFrame({"=name": ["=1+1", "-a", "007", "<script>", "'tis", None], "value": [-1.5, 2, 3, 4, 5, None]})
    assert as_csv(frame) == "'=name,value\n'=1+1,-1.5\n'-a,2.0\n007,3.0\n<script>,4.0\n'tis,5.0\n,\n"


def test_one_plain_table_is_one_file(saved, tmp_path, cli):
    assert cli("convert", saved(CLEAN), tmp_path / "out" / "a.csv")[0] == 0
    assert [path.read_text("utf-8") for path in (tmp_path / "out").iterdir()] == [CLEAN]


@pytest.mark.parametrize("form", ["a.csv", "a/"])
def test_nothing_is_replaced_unasked_and_nothing_stale_is_left(saved, tmp_path, cli, form):
    out = f"{tmp_path}/{form}"
    assert cli("convert", saved("1 3\n1 1 1 4\n", "idle.fjs"), out, "--unit", "days")[0] == 0
    code, _, err = cli("convert", saved(CLEAN), out)
    assert code == 2 and "--overwrite" in err
    assert json.loads(cli("info", out, "--json")[1])["machines"] == 3
    assert cli("convert", saved(CLEAN), out, "--overwrite")[0] == 0
    assert quietly(out).instance.document.digest == quietly(saved(CLEAN)).instance.document.digest


def test_fjs_keeps_the_times_and_says_what_it_drops(saved, tmp_path):
    with pytest.warns(jaxsched.InputWarning, match="names"):
        write(quietly(saved(CLEAN)).instance.document, tmp_path / "a.fjs")
    assert sorted(shop_of(quietly(tmp_path / "a.fjs")).values()) == sorted(SHOP.values())
    with pytest.raises(jaxsched.InputError, match="must end in"):
        write(quietly(saved(CLEAN)).instance.document, tmp_path / "a.doc")


def test_a_workbook_of_a_compatible_problem(tmp_path):
    write(quietly("example:pickup").instance.document, tmp_path / "a.xlsx")
    assert quietly(tmp_path / "a.xlsx", problem="flexible").name == "flexible"
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book["settings"].append(["colour", "red"])
    book.save(tmp_path / "a.xlsx")
    assert warned("'colour' is not used", tmp_path / "a.xlsx").name == "pickup"
