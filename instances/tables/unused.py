"""What to say of the columns, sheets and files that are not used.

One that would change the plan gets a warning of its own, with the cure. The harmless ones share a line.
"""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxsched.errors import warn
from jaxsched.instances.tables import cells, vocabulary
from jaxsched.instances.tables.cells import shown
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.headers import Found
from jaxsched.instances.tables.interim import widened
from jaxsched.instances.tables.words import UNITS
from jaxsched.problems.document import NOTE, Layout

MOST_NAMED = 20

_WITH_NOTES = ("operations", "jobs")
_ONLY_NAMES = {"id", "number", "code", "line", "row", "index", "unnamed", "reference", "part", "item", "material"}
# The column that a header with one of these words is most likely meant as.
_TELLING = (
    ("priority", "priority rush urgent expedite"),
    ("setup", "setup"),
    ("wait", "wait queue move lead lag cooling drying"),
    ("quantity", "quantity piece"),
    ("status", "status complete percent hold"),
    ("due", "due deadline promised delivery ship end need"),
    ("release", "release start earliest ready available"),
    ("after", "predecessor successor after before"),
    ("parent", "parent assembly"),
    ("worker", "worker"),
    ("tool", "tool tooling fixture jig die"),
    ("machine", "machine machines resource station center"),
    ("count", "count capacity"),
    ("weight", "weight importance"),
    ("family", "family"),
    ("unit", "unit"),
    ("time", "time duration " + " ".join(UNITS)),
)
_TEXT_MATTERS = (
    "priority",
    "setup",
    "status",
    "due",
    "release",
    "after",
    "parent",
    "worker",
    "tool",
    "machine",
    "family",
)


def report_columns(found: Found, codes: np.ndarray) -> dict[str, int]:
    """Warn of a table's unused columns. Returns the positions of those to carry along, by header."""
    header, source = found.header, found.grid.source
    carried: dict[str, int] = {}
    harmless: list[int] = []
    warned = 0
    for at in found.unused:
        text = str(header[at])
        if text.lower().startswith(NOTE) and found.layout.name in _WITH_NOTES:
            carried[text[len(NOTE) :]] = at
            continue
        cure = _cure(found, at, codes) if warned + len(harmless) < 10 * MOST_NAMED else None
        if cure is None or warned == MOST_NAMED:
            harmless.append(at)
            continue
        warned += 1
        warn(f"{source}: the {found.label(at)} is not used{cure}")
    if harmless:
        listed = found.layout.name in _WITH_NOTES
        names = ", ".join(shown(header[at]) for at in harmless[:MOST_NAMED])
        names += f" and {len(harmless) - MOST_NAMED:,} more" * (len(harmless) > MOST_NAMED)
        subject = f"the columns {names} are" if harmless[1:] else f"the column {names} is"
        warn(f"{source}: {subject} not used{', other than on the work lists' * listed}")
        carried |= {cells.as_note(header[at]): at for at in harmless[:MOST_NAMED] if listed}
    return carried


def _cure(found: Found, at: int, codes: np.ndarray) -> str | None:
    """What to do about a column that may matter, to follow "is not used". None if it is harmless."""
    if at in found.refused:
        return found.refused[at]
    text, given = str(found.header[at]), [found.grid.values[code] for code in np.unique(codes[:, at])[:200].tolist()]
    given = [raw for raw in given if not cells.is_placeholder(raw) and raw not in (0, "0")]
    words = set(vocabulary.words_of(text))
    rival = next((name for name, claims in found.claims.items() if any(at == own for _, own in claims)), None)
    if not given or found.layout.name == "schedules" or words & vocabulary.HARMLESS or rival == "part":
        return None
    numeric = any(cells.is_numeric(raw) for raw in given)
    likely = rival or next((name for name, telling in _TELLING if words & set(telling.split())), None)
    silence = f"--column ignore={quoted(text)}"
    if likely == "priority" and any(column.name == likely for column in found.layout.columns):
        named = "" if "priority" in words else f" --column priority={quoted(text)}"
        return (
            f", as priorities run either way. To weigh lateness by it, give{named} --priority low-first if the lowest "
            "is the most urgent, or --priority high-first. The setting 'priority' does the same"
        )
    if words & {"skill"}:
        return ". To plan with workers, add a table 'skills' with a worker and a machine on each row"
    if words & {"outside", "subcontract", "supplier", "vendor"} and not rival:
        return ". For an outside step, give it a machine of its own with unlimited = yes in the table 'machines'"
    if words & vocabulary.NO_RULE or "assembly" in words and "sequence" in words:  # noqa: RUF021
        return f", as there is no rule for it. Work it into the other columns, or leave it out with {silence}"
    if likely and (numeric or rival or likely in _TEXT_MATTERS):
        if likely in found.claims:
            taken = f", as {shown(found.header[found.columns[likely]])} gives '{likely}'"
            return f"{taken}. If this one should, give --column {likely}={quoted(text)}; if not, {silence}"
        if any(column.name == likely for column in found.layout.columns):
            return f". If it gives '{likely}', say so with --column {likely}={quoted(text)}; if not, {silence}"
        return f", as the table '{found.layout.name}' of this problem has no '{likely}'. Leave it out with {silence}"
    if numeric and not words & {*_ONLY_NAMES, "order", "job", "date"}:
        return f". If its numbers bear on the plan, name it as in --column NAME={quoted(text)}; if not, {silence}"
    return None


def quoted(header: Any) -> str:
    """A header as it must be typed in a shell."""
    return shlex.quote(" ".join(cells.as_note(header)[:200].split()))


def report_grid(grid: Grid, layouts: Sequence[Layout], used: Mapping[str, Found], problem: str) -> None:
    """Warn of a sheet, a file or a field that is none of the problem's tables."""
    names = [layout.name for layout in layouts]
    headers = [text for text in grid.row(int(np.count_nonzero(grid.codes[:100], axis=1).argmax())) if text is not None]
    meant = next((layout for layout in layouts[1:] if vocabulary.names_table(grid.name, layout.name)), None)
    if meant and meant.name in used:
        other = used[meant.name].grid.name
        warn(f"{grid.source} is not used, as {shown(other)} is the table '{meant.name}'. Put its rows there")
    elif "skills" in names and (meant and meant.name in ("skills", "workers")):
        worker, machine = [*map(quoted, headers), "HEADER", "HEADER"][:2]
        warn(
            f"{grid.source} is not used, so the plan has no workers. To plan with them, list a worker and a machine or "
            f"work centre on each row, and name the two columns, as in --column skills.worker={worker} --column "
            f"skills.machine={machine}"
        )
    elif meant:
        needed = [column.name for column in widened(meant).columns if column.required]
        warn(
            f"{grid.source} is not used. As the table '{meant.name}' it needs {', '.join(needed)}: name each as in "
            f"--column {meant.name}.{needed[0]}=HEADER"
        )
    else:
        warn(f"{grid.source} is not used. If it is a table of {problem}, name it as one of: {', '.join(names)}")
