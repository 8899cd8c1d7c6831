"""A study's instances, from files, patterns, examples and generators."""

import dataclasses
import glob
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxsched import instances, problems
from jaxsched.engine.parameters import number
from jaxsched.errors import InputError
from jaxsched.problems.document import Document
from jaxsched.problems.problem import Problem
from jaxsched.studies import entries

_COMMON = ("name", "objectives", "low", "high")
_LOADED = ("file", "problem", *_COMMON)
_GENERATED = ("generate", "seed", "seeds", "from", "set", *_COMMON)

Bounds = tuple[float, ...] | None


@dataclass(frozen=True, eq=False)
class Case:
    """A named problem. `low` and `high` fix the ends of its scale, which otherwise come from the runs."""

    name: str
    problem: Problem
    low: Bounds = None
    high: Bounds = None

    @property
    def recipe(self) -> tuple[Document, dict[str, str], str] | None:
        """The document, objectives and decoder that make the problem; None if it holds a user's own code."""
        problem = self.problem
        if problem.model is None or problem.known is not None or any(goal.own for goal in problem.goals):
            return None
        decoders = [name for name, decoder in problem.model.decoders.items() if decoder is problem.decoder]
        objectives = {goal.name: goal.source for goal in problem.goals}
        return (problem.instance.document, objectives, decoders[0]) if decoders else None

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker poses the problem anew: a copy of the shop model would not match its compiled programs.
        return (_posed, (self.name, *self.recipe)) if self.recipe else (Case, (self.name, self.problem))


def _posed(name: str, document: Document, objectives: dict[str, str], decoder: str) -> Case:
    return Case(name, problems.from_document(document, objectives).with_decoder(decoder))


def read(listing: Any, folder: Path, problem: str | None, objectives: Any) -> list[Case]:
    """The cases of the key `instances`. Files are named by their stems, or by their paths where stems clash."""
    found: dict[tuple[Any, ...], tuple[Case, str]] = {}
    for index, entry in enumerate(entries.listed(listing, "instances")):
        with entries.at(f"instance {index + 1}"):
            given = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
            entries.table(given, "an instance", _GENERATED if "generate" in given else _LOADED)
            given = {"problem": problem, "objectives": objectives} | given
            _check_objectives(given["objectives"])
            made = list((_generated if "generate" in given else _loaded)(given, folder, index))
            for name, longer, posed in made:
                if "name" in given:
                    name = longer = entries.text(given["name"], "name") + f"-{name}" * (len(made) > 1)
                case = Case(name, posed, *_bounds(given, posed))
                content = case.recipe[0].digest if case.recipe else id(posed)
                found.setdefault((longer, content, posed.objectives), (case, longer))  # patterns may overlap
    uses = Counter(case.name for case, _ in found.values())
    cases = [dataclasses.replace(c, name=longer) if uses[c.name] > 1 else c for c, longer in found.values()]
    name, most = Counter(case.name for case in cases).most_common(1)[0]
    if most > 1:
        raise InputError(f"{most} instances are called '{name}'. Give each a name of its own.")
    return cases


def _check_objectives(objectives: Any) -> None:
    if objectives is not None:
        each = list(objectives.values()) if isinstance(objectives, Mapping) else objectives
        if not all(isinstance(one, str) or callable(one) for one in entries.listed(each, "objectives")):
            raise InputError(f"objectives must be a list of names, not '{objectives}'")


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


def _loaded(given: dict[str, Any], folder: Path, index: int) -> Iterator[tuple[str, str, Problem]]:
    if "file" not in given:
        raise InputError("give it a file, or a problem to generate")
    source, unnamed = given["file"], f"instance-{index + 1}"
    if isinstance(source, Problem):
        yield unnamed, unnamed, source
        return
    kind = None if given["problem"] is None else entries.text(given["problem"], "problem")
    for name, longer, file in [(unnamed, unnamed, source)] if hasattr(source, "columns") else _files(source, folder):
        yield name, longer, instances.load(file, given["objectives"], problem=kind)


def _generated(given: dict[str, Any], folder: Path, index: int) -> Iterator[tuple[str, str, Problem]]:
    kind, settings = entries.text(given["generate"], "generate"), entries.table(given.get("set", {}), "set")
    instances.generators.recipe(kind).configured(settings)  # so that `seed` in `set` is refused by name
    if "seed" in given and "seeds" in given:
        raise InputError("give either seed or seeds")
    seeds = entries.seeds(given["seeds"]) if "seeds" in given else [given.get("seed")]
    for stem, path, base in _files(given["from"], folder) if "from" in given else [("", "", None)]:
        for seed in seeds:
            tail = [f"{key}={value}" for key, value in (settings | {"seed": seed}).items() if value is not None]
            name, longer = (" ".join(filter(None, [kind, origin, *tail])) for origin in (stem, path))
            yield (name, longer, instances.generate(kind, given["objectives"], seed=seed, base=base, **settings))
