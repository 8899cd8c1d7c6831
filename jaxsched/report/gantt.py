"""A schedule's chart as a plain plotly figure, for a notebook."""

import math
from typing import Any

import numpy as np

from jaxsched.report.chart import Bars, Chart, Layer, Line, Marks, colours
from jaxsched.report.clock import Clock
from jaxsched.report.html import label
from jaxsched.report.theme import ALARM, FAINT, INK, MUTED

MOST_LABELS = 5_000  # a browser measures every label, whether it fits or not
MOST_FOLDS = 200


def figure(chart: Chart) -> dict[str, Any]:
    clock, (places, names), (top, bottom) = chart.clock, chart.lanes, chart.extent
    traces: list[dict[str, Any]] = [
        {"type": "bar", "x": [None], "y": [None], "name": label(name), "marker": {"color": colour}, "meta": group}
        for group, (name, colour) in enumerate(chart.key)
    ]
    listed = {""}
    for lanes, layer in chart.layers():
        name = layer.style.name if isinstance(layer, Bars) else layer.name
        trace = {"name": label(name), "showlegend": name not in listed, "y": lanes.round(3).tolist()}
        traces.append(trace | _trace(layer, clock))
        listed.add(name)
    lane_height = min(38, max(26, 480 / (bottom - top)))
    heading = {"xref": "paper", "x": 0, "xanchor": "left", "showarrow": False, "bgcolor": "white"}
    layout = {
        "height": round(lane_height * (bottom - top)) + 105,
        "margin": {"l": 60, "r": 16, "t": 50, "b": 55},
        "barmode": "overlay",
        "uniformtext": {"mode": "hide", "minsize": 11},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0}
        | {"itemclick": False, "itemdoubleclick": False, "traceorder": "normal"},
        "showlegend": True,
        "xaxis": {
            "type": "date" if clock.origin else "linear",
            "range": _places(clock, chart.span),
            "side": "top",
            "showgrid": True,
            "showline": True,
            "title": {"text": clock.title, "standoff": 4},
            "tickformatstops": _DATE_TICKS if clock.origin else [],
            "rangebreaks": _breaks(chart),
        },
        "yaxis": {
            "range": [bottom, top],
            "tickvals": places,
            "ticktext": [label(name) for name in names],
            "showgrid": False,
            "fixedrange": True,
        },
        "shapes": [
            {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": place - 0.5, "y1": place + 0.5} | _STRIPE
            for place in places[: 2 * _MOST_STRIPES : 2]
        ]
        + _now(chart),
        "annotations": [heading | {"y": y, "text": f"<b>{label(title)}</b>"} for y, title in chart.headings],
    }
    return {"data": traces, "layout": layout}


_MOST_STRIPES = 50
_STRIPE = {"fillcolor": "rgba(93,107,122,0.05)", "line": {"width": 0}, "layer": "below"}
_DATE_TICKS = [
    {"dtickrange": [None, 59_999], "value": "%H:%M:%S\n%a %-d %b %Y"},
    {"dtickrange": [60_000, 86_399_999], "value": "%H:%M\n%a %-d %b"},
    {"dtickrange": [86_400_000, None], "value": "%a %-d %b\n%Y"},
]


def _breaks(chart: Chart) -> list[dict[str, Any]]:
    """All of each fold but its narrow rest. Plotly can leave time out only of an axis of dates."""
    ticks, along = chart.folding
    if not chart.clock.origin or len(chart.folds.lane) > MOST_FOLDS:
        return []
    rest = np.diff(along)[1::2] / 2
    starts, ends = _places(chart.clock, ticks[1:-1:2] + rest), _places(chart.clock, ticks[2::2] - rest)
    return [{"bounds": [start, end]} for start, end in zip(starts, ends, strict=True) if start < end]


def _now(chart: Chart) -> list[dict[str, Any]]:
    if chart.now is None:
        return []
    (x,) = _places(chart.clock, np.array([chart.now]))
    line = {"type": "line", "yref": "paper", "x0": x, "x1": x, "y0": 0, "y1": 1, "line": {"color": ALARM, "width": 1.5}}
    return [line | {"name": "Now", "showlegend": True}]


def _places(clock: Clock, ticks: np.ndarray) -> list[Any]:
    """Dates go as text: plotly would read a number of milliseconds in the viewer's time zone."""
    places = clock.places(ticks)
    if clock.origin:
        return [None if text == "NaT" else text.removesuffix(".000") for text in places.astype(str).tolist()]
    return _short(places)


def _short(values: np.ndarray) -> list[Any]:
    """Whole numbers without their ".0", and None for NaN."""
    if (values == values.round()).all():
        return values.astype(np.int64).tolist()
    return [None if math.isnan(value) else value for value in values.tolist()]


def _notes(layer: Bars | Marks, clock: Clock) -> dict[str, Any]:
    notes = list(layer.notes)
    if isinstance(layer, Bars):
        whole = layer if layer.whole is None else layer.whole
        notes = list(map("{}\n{}".format, notes, clock.periods(whole.start, whole.end)))
    texts = ["<b>" + label(note).replace("\n", "</b><br>", 1).replace("\n", "<br>") for note in notes]
    return {"hovertext": texts, "hoverinfo": "text"}


def _trace(layer: Layer, clock: Clock) -> dict[str, Any]:
    if isinstance(layer, Line):
        line = {"color": layer.colour, "width": layer.width}
        return {"type": "scatter", "mode": "lines", "x": _places(clock, layer.time), "line": line, "hoverinfo": "skip"}
    if isinstance(layer, Marks):
        marker: dict[str, Any] = {
            "color": layer.colour,
            "symbol": "triangle-down" if layer.shape == "triangle" else layer.shape,
            "size": 10,
            "line": {"color": "white", "width": 1},
        }
        points = {"type": "scatter", "mode": "markers", "x": _places(clock, layer.time), "marker": marker}
        return points | _notes(layer, clock)

    style, crowded = layer.style, len(layer.lane) > 1000
    if clock.origin:
        lengths = (clock.places(layer.end) - clock.places(layer.start)).astype(np.int64)
    else:
        lengths = clock.places(layer.end - layer.start)
    line = {"color": style.outline or "white", "width": 2 if style.outline else 0 if crowded or style.colour else 1}
    marker = {"color": colours(layer), "line": line, "opacity": style.opacity}
    if style.hatched:
        marker["pattern"] = {"shape": "/", "bgcolor": style.colour, "fgcolor": FAINT, "size": 6, "solidity": 0.15}
    trace: dict[str, Any] = {
        "type": "bar",
        "orientation": "h",
        "base": _places(clock, layer.start),
        "x": _short(lengths),
    }
    trace |= {"width": np.multiply(style.height, layer.thickness).tolist(), "marker": marker} | _notes(layer, clock)
    if layer.group is not None:
        trace |= {
            "customdata": layer.group.tolist(),
            "unselected": {"marker": {"opacity": 0.15}, "textfont": {"color": MUTED}},
        }
    if layer.labels is not None and len(layer.labels) <= MOST_LABELS:
        trace |= {"text": [label(text) for text in layer.labels], "textfont": {"color": INK, "size": 11}}
        trace |= {"textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
    return trace
