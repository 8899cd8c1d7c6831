"""A study's figures for print, each as wide as one column of a paper."""

import importlib.util
import io
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from jaxsched import indicators
from jaxsched.errors import import_extra
from jaxsched.report.printing import METADATA, SETTINGS
from jaxsched.report.theme import FAINT, INK, STRONG
from jaxsched.studies.definition import Study
from jaxsched.studies.scoring import Measured

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FOLDER = "figures"
WIDTH = 3.3  # inches
UNASKED_INSTANCES = 10  # so many get figures if the study has no key `figures`


class Style(NamedTuple):
    """Lines differ in their dashes too, for print in grey."""

    color: str
    linestyle: str | tuple[int, tuple[int, ...]]


Styles = Mapping[str, Style]
Drawing = Callable[["Axes"], None]

_DASHES: tuple[str | tuple[int, tuple[int, ...]], ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def kinds(study: Study) -> tuple[str, ...]:
    """The kinds of file to write. Unasked, a comparison gets PDF if matplotlib is there."""
    if study.figures is None:
        return ("pdf",) if len(study.variants) > 1 and importlib.util.find_spec("matplotlib") else ()
    if study.figures:
        import_extra("matplotlib", "plots", "the key figures")
    return study.figures


def render(study: Study, compared: Measured, ranks: pd.DataFrame) -> dict[str, bytes]:
    """Each figure's content, by its path in the study's folder."""
    contents = {}
    if wanted := kinds(study):
        import matplotlib
        from matplotlib.figure import Figure

        settings: Any = SETTINGS | {"lines.linewidth": 1.1, "legend.fontsize": 7}
        with matplotlib.rc_context(settings):
            for name, height, draw in _drawings(study, compared, ranks):
                figure = Figure((WIDTH, height), layout="constrained")
                draw(figure.add_subplot())
                for kind in wanted:
                    file = io.BytesIO()
                    figure.savefig(file, format=kind, dpi=300, metadata=METADATA[f".{kind}"])
                    contents[f"{FOLDER}/{name}.{kind}"] = file.getvalue()
    return contents


def _drawings(study: Study, compared: Measured, ranks: pd.DataFrame) -> Iterator[tuple[str, float, Drawing]]:
    looks = map(Style, itertools.cycle(STRONG), itertools.cycle(_DASHES))
    styles = dict(zip((variant.label for variant in study.variants), looks, strict=False))
    height = 2.3 + 0.13 * math.ceil(len(styles) / 2)
    if len(ranks):
        yield "critical-difference", 0.9 + 0.2 * math.ceil(len(ranks) / 2), partial(critical_difference, ranks)
    taken: set[str] = set()
    for case in study.cases[: None if study.figures else UNASKED_INSTANCES]:
        stem = re.sub(r"[^A-Za-z0-9]+", "-", case.name).strip("-")[:80] or "instance"
        while stem.lower() in taken:
            stem += "-again"
        taken.add(stem.lower())
        _, runs, fronts, marks = (table[table.instance == case.name] if len(table) else table for table in compared)
        if len(fronts):
            yield f"runs-{stem}", 0.7 + 0.25 * len(styles), partial(_boxes, runs, study.response, styles)
        if len(fronts) and len(case.problem.objectives) == 2:
            yield f"attainment-{stem}", height, partial(_attainment, runs, fronts, case.problem.objectives, styles)
        if len(fronts) and len(marks):
            yield f"convergence-{stem}", height, partial(_convergence, marks, styles)


def cliques(means: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last of each longest stretch of sorted mean ranks that lie within the critical difference."""
    lasts = [max(j for j, other in enumerate(means) if other - mean < difference) for mean in means]
    return [(i, last) for i, last in enumerate(lasts) if last > i and (i == 0 or last > lasts[i - 1])]


def critical_difference(ranks: pd.DataFrame, axes: "Axes") -> None:
    """Demšar's (2006) diagram. A bar joins the algorithms that Nemenyi's test cannot tell apart."""
    ranks = ranks.sort_values("mean_rank", kind="stable")
    means, difference, count = ranks.mean_rank.tolist(), ranks.critical_difference.iloc[0], len(ranks)
    bars = cliques(means, difference)
    top, half = 0.35 * len(bars) + 1, math.ceil(count / 2)
    for place, (name, mean) in enumerate(zip(ranks.algorithm, means, strict=True)):
        left = place < half
        depth = top + (place if left else count - 1 - place)
        edge = 1 - 0.04 * (count - 1) if left else count + 0.04 * (count - 1)
        axes.plot([mean, mean, edge], [0, depth, depth], color=INK, linewidth=0.6, clip_on=False)
        axes.text(edge, depth, f" {_short(name)} ", ha="right" if left else "left", va="center", fontsize=7)
    for level, (first, last) in enumerate(bars):
        ends = [means[first] - 0.01 * count, means[last] + 0.01 * count]
        axes.plot(ends, [0.4 + 0.35 * level] * 2, color=INK, linewidth=2.2, solid_capstyle="butt", clip_on=False)
    axes.set(xlim=(1, count), ylim=(top + half - 0.6, 0), yticks=[], xticks=range(1, count + 1, -(-count // 10)))
    axes.set_xlabel(f"mean rank (CD = {difference:.2f})")
    axes.xaxis.set_ticks_position("top")
    axes.xaxis.set_label_position("top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, color=INK)


def _short(name: object) -> str:
    text = " ".join(str(name).split())
    return text if len(text) <= 22 else f"{text[:10]}…{text[-11:]}"


def _legend(axes: "Axes", names: Sequence[object]) -> None:
    assert axes.figure is not None
    columns = 2 if max(len(_short(name)) for name in names) > 12 else 3
    axes.figure.legend(axes.lines, list(map(_short, names)), loc="outside upper center", ncols=columns)


def _boxes(runs: pd.DataFrame, response: str, styles: Styles, axes: "Axes") -> None:
    groups = {str(name): own.astype(float) for name, own in runs.groupby("algorithm", sort=False)[response]}
    lines = {"color": INK, "linewidth": 0.7}
    looks: dict[str, Any] = dict.fromkeys(("medianprops", "whiskerprops", "capprops"), lines)
    looks["flierprops"] = {"markersize": 2.5}
    drawn = axes.boxplot(list(groups.values()), orientation="horizontal", widths=0.6, patch_artist=True, **looks)
    for box, name in zip(drawn["boxes"], groups, strict=True):
        box.set(facecolor=(styles[name].color, 0.45), linewidth=0.7)
    axes.set_yticks(range(1, len(groups) + 1), list(map(_short, groups)))
    axes.set_xlabel(response.replace("_", " "))
    axes.invert_yaxis()
    axes.grid(axis="x")


def _attainment(
    runs: pd.DataFrame, fronts: pd.DataFrame, objectives: Sequence[str], styles: Styles, axes: "Axes"
) -> None:
    """Each algorithm's median surface, in a band from what a quarter of its runs reach to three quarters."""
    keys = [name for name in ("seed", "setting") if name in fronts]
    surfaces = {}
    for name, count in runs.groupby("algorithm", sort=False).size().items():
        each = fronts[fronts.algorithm == name].groupby(keys, dropna=False)
        sets = [own[list(objectives)].to_numpy(float) for _, own in each]
        sets += [np.empty((0, 2))] * (count - len(sets))
        surfaces[str(name)] = [indicators.attainment(sets, share) for share in (0.25, 0.5, 0.75)]
    shown = np.concatenate([surface for own in surfaces.values() for surface in own])
    shown = shown if len(shown) else fronts[list(objectives)].to_numpy(float)
    margin = 0.06 * np.where(np.ptp(shown, axis=0) > 0, np.ptp(shown, axis=0), 1)
    low, high = shown.min(axis=0) - margin, shown.max(axis=0) + margin

    def heights(surface: np.ndarray, at: np.ndarray) -> np.ndarray:
        return np.array([high[1] + margin[1], *surface[:, 1]])[np.searchsorted(surface[:, 0], at, side="right")]

    for name, (best, median, worst) in surfaces.items():
        at = np.unique([low[0], *best[:, 0], *median[:, 0], *worst[:, 0], high[0]])
        axes.fill_between(
            at, heights(best, at), heights(worst, at), step="post", color=styles[name].color, alpha=0.15, lw=0
        )
        axes.step(at, heights(median, at), where="post", **styles[name]._asdict())
    titles = [name.replace("_", " ") for name in objectives]
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=titles[0], ylabel=titles[1])
    _legend(axes, list(surfaces))


def _convergence(marks: pd.DataFrame, styles: Styles, axes: "Axes") -> None:
    for name, own in marks.groupby("algorithm", sort=False):
        mean = own.groupby("share")[["evaluations", "hypervolume"]].mean()
        axes.plot(mean.evaluations, mean.hypervolume, **styles[str(name)]._asdict())
    axes.set(xlabel="evaluations", ylabel="mean hypervolume")
    axes.locator_params(axis="x", nbins=5)
    axes.grid(color=FAINT, linewidth=0.3)
    _legend(axes, list(marks.algorithm.unique()))
