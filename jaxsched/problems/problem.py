"""A problem: an instance of a shop model with chosen objectives, as a pytree."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched import genome as genomes
from jaxsched.errors import InputError, unknown
from jaxsched.genome import Genes, Genome
from jaxsched.precision import FLOAT32_WHOLE, INT32_MAX, widened
from jaxsched.problems import limits, own_code
from jaxsched.problems.document import TIMES
from jaxsched.problems.model import Instance, Model

OwnObjective = Callable[[Any], Array]
Objectives = str | OwnObjective | Iterable[str | OwnObjective] | Mapping[str, str | OwnObjective]

_STATIC = {"static": True}
_RESERVED = ("solution", "generation", "evaluations", "front_size")
_SAMPLES = 8  # genomes on which a plain Python function is tried


class Goal(NamedTuple):
    """A chosen objective. A user's own takes the schedule alone, in the user's unit."""

    name: str
    function: Callable[..., Array]
    source: str = ""  # the model's name for it; empty for a user's own
    per_unit: int = 1

    @property
    def own(self) -> bool:
        return not self.source


class Aside:
    """A value that travels with a pytree but takes no part in deciding whether to compile again."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Aside)

    def __hash__(self) -> int:
        return 0


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """An instance with the objectives to minimise. `load`, `generate` and `define` make one.

    It is a pytree, and instances of one shape share their compiled programs.

    Attributes:
        genes: A named tuple with the `Sequence` or `Choice` of each array of a genome.
        ticks_per_unit: How many ticks make one unit of time.
    """

    data: Any
    genes: Genes
    known: Genome | None  # genomes that replace the first members of a first population
    model: Model | None = field(metadata=_STATIC)  # None for a user's own problem
    decoder: Callable[[Any, Genome], Any] = field(metadata=_STATIC)
    goals: tuple[Goal, ...] = field(metadata=_STATIC)
    dtype: str = field(metadata=_STATIC)  # of objective values
    scales: tuple[tuple[str, int], ...] = field(metadata=_STATIC)  # the schedule's fields not in the user's unit
    ticks_per_unit: int = field(metadata=_STATIC)
    devices: int = field(metadata=_STATIC)  # how many a population is spread over
    aside: Aside = field(metadata=_STATIC)
    limited: bool = field(default=False, metadata=_STATIC)  # whether a genome may be infeasible
    constraints: tuple[Goal, ...] = field(default=(), metadata=_STATIC)  # of a user's own problem
    version: str = field(default="", metadata=_STATIC)  # of users' code, so that a change to it compiles afresh
    scorer: Any = field(default=None, metadata=_STATIC)  # stands in for the decoder while a user asks and tells

    @property
    def name(self) -> str:
        """The shop model, such as "flexible", or "custom" for a problem of your own."""
        return self.model.name if self.model else "custom"

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the objectives, in the order of their columns."""
        return tuple(goal.name for goal in self.goals)

    @property
    def instance(self) -> Instance:
        """The names and tables of a built-in problem.

        `instance.routing.jobs` and `instance.names["machine"]` name the jobs and machines by their numbers.
        `instance.document.json_text()` gives all as JSON, and `instance.document.notes_of(job)` the notes on a job.
        Never read it inside jit, as programs are shared by shape.
        """
        return self.aside.value

    @property
    def wide(self) -> bool:
        """Whether the objectives need 64 bits."""
        return self.dtype.endswith("64")

    @property
    def own_code(self) -> bool:
        """Whether scoring runs a function of the user's."""
        return any(goal.own for goal in self.goals)

    def __repr__(self) -> str:
        genes = ", ".join(f"{name}[{gene.length}]" for name, gene in self.genes._asdict().items())
        return f"Problem({self.name}; genes {genes}; objectives {', '.join(self.objectives)})"

    def sample(self, key: Array, count: int) -> Genome:
        """Draw uniform random genomes.

        Args:
            key: A JAX random key.
            count: How many.

        Returns:
            A named tuple of int32 arrays, each with a row for each genome.
        """
        return _sample(self.genes, key, count)

    def genome(self, *arrays: Any) -> Genome:
        """Make genomes from your own arrays, after checking them.

        Args:
            *arrays: One for each of `genes`, in that order. Each is one row, or has a row for each genome.

        Returns:
            A population: a named tuple of int32 arrays, each with a row for each genome.

        Raises:
            InputError: If an array has the wrong shape, or a row is not valid for its gene kind.
        """
        return genomes.validated(self.genes, arrays)

    def population(self, genomes: Any) -> Genome:
        """`genome` for arrays that come together, in a tuple or a list. With one gene, its array alone will do."""
        return self.genome(*genomes) if isinstance(genomes, tuple | list) else self.genome(genomes)

    def schedule(self, genome: Genome) -> Any:
        """The schedule of one genome, in ticks."""
        return self.decoder(self.data, genome)

    def values(self, schedule: Any) -> Array:
        """The objectives of one schedule, in ticks. If it is infeasible they are huge: see `limits`."""
        if self.scorer is not None:
            raise self.scorer.refusal()
        values = jnp.stack([jnp.asarray(self.value(goal, schedule)).astype(self.dtype) for goal in self.goals])
        return limits.penalised(values, self.violation(schedule)) if self.limited else values

    def violation(self, schedule: Any) -> Array:
        """By how much one schedule of a limited problem misses its limits, in all."""
        if self.model is not None:
            return schedule.violation
        excess = [jnp.maximum(jnp.asarray(rule.function(schedule)), 0).sum() for rule in self.constraints]
        return jnp.stack([each.astype(jnp.float32) for each in excess]).sum()

    def feasible(self, values: np.ndarray) -> np.ndarray:
        """Tell the feasible genomes from the others by their values.

        Args:
            values: The result of `evaluate` with `ticks=True`.

        Returns:
            For each row, whether it keeps every hard limit and constraint, and has a number for every objective.
        """
        values = np.asarray(values)
        usable = np.isfinite(values).all(axis=-1)
        return usable & (values < limits.FLOORS[self.dtype]).all(axis=-1) if self.limited else usable

    def value(self, goal: Goal, schedule: Any) -> Array:
        return goal.function(self.in_units(schedule)) if goal.own else goal.function(self.data, schedule)

    def in_units(self, schedule: Any) -> Any:
        scaled = {name: getattr(schedule, name) / scale for name, scale in self.scales}
        return schedule._replace(**scaled) if scaled else schedule

    def with_decoder(self, name: str) -> "Problem":
        """This problem with another way from a genome to a schedule.

        Args:
            name: One of the model's decoders, such as "insertion" or "append".

        Returns:
            A new problem. This one stays as it is.

        Raises:
            InputError: If the model has no such decoder.
        """
        decoders = self.model.decoders if self.model else {}
        if name not in decoders:
            raise unknown(f"decoder of the {self.name} problem", name, decoders)
        return dataclasses.replace(self, decoder=decoders[name])

    def with_goals(self, goals: Iterable[Goal], ceiling: int = 0) -> "Problem":
        """This problem with `goals`, in a type that holds them and whole numbers up to `ceiling` exactly."""
        goals = tuple(goals)
        names = [goal.name for goal in goals]
        if not names or len(set(names)) < len(names) or set(names) & set(_RESERVED):
            raise InputError(
                f"give one or more objectives with different names, other than {', '.join(_RESERVED)}; "
                f"not {names}. A dict names your own functions."
            )
        goals = tuple(self.adopted("objective", goal) if goal.own else goal for goal in goals)
        kinds = [self._dtype_of(goal) for goal in goals if goal.own]
        floats = any(jnp.issubdtype(kind, jnp.floating) for kind in kinds)
        # Nothing bounds a user's own whole numbers, so beside floats they get 64 bits too.
        unbounded = floats and not all(jnp.issubdtype(kind, jnp.floating) for kind in kinds)
        most = FLOAT32_WHOLE if floats else limits.FLOORS["int32"] - 1 if self.limited else INT32_MAX
        wide = ceiling > most or any(kind.itemsize == 8 for kind in kinds)
        dtype = f"{'float' if floats else 'int'}{64 if wide or unbounded else 32}"
        return dataclasses.replace(self, goals=goals, dtype=dtype).refreshed()

    def refreshed(self) -> "Problem":
        """This problem, such that it shares no program that was compiled before a user's code changed."""
        if not self.own_code:
            return dataclasses.replace(self, version="")

        def own_values(schedule: Any) -> list[Array]:
            return [self.value(goal, schedule) for goal in (*self.goals, *self.constraints) if goal.own]

        with widened(self.wide):
            version = own_code.digest(own_values, self._schedule_shapes())
            if self.model is None:
                version += own_code.digest(self.decoder, self.data, self.blank_genome())
        return dataclasses.replace(self, version=version)

    def adopted(self, kind: str, goal: Goal) -> Goal:
        """A user's function of a schedule, in a form that JAX can call."""

        def samples() -> list[tuple[Any]]:
            decoded = jax.jit(lambda problem, genome: problem.in_units(problem.schedule(genome)))
            return [(decoded(self, genome),) for genome in self.sample_genomes()]

        shapes = jax.eval_shape(self.in_units, self._schedule_shapes())
        name = f"the {kind} '{goal.name}'"
        return goal._replace(function=own_code.callable_from_jax(name, goal.function, (shapes,), samples))

    def blank_genome(self) -> Genome:
        """One genome's shapes, to trace with."""
        return genomes.by_kind(lambda gene: np.zeros(gene.length, np.int32), self.genes)

    def sample_genomes(self) -> list[Genome]:
        """A few single genomes on the host, always the same."""
        drawn = jax.device_get(self.sample(jax.random.key(0), _SAMPLES))
        return [type(drawn)(*arrays) for arrays in zip(*drawn, strict=True)]

    def _schedule_shapes(self) -> Any:
        return jax.eval_shape(lambda data, genome: self.decoder(data, genome), self.data, self.blank_genome())

    def _dtype_of(self, goal: Goal) -> np.dtype:
        with widened(self.wide):
            value = jax.eval_shape(lambda schedule: jnp.asarray(self.value(goal, schedule)), self._schedule_shapes())
        if value.shape != ():
            raise InputError(f"the objective '{goal.name}' must give one number, not the shape {value.shape}")
        return value.dtype


