"""Each chart against the plan and the checker."""

import itertools
import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched.report import gantt
from jaxsched.report.board import abridged
from jaxsched.report.chart import WORK, Bars, Line
from jaxsched.report.hoist import _across
from tests.problems.shop.cases import MONDAY, posed, rows
from tests.report.cases import checked, layer, planned, review, sheet
from tests.support import ROOT

PLAN = "job operation machine start end"


def test_every_operation_is_drawn_at_its_time_and_the_axis_reaches_the_makespan(each_example):
    chart, plan = review(each_example).chart, each_example._plan(0)
    bars = [one for _, one in chart.layers() if isinstance(one, Bars) and one.style == WORK]
    drawn = {period for one in bars for period in zip(one.start.tolist(), one.end.tolist(), strict=True)}
    assert drawn >= set(zip(plan["start"].tolist(), plan["end"].tolist(), strict=True))
    assert chart.span[1] >= checked(each_example)["makespan"]
    for panel in chart.panels:
        for one in panel.layers:
            assert not ((one.lane < -0.5) | (one.lane > len(panel.lanes) - 0.5)).any()


def test_work_setups_and_downtime_never_overlap_and_add_up(awkward):
    for solution in awkward.front.index:
        chart, values = review(awkward, solution).chart, checked(awkward, solution)
        work, setup, closed = (layer(chart.panels[0], name) for name in ("", "Setup", "Closed"))
        cells = [
            (lane, tick)
            for bars in (work, setup, closed)
            for lane, start, end in zip(bars.lane, bars.start, bars.end, strict=True)
            for tick in range(start, end)
        ]
        assert len(cells) == len(set(cells))
        assert (setup.end - setup.start).sum() == awkward._plan(solution)["setup"].sum() > 0
        load, late = sheet(chart, "Machine load").rows, sheet(review(awkward, solution), "Late jobs").rows
        assert 2 * sum(row[1] for row in load) == values["total_workload"]
        assert 2 * load[0][1] <= values["max_workload"] == 2 * max(row[1] for row in load)
        assert (len(late), 2 * sum(row[3] for row in late)) == (values["late_jobs"], values["total_tardiness"])


def test_bars_stand_on_the_dates_of_the_schedule(awkward):
    figure, schedule = gantt.figure(review(awkward).chart), awkward.schedule(0)
    work = next(trace for trace in figure["data"] if "text" in trace)
    starts = np.array(work["base"], "M8[ms]")
    assert figure["layout"]["xaxis"]["type"] == "date"
    assert set(starts) >= set(schedule["start_date"].to_numpy("M8[ms]"))
    assert set(starts + np.array(work["x"], "m8[ms]")) >= set(schedule["end_date"].to_numpy("M8[ms]"))


def test_times_past_the_calendar_stay_numbers(sampled, tmp_path):
    content = {"problem": "flexible", "format": 1, "unit": "days", "start": "2027-03-01T00:00"}
    content["operations"] = [{"job": "a", "operation": "1", "machine": "m", "time": 10**8}]
    (tmp_path / "long.json").write_text(json.dumps(content))
    figure = gantt.figure(review(sampled(jaxsched.load(tmp_path / "long.json"))).chart)
    assert figure["layout"]["xaxis"]["type"] == "linear"
    assert figure["data"][-1]["x"] == [10**8]


def test_the_longest_stay_is_the_objective(example):
    chart = review(example("pickup")).chart
    stays = layer(chart.panels[1], "Waiting")
    assert (stays.end - stays.start).max() == sheet(chart, "Stays").rows[0][3] == checked(example("pickup"))["max_stay"]


def test_a_worker_does_one_thing_at_a_time(example):
    result = example("dual-resource")
    panel = review(result).chart.panels[1]
    work, transfers = layer(panel, ""), layer(panel, "Transfer between machines")
    assert work.lane.tolist() == result._plan(0)["worker"].tolist()
    assert len(transfers.lane)
    spans = sorted(span for bars in panel.layers for span in zip(bars.lane, bars.start, bars.end, strict=True))
    assert all(a[0] != b[0] or a[2] <= b[1] for a, b in itertools.pairwise(spans))


def test_batches_show_the_setups_and_late_jobs_that_are_scored(example):
    chart, values = review(example("serial-batch")).chart, checked(example("serial-batch"))
    setups = layer(chart.panels[0], "Setup")
    assert (setups.end - setups.start).sum() == values["setup_time"]
    assert len(sheet(review(example("serial-batch")), "Late jobs").rows) == values["late_jobs"]


