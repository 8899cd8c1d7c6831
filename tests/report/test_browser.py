"""The page in headless Chromium, used with the mouse and the keyboard."""

import re
import shutil

import jax.numpy as jnp
import openpyxl
import pandas as pd
import pytest

import jaxsched
from jaxsched.instances.schedules import as_csv, check_table
from jaxsched.report.compromise import suggest
from jaxsched.report.figures import plot_gantt
from jaxsched.report.handout import hand_out
from jaxsched.report.page import render
from tests.problems.shop.cases import MONDAY, posed, rows
from tests.report.cases import planned, review

playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")
expect = playwright.expect

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync"
)
A4_WIDTH, A4_HEIGHT = 1046, 718  # in pixels, within the margins of a sheet on its side
BARS = "#bars .bars path"
LABELS = "#bars .label"


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("no chromium is on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=FLAGS.split())
        yield browser
        browser.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's page. The test fails on any other request, console message, error or dialog."""
    path, trouble = tmp_path / "report.html", []
    page = browser.new_page(viewport={"width": 1300, "height": 1200}, timezone_id="Asia/Tokyo")
    page.set_default_timeout(120_000)
    expect.set_options(timeout=20_000)
    page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))

    def open_(result):
        path.write_bytes(render(result).encode())
        page.goto(path.as_uri())
        expect(page.locator("#chosen")).to_have_text(f"Solution {suggest(result.front)[0]}")
        return page

    yield open_
    page.close()
    assert trouble == []


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def point_at(page, locator, text, note=".hovertext"):
    locator.scroll_into_view_if_needed()
    page.mouse.move(*centre(locator))
    expect(page.locator(note)).to_contain_text(text)


def downloaded(page, button, folder):
    with page.expect_download() as download:
        page.click(button)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def tables(page, selector):
    """The text of each cell of each table."""
    cells = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(selector).evaluate_all(f"tables => tables.map({cells})")


def lit(page):
    return set(page.locator(f"{LABELS}:not(.faint)").all_text_contents())


def click_solution(page, solution):
    points = page.locator("#front .scatterlayer .trace:has(.point)").first.locator(".point")
    point_at(page, points.nth(solution), f"Solution {solution}")
    page.mouse.click(*centre(points.nth(solution)))
    expect(page.locator("#chosen")).to_have_text(f"Solution {solution}")


def shapes(page):
    return page.locator(BARS).evaluate_all("bars => bars.map(bar => bar.getAttribute('d'))")


def test_a_click_on_a_point_shows_its_schedule_which_downloads_and_checks(opened, awkward, cli, tmp_path):
    page, last = opened(awkward), len(awkward.front) - 1
    before, load = shapes(page), page.locator("#sheets").inner_text()
    click_solution(page, last)
    assert shapes(page) != before
    assert page.locator("#sheets").inner_text() != load
    makespan = awkward.front["makespan"][last]
    expect(page.locator(".tile", has_text="Makespan").locator("strong")).to_have_text(f"{makespan:g}")

    path, schedules = downloaded(page, "#download", tmp_path), awkward.schedules
    assert path.name == f"schedule-{last}.csv"
    (tmp_path / "own.csv").write_text(as_csv(schedules[schedules["solution"] == last]), "utf-8")
    pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(tmp_path / "own.csv"), check_dtype=False)
    code, output, _ = cli("check", awkward.run["instance"], path)
    assert code == 0
    assert f"solution {last}: feasible; makespan {makespan:g}," in output


def test_rows_keys_and_buttons_choose_too(opened, awkward):
    page = opened(awkward)
    chosen = page.locator("#chosen")
    page.click("tr[data-solution='0']")
    expect(chosen).to_have_text("Solution 0")
    first = shapes(page)
    for key, solution in (("ArrowLeft", 0), ("ArrowDown", 1), ("ArrowRight", 2), ("ArrowUp", 1)):
        page.keyboard.press(key)
        expect(chosen).to_have_text(f"Solution {solution}")
    assert shapes(page) != first
    page.click("#previous")
    expect(page.locator("tr[aria-current='true']")).to_have_attribute("data-solution", "0")
    assert shapes(page) == first


