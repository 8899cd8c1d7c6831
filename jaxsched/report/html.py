"""One HTML file that works offline, and the escaping that keeps users' text text."""

import base64
import functools
import hashlib
import html
import importlib.util
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.report.theme import TEMPLATE


def escape(text: object) -> str:
    """Text for an HTML element or a quoted attribute."""
    return html.escape(str(text))


def label(text: object) -> str:
    """Text for a plotly title, tick, legend or hover label.

    Plotly reads tags and entities in all of them, %{...} in templates, and $...$ where MathJax is loaded.
    """
    return html.escape(str(text), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def number(value: float) -> str:
    """A number for people: all of its whole digits, and six significant digits at least."""
    if not math.isfinite(value):
        return str(value)
    if value == int(value):
        return f"{int(value):,}"
    return f"{value:,.6g}" if abs(value) < 1e4 else f"{value:,.2f}".rstrip("0").rstrip(".")


def cell(value: Any) -> str:
    """A table cell. Numbers stand on the right, and a missing value is blank."""
    if isinstance(value, str):
        return f"<td>{escape(value)}</td>"
    if pd.isna(value):
        return "<td></td>"
    return f'<td class="number">{number(value)}</td>' if _is_number(value) else cell(str(value))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def table_of(columns: Sequence[object], numeric: Sequence[bool], rows: Iterable[str]) -> str:
    """A scrolling table around `rows`, which are <tr> elements."""
    head = "".join(
        f'<th class="{"number" if right else "text"}">{escape(name)}</th>'
        for name, right in zip(columns, numeric, strict=True)
    )
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table></div>'


def table(frame: pd.DataFrame) -> str:
    """A DataFrame's columns, without its index."""
    rows = (f"<tr>{''.join(map(cell, row))}</tr>" for row in frame.itertuples(index=False, name=None))
    return table_of(list(frame.columns), [dtype.kind in "iuf" for dtype in frame.dtypes], rows)


def asset(name: str) -> str:
    """A file that ships beside this one."""
    return resources.files("jaxsched.report").joinpath(name).read_text(encoding="utf-8")


@functools.cache
def _plotly() -> str:
    spec = importlib.util.find_spec("plotly")  # finds the package without the cost of importing it
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _finite(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(content: Any) -> str:
    """JSON that cannot end its <script> element. NaN and infinities become null, a gap to plotly."""
    encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=lambda a: a.tolist()).encode
    try:
        text = encode(content)
    except ValueError:
        text = encode(_finite(content))
    return text.replace("<", "\\u003c")


def _permit(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def printable(title: str, body_html: str) -> str:
    """A page of lists, styled by lists.css, with no script."""
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>
{asset("base.css")}{asset("lists.css")}</style>
</head>
<body class="paper">
{body_html}
</body>
</html>
"""


def document(
    title: str, body_html: str, figures: Mapping[str, dict[str, Any]], script: str = "", data: Any = None
) -> str:
    """A whole page, styled by base.css. Each figure, {"data": ..., "layout": ...}, fills the element of its id.

    `script` runs last, and may use `DATA` (which is `data`) and `draw(id, figure)`. The page's policy allows
    no network, no other script and no eval, which rules out onclick attributes and plotly's WebGL traces.
    """
    scripts = [_plotly(), asset("base.js") + script]
    policy = (
        f"default-src 'none'; script-src {' '.join(map(_permit, scripts))}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    content = _json({"template": TEMPLATE, "figures": dict(figures), "data": data})
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>
{asset("base.css")}</style>
</head>
<body>
<main>
<noscript><p class="callout">The charts need JavaScript. Open this file in a web browser.</p></noscript>
{body_html}
</main>
<script type="application/json" id="content">{content}</script>
<script>{scripts[0]}</script>
<script>{scripts[1]}</script>
</body>
</html>
"""