def test_assembly_shows_its_trips_turn_offs_and_energy(example):
    result = example("assembly")
    chart, plan = review(result).chart, result._plan(0)
    assert sum(row[1] for row in sheet(chart, "Energy").rows) == pytest.approx(result.front["energy"][0])
    assert set(layer(chart.panels[1], "Driving loaded").start) == set(plan["depart"])
    assert sorted(layer(chart.panels[0], "Turned off").end) == sorted(plan["start"][plan["turned_off"] == 1])


@pytest.mark.parametrize("mode", ["strict", "buffered"])
def test_a_hoist_is_over_the_tank_whenever_it_drops_a_rack(example, sampled, tmp_path, mode):
    content = json.loads((ROOT / "instances/examples/hoist.json").read_text())
    (tmp_path / "line.json").write_text(json.dumps(content | {"mode": mode}))
    result = example("hoist") if mode == content["mode"] else sampled(jaxsched.load(tmp_path / "line.json"))
    panel, plan = review(result).chart.panels[0], result._plan(0)
    paths = [one for one in panel.layers if isinstance(one, Line) and not one.name]
    for hoist, drop, tank in zip(plan["hoist"], plan["drop"], plan["machine"], strict=True):
        lane = round(np.interp(drop, paths[hoist].time, paths[hoist].lane))
        assert panel.lanes[lane] == result.problem.instance.names["machine"][tank]


@pytest.mark.parametrize("lift_time", [0, 5])
def test_a_dated_line_with_one_hoist_and_no_rail_is_drawn(sampled, tmp_path, lift_time):
    content = {"problem": "hoist", "format": 1, "unit": "minutes", "start": "2027-03-01T06:00"}
    soaks = [{"job": "a", "operation": tank, "machine": tank, "time": 10} for tank in "12"]
    motion = {"lift_time": lift_time, "loaded_pace": lift_time}
    (tmp_path / "line.json").write_text(json.dumps(content | motion | {"operations": soaks}))
    figure = gantt.figure(review(sampled(jaxsched.load(tmp_path / "line.json"))).chart)
    assert figure["layout"]["yaxis"]["ticktext"] == ["load", "Tank 1", "Tank 2", "unload", "Hoist 1"]
    lines = [trace["x"] for trace in figure["data"] if trace.get("mode") == "lines"]
    assert {x[0] for x in lines} == {"2027-03-01T06:00:00"}
    assert [x.count(None) for x in lines] == ([0, 1] if lift_time else [0])


def test_a_path_bends_where_stations_are_unevenly_spaced():
    ticks, lanes = _across(np.array([0.0, 1, 10]), np.array([0.0, 10]), np.array([0.0, 10]))
    assert ticks.tolist() == [0, 1, 10]
    assert np.diff(lanes) == pytest.approx([1, 1])


def cells(bars):
    return [(round(y), tick) for y, a, b in zip(bars.lane, bars.start, bars.end, strict=True) for tick in range(a, b)]


def test_under_all_rules_no_bar_hides_another_and_they_add_up_to_the_objectives(crowded_shops):
    for result in crowded_shops:
        instance, plan, values = result.problem.instance, result._plan(0), checked(result)
        machines, workers, tools = review(result).chart.panels
        work, setups = cells(layer(machines, "")), cells(layer(machines, "Setup"))
        assert (len(work), len(setups)) == (values["total_workload"], values["setup_time"])
        for drawn in (
            work + setups + cells(layer(machines, "Closed")),
            [cell for name in ("", "Setup", "Off shift") for cell in cells(layer(workers, name))],
            cells(layer(tools, "")),
        ):
            assert max(Counter(drawn).values()) == 1
        attended = instance.attendant(plan["machine"], plan["worker"]) >= 0
        assert set(layer(workers, "").whole.lane) == set(np.flatnonzero(attended))
        assert len(cells(layer(workers, "Setup"))) == plan["setup"][plan["worker"] >= 0].sum()
        held = (plan["end"] - plan["setup_start"])[instance.data.tools.tool >= 0]
        assert len(cells(layer(tools, ""))) == held.sum()


def test_machines_stand_in_their_work_centres_and_a_supplier_comes_last():
    machines = rows("machine group unlimited", "Alpha - yes", "Bo Turning -", "Co - -", "Do Turning -")
    operations = rows("job operation machine time latest_end", "A 1 Alpha 4 4", "B 1 Alpha 4 99", "C 1 Turning 1 -")
    result = planned(
        posed(operations=operations, machines=machines), PLAN, "A 1 Alpha 0 4", "B 1 Alpha 1 5", "C 1 Do 0 1"
    )
    (panel,) = review(result).chart.panels
    assert (panel.lanes, panel.sections) == (["Bo", "Do", "Co", "Alpha", ""], [(0, "Turning"), (2, ""), (3, "")])
    assert layer(panel, "").lane.tolist() == [3, 4, 1]
    assert layer(panel, "Deadline").notes == ["A\nMust end by Mon 1 Mar 04:00"]