def test_names_stay_text_and_dates_ignore_the_time_zone(opened, awkward):
    page, instance = opened(awkward), awkward.problem.instance
    jobs = ["Job 007" if name == "007" else name for name in instance.routing.jobs]
    machines = ["Machine 010" if name == "010" else name for name in instance.names["machine"]]
    assert page.locator("#legend [data-group]").all_text_contents() == jobs
    assert page.locator("#bars .lane").all_text_contents() == machines
    assert page.locator("#load tbody th").all_text_contents() == machines
    assert page.locator("#which option").all_text_contents() == ["Orders", *machines]
    reviewed = review(awkward, suggest(awkward.front)[0])
    assert page.locator("#sheets .remark").all_text_contents() == list(reviewed.reasons.sentences.values())
    assert machines[-1] in page.locator("#sheets").inner_text()
    for name in instance.routing.jobs:
        page.fill("#search", name)
        expect(page.locator("#found strong")).to_have_text(name)
    assert page.locator("main img, main script, main b").count() == 0
    assert page.locator("#scale .day").first.text_content() == "Mon 1 Mar"


MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def marked_up():
    """Markup as the name of a work centre, a worker, a tool and a part, over a change of the clocks."""
    steps = rows("job operation time due", "<b>A 1 30 1", "<b>A 2 2 -", "=B 1 3 2")
    named = {"machine": f"{MARKUP}G", "worker": f"{MARKUP}W", "tool": f"{MARKUP}T", "part": f"{MARKUP}P_x0041_\x07"}
    machines = [{"machine": name, "group": named["machine"]} for name in ("a/b", "orders")]
    settings = MONDAY | {"start": "2027-03-27T00:00", "timezone": "Europe/Berlin"}
    problem = posed(settings=settings, operations=[step | named for step in steps], machines=machines)
    worker = named["worker"].replace(" ", "_")
    lines = f"<b>A 1 a/b {worker} 0 30", f"<b>A 2 a/b {worker} 30 32", f"=B 1 orders {worker} 32 35"
    return planned(problem, "job operation machine worker start end", *lines)


def test_a_bar_lies_at_its_time_and_tells_its_particulars_as_text(opened, marked_up):
    page = opened(marked_up)
    assert page.locator("#bars .section").all_text_contents()[0].startswith("<img src=x")
    point_at(page, page.locator(LABELS).first, "<b>A, operation 1", "#note")
    lines = page.locator("#note div").all_text_contents()
    assert {f"Tool: {MARKUP}T", f"{MARKUP}W", "Sat 27 Mar 00:00 to Sun 28 Mar 07:00"} <= set(lines)
    # The Sunday begins 24 hours in, and the first bar's middle is at 15.
    saturday, sunday = (float(day.get_attribute("x")) - 3 for day in page.locator("#scale .day").all())
    middle = float(page.locator(LABELS).first.get_attribute("x"))
    assert (middle - saturday) / (sunday - saturday) == pytest.approx(15 / 24, abs=0.002)
    expect(page.locator("#sheets .remark").first).to_contain_text(f"for {MARKUP}W")
    expect(page.locator("#ignored")).to_contain_text("2 of 2 jobs are late")
    page.fill("#search", "=B")
    expect(page.locator("#found")).to_contain_text(f"{MARKUP}P")
    assert page.locator("main img, main script, main b").count() == 0


