"""The runs of a study, and the keys under which their outcomes are stored."""

import dataclasses
import functools
import hashlib
import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxsched
from jaxsched import algorithms, draws
from jaxsched.engine.algorithm import Algorithm, Solver
from jaxsched.engine.budget import Budget
from jaxsched.engine.generations import advance, begin
from jaxsched.precision import widened
from jaxsched.problems.problem import Problem
from jaxsched.studies.cases import Case
from jaxsched.studies.definition import Study, Variant
from jaxsched.studies.designs import Setting

# Part of every stored run's key. Raise it only if results of earlier releases were wrong, and must be made again.
REVISION = 1

Points = list[list[float]]  # in the user's unit


class Outcome(NamedTuple):
    """What is kept of a run."""

    front: Points
    final: Points
    marks: list[tuple[int, Points]]  # the evaluations and the front at even shares of the budget, from 0
    evaluations: int
    generations: int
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
        return Trial, (self.case, self.variant, self.setting, self.levels)

    @functools.cached_property
    def prepared(self) -> tuple[Problem, Any]:
        """The problem and the Algorithm or Solver, as `solve` would run them."""
        return algorithms.prepare(self.case.problem, self.variant.algorithm, self.variant.settings)

    @functools.cached_property
    def budget(self) -> Budget:
        problem, method = self.prepared
        given = self.variant.budget
        return (Budget(seconds=given.seconds) if isinstance(method, Solver) else given) or method.budget(problem)

    @property
    def timed(self) -> bool:
        return self.budget.seconds is not None

    @functools.cached_property
    def identity(self) -> str:
        """A digest of all that decides a run but its seed. Names and labels are no part of it."""
        problem, method = self.prepared
        recipe, algorithm = self.case.recipe, self.variant.algorithm
        facts = [REVISION, type(method).__name__, method.settings(), dataclasses.asdict(self.budget)]
        if recipe and isinstance(algorithm, str):
            facts += [algorithm, recipe[0].digest, list(recipe[1].values()), recipe[2]]
        else:
            facts += [_programs(problem, method), [goal.per_unit for goal in problem.goals]]
        return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def _programs(problem: Problem, method: Algorithm | Solver) -> str:
    """Users' own functions have no name to trust, so they are known by what they compute, and from what."""
    digest = hashlib.sha256(b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(problem)))
    if isinstance(method, Algorithm):
        with widened(problem.wide):
            inputs = problem, method.as_arrays(), draws.seed_words(0)
            for program in (begin.lower(*inputs), advance.lower(*inputs, begin.eval_shape(*inputs), Budget().limits())):
                digest.update(program.as_text().encode())
    return digest.hexdigest()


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
    """Each tuned algorithm, and the same without the design, on seeds that took no part in the tuning."""
    trials = [
        Trial(case, variant.at(levels), name, levels)
        for case in study.cases
        for variant in study.variants
        if variant.label in tuned
        for name, levels in (("tuned", tuned[variant.label]), ("default", {}))
    ]
    return [Job(trial, seed) for trial in trials for seed in study.fresh_seeds]


def cause(error: Exception) -> str:
    return str(error) if isinstance(error, jaxsched.InputError) else f"{type(error).__name__}: {error}"
