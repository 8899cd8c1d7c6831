"""Each chart against the plan and the checker."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxsched
from jaxsched.report import gantt
from jaxsched.report.chart import WORK, Bars, Line
from jaxsched.report.flexible import Closed, paused
from jaxsched.report.hoist import _across
from tests.support import ROOT


def layer(panel, name):
    return next(one for one in panel.layers if isinstance(one, Bars) and one.style.name == name)


def sheet(chart, title):
    return next(one for one in chart.sheets if one.title == title)


def checked(result, solution=0):
    return result.problem.model.check(result.problem.instance, result._plan(solution)).values


def test_every_operation_is_drawn_at_its_time_and_the_axis_reaches_the_makespan(each_example):
    chart, plan = gantt.charts(each_example)(0), each_example._plan(0)
    bars = [one for _, one in chart.layers() if isinstance(one, Bars) and one.style == WORK]
    drawn = {period for one in bars for period in zip(one.start.tolist(), one.end.tolist(), strict=True)}
    assert drawn >= set(zip(plan["start"].tolist(), plan["end"].tolist(), strict=True))
    assert chart.span[1] >= checked(each_example)["makespan"]
    for panel in chart.panels:
        for one in panel.layers:
            assert not ((one.lane < -0.5) | (one.lane > len(panel.lanes) - 0.5)).any()


@given(
    st.sets(st.tuples(st.integers(0, 1), st.integers(0, 6))),
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 20), st.integers(0, 12)), min_size=1, max_size=6),
)
def test_a_paused_bar_covers_exactly_its_open_ticks(periods, spans):
    machine, slot = np.array(sorted(periods), np.int64).reshape(-1, 2).T
    lane, start, length = np.array(spans).T
    whole = Bars(WORK, lane, start, start + length, [""] * len(lane), np.arange(len(lane)))
    pieces = paused(whole, Closed(machine, 3 * slot, 3 * slot + 2))
    for bar, (own, begin, ticks) in enumerate(spans):
        rows = pieces.group == bar
        covered = [t for a, b in zip(pieces.start[rows], pieces.end[rows], strict=True) for t in range(a, b)]
        assert covered == [t for t in range(begin, begin + ticks) if t % 3 == 2 or (own, t // 3) not in periods]


def test_work_setups_and_downtime_never_overlap_and_add_up(awkward):
    for solution in awkward.front.index:
        chart, values = gantt.charts(awkward)(solution), checked(awkward, solution)
        work, setup, closed = (layer(chart.panels[0], name) for name in ("", "Setup", "Closed"))
        cells = [
            (lane, tick)
            for bars in (work, setup, closed)
            for lane, start, end in zip(bars.lane, bars.start, bars.end, strict=True)
            for tick in range(start, end)
        ]
        assert len(cells) == len(set(cells))
        assert (setup.end - setup.start).sum() == awkward._plan(solution)["setup"].sum() > 0
        load, late = sheet(chart, "Machine load").rows, sheet(chart, "Late jobs").rows
        assert 2 * sum(row[1] for row in load) == values["total_workload"]
        assert 2 * load[0][1] <= values["max_workload"] == 2 * max(row[1] for row in load)
        assert (len(late), 2 * sum(row[3] for row in late)) == (values["late_jobs"], values["total_tardiness"])


def test_bars_stand_on_the_dates_of_the_schedule(awkward):
    figure, schedule = gantt.figure(gantt.charts(awkward)(0)), awkward.schedule(0)
    work = next(trace for trace in figure["data"] if "customdata" in trace)
    starts = np.array(work["base"], "M8[ms]")
    assert figure["layout"]["xaxis"]["type"] == "date"
    assert set(starts) >= set(schedule["start_date"].to_numpy("M8[ms]"))
    assert set(starts + np.array(work["x"], "m8[ms]")) >= set(schedule["end_date"].to_numpy("M8[ms]"))


def test_times_past_the_calendar_stay_numbers(sampled, tmp_path):
    content = {"problem": "flexible", "format": 1, "unit": "days", "start": "2027-03-01T00:00"}
    content["operations"] = [{"job": "a", "operation": "1", "machine": "m", "time": 10**8}]
    (tmp_path / "long.json").write_text(json.dumps(content))
    figure = gantt.figure(gantt.charts(sampled(jaxsched.load(tmp_path / "long.json")))(0))
    assert figure["layout"]["xaxis"]["type"] == "linear"
    assert figure["data"][-1]["x"] == [10**8]


def test_the_longest_stay_is_the_objective(example):
    chart = gantt.charts(example("pickup"))(0)
    stays = layer(chart.panels[1], "Waiting")
    assert (stays.end - stays.start).max() == sheet(chart, "Stays").rows[0][3] == checked(example("pickup"))["max_stay"]


def test_a_worker_does_one_thing_at_a_time(example):
    result = example("dual-resource")
    panel = gantt.charts(result)(0).panels[1]
    work, transfers = panel.layers
    assert work.lane.tolist() == result._plan(0)["worker"].tolist()
    assert len(transfers.lane)
    spans = sorted(span for bars in panel.layers for span in zip(bars.lane, bars.start, bars.end, strict=True))
    assert all(a[0] != b[0] or a[2] <= b[1] for a, b in itertools.pairwise(spans))


def test_batches_show_the_setups_and_late_jobs_that_are_scored(example):
    chart, values = gantt.charts(example("serial-batch"))(0), checked(example("serial-batch"))
    setups = layer(chart.panels[0], "Setup")
    assert (setups.end - setups.start).sum() == values["setup_time"]
    assert len(sheet(chart, "Late jobs").rows) == values["late_jobs"]


def test_assembly_shows_its_trips_turn_offs_and_energy(example):
    result = example("assembly")
    chart, plan = gantt.charts(result)(0), result._plan(0)
    assert sum(row[1] for row in sheet(chart, "Energy").rows) == pytest.approx(result.front["energy"][0])
    assert set(layer(chart.panels[1], "Driving loaded").start) == set(plan["depart"])
    assert sorted(layer(chart.panels[0], "Turned off").end) == sorted(plan["start"][plan["turned_off"] == 1])


@pytest.mark.parametrize("mode", ["strict", "buffered"])
def test_a_hoist_is_over_the_tank_whenever_it_drops_a_rack(example, sampled, tmp_path, mode):
    content = json.loads((ROOT / "instances/examples/hoist.json").read_text())
    (tmp_path / "line.json").write_text(json.dumps(content | {"mode": mode}))
    result = example("hoist") if mode == content["mode"] else sampled(jaxsched.load(tmp_path / "line.json"))
    panel, plan = gantt.charts(result)(0).panels[0], result._plan(0)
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
    figure = gantt.figure(gantt.charts(sampled(jaxsched.load(tmp_path / "line.json")))(0))
    assert figure["layout"]["yaxis"]["ticktext"] == ["load", "Tank 1", "Tank 2", "unload", "Hoist 1"]
    lines = [trace["x"] for trace in figure["data"] if trace.get("mode") == "lines"]
    assert {x[0] for x in lines} == {"2027-03-01T06:00:00"}
    assert [x.count(None) for x in lines] == ([0, 1] if lift_time else [0])


def test_a_path_bends_where_stations_are_unevenly_spaced():
    ticks, lanes = _across(np.array([0.0, 1, 10]), np.array([0.0, 10]), np.array([0.0, 10]))
    assert ticks.tolist() == [0, 1, 10]
    assert np.diff(lanes) == pytest.approx([1, 1])
