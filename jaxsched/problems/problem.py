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
from jaxsched.problems.document import TIMES
from jaxsched.problems.model import Instance, Model

OwnObjective = Callable[[Any], Array]
Objectives = str | OwnObjective | Iterable[str | OwnObjective] | Mapping[str, str | OwnObjective]

_STATIC = {"static": True}
_RESERVED = ("solution", "generation", "evaluations", "front_size")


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
    """Made by `jaxsched.load`, `generate` or `define`. Instances of one shape share their compiled programs."""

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

    @property
    def name(self) -> str:
        return self.model.name if self.model else "custom"

    @property
    def objectives(self) -> tuple[str, ...]:
        return tuple(goal.name for goal in self.goals)

    @property
    def instance(self) -> Instance:
        """The names and tables behind `data`. Never read it while tracing: programs are shared by shape."""
        return self.aside.value

    @property
    def wide(self) -> bool:
        """Whether the objectives need 64 bits."""
        return self.dtype.endswith("64")

    def __repr__(self) -> str:
        genes = ", ".join(f"{name}[{gene.length}]" for name, gene in self.genes._asdict().items())
        return f"Problem({self.name}; genes {genes}; objectives {', '.join(self.objectives)})"

    def sample(self, key: Array, count: int) -> Genome:
        """`count` uniform random genomes, as a named tuple of arrays with the population first."""
        return _sample(self.genes, key, count)

    def genome(self, *arrays: Any) -> Genome:
        """A population from your own arrays, one per gene, after checking them."""
        return genomes.validated(self.genes, arrays)

    def schedule(self, genome: Genome) -> Any:
        """The schedule of one genome, in ticks."""
        return self.decoder(self.data, genome)

    def values(self, schedule: Any) -> Array:
        """The objectives of one schedule, in ticks."""
        return jnp.stack([jnp.asarray(self.value(goal, schedule)).astype(self.dtype) for goal in self.goals])

    def value(self, goal: Goal, schedule: Any) -> Array:
        return goal.function(self.in_units(schedule)) if goal.own else goal.function(self.data, schedule)

    def in_units(self, schedule: Any) -> Any:
        scaled = {name: getattr(schedule, name) / scale for name, scale in self.scales}
        return schedule._replace(**scaled) if scaled else schedule

    def with_decoder(self, name: str) -> "Problem":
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
        kinds = [self._dtype_of(goal) for goal in goals if goal.own]
        floats = any(jnp.issubdtype(kind, jnp.floating) for kind in kinds)
        # Nothing bounds a user's own whole numbers, so beside floats they get 64 bits too.
        unbounded = floats and not all(jnp.issubdtype(kind, jnp.floating) for kind in kinds)
        wide = ceiling > (FLOAT32_WHOLE if floats else INT32_MAX) or any(kind.itemsize == 8 for kind in kinds)
        dtype = f"{'float' if floats else 'int'}{64 if wide or unbounded else 32}"
        return dataclasses.replace(self, goals=goals, dtype=dtype)

    def _dtype_of(self, goal: Goal) -> np.dtype:
        genome = genomes.by_kind(lambda gene: np.zeros(gene.length, np.int32), self.genes)
        with widened(self.wide):
            value = jax.eval_shape(lambda genome: jnp.asarray(self.value(goal, self.schedule(genome))), genome)
        if value.shape != ():
            raise InputError(f"the objective '{goal.name}' must give one number, not the shape {value.shape}")
        return value.dtype


_sample = jax.jit(genomes.sample, static_argnums=2)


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
        data=instance.data,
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
    )
    return problem.with_goals(goals, ceiling)
