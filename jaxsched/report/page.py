"""report.html: the front, and for each solution its chart, its tables and its lists."""

import datetime as dt
from pathlib import PurePath
from string import Template

import numpy as np
import pandas as pd

from jaxsched.instances.schedules import plan_frame
from jaxsched.problems.model import Plan
from jaxsched.report import html, tradeoffs
from jaxsched.report.board import abridged, texts
from jaxsched.report.chart import shortened
from jaxsched.report.compromise import spread, suggest
from jaxsched.report.handout import caption
from jaxsched.report.html import cell, escape, number
from jaxsched.report.lateness import ignored_due_dates
from jaxsched.report.lists import Table, listings
from jaxsched.report.outcome import Outcome
from jaxsched.report.packing import Json, Packer
from jaxsched.report.review import Review, board_for
from jaxsched.report.theme import SOFT
from jaxsched.report.tradeoffs import View
from jaxsched.report.usage import Usage
from jaxsched.report.words import counted, listed, nouns, spoken

# These bound the size of the file, and the time to write and open it.
MOST_SCHEDULES = 100
MOST_OPERATIONS = 28_000  # over all schedules
LEAST_SCHEDULES = 3  # unless that makes three times as many operations
OVERHEAD = 300  # a schedule costs as much as so many more operations
MOST_POINTS = 2_000

_SCRIPTS = ("unpack.js", "axis.js", "drawing.js", "gantt.js", "tables.js", "downloads.js", "page.js")