@pytest.mark.parametrize(
    "case",
    ["marked_up", *(pytest.param(name, marks=pytest.mark.slow) for name in ("awkward", "factory", "next_morning"))],
)
def test_the_page_and_the_command_hand_out_the_same_plan(opened, browser, request, case, tmp_path):
    result = request.getfixturevalue(case)
    page, solution = opened(result), suggest(result.front)[0]
    own = hand_out(result.problem, result._plan(solution), tmp_path / "own.xlsx", solution, result.run["instance"])
    path = downloaded(page, "#workbook", tmp_path)
    assert path.name == f"plan-{solution}.xlsx"
    assert check_table(result.problem, path)[1][0].violations == []
    ours, theirs = (pd.read_excel(book, None, engine="calamine") for book in (own[0], path))
    assert list(ours) == list(theirs)
    for name, frame in ours.items():
        pd.testing.assert_frame_equal(theirs[name], frame, check_dtype=False)
    book = openpyxl.load_workbook(path)
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} <= {"s", "n", "d"}
    assert {(sheet.page_setup.paperSize, sheet.print_title_rows) for sheet in book} == {(9, "$1:$1")}

    page.evaluate("() => { window.print = () => {}; }")
    page.click("#print-all")
    page.emulate_media(media="print")
    expect(page.locator("#schedule")).to_be_hidden()
    paper = browser.new_page(viewport={"width": A4_WIDTH, "height": 700})
    paper.goto(own[1].as_uri())
    paper.emulate_media(media="print")
    assert tables(page, "#paper table:visible") == tables(paper, "table") != []
    assert paper.evaluate("document.documentElement.scrollWidth") <= A4_WIDTH
    assert paper.locator("img, script, b").count() == page.locator("#paper :is(img, script, b)").count() == 0
    paper.close()


def test_the_next_morning_shows_now_and_what_changed(opened, next_morning):
    page = opened(next_morning)
    expect(page.locator("#bars .now")).to_have_text("Now")
    for state, job in (("Done", "A"), ("Running", "B"), ("Moved", "=D")):
        assert page.locator(f"#bars [data-layer={state}] .label").all_text_contents() == [job]
    point_at(page, page.locator("#bars [data-layer=Moved] .label"), "Moved from Saw", "#note")
    _, moved, turned, _ = tables(page, "#sheets table")
    assert moved[1:] == [["=D", "Saw", "Mon 1 Mar 09:00", "<i>Mill", "Mon 1 Mar 04:00", ""]]
    assert [row[:2] for row in turned[1:]] == [["<b>C", "became late"], ["=D", "now on time"]]
    page.select_option("#which", label="<i>Mill")
    expect(page.locator("#list tbody")).to_contain_text("Moved from Saw")
    assert page.locator("main b, #list i").count() == 0


@pytest.mark.slow
def test_orders_are_found_by_name_by_customer_and_from_the_late_ones(opened, factory):
    page, instance = opened(factory), factory.problem.instance
    customers = {job: instance.document.notes_of(job).get("Customer") for job in instance.routing.jobs}
    job, customer = next((job, customer) for job, customer in reversed(customers.items()) if customer)
    page.fill("#search", job.lower())
    expect(page.locator("#found")).to_contain_text(customer)
    assert lit(page) <= {job, job[-2:]}
    assert lit(page)
    page.fill("#search", customer.upper())
    expect(page.locator("#found")).to_have_text(f"{list(customers.values()).count(customer)} found.")
    page.fill("#search", "no such order")
    expect(page.locator("#found")).to_have_text("No job matches.")
    latest = page.locator("#sheets [data-group] td").first
    latest.click()
    expect(page.locator("#search")).to_have_value(latest.text_content())
    expect(page.locator("#found")).to_contain_text(page.locator("#sheets .remark").first.text_content())


