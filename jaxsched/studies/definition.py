"""A study as its file gives it, checked in full before anything runs."""

import dataclasses
import os
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxsched import algorithms
from jaxsched.engine.algorithm import Algorithm, Solver
from jaxsched.engine.budget import Budget
from jaxsched.engine.parameters import number
from jaxsched.errors import InputError, unknown, warn
from jaxsched.instances.text import read_text
from jaxsched.studies import cases, designs, entries
from jaxsched.studies.cases import Case
from jaxsched.studies.designs import Design

FORMAT = 1
LIMITS = ("evaluations", "generations", "seconds")
KEYS = (
    *("instances", "algorithms", "seeds", *LIMITS, "design", "set", "problem", "objectives"),
    *("score", "reference", "response", "control", "format"),
)
LARGER_IS_BETTER = ("hypervolume", "nondominated_share", "nondominated_count")
SMALLER_IS_BETTER = ("igd", "igd_plus", "gd", "spacing", "rpi", "mae", "mse")

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Variant:
    """An algorithm under a label, with its settings and the design's factors that it takes."""

    label: str
    algorithm: str | Algorithm
    settings: dict[str, Any]
    budget: Budget  # empty for the algorithm's own
    factors: tuple[str, ...] = ()

    @property
    def method(self) -> Algorithm | Solver:
        return algorithms.REGISTRY[self.algorithm].method if isinstance(self.algorithm, str) else self.algorithm

    def at(self, setting: Mapping[str, Any]) -> "Variant":
        """With the factors at these values, which are checked."""
        limits = {name: value for name, value in setting.items() if name in LIMITS}
        settings = self.settings | {name: value for name, value in setting.items() if name not in LIMITS}
        self.method.configured(settings)
        return dataclasses.replace(self, settings=settings, budget=dataclasses.replace(self.budget, **limits))


@dataclass(frozen=True)
class Study:
    name: str
    cases: list[Case]
    variants: list[Variant]
    seeds: tuple[int, ...]
    design: Design | None
    score: str  # which of a run's sets the indicators measure: front or final
    reference: float
    response: str  # the indicator that is tested and tuned for
    control: str

    @property
    def larger_is_better(self) -> bool:
        return self.response in LARGER_IS_BETTER

    @property
    def fresh_seeds(self) -> range:
        """For the confirming runs."""
        wanted = self.design.confirm if self.design else 0
        first = max(self.seeds) + 1
        return range(first, first + (len(self.seeds) if wanted is None else wanted))


def read(source: Source) -> Study:
    if isinstance(source, Mapping):
        with entries.at("the study"):
            return _study("study", source, Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a study is the path of a TOML file, or a dict, not a {type(source).__name__}")
    path = Path(source)
    try:
        content = tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}. Correct that line.") from error
    with entries.at(str(path)):
        return _study(path.stem, content, path.parent)


def _study(name: str, content: Mapping[str, Any], folder: Path) -> Study:
    given = entries.table(content, "a study", KEYS)
    if given.get("format", FORMAT) != FORMAT:
        raise InputError(f"the format is {given['format']}, and this jaxsched reads {FORMAT}. Update jaxsched.")
    seeds = entries.seeds(given.get("seeds", 10))
    variants, design = _variants(given)
    control = entries.choice(given.get("control", variants[0].label), "control", (v.label for v in variants))
    score = entries.choice(given.get("score", "front"), "score", ("front", "final"))
    reference = number("reference", given.get("reference", 1.1), float, 1, 1000)
    posed = cases.read(given.get("instances"), folder, given.get("problem"), given.get("objectives"))
    shared = [o for o in posed[0].problem.objectives if all(o in case.problem.objectives for case in posed)]
    responses = (*LARGER_IS_BETTER, *SMALLER_IS_BETTER, *(f"best_{objective}" for objective in shared))
    response = entries.choice(given.get("response", "hypervolume"), "response", responses)
    study = Study(name, posed, variants, seeds, design, score, reference, response, control)
    settings = sum(len(design.settings) if design and variant.factors else 1 for variant in variants)
    runs = len(posed) * (settings * len(seeds) + 2 * len(variants) * len(study.fresh_seeds))
    if runs > entries.MOST_RUNS:
        raise InputError(f"this is {runs:,} runs, and the limit is {entries.MOST_RUNS:,}. Split the study.")
    return study


def _budget(given: Mapping[str, Any]) -> Budget:
    return Budget(**{name: given[name] for name in LIMITS if name in given})


def _variant(entry: Any, budget: Budget) -> Variant:
    keys = ("name", "label", "set", *LIMITS)
    given = entries.table(entry, "an algorithm", keys) if isinstance(entry, Mapping) else {"name": entry}
    algorithm: Any = given.get("name")
    if not isinstance(algorithm, Algorithm):
        entries.choice(entries.text(algorithm, "its name"), "algorithm", algorithms.REGISTRY)
    label = given.get("label", algorithm if isinstance(algorithm, str) else type(algorithm).__name__)
    settings = entries.table(given.get("set", {}), "set")
    return Variant(entries.text(label, "label"), algorithm, settings, _budget(given) or budget).at({})


def _variants(given: Mapping[str, Any]) -> tuple[list[Variant], Design | None]:
    """An algorithm's own settings come before the design's factors, and those before the study's `set`."""
    variants, budget = [], _budget(given)
    for index, entry in enumerate(entries.listed(given.get("algorithms"), "algorithms")):
        with entries.at(f"algorithm {index + 1}"):
            variants.append(_variant(entry, budget))
    label, most = Counter(variant.label for variant in variants).most_common(1)[0]
    if most > 1:
        raise InputError(f"{most} algorithms are called '{label}'. Give each a label of its own.")
    defaults = {name: value for variant in variants for name, value in variant.method.settings().items()}
    shared = entries.table(given.get("set", {}), "set")
    for name in shared:
        if name not in defaults:
            raise unknown("parameter", name, defaults)
    design = None
    if "design" in given:
        with entries.at("design"):
            kinds = defaults | {"evaluations": 0, "generations": 0, "seconds": 0.0}
            design = designs.read(given["design"], lambda name: type(kinds.get(name)) is int)
            for name in design.levels:
                if name not in kinds:
                    raise unknown("factor", name, kinds)
    return [_completed(variant, shared, design) for variant in variants], design


def _completed(variant: Variant, shared: Mapping[str, Any], design: Design | None) -> Variant:
    free = set(variant.method.settings()) - set(variant.settings)
    takes = free | set(("seconds",) if isinstance(variant.method, Solver) else LIMITS)
    factors = tuple(name for name in design.levels if name in takes) if design else ()
    with entries.at(variant.label):
        variant = variant.at({name: value for name, value in shared.items() if name in free})
        for name in factors:
            for value in dict.fromkeys(setting[name] for setting in design.settings) if design else ():
                variant.at({name: value})
    if design and (unused := [name for name in design.levels if name not in factors]):
        warn(f"{variant.label} lacks or fixes {', '.join(unused)}, so the design does not vary that for it")
    return dataclasses.replace(variant, factors=factors)
