"""A study as its file gives it, checked in full before anything runs."""

import dataclasses
import os
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxsched.engine.algorithm import Solver
from jaxsched.engine.parameters import number
from jaxsched.errors import InputError, unknown, warn
from jaxsched.instances.formats.text import read_text
from jaxsched.studies import cases, comparison, designs, entries, limits, variants
from jaxsched.studies.cases import Case
from jaxsched.studies.designs import Design, Race
from jaxsched.studies.limits import LIMITS, Limits
from jaxsched.studies.own_code import OwnCode
from jaxsched.studies.variants import Variant

FORMAT = 1
KEYS = (
    *("instances", "algorithms", "seeds", *LIMITS, "design", "set", "objectives", *cases.READING),
    *("score", "reference", "reference_front", "response", "control", "test", "figures", "format"),
)
FIGURES = ("pdf", "svg", "png")
LARGER_IS_BETTER = ("hypervolume", "nondominated_share", "nondominated_count")
SMALLER_IS_BETTER = ("igd", "igd_plus", "gd", "spacing", "rpi", "mae", "mse")

Source = str | os.PathLike[str] | Mapping[str, Any]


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
    test: str  # the one that decides the comparison table's signs
    limits: Limits
    figures: tuple[str, ...] | None  # the kinds of file; None if the study does not say

    @property
    def race(self) -> Race | None:
        return self.design.race if self.design else None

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
    code = OwnCode(folder)
    arms, design = _variants(given, code)
    control = entries.choice(given.get("control", arms[0].label), "control", (arm.label for arm in arms))
    score = entries.choice(given.get("score", "front"), "score", ("front", "final"))
    reference = number("reference", given.get("reference", 1.1), float, 1, 1000)
    test = entries.choice(given.get("test", "rank-sum"), "test", comparison.TESTS)
    posed = cases.read(given, code)
    shared = [o for o in posed[0].problem.objectives if all(o in case.problem.objectives for case in posed)]
    responses = (*LARGER_IS_BETTER, *SMALLER_IS_BETTER, *(f"best_{objective}" for objective in shared))
    response = entries.choice(given.get("response", "hypervolume"), "response", responses)
    judging = {"score": score, "reference": reference, "response": response, "control": control, "test": test}
    study = Study(name, posed, arms, seeds, design, limits=limits.read(given), figures=_figures(given), **judging)
    _check_size(study)
    _check_formulas(study)
    for own in (*(arm.algorithm for arm in arms), *code.functions.values()):
        code.digest(own)  # before anything has run
    return study


def _figures(given: Mapping[str, Any]) -> tuple[str, ...] | None:
    if "figures" not in given:
        return None
    kinds = [] if given["figures"] in ([], (), False) else entries.listed(given["figures"], "figures")
    return tuple(entries.choice(kind, "figures", FIGURES) for kind in kinds)


def _check_size(study: Study) -> None:
    settings = sum(len(study.design.settings) if study.design and arm.factors else 1 for arm in study.variants)
    runs = study.race.runs if study.race else len(study.cases) * settings * len(study.seeds)
    if study.race and runs < 2 * len(study.variants):
        raise InputError(f"a race needs 2 runs for each algorithm at the least. Raise runs from {runs}.")
    runs += len(study.cases) * 2 * len(study.variants) * len(study.fresh_seeds)
    if runs > entries.MOST_RUNS:
        raise InputError(f"this is {runs:,} runs, and the limit is {entries.MOST_RUNS:,}. Split the study.")


def _check_formulas(study: Study) -> None:
    levels = study.design.levels if study.design else {}
    varied = [{name: level} for name in LIMITS for level in levels.get(name, ())]
    for case in study.cases:
        with entries.at(case.name):
            for given in (*(variant.limits or case.limits for variant in study.variants), *varied):
                limits.budget(given, case.problem)


def _variants(given: Mapping[str, Any], code: OwnCode) -> tuple[list[Variant], Design | None]:
    """An algorithm's own settings come before the design's factors, and those before the study's `set`."""
    arms = []
    for index, entry in enumerate(entries.listed(given.get("algorithms"), "algorithms")):
        with entries.at(f"algorithm {index + 1}"):
            arms.append(variants.read(entry, code))
    label, most = Counter(arm.label for arm in arms).most_common(1)[0]
    if most > 1:
        raise InputError(f"{most} algorithms are called '{label}'. Give each a label of its own.")
    defaults = {name: value for arm in arms for name, value in arm.defaults.items()}
    shared = variants.settings(given.get("set", {}), code)
    for name in shared:
        if name not in defaults:
            raise unknown("parameter", name, defaults)
    design = None
    if "design" in given:
        with entries.at("design"):
            kinds = defaults | {"evaluations": 0, "generations": 0, "seconds": 0.0}
            design = designs.read(_named(given["design"], code), lambda name: type(kinds.get(name)) is int)
            for name in design.levels:
                if name not in kinds:
                    raise unknown("factor", name, kinds)
    return [_completed(arm, shared, design) for arm in arms], design


def _named(design: Any, code: OwnCode) -> dict[str, Any]:
    """The design with a name in place of each level that is a function."""
    given = entries.table(design, "design")
    factors = {
        name: [code.named(level) for level in levels] if isinstance(levels, list | tuple) else code.named(levels)
        for name, levels in entries.table(given.get("factors", {}), "factors").items()
    }
    return given | {"factors": factors}


def _completed(variant: Variant, shared: Mapping[str, Any], design: Design | None) -> Variant:
    free = set(variant.defaults) - set(variant.settings)
    takes = free | set(("seconds",) if isinstance(variant.method, Solver) else LIMITS)
    factors = tuple(name for name in design.levels if name in takes) if design else ()
    with entries.at(variant.label):
        variant = variant.at({name: value for name, value in shared.items() if name in free})
        for name in factors if design else ():
            assert design is not None
            for value in dict.fromkeys([*(setting[name] for setting in design.settings), *design.levels[name]]):
                variant.at({name: value})
    unused = [name for name in design.levels if name not in factors] if design else []
    if design and unused and (factors or not design.race):  # a race's untuned rivals are there by intent
        warn(f"{variant.label} lacks or fixes {', '.join(unused)}, so the design does not vary that for it")
    return dataclasses.replace(variant, factors=factors)
