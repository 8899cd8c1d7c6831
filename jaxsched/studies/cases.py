"""A study's instances, from files, patterns, examples, generators and the user's own functions."""

import dataclasses
import functools
import glob
import inspect
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jaxsched import instances, problems
from jaxsched.engine.parameters import number
from jaxsched.errors import InputError
from jaxsched.problems.document import Document
from jaxsched.problems.problem import Problem
from jaxsched.studies import entries, limits, own_problems, reference
from jaxsched.studies.limits import LIMITS, Limits
from jaxsched.studies.own_code import OwnCode, cause, is_reference

_COMMON = ("name", "objectives", "low", "high", "reference_front", *LIMITS)
# The keywords of `load`, for the study or for one instance.
READING = tuple(p.name for p in inspect.signature(instances.load).parameters.values() if p.kind is p.KEYWORD_ONLY)
_LOADED = ("file", *READING, *_COMMON)
_GENERATED = ("generate", "seed", "seeds", "from", "set", *_COMMON)
_DEFINED = ("define", "from", "set", *(key for key in _COMMON if key != "objectives"))
_PATHS = ("mapping", "previous")
_INHERITED = (*READING, "objectives", "reference_front")

Bounds = tuple[float, ...] | None


@dataclass(frozen=True, eq=False)
class Case:
    """A named problem. `low` and `high` fix the ends of its scale, which otherwise come from the runs."""

    name: str
    problem: Problem
    low: Bounds = None
    high: Bounds = None
    limits: Limits = field(default_factory=dict)  # its own, or else the study's
    reference_front: np.ndarray | None = None
    code: str = ""  # the fingerprint of a problem that has no recipe
    traced: dict[object, tuple[Problem, Any]] = field(default_factory=dict)  # what its trials have prepared

    @property
    def recipe(self) -> tuple[Document, dict[str, str], str] | None:
        """The document, objectives and decoder that make the problem; None if it holds a user's own code."""
        problem = self.problem
        if problem.model is None or problem.known is not None or any(goal.own for goal in problem.goals):
            return None
        decoders = [name for name, decoder in problem.model.decoders.items() if decoder is problem.decoder]
        objectives = {goal.name: goal.source for goal in problem.goals}
        return (problem.instance.document, objectives, decoders[0]) if decoders else None

    @functools.cached_property
    def identity(self) -> list[object]:
        """What decides the problem, for the keys of its runs."""
        if recipe := self.recipe:
            return [recipe[0].digest, list(recipe[1].values()), recipe[2]]
        return [self.code, own_problems.behaviour(self.problem)]

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker poses the problem anew, as its document is much smaller than all that is built from it.
        if recipe := self.recipe:
            return _posed, (self.name, self.limits, *recipe)
        return Case, (self.name, self.problem, None, None, self.limits)


def _posed(name: str, given: Limits, document: Document, objectives: dict[str, str], decoder: str) -> Case:
    return Case(name, problems.from_document(document, objectives).with_decoder(decoder), limits=given)


def read(study: Mapping[str, Any], code: OwnCode) -> list[Case]:
    """The cases of the key `instances`. Files are named by their stems, or by their paths where stems clash."""
    found: dict[tuple[Any, ...], tuple[Case, str]] = {}
    shared_limits = limits.read(study)
    for index, entry in enumerate(entries.listed(study.get("instances"), "instances")):
        with entries.at(f"instance {index + 1}"):
            given = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
            keys, make = next((way for key, way in _WAYS.items() if key in given), (_LOADED, _loaded))
            entries.table(given, "an instance", keys)
            given = {key: study.get(key) for key in _INHERITED} | given
            given["objectives"] = _objectives(given["objectives"], code)
            made = list(make(given, code, index))
            for name, longer, posed in made:
                if "name" in given:
                    name = longer = entries.text(given["name"], "name") + f"-{name}" * (len(made) > 1)
                case = _case(name, posed, {**given, **(limits.read(given) or shared_limits)}, code)
                content = case.recipe[0].digest if case.recipe else case.code
                found.setdefault((longer, content, posed.objectives), (case, longer))  # patterns may overlap
    uses = Counter(case.name for case, _ in found.values())
    cases = [dataclasses.replace(c, name=longer) if uses[c.name] > 1 else c for c, longer in found.values()]
    name, most = Counter(case.name for case in cases).most_common(1)[0]
    if most > 1:
        raise InputError(f"{most} instances are called '{name}'. Give each a name of its own.")
    return cases


def _case(name: str, problem: Problem, given: dict[str, Any], code: OwnCode) -> Case:
    front = given["reference_front"]
    front = None if front is None else reference.read(front, code.folder, name, problem.objectives)
    case = Case(name, problem, *_bounds(given, problem), limits.read(given), front)
    return case if case.recipe else dataclasses.replace(case, code=own_problems.code_of(problem))


