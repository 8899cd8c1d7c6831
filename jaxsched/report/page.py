"""report.html: the front, and for each solution its chart, its tables and its CSV file."""

from collections.abc import Iterator
from pathlib import PurePath
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsched.instances.schedules import as_csv, plan_frame
from jaxsched.report import gantt, html, tradeoffs
from jaxsched.report.chart import Chart, Sheet, shortened
from jaxsched.report.compromise import spread, suggest
from jaxsched.report.html import cell, escape, number
from jaxsched.report.tradeoffs import View
from jaxsched.report.words import counted, listed, nouns

if TYPE_CHECKING:
    from jaxsched.results import Result

# These bound the size of the file, and the time to write and open it.
MOST_SCHEDULES = 100
MOST_BARS = 64_000  # over all schedules, of which there is always one
MOST_POINTS = 2_000


def render(result: "Result") -> str:
    """The page, as one file that needs no network. The same result always gives the same text."""
    front, view = result.front, tradeoffs.view(result)
    suggested, reason = suggest(front)
    chart_of = gantt.charts(result) if result.problem.model else None
    first = chart_of(suggested) if chart_of else None
    room = min(MOST_SCHEDULES, MOST_BARS // first.size or 1) if first else MOST_SCHEDULES
    offered = sorted(spread(front, room, suggested))
    others = np.setdiff1d(np.arange(len(front)), offered)
    stride = -(-len(others) * view.x.shape[1] // MOST_POINTS) or 1

    solutions: list[dict[str, Any]] = [
        {"number": row, "x": view.x[row].tolist(), "y": view.y[row].tolist(), "tiles": _tiles(result, view, row)}
        for row in offered
    ]
    if chart_of and first:
        for row, solution, csv in zip(offered, solutions, _files(result, offered), strict=True):
            chart = first if row == suggested else chart_of(row)
            solution |= {"gantt": gantt.figure(chart), "sheets": "".join(map(_sheet, chart.sheets)), "csv": csv}

    progress = {f"progress-{i}": figure for i, figure in enumerate(tradeoffs.convergence(result))}
    title = _title(result)
    body = Template(html.asset("page.html")).substitute(
        style=html.asset("page.css"),
        title=escape(title),
        about=escape(_about(result)),
        suggested=suggested,
        reason=escape(reason),
        guide=_guide(view, first is not None),
        subset=_subset(view, len(offered), stride, first is not None),
        table=_table(view, offered),
        no_schedule="" if first else "hidden",
        noun=first.noun if first else "",
        groups=_groups(first) if first else "",
        no_progress="" if progress else "hidden",
        progress="".join(f'<div id="{name}"></div>' for name in progress),
        footer=escape(_footer(result)),
    )
    data = {"front": tradeoffs.front_figure(view, offered, others[::stride].tolist())}
    script = html.asset("page.js")
    return html.document(title, body, progress, script, data | {"solutions": solutions, "suggested": suggested})


def _files(result: "Result", rows: list[int]) -> Iterator[str]:
    """Each solution's rows of schedules.csv."""
    frame = plan_frame(result.problem, [result._plan(row) for row in rows])
    size = len(frame) // len(rows)
    frame["solution"] = np.repeat(rows, size)
    return (as_csv(frame.iloc[start : start + size]) for start in range(0, len(frame), size))


def _title(result: "Result") -> str:
    return f"Schedules for {PurePath(result.run['instance']).name}" if result.run["instance"] else "Solutions"


def _about(result: "Result") -> str:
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


def _footer(result: "Result") -> str:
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
        f"All are in front.csv{' and schedules.csv' if schedules else ''}.</p>"
    )


def _table(view: View, offered: list[int]) -> str:
    star = ' <span class="star" title="Suggested">★</span>'
    rows = (
        f'<tr data-solution="{row}"><td>{row}{star * (row == view.suggested)}</td>'
        f"{''.join(map(cell, view.values[row].tolist()))}</tr>"
        for row in offered
    )
    return html.table_of(["Solution", *(t.title for t in view.terms)], [False, *[True] * len(view.terms)], rows)


def _tiles(result: "Result", view: View, row: int) -> str:
    tiles = []
    for name, term, value in zip(result.problem.objectives, view.terms, view.values[row].tolist(), strict=True):
        remarks = [term.meaning] if term.meaning else []
        if (bound := result.run["lower_bounds"].get(name)) is not None:
            # Beside other objectives, a gap would count the trade-off as a fault.
            gap = f", gap {value / bound - 1:.1%}" if len(view.terms) == 1 and bound > 0 else ""
            remarks.append(f"lower bound {number(bound)}{gap}" if value > bound else "the least possible")
        tiles.append(
            f'<div class="tile"><span>{escape(term.name)} <strong>{number(value)}</strong> {term.unit}</span>'
            f"<small>{' · '.join(remarks)}</small></div>"
        )
    return "".join(tiles)


def _groups(chart: Chart) -> str:
    return "".join(f'<option value="{i}">{escape(shortened(name))}</option>' for i, name in enumerate(chart.groups))


def _sheet(sheet: Sheet) -> str:
    def value(content: str | float) -> str:
        return f'<td class="number">{escape(content)}</td>' if isinstance(content, str) else cell(content)

    rows = [
        f'<tr>{cell(row[0])}{"".join(map(value, row[1:]))}<td class="share"><i style="width:{share:.1%}"></i></td></tr>'
        for row, share in zip(sheet.rows, sheet.shares, strict=True)
    ]
    table = html.table_of([*sheet.columns, ""], [False, *[True] * len(sheet.columns)], rows) if rows else ""
    opening = '<section class="alarm">' if sheet.alarm else "<section>"
    return f'{opening}<h2>{escape(sheet.title)}</h2><p class="note">{escape(sheet.summary)}</p>{table}</section>'
