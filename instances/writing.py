"""From a Document to a file or a folder."""

import os
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxsched import files, problems
from jaxsched.errors import InputError, warn
from jaxsched.instances import delimited, reading
from jaxsched.instances.delimited import as_csv
from jaxsched.instances.hints import Hints
from jaxsched.instances.recognition import SETTINGS, recognise
from jaxsched.instances.times import SECONDS, Calendar
from jaxsched.instances.workbook_writing import as_xlsx
from jaxsched.problems.document import FORMAT, Column, Document, Kind, plain


def write(document: Document, path: str | Path, *, overwrite: bool = False) -> list[Path]:
    """Write in the form that the suffix names, or else a folder of CSV files. Returns the files."""
    is_folder = str(path).endswith(("/", os.sep)) or not Path(path).suffix
    path, suffix = Path(path), Path(path).suffix.lower()
    contents: dict[Path, str | bytes]
    stale: list[Path] = []  # what would be read together with the new files
    if is_folder:
        contents = {path / f"{name}.csv": as_csv(frame) for name, frame in _frames(document).items()}
        stale = [path / f"{layout.name}.csv" for layout in document.schema.tables]
    elif suffix == ".csv":
        contents, stale = _csv_files(document, path), list(reading.companions(path).values())
    elif suffix == ".xlsx":
        contents = {path: as_xlsx(_frames(document, template=True))}
    elif suffix in (".json", ".fjs"):
        contents = {path: document.json_text() if suffix == ".json" else _fjs_text(document)}
    else:
        raise InputError(f"{path}: the name must end in .json, .csv, .xlsx or .fjs, or in / for a folder.")
    present = [one for one in (*contents, *stale) if os.path.lexists(one)]
    if present and not overwrite:
        raise InputError(f"{present[0]} exists. Choose another name, or replace it with --overwrite.")
    with ExitStack() as stack:  # no file takes its place before all are written
        for target, content in contents.items():
            stack.enter_context(files.replacing(target)).write_bytes(
                content.encode() if isinstance(content, str) else content
            )
    for one in set(present) - set(contents):
        one.unlink()
    return list(contents)


def _csv_files(document: Document, path: Path) -> dict[Path, str | bytes]:
    """The main table, and beside it whatever that alone would not tell."""
    (_, main), *others = ((name, as_csv(frame)) for name, frame in _frames(document).items())
    defaults = all(document.setting(column.name) == column.default for column in document.schema.settings)
    if defaults and len(others) == 1:
        header = delimited.read(main[: main.index("\n")], str(path))
        if recognise([header], Hints()).model.name == document.problem:
            others = []
    return {path: main, **{reading.companion(path, name): text for name, text in others}}


def _frames(document: Document, *, template: bool = False) -> dict[str, pd.DataFrame]:
    """The tables and then the settings. A template also has the tables, columns and settings left empty."""
    frames = {}
    for layout in document.schema.tables:
        if (table := document.table(layout.name)) or template:
            columns = [c for c in layout.columns if template or c.required or set(table[c.name]) != {None}]
            frames[layout.name] = pd.DataFrame({c.name: _series(document, c, table[c.name]) for c in columns})
    rows: list[tuple[str, Any]] = [("problem", document.problem), ("format", FORMAT)]
    rows += [(column.name, plain(document.setting(column.name))) for column in document.schema.settings]
    rows = [row for row in rows if template or row[1] is not None]
    return frames | {SETTINGS: pd.DataFrame(rows, columns=["setting", "value"], dtype=object)}


def _series(document: Document, column: Column, cells: list[Any]) -> pd.Series:
    if column.kind is Kind.NAME:
        return pd.Series(cells, dtype="str")
    distinct = [cell for cell in set(cells) if cell is not None]
    written = dict(zip(distinct, map(plain, distinct), strict=True))
    calendar = Calendar.of(document)
    if column.kind is Kind.MOMENT and calendar.dated and SECONDS[str(calendar.unit)] % calendar.ticks == 0:
        dates = calendar.dates(np.array([document.ticks(cell) for cell in distinct], np.int64))
        if not np.isnat(dates).any():
            written = dict(zip(distinct, dates.tolist(), strict=True))
    return pd.Series(list(map(written.get, cells)), dtype=object)


def _fjs_text(document: Document) -> str:
    """The flexible job shop layout, with machines from 1. It holds no names and nothing but the times."""
    if document.problem not in ("flexible", "pickup"):
        raise InputError(f"a .fjs file holds a flexible job shop, not a {document.problem} instance. Use .json.")
    instance = problems.model(document.problem).build(document)
    shop, table = instance.data, document.table("operations")
    lost = [name for name in ("release", "due", "family", "weight") if any(c is not None for c in table[name])]
    lost += [name for name in ("setups", "downtime", "shifts") if document.table(name)]
    if not all(name.isdigit() for name in (*instance.routing.jobs, *instance.names["machine"])):
        lost.append("names")
    lost += [name for name in ("unit", "start") if document.setting(name)]
    if lost:
        warn(f"a .fjs file has no place for, and leaves out: {', '.join(lost)}")
    lines = [f"{len(shop.release)} {len(shop.shortest)} {shop.options.mean():.3g}"]
    for begin, end in zip(shop.first[:-1], shop.first[1:], strict=True):
        words = [end - begin]
        for operation in range(begin, end):
            words.append(shop.options[operation])
            for machine, time in zip(shop.machine[operation, : words[-1]], shop.time[operation], strict=False):
                words += [machine + 1, plain(Fraction(int(time), document.ticks_per_unit))]
        lines.append(" ".join(map(str, words)))
    return "\n".join(lines) + "\n"