def _objectives(given: Any, code: OwnCode) -> Any:
    """The objectives, with a function in place of each reference to one."""
    if given is None:
        return None
    each = entries.listed(list(given.values()) if isinstance(given, Mapping) else given, "objectives")
    if not all(isinstance(one, str) or callable(one) for one in each):
        raise InputError(f"objectives must be a list of names, not '{given}'")
    if not any(map(is_reference, each)):
        return given
    each = [code.load(one) if is_reference(one) else one for one in each]
    return dict(zip(given, each, strict=True)) if isinstance(given, Mapping) else each


def _bounds(given: dict[str, Any], problem: Problem) -> tuple[Bounds, Bounds]:
    def end(key: str) -> Bounds:
        if key not in given:
            return None
        values = tuple(number(key, v, float, -(2**53), 2**53) for v in entries.listed(given[key], key))
        if len(values) != len(problem.goals):
            raise InputError(f"{key} needs one number for each of {', '.join(problem.objectives)}")
        return values

    low, high = end("low"), end("high")
    if low and high and any(a >= b for a, b in zip(low, high, strict=True)):
        raise InputError("high must be above low in every objective")
    return low, high


def _files(pattern: Any, folder: Path) -> list[tuple[str, str, Any]]:
    """The short name, the long name and the source of each match."""
    pattern = str(pattern) if isinstance(pattern, Path) else entries.text(pattern, "a file")
    if pattern.startswith("example:"):
        return [(pattern, pattern, pattern)]
    if (folder / pattern).exists() or not any(sign in pattern for sign in "*?["):
        matches = [pattern]
    else:
        matches = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207 - may be absolute
    if not matches:
        raise InputError(f"no file matches '{pattern}' in {folder.absolute()}. Check the pattern.")
    return [(Path(match).stem, Path(match).as_posix(), folder / match) for match in matches]


def _loaded(given: dict[str, Any], code: OwnCode, index: int) -> Iterator[tuple[str, str, Problem]]:
    if "file" not in given:
        raise InputError("give it a file, a problem to generate, or a function that defines one")
    source, unnamed = given["file"], f"instance-{index + 1}"
    if isinstance(source, Problem):
        yield unnamed, unnamed, source
        return
    reading = {key: given[key] for key in READING if given[key] is not None}
    for key, value in reading.items():
        if key == "columns":
            entries.table(value, key)
        elif key in _PATHS and isinstance(value, str):
            reading[key] = code.folder / value
        elif key == "problem" or isinstance(value, list | dict):
            entries.text(value, key)
    matches = [(unnamed, unnamed, source)] if hasattr(source, "columns") else _files(source, code.folder)
    for name, longer, file in matches:
        yield name, longer, instances.load(file, given["objectives"], **reading)


def _generated(given: dict[str, Any], code: OwnCode, index: int) -> Iterator[tuple[str, str, Problem]]:
    kind, settings = entries.text(given["generate"], "generate"), entries.table(given.get("set", {}), "set")
    instances.generators.recipe(kind).configured(settings)  # so that `seed` in `set` is refused by name
    if "seed" in given and "seeds" in given:
        raise InputError("give either seed or seeds")
    seeds = entries.seeds(given["seeds"]) if "seeds" in given else [given.get("seed")]
    for stem, path, base in _files(given["from"], code.folder) if "from" in given else [("", "", None)]:
        for seed in seeds:
            tail = [f"{key}={value}" for key, value in (settings | {"seed": seed}).items() if value is not None]
            name, longer = (" ".join(filter(None, [kind, origin, *tail])) for origin in (stem, path))
            yield (name, longer, instances.generate(kind, given["objectives"], seed=seed, base=base, **settings))


def _defined(given: dict[str, Any], code: OwnCode, index: int) -> Iterator[tuple[str, str, Problem]]:
    """The user's function is called with the path of each file, or else once, and with `set` as keywords."""
    define, settings = given["define"], entries.table(given.get("set", {}), "set")
    title = getattr(define, "__name__", f"instance-{index + 1}")
    if not callable(define):
        title = entries.text(define, "define").rpartition(":")[2]
        define = code.load(define)
    tail = [f"{key}={value}" for key, value in settings.items()]
    for stem, path, file in _files(given["from"], code.folder) if "from" in given else [(title, title, None)]:
        arguments = [] if file is None else [file]
        try:
            problem = define(*arguments, **settings) if callable(define) else define
        except Exception as error:
            raise InputError(f"{title}({', '.join(map(str, arguments))}) failed: {cause(error)}") from error
        if not isinstance(problem, Problem):
            raise InputError(f"{title} must return a problem, as jaxsched.define does, not a {type(problem).__name__}")
        yield " ".join([stem, *tail]), " ".join([path, *tail]), problem


_WAYS = {"generate": (_GENERATED, _generated), "define": (_DEFINED, _defined)}
