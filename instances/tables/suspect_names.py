"""Warnings about names that are valid, but more likely a slip than meant."""

import unicodedata

from jaxsched.errors import warn
from jaxsched.problems.document import Table

_ERRORS = ("#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!")


def warn_of_slips(tables: dict[str, Table], source: str) -> None:
    for column in ("job", "operation", "machine", "worker", "family", "part", "tool", "group"):
        names = dict.fromkeys(name for table in tables.values() for name in table.columns.get(column, ()) if name)
        if error := next((error for error in _ERRORS if error in names), None):
            warn(f"{source}: a spreadsheet's error, {error}, stands as the name of a {column}")
        seen: dict[str, str] = {}
        for name in names if column != "operation" else ():
            folded = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
            if (other := seen.setdefault(folded, name)) != name:
                warn(f"{source}: '{other}' and '{name}' look alike, but are not read as the same {column}")
                break
    for table in tables.values():
        if "job" in table.columns and "operation" in table.columns:
            _warn_of_half_numbered(table)


def _warn_of_half_numbered(table: Table) -> None:
    worded = {name for name in set(table["operation"]) if name and not name.replace(".", "", 1).isdecimal()}
    if not worded:
        return
    numbered = {job for job, name in table.rows("job", "operation") if name not in worded}
    for row, (job, name) in enumerate(table.rows("job", "operation")):
        if name in worded and job in numbered:
            warn(
                f"{table.cell(row, 'operation')}: '{name}' is no number, so the operations of job {job} run in "
                "the order of their rows"
            )
            return
