"""What a shop model consists of. Each folder beside this file defines one, as a value."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jax import Array

from jaxsched.genome import Genes, Genome
from jaxsched.problems.dates import Calendar
from jaxsched.problems.document import Column, Document, Kind, Schema
from jaxsched.problems.routing import Routing

# An array of whole numbers. One record serves NumPy on the host, JAX in a trace and numba in a kernel, and these
# have no type in common that a checker could use.
Ints: TypeAlias = Any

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
    rules: frozenset[str] = frozenset()  # the names of the rules that it uses, which a method must honour
    starts: tuple[Plan, ...] = ()  # feasible plans from which every search begins

    @property
    def omitted(self) -> np.ndarray:
        """Per operation, whether tables of schedules leave it out, as they do work that is done at an unknown time."""
        return np.zeros(len(self.routing.job), bool)

    def shown(self, plan: Plan) -> Plan:
        """A plan as people are to see it."""
        return plan

    def filled(self, plan: Plan) -> Plan:
        """The reverse of `shown`, for a plan that was read. Its entries for omitted operations may be anything."""
        return plan

    def time(self, ticks: Any) -> str:
        """Ticks in the user's unit, for a message."""
        return f"{int(ticks) / self.document.ticks_per_unit:.15g}"

    def moment(self, ticks: Any) -> str:
        """A point in time for a message: a date if the instance has a calendar start, and else a number."""
        return Calendar.of(self.document).text(int(ticks)) or self.time(ticks)


# A model's functions get the instances that it has built, which may be of a subclass.
OwnInstance: TypeAlias = Any


def _ticks_per_unit(instance: Instance) -> int:
    return instance.document.ticks_per_unit


@dataclass(frozen=True)
class Objective:
    """A whole number to minimise. The user sees it divided by `per_unit`.

    Where `ceiling`, a bound on any value, passes int32, the run has 64-bit types. `function` must then not
    overflow on the way: jnp.sum widens by itself, and a product needs `.astype(int)` first.
    """

    function: Callable[[Any, Any], Array]  # of the data and one schedule
    ceiling: Callable[[OwnInstance], int]
    per_unit: Callable[[OwnInstance], int] = _ticks_per_unit
    floor: Callable[[OwnInstance], int] = lambda instance: 0  # a lower bound on every feasible schedule
    needs: Callable[[OwnInstance], str | None] = lambda instance: None  # what the instance lacks for it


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
    default_objectives: Callable[[OwnInstance], tuple[str, ...]]
    check: Callable[[OwnInstance, Plan], Verdict]  # shares no code with the decoders
    encode: Callable[[OwnInstance, Plan], Genome]  # a genome near a feasible plan, to start a search from
    own_columns: Callable[[OwnInstance], tuple[Column, ...]] = lambda instance: ()
    other_times: tuple[str, ...] = ()  # the schedule's fields in ticks that are not columns
    lean: tuple[Callable[..., Any], ...] = ()  # decoders whose twins score in a few genomes' memory at most
    exact: str | None = None  # the module with its CP-SAT model, which is imported on demand
    # Whether an instance has hard limits. A decoded schedule then has a `violation`, which is 0 if it keeps them.
    limited: Callable[[OwnInstance], bool] = lambda instance: False
    impossible: Callable[[OwnInstance], list[str]] = lambda instance: []  # the limits that no schedule can keep
    # What a problem with these objectives takes as its data.
    data_for: Callable[[OwnInstance, Collection[str]], Any] = lambda instance, objectives: instance.data

    def columns(self, instance: Instance) -> tuple[Column, ...]:
        return (*PLAN_COLUMNS, *self.own_columns(instance))