def test_forty_orders_have_labels_fold_their_nights_and_print_whole(opened, factory):
    page, chart = opened(factory), review(factory, suggest(factory.front)[0]).chart
    assert page.locator("#bars .section").all_text_contents() == [name for _, name in chart.sections if name]
    shown = sum(
        path.count("M")
        for path in page.locator(f"{BARS}:not([fill^=url]):not([fill='#566270'])").evaluate_all(
            "bars => bars.map(bar => bar.getAttribute('d'))"
        )
    )
    assert page.locator(LABELS).count() > 0.5 * shown
    page.locator("#bars").dblclick()
    folded = page.locator(LABELS).count()
    assert page.locator("#bars .fold").get_attribute("d").count("M") == len(chart.folds.lane) > 3
    page.uncheck("#fold")
    assert page.locator("#bars .fold").get_attribute("d") == ""
    assert page.locator(LABELS).count() < folded
    page.check("#fold")
    page.click("#in")

    page.set_viewport_size({"width": A4_WIDTH, "height": 700})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(page.locator("#gantt")).to_be_hidden()
    assert set(page.locator("#pages .lane").all_text_contents()) == set(chart.lanes[1]) - {""}
    assert page.locator("#pages .triangle path").evaluate_all(
        "marks => marks.map(mark => mark.getAttribute('d')).join('').split('M').length - 1"
    ) >= len(review(factory, suggest(factory.front)[0]).reasons.sentences)
    edges = "parts => parts.map(part => part.getBoundingClientRect().toJSON())"
    assert max(box["height"] for box in page.locator(".page").evaluate_all(edges)) < A4_HEIGHT
    assert max(box["right"] for box in page.locator(".page svg, table:visible").evaluate_all(edges)) <= A4_WIDTH


@pytest.mark.slow
def test_a_job_can_be_followed_and_a_double_click_only_zooms_out(opened, awkward):
    page = opened(awkward)
    page.locator("#bars").dblclick()
    whole = shapes(page)
    x, y = centre(page.locator("#bars"))
    page.mouse.move(x - 200, y)
    page.mouse.down()
    page.mouse.move(x + 200, y, steps=3)
    page.mouse.up()
    zoomed = shapes(page)
    assert zoomed != whole
    page.locator("#pan").fill("1")
    assert shapes(page) not in (whole, zoomed)
    page.mouse.dblclick(x, y)
    page.wait_for_timeout(400)
    assert shapes(page) == whole
    expect(page.locator("#search")).to_have_value("")

    page.mouse.click(*centre(page.locator(LABELS, has_text="007").first))
    expect(page.locator("#search")).to_have_value("007")
    assert lit(page) == {"007"}
    page.locator("#legend [data-group]", has_text="=1+1").click()
    expect(page.locator("#search")).to_have_value("=1+1")


@pytest.mark.slow
def test_a_problem_of_ones_own_has_its_front_and_convergence(opened):
    objectives = {"<b>low</b>": lambda s: s["pick"].sum() / 4, "high": lambda s: jnp.sum((3 - s["pick"]) ** 2)}
    problem = jaxsched.define({"pick": jaxsched.Choice.of([4, 4])}, lambda _, g: {"pick": g.pick}, objectives)
    result = jaxsched.solve(problem, "random", population=32, generations=3)
    page = opened(result)
    click_solution(page, 0)
    expect(page.locator("#front .xtitle")).to_have_text("<b>low</b>")
    expect(page.locator("#progress-1 .js-line")).to_have_count(1)
    expect(page.locator("#download")).to_be_hidden()
    with pytest.raises(jaxsched.InputError, match="no Gantt chart"):
        plot_gantt(result, 0)


@pytest.mark.slow
def test_every_problem_opens(opened, each_example):
    page = opened(each_example)
    page.locator("#bars").dblclick()
    assert "".join(shapes(page)).count("M") >= len(each_example.problem.instance.routing.job)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 3, 5])
def test_a_front_of_any_width_can_be_clicked(opened, widened, count):
    result = widened(count)
    page = opened(result)
    if count < 5:
        click_solution(page, len(result.front) - 1)
        return
    points = page.locator("#front .scatterlayer .trace:has(.point)").first.locator(".point")
    point = points.first
    point_at(page, point, "Solution")
    # Markers of nearly equal values overlap, and any that lies under the pointer may answer.
    solution = int(re.search(r"Solution (\d+)", page.locator(".hovertext").text_content())[1])
    answering = points.nth(solution * count)
    assert centre(answering) == pytest.approx(centre(point), abs=point.bounding_box()["height"])
    page.mouse.click(*centre(point))
    expect(page.locator("#chosen")).to_have_text(f"Solution {solution}")
