"""What a shop model consists of. Each folder beside this file defines one, as a value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxsched.genome import Genes, Genome
from jaxsched.problems.document import Column, Document, Kind, Schema
from jaxsched.problems.routing import Routing

# One schedule on the host: per column, an int64 for each operation. Names are indices, and times are ticks.
Plan = dict[str, np.ndarray]
BLANK = -1  # the empty cell of an optional column

PLAN_COLUMNS = (Column("machine", Kind.NAME), Column("start", Kind.MOMENT), Column("end", Kind.MOMENT))


@dataclass(frozen=True, eq=False)
class Instance:
    """A validated document, numbered and in ticks."""

    document: Document
    routing: Routing
    names: Mapping[str, tuple[str, ...]]  # for each NAME column of a plan, and "machine" always
    data: Any  # a named tuple of NumPy arrays (or None): all that decoders and objectives read
    genes: Genes
    scales: Mapping[str, int] = field(default_factory=dict)  # a plan's NUMBER column counts in 1 / its scale

    def time(self, ticks: Any) -> str:
        """Ticks in the user's unit, for a message."""
        return f"{int(ticks) / self.document.ticks_per_unit:.15g}"


def _ticks_per_unit(instance: Instance) -> int:
    return instance.document.ticks_per_unit


@dataclass(frozen=True)
class Objective:
    """A whole number to minimise. The user sees it divided by `per_unit`.

    Where `ceiling`, a bound on any value, passes int32, the run has 64-bit types. `function` must then not
    overflow on the way: jnp.sum widens by itself, and a product needs `.astype(int)` first.
    """

    function: Callable[[Any, Any], Array]  # of the data and one schedule
    ceiling: Callable[[Instance], int]
    per_unit: Callable[[Instance], int] = _ticks_per_unit
    floor: Callable[[Instance], int] = lambda instance: 0  # a lower bound on every feasible schedule
    needs: Callable[[Instance], str | None] = lambda instance: None  # what the instance lacks for it


class Verdict(NamedTuple):
    violations: list[str]
    values: dict[str, int]  # every objective, recomputed; may be empty if there are violations


@dataclass(frozen=True, eq=False)
class Model:
    """A decoder maps the data and one genome to a named tuple of arrays, the schedule.

    The schedule has a field with an entry per operation for each of the plan's columns, and whatever else
    its objectives read. XLA drops the fields that a program does not use.
    """

    name: str
    summary: str
    schema: Schema
    build: Callable[[Document], Instance]
    decoders: Mapping[str, Callable[[Any, Genome], Any]]  # the first is the default
    objectives: Mapping[str, Objective]
    default_objectives: Callable[[Instance], tuple[str, ...]]
    check: Callable[[Instance, Plan], Verdict]  # shares no code with the decoders
    encode: Callable[[Instance, Plan], Genome]  # a genome near a feasible plan, to start a search from
    own_columns: Callable[[Instance], tuple[Column, ...]] = lambda instance: ()
    other_times: tuple[str, ...] = ()  # the schedule's fields in ticks that are not columns
    lean: tuple[Callable[..., Any], ...] = ()  # decoders whose twins score in a few genomes' memory at most
    exact: str | None = None  # the module with its CP-SAT model, which is imported on demand

    def columns(self, instance: Instance) -> tuple[Column, ...]:
        return (*PLAN_COLUMNS, *self.own_columns(instance))
