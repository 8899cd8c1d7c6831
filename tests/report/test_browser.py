"""The page in headless Chromium, used with the mouse and the keyboard."""

import re
import shutil

import jax.numpy as jnp
import pytest

import jaxsched
from jaxsched.report.compromise import suggest
from jaxsched.report.figures import plot_gantt
from jaxsched.report.page import render

playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")
expect = playwright.expect

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync"
)
BARS = "#gantt .barlayer .point path"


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


def point_at(page, locator, text):
    page.mouse.move(*centre(locator))
    expect(page.locator(".hovertext")).to_contain_text(text)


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
    expect(page.locator(".tile strong").first).to_have_text(f"{makespan:g}")
    expected = [list(trace.base) for trace in plot_gantt(awkward, last).select_traces({"orientation": "h"})]
    assert page.evaluate("document.getElementById('gantt').data.flatMap(t => t.base ? [t.base] : [])") == expected

    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename == f"schedule-{last}.csv"
    download.value.save_as(tmp_path / "chosen.csv")
    assert ",'=1+1," in (tmp_path / "chosen.csv").read_text(encoding="utf-8")
    code, output, _ = cli("check", awkward.run["instance"], tmp_path / "chosen.csv")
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
    assert page.locator("#gantt .legendtext").all_text_contents()[: len(jobs)] == jobs
    assert page.locator("#follow option").all_text_contents()[1:] == jobs
    assert sorted(page.locator("#gantt .ytick").all_text_contents()) == sorted(machines)
    assert set(page.locator("#gantt .bartext").all_text_contents()) == set(instance.routing.jobs)
    load = page.locator("#sheets section").first.locator("td:first-child")
    assert sorted(load.all_text_contents()) == sorted(instance.names["machine"])
    assert page.locator("main img, main script, main b").count() == 0

    work = page.locator("#gantt .barlayer .trace:has(.bartext) .point path")
    owners = page.evaluate("document.getElementById('gantt').data.find(t => t.customdata).customdata")
    for job, name in enumerate(jobs):
        point_at(page, work.nth(owners.index(job)), f"{name}, operation 1")
    assert "Mon 1 Mar" in page.locator("#gantt .xtick").first.text_content()
    left = page.locator("#gantt .nsewdrag").bounding_box()["x"]
    assert min(bar.bounding_box()["x"] for bar in work.all()) == pytest.approx(left, abs=2)


@pytest.mark.slow
def test_a_job_can_be_followed_and_a_double_click_only_zooms_out(opened, awkward):
    page = opened(awkward)
    click_solution(page, len(awkward.front) - 1)
    work, whole = page.locator("#gantt .barlayer .trace:has(.bartext) .point path"), shapes(page)
    x, y = centre(page.locator("#gantt .nsewdrag"))
    page.mouse.move(x - 200, y)
    page.mouse.down()
    page.mouse.move(x + 200, y, steps=3)
    page.mouse.up()
    assert shapes(page) != whole
    page.wait_for_timeout(400)  # or plotly takes the drag for the first click
    page.mouse.dblclick(x, y)
    page.wait_for_timeout(400)
    assert shapes(page) == whole
    expect(page.locator("#follow")).to_have_value("")

    point_at(page, work.first, "operation 1")
    page.mouse.click(*centre(work.first))
    expect(page.locator("#follow")).to_have_value("0")
    owners = page.evaluate("document.getElementById('gantt').data.find(t => t.customdata).customdata")
    assert work.evaluate_all("bars => bars.map(bar => bar.style.opacity == 1)") == [job == 0 for job in owners]
    page.locator("#gantt .legendtoggle").nth(2).click()
    expect(page.locator("#follow")).to_have_value("2")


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
    assert len(shapes(opened(each_example))) >= len(each_example.problem.instance.routing.job)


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
