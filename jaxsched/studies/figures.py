"""A study's charts, as plotly's plain dicts. `colours` gives each algorithm's, in the study's order."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from jaxsched import indicators
from jaxsched.report.html import label
from jaxsched.studies.tables import cell

Figure = dict[str, Any]
Colours = Mapping[str, str]

MOST_DOTS = 40
MOST_POINTS = 500


def _figure(data: list[Any], x: str, y: str, **layout: Any) -> Figure:
    legend = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"}
    base = {"height": 350, "showlegend": True, "legend": legend}
    axes = {
        axis: {"title": {"text": label(title)}} | layout.pop(axis, {}) for axis, title in (("xaxis", x), ("yaxis", y))
    }
    return {"data": data, "layout": base | axes | layout}


def _each(table: pd.DataFrame, colours: Colours) -> list[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each algorithm's rows, and the style of its trace."""
    return [
        (own, {"name": label(name), "marker": {"color": colours[str(name)]}})
        for name, own in table.groupby("algorithm", sort=False)
    ]


def boxes(runs: pd.DataFrame, response: str, colours: Colours, by: str = "algorithm") -> Figure:
    data = [
        style
        | {"type": "box", "y": own[response].astype(float).round(6).tolist(), "pointpos": 0, "jitter": 0.5}
        | ({} if by == "algorithm" else {"x": own[by].tolist()})
        | {"boxpoints": "all" if len(own) <= MOST_DOTS else "outliers"}
        for own, style in _each(runs, colours)
    ]
    grouped = {"showlegend": False} if by == "algorithm" else {"boxmode": "group"}
    return _figure(data, "", response, xaxis={"type": "category"}, **grouped)


def convergence(marks: pd.DataFrame, colours: Colours) -> Figure:
    data = []
    for own, style in _each(marks, colours):
        mean = own.groupby("share")[["evaluations", "hypervolume"]].mean().round(6)
        data.append(style | {"mode": "lines+markers", "x": mean.evaluations.tolist(), "y": mean.hypervolume.tolist()})
    return _figure(data, "evaluations", "mean hypervolume")


def fronts(points: pd.DataFrame, objectives: Sequence[str], colours: Colours) -> Figure:
    """Each algorithm's runs pooled, in the first two objectives."""
    data, symbols = [], ("circle", "square", "diamond", "triangle-up", "x")
    for index, (own, style) in enumerate(_each(points, colours)):
        best = indicators.pooled_front([own[list(objectives[:2])].to_numpy(float)])
        x, y = best[:: -(-len(best) // MOST_POINTS)].T.tolist()
        style["marker"] |= {"symbol": f"{symbols[index % len(symbols)]}-open", "size": 8}
        data.append(style | {"mode": "lines+markers", "line": {"shape": "hv", "width": 1}, "x": x, "y": y})
    return _figure(data, *objectives[:2])


def ranks(table: pd.DataFrame, colours: Colours) -> Figure:
    table = table.sort_values("mean_rank")
    bars: dict[str, Any] = {
        "type": "bar",
        "orientation": "h",
        "x": table.mean_rank.tolist(),
        "y": list(map(label, table.algorithm)),
    }
    bars |= {"marker": {"color": [colours[name] for name in table.algorithm]}, "texttemplate": "%{x:.2f}"}
    names = {"type": "category", "autorange": "reversed", "ticksuffix": " "}
    return _figure([bars], "mean rank (1 is best)", "", yaxis=names, showlegend=False, height=100 + 32 * len(table))


def main_effects(table: pd.DataFrame, response: str, colours: Colours) -> list[Figure]:
    """A chart per factor, all on one axis so that slopes compare. The best level has the large dot."""
    low, high = table["mean"].min(), table["mean"].max()
    margin, charts = 0.08 * (high - low) or 0.5, []
    for factor, rows in table.groupby("factor", sort=False):
        data = []
        for own, style in _each(rows, colours):
            style["marker"]["size"] = [13 if best else 6 for best in own.best]
            levels = [label(cell(level)) for level in own.level]
            data.append(style | {"mode": "lines+markers", "x": levels, "y": own["mean"].tolist()})
        axes = {"xaxis": {"type": "category"}, "yaxis": {"range": [low - margin, high + margin]}}
        charts.append(_figure(data, str(factor), f"mean {response}", height=280, **axes))
    return charts
