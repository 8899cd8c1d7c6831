"""A study's report.html."""

import itertools
from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxsched.report import html
from jaxsched.report.theme import STRONG
from jaxsched.studies import figures
from jaxsched.studies.definition import Study
from jaxsched.studies.figures import Colours, Figure
from jaxsched.studies.scoring import Measured
from jaxsched.studies.tables import Cell, Grid

MOST_ROWS = 400

_PANELS = {"boxes": "Runs", "convergence": "Convergence", "fronts": "Pooled fronts"}
_SCRIPT = """
const picker = document.getElementById("instance");
function show() {
  const charts = DATA[picker.selectedIndex], panels = [...document.querySelectorAll(".panel")];
  for (const panel of panels) panel.parentElement.hidden = !charts[panel.id];
  for (const panel of panels) if (charts[panel.id]) draw(panel.id, charts[panel.id]);
}
picker.addEventListener("change", show);
show();
"""


def _table(name: str, table: pd.DataFrame) -> str:
    cut = f'<p class="note">The first {MOST_ROWS} rows; {name}.csv has all.</p>' if len(table) > MOST_ROWS else ""
    shown = table.head(MOST_ROWS)
    return html.table(shown.astype(dict.fromkeys(shown.select_dtypes(bool), str))) + cut


def _comparison(grid: Grid) -> str:
    def entry(cell: Cell, numeric: bool) -> str:
        text = html.escape(cell.text)
        sign = "" if cell.sign is None else f'<span style="display:inline-block;width:1.2em">{cell.sign}</span>'
        return f'<td class="{"number" if numeric else "text"}">{f"<b>{text}</b>" if cell.bold else text}{sign}</td>'

    rows = (f"<tr>{''.join(map(entry, cells, grid.numeric))}</tr>" for cells in grid.rows[1:])
    table = html.table_of([cell.text for cell in grid.rows[0]], grid.numeric, rows)
    return f'<p class="note">{html.escape(grid.caption)}</p>{table}'


def _section(title: str, *parts: str) -> str:
    return f"<section><h2>{html.escape(title)}</h2>{''.join(parts)}</section>"


def _by_instance(study: Study, compared: Measured, colours: Colours) -> dict[str, dict[str, Figure]]:
    objectives = {case.name: case.problem.objectives for case in study.cases}
    charts = {
        str(name): {"boxes": figures.boxes(own, study.response, colours)}
        for name, own in compared.counted.groupby("instance", sort=False)
    }
    for name, own in compared.convergence.groupby("instance") if len(compared.convergence) else ():
        charts[str(name)]["convergence"] = figures.convergence(own, colours)
    for name, own in compared.fronts.groupby("instance") if len(compared.fronts) else ():
        if len(objectives[str(name)]) > 1:
            charts[str(name)]["fronts"] = figures.fronts(own, objectives[str(name)], colours)
    return charts


def render(
    study: Study,
    tables: Mapping[str, pd.DataFrame],
    titles: Mapping[str, str],
    note: str,
    compared: Measured,
    paper: Grid | None,
) -> str:
    """`tables` are those that are not empty, and `titles` name the ones to print."""
    colours = dict(zip((variant.label for variant in study.variants), itertools.cycle(STRONG), strict=False))
    drawn: dict[str, Figure] = {}

    def row(*charts: Figure) -> str:
        new = {f"figure-{len(drawn) + i}": chart for i, chart in enumerate(charts)}
        drawn.update(new)
        return '<div class="columns">' + "".join(f'<div id="{name}"></div>' for name in new) + "</div>"

    sizes: dict[str, Any] = {
        "runs": tables["runs"],
        "instances": study.cases,
        "algorithms": study.variants,
        "seeds": study.seeds,
    }
    facts = [f"{len(some):,} {name[:-1] if len(some) == 1 else name}" for name, some in sizes.items()]
    if study.design:
        settings = len(tables.get("race", study.design.settings))
        facts.append(f"{settings:,} settings of the design {study.design.name}")
    body = [f"<header><h1>{html.escape(study.name)}</h1><p>{html.escape(' · '.join(facts))}</p></header>"]
    body.append(f'<p class="callout">{html.escape(note)}</p>')
    if "failures" in tables:
        body.append(_section("Runs that failed, and are left out", _table("failures", tables["failures"])))
    if paper:
        body.append(_section("Comparison", _comparison(paper)))

    charts = _by_instance(study, compared, colours)
    options = "".join(f"<option>{html.escape(name)}</option>" for name in charts)
    panels = "".join(f'<div><h3>{title}</h3><div class="panel" id="{n}"></div></div>' for n, title in _PANELS.items())
    picker = f'<p><select id="instance" aria-label="Instance">{options}</select></p>'
    body.append(_section("By instance", picker, f'<div class="columns">{panels}</div>'))

    above = {}
    if "confirmation" in tables:
        above["tuning"] = row(figures.boxes(tables["confirmation"], study.response, colours, by="setting"))
    if "effects" in tables:
        above["effects"] = row(*figures.main_effects(tables["effects"], study.response, colours))
    if "ranks" in tables:
        above["ranks"] = row(figures.ranks(tables["ranks"], colours))
    body += [_section(title, above.get(n, ""), _table(n, tables[n])) for n, title in titles.items() if n in tables]
    return html.document(study.name, "\n".join(body), drawn, _SCRIPT, list(charts.values()))
