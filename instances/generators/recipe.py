"""What a generator is: parameters, and a draw."""

from typing import Any, ClassVar

from jaxsched.engine.parameters import Parameters
from jaxsched.errors import InputError
from jaxsched.problems.document import MOST_OPERATIONS, MOST_ROWS, Document, Table

Drawn = tuple[dict[str, Table], dict[str, Any]]  # tables and settings


class Recipe(Parameters):
    """Each has a parameter `jobs`."""

    extends: ClassVar[bool] = False  # whether it can build on a benchmark file

    def draw(self, seed: int | None, base: Document | None) -> Drawn:
        """Without a seed, the generator's own default is used."""
        raise NotImplementedError


def require_size(operations: int, rows: int) -> None:
    """Refuse, before drawing it, an instance that could pass the limits."""
    if operations > MOST_OPERATIONS or rows > MOST_ROWS:
        raise InputError(
            f"these sizes give up to {operations:,} operations in {rows:,} rows, and the limits are "
            f"{MOST_OPERATIONS:,} and {MOST_ROWS:,}. Choose smaller ones."
        )


def listing(column: str, count: int, first: int = 1) -> Table:
    """A table that names `count` resources by number."""
    return Table({column: [str(first + i) for i in range(count)]})
