"""Rivals in plain Python: `rival(problem, seed, budget)` gives genomes, which jaxsched scores and checks."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxsched.engine.budget import Budget
from jaxsched.errors import InputError, unknown
from jaxsched.genome import Genome
from jaxsched.problems.problem import Problem


@dataclass(frozen=True)
class Rival:
    """The function's further arguments that have defaults are its parameters."""

    function: Callable[..., object]
    chosen: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        try:
            inspect.signature(self.function).bind("problem", "seed", "budget")
        except (TypeError, ValueError) as error:
            raise InputError(f"a rival is a function of (problem, seed, budget), but: {error}") from error

    def settings(self) -> dict[str, Any]:
        further = list(inspect.signature(self.function).parameters.values())[3:]
        return {p.name: self.chosen.get(p.name, p.default) for p in further if p.default is not p.empty}

    def described(self) -> dict[str, dict[str, Any]]:
        return {name: {"default": value} for name, value in self.settings().items()}

    def configured(self, settings: Mapping[str, Any]) -> "Rival":
        known = self.settings()
        for name in settings:
            if name not in known:
                raise unknown("parameter", name, known)
        return dataclasses.replace(self, chosen={**self.chosen, **settings})

    def budget(self, problem: Problem) -> Budget:
        return Budget(evaluations=100_000)

    def genomes(self, problem: Problem, seed: int, budget: Budget) -> Genome | None:
        """What the rival found, checked against the gene kinds; None if it found nothing."""
        found = self.function(problem, seed, budget, **self.chosen)
        try:
            arrays = _arrays(problem, found)
            return problem.genome(*arrays) if any(np.size(array) for array in arrays) else None
        except ValueError as error:
            name = getattr(self.function, "__name__", type(self.function).__name__)
            raise InputError(f"the rival {name} returned invalid genomes: {error}") from error


def _arrays(problem: Problem, found: Any) -> list[Any]:
    """An array for each gene, from a genome, a dict, a list of genomes, or the array of the only gene."""
    names = problem.genes._fields
    if found is None:
        raise InputError(f"it returned None, not the arrays ({', '.join(names)})")
    if isinstance(found, Mapping):
        if set(found) != set(names):
            raise InputError(f"the genes are ({', '.join(names)}), not ({', '.join(map(str, found))})")
        return [found[name] for name in names]
    if not isinstance(found, tuple | list):
        return [found]
    if found and all(hasattr(one, "_fields") or isinstance(one, Mapping) for one in found):
        return [np.vstack(rows) for rows in zip(*(_arrays(problem, one) for one in found), strict=True)]
    return [found] if len(names) == 1 and len(found) > 1 else list(found)
