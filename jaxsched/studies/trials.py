"""The runs of a study, and the keys under which their outcomes are stored."""

import dataclasses
import functools
import hashlib
import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched import algorithms, kernels
from jaxsched.engine.algorithm import Algorithm, Solver
from jaxsched.engine.budget import Budget
from jaxsched.kernels import direct
from jaxsched.problems.problem import Problem
from jaxsched.studies import limits
from jaxsched.studies.cases import Case
from jaxsched.studies.definition import Study
from jaxsched.studies.designs import Setting
from jaxsched.studies.rivals import Rival
from jaxsched.studies.variants import Method, Variant

# Part of every stored run's key. Raise it only if results of earlier releases were wrong, and must be made again.
REVISION = 1
MARKS = 10

Points = list[list[float]]  # in the user's unit


class Outcome(NamedTuple):
    """What is kept of a run. Its sets are empty if it found no feasible point."""

    front: Points
    final: Points
    marks: list[tuple[int, Points]]  # the evaluations and the front at even shares of the budget, from 0
    evaluations: int | None  # None if a rival's could not be counted
    generations: int | None
    seconds: float
    proven: bool


Results = dict[str, Outcome | str]  # by key; text is the cause of a failure


@dataclass(frozen=True, eq=False)
class Trial:
    """One algorithm at one setting on one instance."""

    case: Case
    variant: Variant
    setting: int | str | None  # the row of the design from 1, or "tuned" or "default"
    levels: Setting

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker is told the identity: its own settings must not change the key that a result is filed under.
        variant = dataclasses.replace(self.variant, code=None)
        return Trial, (self.case, variant, self.setting, self.levels), {"identity": self.identity}

    @functools.cached_property
    def prepared(self) -> tuple[Problem, Method]:
        """The problem and the method, as `solve` would run them."""
        if isinstance(self.variant.algorithm, Rival):
            return self.case.problem, self.variant.algorithm.configured(self.variant.settings)
        problem, method = self.case.problem, self.variant.method.configured(self.variant.settings)
        if not isinstance(method, Algorithm) or not (method.own_code or problem.own_code) or _holds_arrays(method):
            return algorithms.prepare(problem, self.variant.algorithm, self.variant.settings)
        # To prepare a user's code is to trace it, which settings that differ only in their rates need but once.
        rates, structure = jax.tree.flatten(method)
        if earlier := self.case.traced.get((self.variant.name, structure)):
            posed, fitted = earlier
            program: Any = jax.tree.structure(fitted)
            only_operators = method.functions() and type(method).fitted.__module__.startswith("jaxsched.")
            method = jax.tree.unflatten(program, rates) if only_operators else method.fitted(problem)
            if program == jax.tree.structure(method):
                return posed, method
        prepared = algorithms.prepare(problem, self.variant.algorithm, self.variant.settings)
        if np.array_equal(jax.tree.leaves(prepared[1]), rates):  # `fitted` left them as they were
            self.case.traced[self.variant.name, structure] = prepared
        return prepared

    @functools.cached_property
    def limits(self) -> Budget:
        """Those that the study sets and the method heeds; empty if the method spends its own budget."""
        given = limits.budget({**(self.variant.limits or self.case.limits), **self.variant.varied}, self.case.problem)
        return Budget(seconds=given.seconds) if isinstance(self.prepared[1], Solver) else given

    @functools.cached_property
    def budget(self) -> Budget:
        problem, method = self.prepared
        return self.limits or method.budget(problem)

    @property
    def timed(self) -> bool:
        return self.budget.seconds is not None

    @property
    def on_host(self) -> bool:
        """Whether it runs on a CPU even where there is a GPU."""
        method = self.prepared[1]
        return isinstance(method, Rival | Solver) or method.on_host

    @property
    def depends_on_kernels(self) -> bool:
        """Every other algorithm gives the same result without them."""
        return self.variant.algorithm == "auto"

    @functools.cached_property
    def identity(self) -> str:
        """A digest of what the study asks for, bar the seed. No label, class name or default is a part of it."""
        algorithm, code = self.variant.algorithm, self.variant.code
        assert code is not None
        limits = {name: limit for name, limit in dataclasses.asdict(self.limits).items() if limit is not None}
        facts = [REVISION, self.variant.changed, limits]
        facts += kernels_at_work() if self.depends_on_kernels else []
        facts += [algorithm if isinstance(algorithm, str) else code.digest(algorithm), *self.case.identity]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def kernels_at_work() -> list[bool]:
    """Whether kernels can be called from JAX, and from the host."""
    return [kernels.available(), direct.available()]


def _holds_arrays(method: Algorithm) -> bool:
    return not all(map(np.isscalar, jax.tree.leaves(method)))


class Job(NamedTuple):
    trial: Trial
    seed: int

    @property
    def key(self) -> str:
        return f"{self.trial.identity}-{self.seed}"


def settings_of(study: Study, variant: Variant) -> list[tuple[int | None, Setting]]:
    """The numbered rows of the design, cut down to the factors that the algorithm takes."""
    if study.design is None or not variant.factors:
        return [(None, {})]
    rows = [tuple(setting[name] for name in variant.factors) for setting in study.design.settings]
    numbered = list(enumerate(rows, 1))
    if len(variant.factors) < len(study.design.levels):
        numbered = sorted((number, row) for row, number in {r: n for n, r in reversed(numbered)}.items())
    return [(number, dict(zip(variant.factors, row, strict=True))) for number, row in numbered]


def planned(study: Study) -> list[Job]:
    arms = [(v.at(levels), number, levels) for v in study.variants for number, levels in settings_of(study, v)]
    trials = [Trial(case, *arm) for case in study.cases for arm in arms]
    return [Job(trial, seed) for trial in trials for seed in study.seeds]


def confirming(study: Study, tuned: dict[str, Setting]) -> list[Job]:
    """Each tuned algorithm, and the same without the design, on seeds that took no part in the tuning.

    After a race the other algorithms run on those seeds too, to be compared there.
    """
    arms: list[tuple[Variant, str, Setting]] = []
    for variant in study.variants:
        if variant.label in tuned:
            arms.append((variant.at(tuned[variant.label]), "tuned", tuned[variant.label]))
        if variant.label in tuned or (study.race and not variant.factors):
            arms.append((variant, "default", {}))
    trials = [Trial(case, *arm) for case in study.cases for arm in arms]
    return [Job(trial, seed) for trial in trials for seed in study.fresh_seeds]
