"""Whatever is done to a file, reading it ends in an instance or an InputError."""

import io
import re
import zipfile

import pytest

import jaxsched
from jaxsched import problems
from jaxsched.instances.schedules import check_table
from jaxsched.instances.writing import write
from tests.fuzzing import PIECES, damaged, fuzz
from tests.instances.shops import CLEAN
from tests.instances.test_benchmarks import FLEXIBLE, JOB_SHOP, SETUPS, TAILLARD
from tests.instances.test_exports import EXPORTS
from tests.instances.test_schedules import MARCH, PLAN, SHOP
from tests.instances.test_tables import FORMS
from tests.instances.test_workbooks import TABLE, open_document

pytestmark = pytest.mark.filterwarnings("ignore::jaxsched.InputWarning")

TEXTS = {
    "table": CLEAN.replace("time\n", "time (h),due,release\n").replace("3\n", "3,04.03.2026 10:00,1:30\n"),
    "wide": FORMS["wide"],
    "semicolons": FORMS["sep line"],
    "flexible": FLEXIBLE,
    "job shop": JOB_SHOP,
    "taillard": TAILLARD,
    "workers": "1 2 3\n2 1 1 1 2 49 1 2 2 1 71 3 68\n",
    "setups": SETUPS,
    "nested": '{"machines": 3, "jobs": [[[{"machine": 0, "processing": 2}], [{"machine": 1, "processing": 3}]]]}',
}


def loader(path):
    return lambda draw: jaxsched.load(path, **draw.choice([{}, MARCH])).instance.document.json_text().encode()


@pytest.fixture(params=[1, pytest.param(4, marks=pytest.mark.slow)])
def effort(request):
    return request.param


@pytest.mark.parametrize("name", TEXTS)
def test_text(tmp_path, effort, name):
    path = tmp_path / "shop.txt"
    fuzz(path, lambda draw: damaged(TEXTS[name].encode(), draw), loader(path), 120 * effort)


@pytest.mark.parametrize("name", problems.NAMES)
def test_json_and_folders(tmp_path, effort, name):
    document = jaxsched.load(f"example:{name}").instance.document
    for path in [*write(document, tmp_path / "shop.json"), *write(document, tmp_path / "shop")]:
        content, read = path.read_bytes(), loader(path if path.suffix == ".json" else path.parent)
        fuzz(
            path, lambda draw, whole=content: damaged(whole, draw) if draw.random() < 0.9 else whole, read, 15 * effort
        )
        path.write_bytes(content)


# Every table of the shop, in the ways that only people write them.
BOOK = {
    "Work orders": "Order,Item,Qty,Due date,Priority,Parent Order,latest_end\nA,P,2,24.03,1,B,99\nB,,1,46090,2,,\n",
    "operations": (
        "Job,Part,Seq,Operation,Work Center,Setup Hrs,Time,Unit,Hrs/pc,Lead Days,Status,Qty Complete,After,Tool,Note\n"
        ',P,10,Cut,"Saw 1, Saw 2",0.5,,H,0.1,,,,,Jig,x\n,P,20,Coat,Plater,0,0,DAY,,2,,,10,,\n'
        "B,,1,Fit,Bench,1,30,MIN,,,Complete,1,,,\nB,,2,Fit,Bench,1,30,MIN,,,Open,0,,-,\n"
    ),
    "machines": "Work Centre,Machines,attended,cost,Mon,Tue\nSaw,2,setup,$3,6:00-14:00,6-12; 13-15\nBench,1,,1,,\n",
    "skills": "Operator,Machine\nW,saw\n",
    "workers": "worker,cost\nW,2\n",
    "tools": "tool,count\nJig,2\n",
    "shifts": "days,date,start,end,worker\nMon-Fri,,6 am,22:00,\n,2026-03-07,22:00,06:00,W\n",
    "downtime": "machine,start,end\nBench,2026-03-03,2026-03-03\nSaw,2026-03-04 10:00,2026-03-05\n",
    "holidays": "date,name\n2026-04-03,Spring\n",
    "precedences": "before,after\nA,B\n",
    "transfers": "from,to,time\nSaw,Plater,1\n",
    "progress": "job,operation,status,machine,start\nA,Cut,in progress,Saw 1,2026-03-02 05:00\n",
    "settings": "setting,value\nunit,h\nstart,2026-03-02 06:00\ntimezone,Europe/Berlin\npriority,low-first\n",
}


@pytest.mark.parametrize("name", BOOK)
def test_each_table_of_a_shop(saved, effort, name):
    path = {table: saved(content, f"shop/{table}.csv") for table, content in BOOK.items()}[name]
    whole, read = BOOK[name].encode(), loader(path.parent)
    fuzz(path, lambda draw: damaged(whole, draw) if draw.random() < 0.9 else whole, read, 20 * effort)


def test_exports(tmp_path, effort):
    texts = ["\n".join(rows).format(due="24.03.2026").encode() for rows in EXPORTS.values()]
    path = tmp_path / "shop.csv"
    fuzz(path, lambda draw: damaged(draw.choice(texts), draw), loader(path), 200 * effort)


def test_open_documents(tmp_path, effort):
    with zipfile.ZipFile(io.BytesIO(open_document(TABLE))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def make(draw):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, part in (parts | {"content.xml": damaged(parts["content.xml"], draw)}).items():
                archive.writestr(name, part)
        return content.getvalue()

    fuzz(tmp_path / "shop.ods", make, loader(tmp_path / "shop.ods"), 80 * effort)


def test_workbooks(saved, tmp_path, effort):
    (path,) = write(
        jaxsched.load(saved(TEXTS["table"]), date_order="dmy", unit="h", origin="2026-03-02").instance.document,
        tmp_path / "shop.xlsx",
    )
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    settings = f"xl/worksheets/sheet{sum(name.startswith('xl/worksheets/sheet') for name in parts)}.xml"
    targets = ["xl/workbook.xml", "xl/styles.xml", settings, *["xl/worksheets/sheet1.xml"] * 4]

    def make(draw):
        content, target = io.BytesIO(), draw.choice(targets)
        values = re.sub(
            rb"(?<=<[vt]>)[^<]*", lambda old: draw.choice(PIECES) if draw.random() < 0.05 else old[0], parts[target]
        )
        with zipfile.ZipFile(content, "w") as archive:
            for name, part in (parts | {target: draw.choice([values, damaged(parts[target], draw)])}).items():
                archive.writestr(zipfile.ZipInfo(name), part)
        return damaged(content.getvalue(), draw) if draw.random() < 0.05 else content.getvalue()

    fuzz(path, make, loader(path), 80 * effort)


def test_schedules(saved, tmp_path, effort):
    posed, path = [jaxsched.load(saved(SHOP), **hints) for hints in ({}, MARCH)], tmp_path / "plan.csv"
    plan = PLAN.replace("end\n", "end,start_date\n").replace("4.25", "4.25,2026-03-02 07:15").encode()
    fuzz(path, lambda draw: damaged(plan, draw), lambda draw: check_table(draw.choice(posed), path), 150 * effort)