_sample = jax.jit(genomes.sample, static_argnums=2)


def lower_bounds(problem: Problem) -> list[int | None]:
    """In ticks, for each objective; None for a user's own."""
    known = problem.model.objectives if problem.model else {}
    return [None if goal.own else known[goal.source].floor(problem.instance) for goal in problem.goals]


def named(objectives: Objectives) -> list[tuple[str, Any]]:
    """Objectives as users give them (one, a list, a dict or "a,b"), each with its name."""
    if isinstance(objectives, Mapping):
        return list(objectives.items())
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    listed = [objectives] if callable(objectives) else list(objectives)
    names = [entry if isinstance(entry, str) else getattr(entry, "__name__", "<lambda>") for entry in listed]
    return [
        (f"objective_{i + 1}" if name == "<lambda>" else name, entry)
        for i, (name, entry) in enumerate(zip(names, listed, strict=True))
    ]


def pose(model: Model, instance: Instance, objectives: Objectives | None = None) -> Problem:
    goals, ceiling = [], 0
    for name, entry in named(model.default_objectives(instance) if objectives is None else objectives):
        if callable(entry):
            goals.append(Goal(name, entry))
            continue
        if entry not in model.objectives:
            raise unknown(f"objective of the {model.name} problem", entry, model.objectives)
        objective = model.objectives[entry]
        if lacking := objective.needs(instance):
            raise InputError(f"{instance.document.source}: the objective {entry} needs {lacking}.")
        goals.append(Goal(name, objective.function, entry, objective.per_unit(instance)))
        ceiling = max(ceiling, objective.ceiling(instance))
    if ceiling >= 2**53:
        raise InputError(f"{instance.document.source}: an objective could pass the limit of 2^53. Use larger units.")
    times = (*(column.name for column in model.columns(instance) if column.kind in TIMES), *model.other_times)
    scales = {**dict.fromkeys(times, instance.document.ticks_per_unit), **instance.scales}
    problem = Problem(
        data=model.data_for(instance, [goal.source for goal in goals]),
        genes=instance.genes,
        known=None,
        model=model,
        decoder=next(iter(model.decoders.values())),
        goals=(),
        dtype="int32",
        scales=tuple((name, scale) for name, scale in scales.items() if scale != 1),
        ticks_per_unit=instance.document.ticks_per_unit,
        devices=1,
        aside=Aside(instance),
        limited=model.limited(instance),
    )
    return problem.with_goals(goals, ceiling)
