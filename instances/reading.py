"""From a file, a folder, an example's name or DataFrames to a Document."""

import dataclasses
import os
import re
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import pandas as pd

from jaxsched import problems
from jaxsched.errors import InputError, unknown, warn
from jaxsched.instances import (
    benchmarks,
    delimited,
    documents,
    grids,
    json_form,
    settings,
    setup_benchmarks,
    text,
    workbooks,
)
from jaxsched.instances.grids import Grid
from jaxsched.instances.hints import Hints
from jaxsched.instances.recognition import SETTINGS
from jaxsched.problems.document import Document

_TABLE_SUFFIXES = (".csv", ".tsv")
_JSON = re.compile(r"\s*(\{|\[\s*[\[{])")


def read(source: Any, problem: str | None = None, hints: Hints | None = None) -> Document:
    """The form of a file is told from its content, not from its name."""
    hints = hints or Hints()
    if problem is not None:
        problems.model(problem)
    if isinstance(source, pd.DataFrame):
        document = documents.assemble([grids.from_frame(source)], "the DataFrame", "a DataFrame", problem, hints)
    elif isinstance(source, Mapping) and all(isinstance(frame, pd.DataFrame) for frame in source.values()):
        frames = [grids.from_frame(frame, str(name)) for name, frame in source.items()]
        document = documents.assemble(frames, "the DataFrames", "DataFrames", problem, hints)
    elif not isinstance(source, str | os.PathLike) or source == "":
        kind = "an empty name" if isinstance(source, str) else f"a {type(source).__name__}"
        raise InputError(f"an instance is a file, a folder, example:NAME or DataFrames, not {kind}")
    elif str(source).startswith("example:"):
        document = _example(str(source), problem, hints)
    elif os.path.isdir(source):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        document = _folder(Path(source), problem, hints)
    else:
        document = _file(os.fspath(source), problem, hints)
    return dataclasses.replace(document, hints=vars(hints))


def _example(source: str, problem: str | None, hints: Hints) -> Document:
    name = source.removeprefix("example:")
    if name not in problems.NAMES:
        raise unknown("example", name, problems.NAMES)
    content = (resources.files("jaxsched.instances") / "examples" / f"{name}.json").read_text("utf-8")
    return json_form.read(content, source, problem, hints)


def _csv(path: Path, name: str, hints: Hints) -> Grid:
    return delimited.read(text.read_text(path, hints.encoding), str(path), name)


def _folder(folder: Path, problem: str | None, hints: Hints) -> Document:
    paths = [path for path in _listed(folder) if path.suffix.lower() in _TABLE_SUFFIXES and path.name[0] != "."]
    if not paths:
        raise InputError(f"{folder} is a folder without CSV files. Name a file, or a folder with one per table.")
    found = [_csv(path, path.stem, hints) for path in paths]
    return documents.assemble(found, str(folder), "a folder of CSV files", problem, hints)


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def companion(path: Path, table: str) -> Path:
    """Where a further table of shop.csv lies: shop.setups.csv."""
    return path.with_name(f"{path.stem}.{table}{path.suffix}")


def companions(path: Path) -> dict[str, Path]:
    """The further tables that lie beside a CSV file."""
    beside = {
        other.stem.rpartition(".")[2]: other
        for other in _listed(path.parent)
        if other.stem.rpartition(".")[0] == path.stem and other.suffix == path.suffix
    }
    if set(beside) <= {SETTINGS}:
        return beside
    known = {layout.name for name in problems.NAMES for layout in problems.model(name).schema.tables[1:]}
    return {name: other for name, other in beside.items() if name in known or name == SETTINGS}


def _file(source: str, problem: str | None, hints: Hints) -> Document:
    content = text.read_bytes(source)
    if workbooks.recognises(content):
        document = documents.assemble(workbooks.read(content, source), source, "a workbook", problem, hints)
        return dataclasses.replace(document, workbook=True)
    decoded, encoding = text.decode(content, source, hints.encoding)
    suffix = Path(source).suffix.lower()
    if not decoded.strip():
        raise InputError(f"{source}: the file is empty.")
    if _JSON.match(decoded):
        return _with_calendar(json_form.read(decoded, source, problem, hints), hints)
    if suffix in (".json", ".xlsx"):
        raise InputError(f"{source}, line 1: the content is not {suffix[1:]}. Save it afresh, or rename it.")
    reader = next((one for one in (setup_benchmarks, benchmarks) if one.recognises(decoded)), None)
    if reader and not hints.columns:
        if hints.sheet is not None:
            warn(f"{source} has no sheets, so --sheet has no effect")
        return _with_calendar(reader.read(decoded, source, problem), hints)
    grid = delimited.read(decoded, source)
    if grid.codes.shape[1] == 1:
        line = grid.lines[0] if len(grid.lines) else 1
        raise InputError(
            f"{source}, line {line}: this is neither a table with commas, semicolons or tabs, nor a benchmark "
            "that begins with its numbers of jobs and machines."
        )
    beside = companions(Path(source))
    how = f"a table in {encoding} with {delimited.SEPARATORS.get(grid.separator, repr(grid.separator))}"
    how += f", and beside it {', '.join(path.name for path in beside.values())}" if beside else ""
    found = [grid, *(_csv(path, name, hints) for name, path in beside.items())]
    return documents.assemble(found, source, how, problem, hints)


def _with_calendar(document: Document, hints: Hints) -> Document:
    """A benchmark has plain numbers only, to which the user may give a unit and an origin."""
    if document.setting("unit") or not (hints.unit or hints.origin):
        return document
    unit, origin, _ = settings.calendar_of({}, [], hints, document.source)
    given = {"unit": unit, "start": origin and origin.isoformat()}
    return dataclasses.replace(document, settings=document.settings | given)
