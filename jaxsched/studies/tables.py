"""Tables as grids of text, and as Markdown, in which users' names stay text."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxsched.studies.comparison import LEVEL
from jaxsched.studies.definition import Study

SIGNS = {"better": "+", "not shown": "=", "worse": "−"}

_KEYS = ("instance", "algorithm", "test", "factor", "level", "source", "objective", "setting")
_TESTS = {
    "rank-sum": "Wilcoxon rank-sum test with Holm's adjustment",
    "wilcoxon": "Wilcoxon signed-rank test with Holm's adjustment",
    "paired t": "paired t-test with Holm's adjustment",
    "t": "t-test with Holm's adjustment",
    "dunnett": "Dunnett's test",
}
# An underscore inside a word starts no emphasis.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


class Cell(NamedTuple):
    text: str
    bold: bool = False
    sign: str | None = None  # after the text; empty to keep its place

    def __str__(self) -> str:
        return f"{self.text} {self.sign}" if self.sign else self.text


class Grid(NamedTuple):
    rows: list[list[Cell]]  # the first is the header
    numeric: list[bool]  # for each column
    keys: int  # the first columns, which say what a row is about
    footer: int = 0  # the last rows, which sum up
    caption: str = ""


def cell(value: Any) -> str:
    """Four significant digits, but every whole digit."""
    if pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if abs(float(value)) >= 1000 else f"{value:.4g}"
    return " ".join(str(value).split())


def grid(table: pd.DataFrame) -> Grid:
    """With the columns that say what a row is about first."""
    keys = [name for name in table.columns if name in _KEYS]
    table = table[[*keys, *table.columns.drop(keys)]]
    rows: list[Any] = [table.columns, *table.itertuples(index=False, name=None)]
    numeric = [dtype.kind in "iuf" for dtype in table.dtypes]
    return Grid([[Cell(cell(value)) for value in row] for row in rows], numeric, len(keys))


def for_a_paper(study: Study, comparison: pd.DataFrame, ranks: pd.DataFrame, remarks: str) -> Grid:
    """Instances by algorithms, with the mean (sd), the best in bold, and the sign of the test against the control."""
    labels = [variant.label for variant in study.variants if variant.label in set(comparison.algorithm)]
    tested = [label for label in labels if comparison.verdict[comparison.algorithm == label].notna().any()]

    def entry(label: str, text: str, bold: bool = False, sign: str = "") -> Cell:
        return Cell(text, bold, sign if label in tested else None)

    rows = [[Cell("instance"), *(entry(label, cell(label)) for label in labels)]]
    for instance, own in comparison.groupby("instance", sort=False):
        largest = own["mean"].abs().max()
        decimals = max(1, 3 - len(str(int(largest)))) if largest >= 10 else 3
        decimals = min(8, 2 - math.floor(math.log10(largest))) if 0 < largest < 0.1 else decimals
        cells = {label: entry(label, "n/a") for label in labels}
        for record in own.dropna(subset="mean").to_dict("records"):
            text = f"{record['mean']:.{decimals}f}" + (
                "" if pd.isna(record["sd"]) else f" ({record['sd']:.{decimals}f})"
            )
            cells[record["algorithm"]] = entry(
                record["algorithm"], text, record["best"], SIGNS.get(record["verdict"], "")
            )
        rows.append([Cell(cell(instance)), *cells.values()])
    body = len(rows)
    if tested:
        verdicts = {label: list(comparison.verdict[comparison.algorithm == label].dropna()) for label in tested}
        counts = {label: "/".join(str(own.count(verdict)) for verdict in SIGNS) for label, own in verdicts.items()}
        rows.append([Cell("/".join(SIGNS.values())), *(entry(label, counts.get(label, "")) for label in labels)])
    if len(ranks):
        means = {label: f"{mean:.2f}" for label, mean in zip(ranks.algorithm, ranks.mean_rank, strict=True)}
        rows.append([Cell("mean rank"), *(entry(label, means.get(label, "")) for label in labels)])

    runs = " to ".join(f"{count:,}" for count in sorted({comparison.seeds.min(), comparison.seeds.max()}))
    caption = (
        f"Mean (standard deviation) of {study.response.replace('_', ' ')} over {runs} seed{'s' * (runs != '1')}; "
        f"{'larger' if study.larger_is_better else 'smaller'} is better, and the best mean is bold."
    )
    if tested:
        caption += (
            f" +, = and − mark a result that is better than, not significantly different from, or worse than that "
            f"of {study.control} ({_TESTS[study.test]}, at the {LEVEL:.0%} level)."
        )
    return Grid(rows, [False, *[True] * len(labels)], 1, len(rows) - body, f"{caption} {remarks}".strip())


def _plain(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", " ".join(text.split()))


def markdown(grids: Mapping[str, Grid], note: str) -> str:
    def text(one: Cell) -> str:
        return str(one._replace(text=f"**{_plain(one.text)}**" if one.bold else _plain(one.text)))

    lines = [_plain(note)]
    for title, table in grids.items():
        head, *body = (f"| {' | '.join(map(text, row))} |" for row in table.rows)
        rule = f"| {' | '.join('---:' if right else '---' for right in table.numeric)} |"
        caption = [_plain(table.caption), ""] if table.caption else []
        lines += ["", f"## {_plain(title)}", "", *caption, head, rule, *body]
    return "\n".join(lines) + "\n"
