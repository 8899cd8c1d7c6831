"""Which grid is which table, and which problem they make together."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

from jaxsched import problems
from jaxsched.instances.tables import vocabulary
from jaxsched.instances.tables.grids import Grid
from jaxsched.instances.tables.headers import Found, find, key
from jaxsched.instances.tables.interim import widened
from jaxsched.instances.tables.reading_flags import ReadingFlags
from jaxsched.problems.document import Layout
from jaxsched.problems.model import Model

SETTINGS = "settings"

_NOT_RECOGNISED = ("flexible", "flow-shop")  # the one is the default, and the other has to be asked for
_ALIKE = 0.82
_NEED_TWO = ("skills", "workers", "precedences")  # a list of people alone changes no plan


def is_called(grid_name: str, name: str) -> bool:
    return key(grid_name).removesuffix("s") == key(name).removesuffix("s")


class Assignment(NamedTuple):
    model: Model
    tables: dict[str, Found]
    rivals: list[Grid]  # further grids that could be the main table just as well

    @property
    def complete(self) -> bool:
        required = [layout.name for layout in self.model.schema.tables if layout.required]
        return all(name in self.tables and not self.tables[name].missing for name in required)

    @property
    def explained(self) -> int:
        return sum(len(found.names) for found in self.tables.values())

    @property
    def needed(self) -> int:
        """How many of the main table's required columns are there."""
        main = self.tables.get(self.model.schema.tables[0].name)
        return sum(column.required for column in main.layout.columns) - len(main.missing) if main else 0


def assign(model: Model, grids: Sequence[Grid], flags: ReadingFlags) -> Assignment:
    """A table is known by its name, or by a like name and its columns; a required one also by its columns alone."""
    layouts = model.schema.tables
    tables: dict[str, Found] = {}
    rivals: list[Grid] = []
    free = list(grids)
    for layout in map(widened, layouts):
        main = layout.name == layouts[0].name
        named = [grid for grid in free if is_called(grid.name, layout.name)]
        others = [grid for grid in free if not any(is_called(grid.name, other.name) for other in layouts)]
        if main and flags.sheet is not None:
            candidates = named = [grid for grid in free if grid.name == flags.sheet]
        elif main and free and not free[0].name:  # the file that the user gave, among those beside it
            candidates = free[:1]
        else:
            candidates = named + [grid for grid in others if grid.form != "json"] * layout.required
        tried = [find(grid, layout, flags) for grid in candidates]
        if main and flags.sheet is None and not named and all(found.missing for found in tried):
            tried += [find(grid, layout, flags) for grid in free if grid not in candidates and grid.form != "json"]
        if not tried and not main:
            tried = _under_other_names(others, layout, flags)
        whole = [found for found in tried if not found.missing]
        if main and whole and whole[0].grid not in named:
            rivals = [found.grid for found in whole[1:] if len(found.grid.codes) > found.row + 1]
        if whole or named or (main and tried):
            best = whole[0] if whole else max(tried, key=lambda found: (found.grid in named, len(found.names)))
            tables[layout.name] = best
            free.remove(best.grid)
    return Assignment(model, tables, rivals)


def is_like(grid_name: str, name: str) -> bool:
    """Whether a sheet's name is a table's, in other words or misspelt."""
    misspelt = difflib.SequenceMatcher(None, key(grid_name), key(name)).ratio() >= _ALIKE
    return is_called(grid_name, name) or misspelt or vocabulary.names_table(grid_name, name)


def _under_other_names(grids: Sequence[Grid], layout: Layout, flags: ReadingFlags) -> list[Found]:
    """The grids that have the columns of an optional table, and a name like its own or headers that the user named."""
    meant = [ours.lower().partition(".")[2] for ours in flags.columns if ours.lower().startswith(f"{layout.name}.")]
    found = []
    for grid in grids:
        if meant or is_like(grid.name, layout.name):
            own = find(grid, layout, flags)
            named = meant and all(name in own.claims and own.claims[name][0][0] <= 0 for name in meant)
            enough = len(own.claims) >= (2 if layout.name in _NEED_TWO else 1) and not own.missing
            found += [own] * bool(enough and (named or is_like(grid.name, layout.name)))
    return found


def recognise(grids: Sequence[Grid], flags: ReadingFlags) -> Assignment:
    """The problem that explains the tables best. In doubt, the flexible shop."""
    plain = assign(problems.model("flexible"), grids, flags)
    main = plain.tables.get("operations")
    if main and "worker" in main.claims and any(main.distinct(main.columns["worker"])):
        plain = plain._replace(model=problems.model("dual-resource"))
    if plain.complete and len(plain.tables) == len(grids) and not any(f.unused for f in plain.tables.values()):
        return plain
    others = [assign(problems.model(name), grids, flags) for name in problems.NAMES if name not in _NOT_RECOGNISED]
    better = [other for other in others if _outdoes(other, plain)]
    return max([plain, *better], key=lambda one: (one.complete, one.needed, one.explained))


def _outdoes(other: Assignment, plain: Assignment) -> bool:
    """A flexible shop's table stays one, unless another problem needs more of it and drops none of its core."""
    if not plain.complete:
        return other.explained > plain.explained or (other.complete and other.needed > plain.needed)
    core = {"job", "operation", "machine", "time"}
    keeps = other.complete and core <= other.tables[other.model.schema.tables[0].name].names
    return keeps and (other.explained > plain.explained or other.needed > plain.needed)
