"""Print figures, through matplotlib. Neither pyplot nor a global setting is touched."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jaxsched.errors import InputError, import_extra
from jaxsched.files import replacing
from jaxsched.report.board import abridged
from jaxsched.report.chart import Bars, Chart, Line, colours
from jaxsched.report.html import number
from jaxsched.report.theme import ACCENT, ALARM, CHOSEN, FAINT, GRID, INK, MUTED, SHADES
from jaxsched.report.tradeoffs import View

# Without its date, a file is the same each time that it is made.
METADATA: dict[str, dict[str, None]] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
SETTINGS = {
    "font.size": 8,
    "text.parse_math": False,  # a name such as $x$ is not a formula
    "text.usetex": False,
    "axes.edgecolor": FAINT,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 12),
    "grid.color": GRID,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "jaxsched",
}
_LABEL_POINTS = 6.5
_TALLEST = 40  # inches


def _module(name: str) -> Any:
    return import_extra(name, "plots", "saving a figure")


@contextmanager
def _saved(path: Path, width: float, height: float) -> Iterator[Any]:
    """Yield the axes of a figure, which is then written to `path`."""
    suffix = path.suffix.lower()
    if suffix not in METADATA:
        raise InputError(f"{path}: a figure's name must end in .png, .pdf or .svg.")
    with _module("matplotlib").rc_context(SETTINGS):
        figure = _module("matplotlib.figure").Figure((width, height), layout="constrained")
        yield figure.add_subplot()
        with replacing(path) as scratch:
            figure.savefig(scratch, format=suffix[1:], dpi=200, metadata=METADATA[suffix])


def save_front(front: View, path: Path) -> None:
    count = len(front.terms)
    with _saved(path, max(5.5, 1.4 * count), 1.6 if count == 1 else 3.8) as axes:
        if front.axes:
            _plane(axes, front)
        else:
            _parallel(axes, front)
        x, y = front.x[front.suggested], front.y[front.suggested]
        axes.plot(x, y, "*" if front.axes else "*-", color=CHOSEN, ms=14, mec="white", label="Suggested", zorder=4)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def _plane(axes: Any, front: View) -> None:
    x, y = front.x[:, 0], front.y[:, 0]
    if len(front.terms) == 2:
        axes.step(x, y, where="post", color=FAINT, linewidth=0.8)
    if front.shade is None:
        axes.scatter(x, y, 28, color=ACCENT, edgecolors="white", linewidths=0.5, zorder=3)
    else:
        shades = _module("matplotlib.colors").LinearSegmentedColormap.from_list("shades", SHADES)
        points = axes.scatter(x, y, 28, front.shade, cmap=shades, edgecolors="white", linewidths=0.5, zorder=3)
        axes.figure.colorbar(points, label=front.terms[2].title).outline.set_visible(False)
    name = "Lower bound"
    for axis, letter, line in zip(front.axes, "xy", (axes.axvline, axes.axhline), strict=False):
        axes.set(**{f"{letter}label": axis.title, f"{letter}lim": (axis.low, axis.high)})
        axes.locator_params(letter, integer=axis.whole)
        if axis.bound is not None:
            line(axis.bound, color=MUTED, linestyle="--", linewidth=0.8, label=name)
            name = ""
    axes.grid()
    if len(front.axes) == 1:
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)


def _parallel(axes: Any, front: View) -> None:
    axes.plot(front.x.T, front.y.T, ".-", color=ACCENT, alpha=0.35, linewidth=0.8)
    for y, values in ((-0.07, front.values.min(axis=0)), (1.07, front.values.max(axis=0))):
        for x, value in enumerate(values.tolist()):
            axes.text(x, y, number(value), ha="center", va="center", backgroundcolor="white")
    axes.set_xticks(front.x[0], [term.title.replace(" (", "\n(") for term in front.terms])
    axes.set_yticks([0, 1], ["best", "worst"])
    axes.set_ylim(-0.15, 1.15)
    axes.grid(axis="x", color=FAINT)


def save_gantt(chart: Chart, path: Path) -> None:
    (places, names), (top, bottom) = chart.lanes, chart.extent
    lane = min(0.32, max(0.15, 5 / (bottom - top)), _TALLEST / (bottom - top))  # inches
    with _saved(path, 10, lane * (bottom - top) + 1.1) as axes:
        dates, patch = _module("matplotlib.dates"), _module("matplotlib.patches").Patch

        folded = len(chart.folds.lane) > 0

        def along(ticks: np.ndarray) -> np.ndarray:
            if folded:
                return np.interp(ticks, *chart.folding)
            places = chart.clock.places(ticks)
            return dates.date2num(places) if chart.clock.origin else places

        key = [(name, patch(color=colour)) for name, colour in chart.key]
        named: dict[str, Any] = {}
        labels: list[tuple[str, float, float, float]] = []
        for y, layer in chart.layers():
            if isinstance(layer, Bars):
                left, right = along(layer.start), along(layer.end)
                named[layer.style.name] = _bars(axes, layer, left, right, y)
                labels += zip(() if layer.labels is None else layer.labels, left, right, y, strict=False)
            elif isinstance(layer, Line):
                (named[layer.name],) = axes.plot(along(layer.time), y, color=layer.colour, lw=0.6 * layer.width)
            else:
                shape = "v" if layer.shape == "triangle" else "D"
                (named[layer.name],) = axes.plot(along(layer.time), y, shape, color=layer.colour, ms=4)
        if chart.now is not None:
            named["Now"] = axes.axvline(along(np.array([chart.now]))[0], color=ALARM, lw=1)
        for place, _ in chart.sections:
            axes.axhline(place - 0.5, color=FAINT, lw=0.4)
        key += [(name, artist) for name, artist in named.items() if name]

        for height, title in chart.headings:
            axes.text(0.003, height, title, transform=axes.get_yaxis_transform(), weight="bold", va="center")
        axes.set(xlim=along(chart.span), ylim=(bottom, top), xlabel=chart.clock.title)
        axes.set_yticks(places, names, fontsize=min(8, 60 * lane))
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x")
        if folded:
            _reopenings(axes, chart)
        elif chart.clock.origin:
            axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        if key:
            texts, artists = zip(*key, strict=True)
            across = max(1, int(150 / (8 + max(map(len, texts)))))
            axes.figure.legend(artists, texts, loc="outside lower center", ncols=across)
        if 72 * lane > _LABEL_POINTS:
            _label(axes, labels)


def _reopenings(axes: Any, chart: Chart) -> None:
    """The ticks of a folded axis: its start, and the ends of as many folds as have room."""
    ticks, along = chart.folding
    chosen = [0]
    for bend in range(2, len(ticks) - 1, 2):
        if along[bend] - along[chosen[-1]] > along[-1] / 14:
            chosen.append(bend)
    moments = (chart.clock.moment(round(ticks[bend])) for bend in chosen)
    axes.set_xticks(along[chosen], ["\n".join(moment.rsplit(" ", 1)) for moment in moments])


def _bars(axes: Any, bars: Bars, left: np.ndarray, right: np.ndarray, y: np.ndarray) -> Any:
    style = bars.style
    low, high = y - bars.thickness * style.height / 2, y + bars.thickness * style.height / 2
    corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
    outlined = not style.colour and len(y) <= 1000
    edge = FAINT if style.hatched else style.outline or "white"  # hatching takes the colour of the edge
    looks = {"edgecolors": edge, "linewidths": 0.9 if style.outline else 0.5 * outlined}
    looks |= {"hatch": "////" * style.hatched, "alpha": style.opacity}
    return axes.add_collection(
        _module("matplotlib.collections").PolyCollection(corners, facecolors=colours(bars), **looks)
    )


def _label(axes: Any, labels: list[tuple[str, float, float, float]]) -> None:
    """Write on the bars that have room, which is known only once the figure is laid out."""
    axes.figure.draw_without_rendering()
    points = axes.bbox.width * 72 / axes.figure.dpi / np.ptp(axes.get_xlim())
    names = list(dict.fromkeys(name for name, *_ in labels))
    short = dict(zip(names, abridged(names), strict=True)) if names else {}
    for name, left, right, y in labels:
        letters = ((right - left) * points - 2) / (0.6 * _LABEL_POINTS)
        if len(text := name if len(name) < letters else short[name]) < letters:
            where = {"ha": "center", "va": "center_baseline", "in_layout": False}
            axes.text((left + right) / 2, y, text, size=_LABEL_POINTS, color=INK, **where)
