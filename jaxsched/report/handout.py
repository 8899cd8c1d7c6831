"""The plan to hand out, as files: a workbook, and the same lists as a page to print on A4."""

import datetime as dt
import math
from pathlib import Path, PurePath

import pandas as pd

from jaxsched import files
from jaxsched.errors import InputError
from jaxsched.instances.formats.workbook_writing import as_xlsx
from jaxsched.instances.schedules import plan_frame
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem
from jaxsched.report import html
from jaxsched.report.clock import Clock
from jaxsched.report.lists import SCHEDULES, Listing, listings
from jaxsched.report.review import Review, board_for

LONG_TEXT = 14  # a longer one may wrap


def caption(source: str, solution: int | str, now: str = "") -> str:
    """The line on each printed list that says which plan it is from."""
    return " · ".join(filter(None, [PurePath(source).name, f"solution {solution}", now and f"planned from {now}"]))


def hand_out(
    problem: Problem, plan: Plan, path: Path, solution: int | str, source: str, overwrite: bool = False
) -> tuple[Path, Path]:
    """Write the workbook `path` and, beside it, the page to print. Returns both paths.

    `solution` and `source`, the instance's file, name the plan. Files that exist are kept unless `overwrite`.
    """
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the plan is a workbook, so its name must end in .xlsx.")
    page = path.with_suffix(".html")
    if present := [str(own) for own in (path, page) if own.exists() and not overwrite]:
        raise InputError(f"{' and '.join(present)}: already there. Choose another name, or add --overwrite.")
    board = board_for(problem, [plan])
    lists = listings(Review(board, plan))
    sheets = {listing.sheet: _frame(listing) for listing in lists}
    workbook = as_xlsx(sheets | {SCHEDULES: plan_frame(problem, [plan]).assign(solution=solution)})
    about = caption(source, solution, board.clock.moment(board.floor.now) if board.floor.now else "")
    body = "\n".join(_section(listing, about, board.clock) for listing in lists if listing.printed)
    files.write_all({path: workbook, page: html.printable(f"Work lists · {about}", body)})
    return path, page


def _frame(listing: Listing) -> pd.DataFrame:
    cells = listing.cells()
    return pd.DataFrame({name: pd.array(own, "string") if own.dtype == object else own for name, own in cells.items()})


def _section(listing: Listing, about: str, clock: Clock) -> str:
    """The title is part of the table's head, so that it is repeated on each sheet of paper.

    Empty columns are left out, and `--letters` tells lists.css how small the rest must be set to fit.
    """
    heads, columns, letters = [], [], 0
    for heading, cells in listing.cells().items():
        kind = {"O": "text", "M": "date"}.get(cells.dtype.kind, "number")
        values = cells.tolist()
        texts = {value: _text(value, clock) for value in values}
        if values and not any(texts.values()):
            continue
        looks = {text: "long" if kind == "text" and len(text) > LONG_TEXT else kind for text in texts.values()}
        known = {text: f'<td class="{look}">{html.escape(text)}</td>' for text, look in looks.items()}
        heads.append(f'<th class="{kind}">{html.escape(heading)}</th>')
        columns.append([known[texts[value]] for value in values])
        widths = (_wrapped(text) if look == "long" else len(text) for text, look in looks.items())
        letters += 2 + max([*map(len, heading.split(" ")), *widths])
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    rows = rows or f'<tr><td colspan="{len(heads)}">Nothing is planned.</td></tr>'
    title = f"<h2>{html.escape(listing.title)}</h2><span>{html.escape(about)}</span>"
    return (
        f'<table class="list" style="--letters:{letters}"><thead><tr><th class="title" colspan="{len(heads)}">{title}'
        f"</th></tr><tr>{''.join(heads)}</tr></thead>\n<tbody>{rows}</tbody></table>"
    )


def _wrapped(text: str) -> int:
    """The letters across which a long text is set."""
    return min(max(len(text) // 5, LONG_TEXT), 3 * LONG_TEXT)


def _text(cell: str | float | dt.datetime | None, clock: Clock) -> str:
    if isinstance(cell, dt.datetime):
        return clock.date(cell)
    if cell is None or isinstance(cell, str):
        return cell or ""
    return "" if math.isnan(cell) else html.number(cell)
