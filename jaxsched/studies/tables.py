"""Tables as Markdown and LaTeX, in which users' names stay text."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}"}
)
# An underscore inside a word starts no emphasis.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


def cell(value: Any) -> str:
    """Four significant digits, but every whole digit."""
    if pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if abs(float(value)) >= 1000 else f"{value:.4g}"
    return " ".join(str(value).split())


def _grid(table: pd.DataFrame) -> tuple[list[list[str]], list[bool]]:
    rows: list[Any] = [table.columns, *table.itertuples(index=False, name=None)]
    return [[cell(value) for value in row] for row in rows], [dtype.kind in "iuf" for dtype in table.dtypes]


def _plain(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", text)


def markdown(tables: Mapping[str, pd.DataFrame], note: str) -> str:
    lines = [_plain(note)]
    for title, table in tables.items():
        rows, numeric = _grid(table)
        head, *body = (f"| {' | '.join(map(_plain, row))} |" for row in rows)
        rule = f"| {' | '.join('---:' if right else '---' for right in numeric)} |"
        lines += ["", f"## {_plain(title)}", "", head, rule, *body]
    return "\n".join(lines) + "\n"


def latex(tables: Mapping[str, pd.DataFrame], note: str) -> str:
    lines = [r"% Needs \usepackage{booktabs,longtable}.", note.translate(_LATEX)]
    for title, table in tables.items():
        rows, numeric = _grid(table)
        head, *body = (" & ".join(text.translate(_LATEX) for text in row) + r" \\" for row in rows)
        lines += ["", rf"\begin{{longtable}}{{{''.join('r' if right else 'l' for right in numeric)}}}"]
        lines += [rf"\caption{{{title.translate(_LATEX)}}} \\", r"\toprule", head, r"\midrule", r"\endhead"]
        lines += [*body, r"\bottomrule", r"\end{longtable}"]
    return "\n".join(lines) + "\n"
