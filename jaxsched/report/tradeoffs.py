"""The front and the search's progress: where their points go, and their plain plotly figures."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsched.report.compromise import shortfalls, suggest
from jaxsched.report.html import label, number
from jaxsched.report.outcome import Outcome
from jaxsched.report.theme import ACCENT, CHOSEN, FAINT, MUTED, SHADES
from jaxsched.report.words import Term, terms

MOST_STEPS = 300


class Axis(NamedTuple):
    title: str
    low: float
    high: float
    bound: float | None  # the lower bound, if it lies in view
    whole: bool  # whether every value is a whole number


class View(NamedTuple):
    """Up to three objectives are x, y and a shade. With more, a solution is a line across parallel axes."""

    terms: list[Term]
    values: np.ndarray  # [solutions, objectives]
    x: np.ndarray  # [solutions, points of each]
    y: np.ndarray
    axes: list[Axis]  # x, and y if there is one; none for parallel axes
    shade: np.ndarray | None
    suggested: int


def _axis(term: Term, values: np.ndarray, bound: float | None) -> Axis:
    """A far bound is left out of view, as it would squeeze the front into a corner."""
    low, high = values.min(), values.max()
    if bound is not None and low < high and low - bound > high - low:
        bound = None
    low = low if bound is None else bound
    margin = 0.09 * (high - low) or max(1, 0.05 * abs(high))
    return Axis(term.title, float(low - margin), float(high + margin), bound, bool((values % 1 == 0).all()))


def view(result: Outcome) -> View:
    front, names = result.front, terms(result.problem)
    values, suggested = front.to_numpy(float), suggest(front)[0]
    if len(names) > 3:
        places = np.broadcast_to(np.arange(len(names), dtype=float), values.shape)
        return View(names, values, places, shortfalls(front).round(4), [], None, suggested)
    bounds = [result.run["lower_bounds"].get(name) for name in front.columns]
    axes = [_axis(*each) for each in zip(names[:2], values.T, bounds, strict=False)]
    y = values[:, 1:2] if len(names) > 1 else np.zeros_like(values)
    return View(names, values, values[:, :1], y, axes, values[:, 2] if len(names) == 3 else None, suggested)


def _points(front: View, rows: Sequence[int]) -> dict[str, Any]:
    """A trace of solutions. On parallel axes, a gap ends the line of each."""
    gap: list[None] = [] if front.axes else [None]
    x, y = ([v for row in places[list(rows)].tolist() for v in row + gap] for places in (front.x, front.y))
    return {"type": "scatter", "x": x, "y": y, "mode": "markers" if front.axes else "lines+markers"}


def _note(front: View, row: int) -> str:
    lines = (f"{label(term.title)}: {number(v)}" for term, v in zip(front.terms, front.values[row], strict=True))
    return "<br>".join([f"<b>Solution {row}</b>", *lines])


def front_figure(front: View, offered: Sequence[int], others: Sequence[int] = ()) -> dict[str, Any]:
    """The `offered` solutions carry their numbers as customdata, and `others` are drawn faintly."""
    each = 1 if front.axes else len(front.terms) + 1
    quiet = {"hoverinfo": "skip", "showlegend": False}
    size = 11 if len(offered) <= 40 else 8
    marker: dict[str, Any] = {"size": size, "color": ACCENT, "line": {"color": "white", "width": 1}}
    if front.shade is not None:
        bar = {
            "title": {"text": label(front.terms[2].title), "side": "right", "font": {"size": 12, "color": MUTED}},
            "thickness": 12,
            "outlinewidth": 0,
        }
        marker |= {"color": front.shade[list(offered)].tolist(), "colorscale": list(map(list, _SCALE)), "colorbar": bar}
    faint = {"marker": {"size": 4, "color": FAINT}, "line": {"color": "rgba(185,194,204,0.25)", "width": 1}}
    traces = _bounds(front.axes) + ([_points(front, others) | quiet | faint] if len(others) else [])
    if len(front.terms) == 2:
        steps = {"mode": "lines", "line": {"shape": "hv", "color": FAINT, "width": 1}}
        traces.append(_points(front, sorted([*offered, *others])) | quiet | steps)
    traces.append(
        _points(front, offered)
        | {"marker": marker, "line": {"color": "rgba(37,99,168,0.3)", "width": 1}, "showlegend": False}
        | {"customdata": np.repeat(offered, each).tolist(), "hoverinfo": "text"}
        | {"hovertext": [note for row in offered for note in [_note(front, row)] * each]}
    )
    star = {"symbol": "star", "size": size + 7, "color": CHOSEN, "line": {"color": "white", "width": 1}}
    traces.append(
        _points(front, [front.suggested])
        | {"name": "Suggested", "marker": star, "line": {"color": CHOSEN, "width": 2}, "hoverinfo": "skip"}
    )

    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemclick": False, "itemdoubleclick": False}
    layout = {"height": 170 if len(front.terms) == 1 else 290, "showlegend": True, "legend": legend}
    return {"data": traces, "layout": layout | (_plane(front.axes) if front.axes else _parallel(front))}


_SCALE = [(i / (len(SHADES) - 1), colour) for i, colour in enumerate(SHADES)]
_BOUND = {"type": "scatter", "mode": "lines", "name": "Lower bound", "hoverinfo": "skip"} | {
    "line": {"color": MUTED, "width": 1, "dash": "dash"}
}


def _bounds(axes: list[Axis]) -> list[dict[str, Any]]:
    x: list[float | None] = []
    y: list[float | None] = []
    if axes and axes[0].bound is not None:
        x += [axes[0].bound, axes[0].bound, None]
        y += [axes[1].low, axes[1].high, None] if len(axes) > 1 else [-1, 1, None]
    if len(axes) > 1 and axes[1].bound is not None:
        x += [axes[0].low, axes[0].high]
        y += [axes[1].bound, axes[1].bound]
    return [_BOUND | {"x": x, "y": y}] if x else []


def _plane(axes: list[Axis]) -> dict[str, Any]:
    drawn = [
        {"title": {"text": label(axis.title)}, "range": [axis.low, axis.high], "showline": True}
        | ({"dtick": 1} if axis.whole and axis.high - axis.low < 9 else {})
        for axis in axes
    ]
    return {"xaxis": drawn[0], "yaxis": drawn[1] if len(axes) > 1 else {"visible": False, "range": [-1, 1]}}


def _parallel(front: View) -> dict[str, Any]:
    places = list(range(len(front.terms)))
    ends = [
        {"x": x, "y": y, "yshift": shift, "text": number(value), "showarrow": False}
        for y, shift, values in ((0, -16, front.values.min(axis=0)), (1, 16, front.values.max(axis=0)))
        for x, value in enumerate(values.tolist())
    ]
    titles = [label(term.title).replace(" (", "<br>(") for term in front.terms]
    return {
        "xaxis": {"tickvals": places, "ticktext": titles, "range": [-0.3, len(places) - 0.7], "gridcolor": FAINT},
        "yaxis": {"tickvals": [0, 1], "ticktext": ["best", "worst"], "range": [-0.15, 1.15], "showgrid": False},
        "annotations": ends,
    }


def convergence(result: Outcome) -> list[dict[str, Any]]:
    """A figure per objective, of its best value so far. There are none without two generations to compare."""
    history = result.history
    if len(history) < 2:
        return []
    figures, spent = [], history["evaluations"].to_numpy()
    for name, term in zip(result.problem.objectives, terms(result.problem), strict=True):
        best = history[name].to_numpy(float)
        rows = np.unique([0, *(np.flatnonzero(best[1:] != best[:-1]) + 1), len(best) - 1])
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, MOST_STEPS).round().astype(int))]
        line: dict[str, Any] = {
            "type": "scatter",
            "mode": "lines",
            "line": {"shape": "hv", "color": ACCENT, "width": 2},
        }
        line |= {"x": spent[rows].tolist(), "y": best[rows].tolist()}
        line |= {"hovertemplate": "%{y:,} after %{x:,} evaluations<extra></extra>"}
        layout = {
            "height": 220,
            "margin": {"t": 16},
            "hovermode": "x",
            "xaxis": {"title": {"text": "Evaluations"}, "showline": True, "rangemode": "tozero"},
            "yaxis": {"title": {"text": label(term.title).replace(" (", "<br>(")}},
        }
        figures.append({"data": [line], "layout": layout})
    return figures