def render(result: Outcome) -> str:
    """The page, as one file that needs no network. The same result always gives the same text."""
    front, view = result.front, tradeoffs.view(result)
    suggested, reason = suggest(front)
    scheduled = result.problem.model is not None
    size = len(result.problem.instance.routing.job) + OVERHEAD if scheduled else 1
    room = max(MOST_OPERATIONS // size, min(LEAST_SCHEDULES, 3 * MOST_OPERATIONS // size), 1)
    offered = sorted(spread(front, min(MOST_SCHEDULES, room), suggested))
    others = np.setdiff1d(np.arange(len(front)), offered)
    stride = -(-len(others) * view.x.shape[1] // MOST_POINTS) or 1

    solutions: list[Json] = [
        {"number": row, "x": view.x[row].tolist(), "y": view.y[row].tolist(), "tiles": _tiles(result, view, row)}
        for row in offered
    ]
    data = {"front": tradeoffs.front_figure(view, offered, others[::stride].tolist())}
    data |= _schedules(result, solutions) if scheduled else {}
    ignored = ignored_due_dates(result, suggested)
    progress = {f"progress-{i}": figure for i, figure in enumerate(tradeoffs.convergence(result))}
    title = _title(result)
    body = Template(html.asset("page.html")).substitute(
        style=html.asset("page.css") + html.asset("lists.css"),
        title=escape(title),
        about=escape(_about(result)),
        suggested=suggested,
        reason=escape(reason),
        ignored=f'<p class="callout warning" id="ignored">{escape(ignored)}</p>' if ignored else "",
        guide=_guide(view, scheduled),
        subset=_subset(view, len(offered), stride, scheduled),
        table=_table(view, offered, result.run.get("rescored", {})),
        no_schedule="" if scheduled else "hidden",
        noun=data.get("noun", ""),
        no_progress="" if progress else "hidden",
        progress="".join(f'<div id="{name}"></div>' for name in progress),
        footer=escape(_footer(result)),
    )
    script = "".join(map(html.asset, _SCRIPTS))
    return html.document(title, body, progress, script, data | {"solutions": solutions, "suggested": suggested})


def _schedules(result: Outcome, solutions: list[Json]) -> Json:
    """Add its chart, tables and lists to each of `solutions`, and return the data that they share."""
    plans = [result._plan(solution["number"]) for solution in solutions]
    board, packer = board_for(result.problem, plans), Packer()
    floor, clock = board.floor, board.clock
    now = clock.moment(floor.now) if floor.now else ""
    for solution, plan, rows in zip(solutions, plans, _rows(result, plans), strict=True):
        review = Review(board, plan)
        solution["tiles"] = _on_time_tile(review.usage) + solution["tiles"]
        solution["chart"] = packer.chart(review.chart)
        solution["sheets"] = list(map(packer.sheet, review.sheets))
        solution["load"] = review.load and packer.load(review.load)
        solution["lists"] = packer.listings(listings(review))
        solution["rows"] = packer.table(rows)
        solution["caption"] = caption(result.run["instance"], solution["number"], now)
    chart = review.chart
    by_job = chart.groups is board.jobs
    limits = {"Due": (floor.due, floor.has_due), "Deadline": (floor.latest_end, floor.has_latest_end)}
    origin = clock.origin and (clock.origin - dt.datetime(1970, 1, 1)).total_seconds()
    shared = {
        "noun": chart.noun,
        "byJob": by_job,
        "groups": packer.words(board.routing.jobs if by_job else chart.groups),
        "headings": packer.words(list(map(shortened, chart.groups))),
        "abridged": packer.words(abridged(board.routing.jobs if by_job else chart.groups)),
        "limits": {name: packer.numbers(np.where(has, at, np.nan)) for name, (at, has) in limits.items() if by_job},
        "facts": [packer.words(own) for own in floor.job_facts.values() if by_job and own.dtype == object],
        "colours": SOFT,
        "clock": {"origin": origin, "seconds": clock.seconds, "changes": clock.changes}
        | {"perUnit": clock.per_unit, "unit": clock.unit, "title": clock.title},
    }
    return shared | {"texts": packer.texts, "columns": packer.columns}


def _rows(result: Outcome, plans: list[Plan]) -> list[Table]:
    """Each plan's rows of schedules.csv, but for the column `solution`."""
    frame = plan_frame(result.problem, plans)
    edges = np.searchsorted(frame.pop("solution"), np.arange(1, len(plans)))
    columns = {str(name): np.split(_plain(column), edges) for name, column in frame.items()}
    return [{name: parts[place] for name, parts in columns.items()} for place in range(len(plans))]


def _plain(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None).to_numpy("M8[s]")
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    codes, names = pd.factorize(column)
    return texts([*names, None])[codes]


def _title(result: Outcome) -> str:
    return f"Schedules for {PurePath(result.run['instance']).name}" if result.run["instance"] else "Solutions"


def _about(result: Outcome) -> str:
    problem, found = result.problem, len(result.front)
    if problem.model is None:
        return f"A problem of your own · {counted(found, 'solution')}"
    instance, words = problem.instance, nouns(problem.name)
    parts = (
        words.shop,
        counted(len(instance.routing.jobs), words.job),
        counted(len(instance.routing.job), "operation"),
        counted(len(instance.names["machine"]), words.machine),
        f"{counted(found, 'schedule')}, checked against every constraint",
    )
    return " · ".join(parts)


def _footer(result: Outcome) -> str:
    run = result.run
    proof = " It is proven that no better trade-off exists." if run["proven"] else ""
    return (
        f"Found by jaxsched {run['versions']['jaxsched']} with the algorithm {run['algorithm']} and the seed "
        f"{run['seed']}, in {counted(run['evaluations'], 'evaluation')}.{proof}"
    )


def _guide(view: View, schedules: bool) -> str:
    if len(view.values) == 1:
        return "One solution is best. Lower values are better."
    shape = "point" if view.axes else "line"
    return (
        f"Each {shape} is a solution that no other one found beats in every objective. Lower is better. "
        f"Click a point or a row, or press ← and →, to see its {'schedule' if schedules else 'values'}."
    )


def _subset(view: View, offered: int, stride: int, schedules: bool) -> str:
    found, objectives = view.values.shape
    if offered == found:
        return ""
    extremes = "the best in each objective" if offered > objectives else "the best in some objectives"
    parts = ["the suggestion", extremes * (offered > 1), "an even spread between" * (offered > objectives + 1)]
    drawn = "The others are" if stride == 1 else f"One in {stride} of the others is"
    return (
        f'<p class="note" id="subset">To stay small, this page holds {offered} of the {found:,} solutions: '
        f"{listed([part for part in parts if part])}. {drawn} drawn in grey. "
        f"All are in front.csv{' and schedules.csv, and jaxsched handout gives the lists of any' * schedules}.</p>"
    )


def _table(view: View, offered: list[int], rescored: dict[str, list[float]]) -> str:
    """`rescored` has the means of expected objectives on scenarios that the search has not seen."""
    values = np.column_stack([view.values, *(np.round(means, 2) for means in rescored.values())])
    titles = [
        *(term.title for term in view.terms),
        *(f"{spoken(name).capitalize()}, fresh scenarios" for name in rescored),
    ]
    star = ' <span class="star" title="Suggested">★</span>'
    rows = (
        f'<tr data-solution="{row}"><td>{row}{star * (row == view.suggested)}</td>'
        f"{''.join(map(cell, values[row].tolist()))}</tr>"
        for row in offered
    )
    return html.table_of(["Solution", *titles], [False, *[True] * len(titles)], rows)


def _tiles(result: Outcome, view: View, row: int) -> str:
    tiles = []
    for name, term, value in zip(result.problem.objectives, view.terms, view.values[row].tolist(), strict=True):
        remarks = [term.meaning] if term.meaning else []
        if means := result.run.get("rescored", {}).get(name):
            remarks.append(f"{number(round(means[row], 2))} on fresh scenarios")
        if (bound := result.run["lower_bounds"].get(name)) is not None:
            # Beside other objectives, a gap would count the trade-off as a fault.
            gap = f", gap {value / bound - 1:.1%}" if len(view.terms) == 1 and bound > 0 else ""
            remarks.append(f"lower bound {number(bound)}{gap}" if value > bound else "the least possible")
        tiles.append(_tile(escape(term.name), number(value), term.unit, " · ".join(remarks)))
    return "".join(tiles)


def _on_time_tile(usage: Usage) -> str:
    """How many jobs meet their due dates; "" if none has one."""
    has_due, noun = usage.board.floor.has_due, usage.board.noun
    dated, late = int(has_due.sum()), int(np.count_nonzero(usage.lateness))
    if not dated:
        return ""
    remarks = [f"{late:,} late, listed below the chart" if late else "every due date is met"]
    if undated := len(has_due) - dated:
        remarks.append(f"{undated:,} without a due date")
    return _tile("On time", f"{dated - late:,} of {dated:,}", noun + "s" * (dated > 1), " · ".join(remarks))


def _tile(name: str, value: str, unit: str, remark: str) -> str:
    return f'<div class="tile"><span>{name} <strong>{value}</strong> {unit}</span><small>{remark}</small></div>'
