"""jaxsched's JSON form: an object of settings and of tables, each a list of rows."""

import itertools
import json
import re
from typing import Any

from jaxsched.errors import InputError, warn
from jaxsched.instances.formats import benchmarks
from jaxsched.instances.tables import cells, documents, grids, settings
from jaxsched.instances.tables.cells import shown
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.instances.tables.settings import Setting
from jaxsched.problems.document import MOST_RESOURCES, MOST_ROWS, Document, Table


def parsed(text: str, source: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content = dict(pairs)
        if len(content) < len(pairs):
            name = next(name for (name, _), kept in itertools.zip_longest(pairs, content) if name != kept)
            raise InputError(f"{source}: one object has the field {shown(name)} twice. Keep one.")
        return content

    try:
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: this is not JSON ({error.msg}). Mend it there."
        ) from None
    except RecursionError:
        raise InputError(f"{source}: it is nested too deeply. The limit is an object of lists of rows.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source}: a number has thousands of digits. The limit of a value is 2^30.") from None


def read(text: str, source: str, problem: str | None, flags: ReadingFlags) -> Document:
    content = parsed(text, source)
    if isinstance(content, list):  # the rows of the main table, as DataFrame.to_json writes records
        return documents.assemble([_grid("", content, source)], source, "JSON rows", problem, flags, {})
    if isinstance(listed := content.get("objectives"), list) and all(isinstance(name, str) for name in listed):
        content["objectives"] = ", ".join(listed)
    jobs = content.get("jobs")
    if "problem" not in content and isinstance(jobs, list) and jobs and isinstance(jobs[0], list):
        return _nested(content, source, problem)
    given = settings_of(content, source)
    if settings.problem_of(given) and "format" not in given:
        raise InputError(f'{source}: it does not say its format. Add "format": 1.')
    found = [_grid(name, rows, f"{source}, {shown(name)}") for name, rows in content.items() if isinstance(rows, list)]
    return documents.assemble(found, source, "jaxsched's JSON", problem, flags, given)


def settings_of(content: dict[str, Any], source: str) -> dict[str, Setting]:
    """The fields that are no tables. The headers of a mapping may stand together, as the object "columns"."""
    fields = {name: value for name, value in content.items() if not isinstance(value, list)}
    if isinstance(fields.get("columns"), dict):
        fields |= {f"column {ours}": theirs for ours, theirs in fields.pop("columns").items()}
    return settings.gathered(
        Setting(name, grids.tidy(grids.scalar(value)), f"{source}, field {shown(name)}")
        for name, value in fields.items()
    )


def _grid(name: str, rows: list[Any], source: str) -> Grid:
    if len(rows) > MOST_ROWS:
        raise InputError(f"{source}: the table passes the limit of {MOST_ROWS:,} rows.")
    if not any(isinstance(row, dict) for row in rows):  # a plain list, such as of machines
        rows = [{name.removesuffix("s") or "value": row} for row in rows]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise InputError(f'{source}, row {number}: a row must be an object, such as {{"job": "A"}}.')
    header = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
    if len(header) * len(rows) > grids.MOST_CELLS:
        raise InputError(f"{source}: the table spans more than the limit of {grids.MOST_CELLS:,} cells.")
    simple = (str, int, float, type(None))
    body = ([c if type(c) in simple else grids.scalar(c) for c in map(row.get, header)] for row in rows)
    codes, values = grids.encoded(itertools.chain([header], body), source)
    return grids.grid(name, source, "json", codes, values, range(len(codes)))


def _nested(content: dict[str, Any], source: str, problem: str | None = None) -> Document:
    """JSON with "jobs", a list of lists of operations, each a list of {"machine", "processing"}."""
    rows = []
    try:
        for job, operations in enumerate(content["jobs"], 1):
            for operation, choices in enumerate(operations or [[]], 1):
                if not choices:
                    raise InputError(f"{source}: job {job} has no operation, or one without a machine.")
                rows += [
                    (str(job), str(operation), cells.name(c["machine"]), cells.number(str(c["processing"])))
                    for c in choices
                ]
    except InputError:
        raise
    except (TypeError, KeyError, ValueError, RecursionError) as error:
        cause = 'each option of "jobs" must be an object with "machine" and a number as "processing"'
        raise InputError(f"{source}, option {len(rows) + 1}: {cause}.") from error
    tables = {"operations": Table.of(("job", "operation", "machine", "time"), rows, f"{source}, option")}
    for name in content.keys() - {"jobs", "machines"}:
        warn(f"{source}, field {name[:40]!r} is not used")
    count, used = str(content.get("machines", 0)).removesuffix(".0"), set(tables["operations"]["machine"])
    if not re.fullmatch(r"[0-9]{1,4}", count) or int(count) > MOST_RESOURCES:
        raise InputError(f'{source}: "machines" must be their number, which is at most {MOST_RESOURCES:,}.')
    if len(used) < int(count) and all(name.isdigit() for name in used):
        tables["machines"] = Table({"machine": [str((count in used) + i) for i in range(int(count))]})
    return benchmarks.as_problem("flexible", problem, tables, source, "JSON of jobs, operations and options")
