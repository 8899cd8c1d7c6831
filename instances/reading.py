"""From a file, an example's name or a DataFrame to a Document."""

import csv
import io
import json
from importlib import resources
from pathlib import Path
from typing import Any

from jaxsched import problems
from jaxsched.errors import Faults, InputError, unknown, warn
from jaxsched.instances import benchmarks, cells
from jaxsched.problems.document import FORMAT, Document, Layout, Table


def read(source: Any, problem: str | None = None) -> Document:
    if hasattr(source, "columns"):
        rows = source.astype(object).where(source.notna(), None).to_numpy().tolist()
        return _main_table(list(map(str, source.columns)), rows, "the DataFrame", "row", None, problem)
    name = str(source)
    if name.startswith("example:"):
        if name[8:] not in problems.NAMES:
            raise unknown("example", name[8:], problems.NAMES)
        text = (resources.files("jaxsched.instances") / "examples" / f"{name[8:]}.json").read_text("utf-8")
    else:
        try:
            text = Path(source).read_text("utf-8-sig")
        except (OSError, UnicodeError) as error:
            raise InputError(f"{name}: cannot be read ({error}).") from error
    if text.lstrip().startswith("{"):
        return _json(json.loads(text, parse_float=str), name, problem)
    if benchmarks.recognises(text):
        return benchmarks.read(text, name, problem)
    header, *rows = csv.reader(io.StringIO(text))
    return _main_table(header, rows, name, "line", range(2, len(rows) + 2), problem)


def typed(
    layout: Layout, header: list[str], rows: list[Any], where: str, lines: Any, faults: Faults
) -> Table:
    table, known = Table({}, where, lines), {column.name: column for column in layout.columns}
    for at, name in enumerate(header):
        if name not in known:
            warn(f"{where}: the column '{name}' is not used")
            continue
        table.columns[name] = [None] * len(rows)
        for i, row in enumerate(rows):
            try:
                table.columns[name][i] = cells.parse(known[name], row[at])
            except ValueError as error:
                faults.add(f"{table.place(i)}, column '{name}'", str(error))
    return table


def _main_table(
    header: list[str], rows: list[Any], source: str, unit: str, lines: Any, problem: str | None
) -> Document:
    model, faults = problems.model(problem or "flexible"), Faults()
    layout = model.schema.tables[0]
    table = typed(layout, header, rows, f"{source}, {unit}", lines, faults)
    faults.raise_any()
    return Document(
        model.name, model.schema, {layout.name: table}, source=source, how="a table of operations"
    )


def _json(content: dict[str, Any], source: str, problem: str | None) -> Document:
    if "problem" not in content:
        return benchmarks.read_nested(content, source, problem)
    if content.get("format") != FORMAT:
        raise InputError(
            f"{source}: the format is {content.get('format')}, and this jaxsched reads {FORMAT}."
        )
    model, faults, tables = problems.model(problem or content["problem"]), Faults(), {}
    for layout in model.schema.tables:
        rows = content.get(layout.name, [])
        header = list(dict.fromkeys(name for row in rows for name in row))
        grid = [[row.get(name) for name in header] for row in rows]
        tables[layout.name] = typed(layout, header, grid, f"{source}, '{layout.name}' row", None, faults)
    settings = {
        column.name: cells.parse(column, content.get(column.name)) for column in model.schema.settings
    }
    faults.raise_any()
    return Document(model.name, model.schema, tables, settings, source, "jaxsched's JSON")