def test_nights_are_folded_but_not_one_in_which_an_oven_runs():
    operations = rows("job operation machine time", "A 1 Saw 20", "B 1 Mill 1", "C 1 Oven 14")
    shifts = rows("machine days start end", "Saw Mon-Fri 8 16", "Mill Mon-Fri 8 16")
    problem = posed(operations=operations, shifts=shifts)
    chart = review(planned(problem, PLAN, "A 1 Saw 8 60", "B 1 Mill 8 9", "C 1 Oven 41 55")).chart
    assert (chart.folds.start.tolist(), chart.folds.end.tolist()) == ([0, 16], [8, 32])
    assert np.diff(np.interp([16, 32, 40], *chart.folding)).tolist() == pytest.approx([0.6, 8], abs=0.1)
    assert len(gantt.figure(chart)["layout"]["xaxis"]["rangebreaks"]) == 2


def test_the_daily_load_is_the_work_of_each_day_over_its_open_hours(factory):
    instance, load, schedule = factory.problem.instance, review(factory).load, factory.schedule(0)
    first = pd.Timestamp(instance.document.setting("start"))
    name, machines = next(iter(instance.groups.items()))
    busy, open_ = Counter(), Counter()
    times = review(factory).chart.panels[0]
    lanes = [times.lanes.index(instance.names["machine"][machine]) for machine in machines]

    def day(tick):
        date = first + pd.Timedelta(hours=(tick + 0.5) / instance.document.ticks_per_unit)
        return f"{date:%a} {date.day} {date:%b}"

    busy.update(day(tick) for own in ("", "Setup") for lane, tick in cells(layer(times, own)) if lane in lanes)
    ticks = np.arange((schedule["end"].max() + 24) * instance.document.ticks_per_unit, dtype=int)
    for machine in machines:
        open_.update(map(day, ticks[instance.machine_hours[machine].open_between(ticks, ticks + 1) > 0]))
    row = load.names.index(name)
    assert load.busy[row].tolist() == [busy[period] for period in load.periods]
    assert load.open[row].tolist() == [open_[period] for period in load.periods]
    assert load.busy[row].sum() == busy.total() > 0


def test_days_and_dates_follow_a_change_of_the_clocks():
    settings = MONDAY | {"start": "2027-03-27T00:00", "timezone": "Europe/Berlin"}
    problem = posed(settings=settings, operations=rows("job operation machine time", "A 1 Saw 50"))
    reviewed = review(planned(problem, PLAN, "A 1 Saw 0 50"))
    assert reviewed.board.clock.changes == [(26, 3_600)]
    assert reviewed.board.clock.moment(50) == "Mon 29 Mar 03:00"
    assert reviewed.load.busy.tolist() == [[24, 23, 3]]


def test_a_blocked_machine_is_shown_and_blamed():
    operations = rows(
        "job operation machine time due", "A 1 Z 1 -", "A 2 Y 5 -", "B 1 Z 1 -", "B 2 Y 1 -", "C 1 Z 1 1", "C 2 Y 1 -"
    )
    problem = posed("makespan", "flow-shop", {"mode": "blocking"}, operations=operations)
    reviewed = review(
        planned(problem, PLAN, "A 1 Z 0 1", "A 2 Y 1 6", "B 1 Z 1 2", "B 2 Y 6 7", "C 1 Z 6 7", "C 2 Y 7 8")
    )
    (panel,) = reviewed.chart.panels
    assert (panel.lanes, cells(layer(panel, "Blocked"))) == (["Z", "Y"], [(0, 2), (0, 3), (0, 4), (0, 5)])
    assert reviewed.reasons.sentences == {2: "It waits 6 for Z, beside 2 of work."}


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["WO-1007", "WO-1042", "R-201"], ["07", "42", "201"]),
        (["A-1", "B-1"], ["1", "B-1"]),
        (["Axle", "Truck 12", "Truck 3"], ["Axle", "12", "3"]),
        (["WO-1007", "WO-1042", "R-42"], ["07", "42", "R-42"]),
    ],
)
def test_short_labels_still_tell_jobs_apart(names, short):
    assert abridged(names) == short
