"""From a file, a folder, an example's name or DataFrames to a Document."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import pandas as pd

from jaxsched import problems
from jaxsched.errors import InputError, unknown, warn
from jaxsched.instances.formats import benchmarks, delimited, flow_shops, json_form, setup_benchmarks, text, workbooks
from jaxsched.instances.tables import documents, grids, mappings, settings
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.instances.tables.recognition import SETTINGS, is_called, is_like
from jaxsched.problems.document import Document

_TABLE_SUFFIXES = (".csv", ".tsv")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_JSON = re.compile(r"\s*(\{|\[\s*[\[{])")


def read(source: Any, problem: str | None = None, flags: ReadingFlags | None = None) -> Document:
    """The form of a file is told from its content, not from its name."""
    flags = flags or ReadingFlags()
    if problem is not None:
        problems.model(problem)
    if isinstance(source, pd.DataFrame):
        document = documents.assemble([grids.from_frame(source)], "the DataFrame", "a DataFrame", problem, flags)
    elif isinstance(source, Mapping) and all(isinstance(frame, pd.DataFrame) for frame in source.values()):
        frames = [grids.from_frame(frame, str(name)) for name, frame in source.items()]
        document = documents.assemble(frames, "the DataFrames", "DataFrames", problem, flags)
    elif not isinstance(source, str | os.PathLike) or source == "":
        kind = "an empty name" if isinstance(source, str) else f"a {type(source).__name__}"
        raise InputError(f"an instance is a file, a folder, example:NAME or DataFrames, not {kind}")
    elif str(source).startswith("example:"):
        document = _example(str(source), problem, flags)
    elif os.path.isdir(source):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        document = _folder(Path(source), problem, flags)
    else:
        document = _file(os.fspath(source), problem, flags)
    return document if document.flags else dataclasses.replace(document, flags=vars(flags))


def in_mode(document: Document, mode: str) -> Document:
    """The document with another value for its setting `mode`."""
    if all(column.name != "mode" for column in document.schema.own_settings):
        raise InputError(
            f"{document.source} is a {document.problem} instance, which has no mode. For a flow shop, add --problem "
            "flow-shop."
        )
    return dataclasses.replace(document, settings=document.settings | {"mode": mode})


def read_stored(path: Path) -> Document:
    """The instance of a result, just as it was solved, whatever a reader would make of such a file today."""
    return read(path, flags=ReadingFlags(verbatim=True))


def with_mapping(flags: ReadingFlags, path: str | os.PathLike[str]) -> ReadingFlags:
    """The flags, and for those that are not given, what a file of settings has."""
    source = os.fspath(path)
    content = text.read_bytes(source)
    if workbooks.recognises(content):
        sheets = workbooks.read(content, source)
        given = settings.from_grid(next((sheet for sheet in sheets if is_called(sheet.name, SETTINGS)), sheets[0]))
    elif (decoded := text.decode(content, source)[0]).lstrip().startswith("{"):
        given = json_form.settings_of(json_form.parsed(decoded, source), source)
    else:
        given = settings.from_grid(delimited.read(decoded, source))
    left, flags = mappings.applied(given, flags, calendar=True)
    if given and len(left) == len(given):
        raise InputError(
            f"{source}: it holds no mapping. Give a name and a value on each row, as in: column job,Auftrag"
        )
    for entry in list(left.values())[:20]:
        warn(f"{entry.place} is not used, as a mapping holds only the flags for reading")
    return flags


def _example(source: str, problem: str | None, flags: ReadingFlags) -> Document:
    name, folder = source.removeprefix("example:"), resources.files("jaxsched.instances") / "examples"
    names = sorted(one.name.removesuffix(".json") for one in folder.iterdir() if one.name.endswith(".json"))
    if name not in names:
        raise unknown("example", name, names)
    return json_form.read((folder / f"{name}.json").read_text("utf-8"), source, problem, flags)


def _csv(path: Path, name: str, flags: ReadingFlags) -> Grid:
    return delimited.read(text.read_text(path, flags.encoding), str(path), name)


def _folder(folder: Path, problem: str | None, flags: ReadingFlags) -> Document:
    paths = [path for path in _listed(folder) if path.suffix.lower() in _TABLE_SUFFIXES and path.name[0] != "."]
    if not paths:
        raise InputError(f"{folder} is a folder without CSV files. Name a file, or a folder with one per table.")
    for other in _listed(folder):
        if other not in paths and other.suffix.lower() in (*_WORKBOOK_SUFFIXES, ".txt") and _names_a_table(other.stem):
            warn(f"{other} is not used, as only the CSV files of a folder are read. Save it as one")
    found = [_csv(path, path.stem, flags) for path in paths]
    return documents.assemble(found, str(folder), "a folder of CSV files", problem, flags)


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def companion(path: Path, table: str) -> Path:
    """Where a further table of shop.csv lies: shop.setups.csv."""
    return path.with_name(f"{path.stem}.{table}{path.suffix}")


def companions(path: Path) -> dict[str, Path]:
    """The further tables that lie beside a CSV file, by the names that they have there."""
    beside = {
        other.stem.rpartition(".")[2]: other
        for other in _listed(path.parent)
        if other.stem.rpartition(".")[0] == path.stem and other.suffix == path.suffix
    }
    return {name: other for name, other in beside.items() if _names_a_table(name)}


def _names_a_table(name: str) -> bool:
    tables = (layout.name for problem in problems.NAMES for layout in problems.model(problem).schema.tables[1:])
    return is_called(name, SETTINGS) or any(is_like(name, table) for table in tables)


def _warn_of_side_files(path: Path, read: Iterable[Path]) -> None:
    """Of files such as shop.breaks.csv and shop_shifts.csv, which seem meant for shop.csv and are not read with it."""
    for other in sorted(set(_listed(path.parent)) - {path, *read}):
        parts = re.fullmatch(rf"{re.escape(path.stem)}([._ -]+)(.+)", other.stem, re.IGNORECASE)
        if not parts or other.suffix.lower() not in (*_TABLE_SUFFIXES, *_WORKBOOK_SUFFIXES, ".txt"):
            continue
        if other.suffix != path.suffix and path.with_suffix(other.suffix).exists():
            continue
        if parts[1] == "." or _names_a_table(parts[2]):
            table = path.suffix.lower() not in (*_WORKBOOK_SUFFIXES, ".json")
            cure = f"name it like {companion(path, 'shifts').name}" if table else f"put it into {path.name}"
            warn(f"{other} is not used. If it is a table of this instance, {cure}")


def _file(source: str, problem: str | None, flags: ReadingFlags) -> Document:
    content = text.read_bytes(source)
    if workbooks.recognises(content):
        _warn_of_side_files(Path(source), [])
        document = documents.assemble(workbooks.read(content, source), source, "a workbook", problem, flags)
        return dataclasses.replace(document, workbook=True)
    decoded, encoding = text.decode(content, source, flags.encoding)
    suffix = Path(source).suffix.lower()
    if not decoded.strip():
        raise InputError(f"{source}: the file is empty.")
    if _JSON.match(decoded):
        return _with_calendar(json_form.read(decoded, source, problem, flags), flags)
    if suffix in (".json", *_WORKBOOK_SUFFIXES) and (suffix != ".xls" or decoded.lstrip().startswith("<")):
        raise InputError(
            f"{source}, line 1: the content is not {suffix[1:]}. Open it and save it afresh, or rename it."
        )
    reader = next((one for one in (setup_benchmarks, benchmarks) if one.recognises(decoded)), None)
    reader = flow_shops if flow_shops.recognises(decoded, problem) else reader
    if reader and not flags.columns:
        if flags.sheet is not None:
            warn(f"{source} has no sheets, so --sheet has no effect")
        return _with_calendar(reader.read(decoded, source, problem), flags)
    grid = delimited.read(decoded, source)
    if grid.codes.shape[1] == 1:
        line = grid.lines[0] if len(grid.lines) else 1
        raise InputError(
            f"{source}, line {line}: this is neither a table with commas, semicolons or tabs, nor a benchmark "
            "that begins with its numbers of jobs and machines."
        )
    beside = companions(Path(source))
    _warn_of_side_files(Path(source), beside.values())
    how = f"a table in {encoding} with {delimited.SEPARATORS.get(grid.separator, repr(grid.separator))}"
    how += f", and beside it {', '.join(path.name for path in beside.values())}" if beside else ""
    found = [grid, *(_csv(path, name, flags) for name, path in beside.items())]
    return documents.assemble(found, source, how, problem, flags)


def _with_calendar(document: Document, flags: ReadingFlags) -> Document:
    """A benchmark has plain numbers only, to which the user may give a unit and an origin."""
    if document.setting("unit") or not (flags.unit or flags.origin):
        return document
    calendar = settings.calendar_of({}, [], flags, document.source)
    given = {"unit": calendar.unit, "start": calendar.origin and calendar.origin.isoformat()}
    given["timezone"] = calendar.zone.key if calendar.zone else None
    return dataclasses.replace(document, settings=document.settings | given)
