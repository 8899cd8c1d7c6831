"""Which grid is which table, and which problem they make together."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxsched import problems
from jaxsched.instances.grids import Grid
from jaxsched.instances.headers import Found, find, key
from jaxsched.instances.hints import Hints
from jaxsched.problems.model import Model

SETTINGS = "settings"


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


def assign(model: Model, grids: Sequence[Grid], hints: Hints) -> Assignment:
    """A table is known by its name; a required one also by its columns, except in JSON."""
    layouts = model.schema.tables
    tables: dict[str, Found] = {}
    rivals: list[Grid] = []
    free = list(grids)
    for layout in layouts:
        main = layout is layouts[0]
        named = [grid for grid in free if is_called(grid.name, layout.name)]
        if main and hints.sheet is not None:
            candidates = named = [grid for grid in free if grid.name == hints.sheet]
        elif main and free and not free[0].name:  # the file that the user gave, among those beside it
            candidates = free[:1]
        else:
            others = [grid for grid in free if not any(is_called(grid.name, other.name) for other in layouts)]
            loose = [grid for grid in others or free * main if grid.form != "json"] * layout.required
            candidates = named + loose
        tried = [find(grid, layout, hints) for grid in candidates]
        whole = [found for found in tried if not found.missing]
        if main and whole and whole[0].grid not in named:
            rivals = [found.grid for found in whole[1:] if len(found.grid.codes) > found.row + 1]
        if whole or named or (main and tried):
            best = whole[0] if whole else max(tried, key=lambda found: (found.grid in named, len(found.names)))
            tables[layout.name] = best
            free.remove(best.grid)
    return Assignment(model, tables, rivals)


def recognise(grids: Sequence[Grid], hints: Hints) -> Assignment:
    """The problem that explains the tables best. In doubt, the flexible shop."""
    plain = assign(problems.model("flexible"), grids, hints)
    if plain.complete and len(plain.tables) == len(grids) and not any(f.unused for f in plain.tables.values()):
        return plain
    others = [assign(problems.model(name), grids, hints) for name in problems.NAMES if name != "flexible"]
    better = [other for other in others if _outdoes(other, plain)]
    return max([plain, *better], key=lambda one: (one.complete, one.needed, one.explained))


def _outdoes(other: Assignment, plain: Assignment) -> bool:
    """A flexible shop's table stays one, unless another problem needs more of it and drops none of its core."""
    if not plain.complete:
        return other.explained > plain.explained or (other.complete and other.needed > plain.needed)
    core = {column.name for column in plain.model.schema.tables[0].columns if column.required}
    keeps = other.complete and core <= other.tables[other.model.schema.tables[0].name].names
    return keeps and (other.explained > plain.explained or other.needed > plain.needed)
