"""From a Document to a file or a folder."""

import datetime as dt
import os
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxsched import files, problems
from jaxsched.errors import InputError, warn
from jaxsched.instances import reading
from jaxsched.instances.formats import column_notes, delimited
from jaxsched.instances.formats.delimited import as_csv
from jaxsched.instances.formats.workbook_writing import TEXT, as_xlsx
from jaxsched.instances.tables import mappings
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.instances.tables.recognition import SETTINGS, recognise
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import NOTE, SECONDS, Column, Document, Kind, Number, Table, plain

_NOT_FILLED_IN = ("previous",)  # tables that come from a flag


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
        contents = _csv_files(document, path)
        ours = {SETTINGS, *(layout.name for name in problems.NAMES for layout in problems.model(name).schema.tables)}
        stale = [other for name, other in reading.companions(path).items() if name in ours]
    elif suffix == ".xlsx":
        contents = {path: as_xlsx(_frames(document, template=True), column_notes.of(document))}
    elif suffix in (".json", ".fjs"):
        contents = {path: document.json_text() if suffix == ".json" else _fjs_text(document)}
    else:
        raise InputError(f"{path}: the name must end in .json, .csv, .xlsx or .fjs, or in / for a folder.")
    present = [one for one in (*contents, *stale) if os.path.lexists(one)]
    if present and not overwrite:
        raise InputError(f"{present[0]} exists. Choose another name, or replace it with --overwrite.")
    files.write_all(contents, remove=sorted(set(present) - set(contents)))
    return list(contents)


def write_mapping(document: Document, path: Path, *, overwrite: bool = False) -> None:
    """Keep the flags that a document was read with, as a table of settings."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the name of a mapping must end in .csv.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    files.write(path, as_csv(mappings.as_frame(document)))


def _csv_files(document: Document, path: Path) -> dict[Path, str | bytes]:
    """The main table, and beside it whatever that alone would not tell."""
    (_, main), *others = ((name, as_csv(frame)) for name, frame in _frames(document).items())
    defaults = all(document.setting(column.name) == column.default for column in document.schema.settings)
    if defaults and len(others) == 1:
        header = delimited.read(main[: main.index("\n")], str(path))
        if recognise([header], ReadingFlags()).model.name == document.problem:
            others = []
    return {path: main, **{reading.companion(path, name): text for name, text in others}}


def _frames(document: Document, *, template: bool = False) -> dict[str, pd.DataFrame]:
    """The tables and then the settings. A template also has the tables, columns and settings left empty."""
    frames = {}
    for layout in document.schema.tables:
        if (table := document.table(layout.name)) or (template and layout.name not in _NOT_FILLED_IN):
            used = [c for c in layout.columns if table.uses(c.name) or (c.required and not c.unless)]
            series = {c.name: _series(document, c, table) for c in (used if table else layout.columns)}
            series |= {NOTE + header: pd.Series(cells, dtype=TEXT) for header, cells in table.notes.items()}
            series |= {c.name: _series(document, c, table) for c in layout.columns if template and c.name not in series}
            frames[layout.name] = pd.DataFrame(series)
    rows: list[tuple[str, Any]] = [("problem", document.problem), ("format", document.format)]
    rows += [(column.name, plain(document.setting(column.name))) for column in document.schema.settings]
    rows = [row for row in rows if template or row[1] is not None]
    return frames | {SETTINGS: pd.DataFrame(rows, columns=["setting", "value"], dtype=object)}


def _series(document: Document, column: Column, table: Table) -> pd.Series:
    cells = table[column.name]
    if column.kind is Kind.NAME:
        return pd.Series(cells, dtype=TEXT)
    calendar = Calendar.of(document)
    if column.kind is not Kind.MOMENT or not calendar.dated:
        return pd.Series(list(map(plain, cells)), dtype=object)
    weekly = [days is not None for days in table["days"]]
    dates = _dates(calendar, column, list({cell for cell, own in zip(cells, weekly, strict=True) if not own} - {None}))
    written = [_clock(calendar, cell) if own else dates.get(cell) for cell, own in zip(cells, weekly, strict=True)]
    return pd.Series(written, dtype=object)


def _dates(calendar: Calendar, column: Column, times: list[Number]) -> dict[Number, Any]:
    """Each time as a date, if all can be read back from theirs; else as a number."""
    seconds = [time * SECONDS[str(calendar.unit)] for time in times]
    dates = calendar.in_seconds().dates(np.array(list(map(int, seconds)), np.int64)).tolist()
    exact = None not in dates and all(second.denominator == 1 for second in seconds)
    if not exact or (calendar.zone and list(map(calendar.time, dates)) != times):  # an hour that comes twice
        return {time: plain(time) for time in times}
    # A spreadsheet cannot tell midnight from a bare date, which would earn a warning in these columns.
    spelled = column.name in ("due", "latest_end", "end")
    return {
        time: f"{date:%Y-%m-%d %H:%M}" if spelled and date.time() == dt.time() else date
        for time, date in zip(times, dates, strict=True)
    }


def _clock(calendar: Calendar, time: Number) -> Any:
    """The time since midnight of a weekly shift."""
    minutes = Fraction(time * SECONDS[str(calendar.unit)], 60)
    return f"{minutes // 60:02}:{minutes.numerator % 60:02}" if minutes.denominator == 1 else plain(time)


def _later(document: Document) -> list[str]:
    """The columns of the main table that the first format lacks, but for those that only make up the times."""
    columns = document.schema.tables[0].columns
    return [c.name for c in columns if c.since > 1 and c.name not in ("part", "quantity", "time_per_piece")]


def _fjs_text(document: Document) -> str:
    """The flexible job shop layout, with machines from 1. It holds no names and nothing but the times."""
    if document.problem not in ("flexible", "pickup"):
        raise InputError(f"a .fjs file holds a flexible job shop, not a {document.problem} instance. Use .json.")
    instance = problems.model(document.problem).build(document)
    shop, table = instance.data, document.table("operations")
    lost = [name for name in ("release", "due", "family", "weight") if any(c is not None for c in table[name])]
    lost += [name for name in ("worker", *_later(document)) if table.uses(name)]
    lost += [name for name in document.tables if name not in ("operations", "machines")]
    if not all(name.isdigit() for name in (*instance.routing.jobs, *instance.names["machine"])):
        lost.append("names")
    lost += [name for name in ("unit", "start") if document.setting(name)]
    if lost:
        warn(f"a .fjs file has no place for, and leaves out: {', '.join(lost)}")
    lines = [f"{len(shop.release)} {len(shop.shortest)} {shop.options.mean():.3g}"]
    for begin, end in zip(shop.first[:-1], shop.first[1:], strict=True):
        words = [end - begin]
        for operation in range(begin, end):
            times: dict[int, int] = {}  # the least on each machine, whoever does it
            for machine, time in zip(shop.machine[operation].tolist(), shop.time[operation].tolist(), strict=True):
                times[machine] = min(time, times.get(machine, time))
            words.append(len(times))
            for machine, time in times.items():
                words += [machine + 1, plain(Fraction(int(time), document.ticks_per_unit))]
        lines.append(" ".join(map(str, words)))
    return "\n".join(lines) + "\n"
