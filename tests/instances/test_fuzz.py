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
from tests.instances.test_schedules import MARCH, PLAN, SHOP
from tests.instances.test_tables import FORMS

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


@pytest.fixture(params=[1, pytest.param(8, marks=pytest.mark.slow)])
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


def test_workbooks(saved, tmp_path, effort):
    (path,) = write(
        jaxsched.load(saved(TEXTS["table"]), date_order="dmy", unit="h", origin="2026-03-02").instance.document,
        tmp_path / "shop.xlsx",
    )
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    targets = ["xl/workbook.xml", "xl/styles.xml", "xl/worksheets/sheet6.xml", *["xl/worksheets/sheet1.xml"] * 4]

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
