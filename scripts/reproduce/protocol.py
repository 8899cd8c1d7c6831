"""What the five reproductions share: their flags, their studies and their table of claims."""

import argparse
import fnmatch
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jaxsched
from jaxsched import files
from jaxsched.studies import Findings

MOST = 0.75  # where a paper wins on all but a few instances, its claim holds from this share on
QUICK = {"generations": 3}

Instances = Mapping[str, dict[str, Any]]  # entries of a study, by name


class Verdict(StrEnum):
    HELD = "held"
    NOT_HELD = "not held"
    INCONCLUSIVE = "inconclusive"  # it turns on a choice of ours, or the runs are too few to tell
    NOT_TESTABLE = "not testable"


def judged(*readings: bool | np.bool_ | None) -> Verdict:
    """From whether a claim holds in each reading of the paper; None for one that these runs cannot test."""
    found = {bool(held) for held in readings if held is not None}
    if len(found) == 1:
        return Verdict.HELD if found.pop() else Verdict.NOT_HELD
    return Verdict.INCONCLUSIVE if found else Verdict.NOT_TESTABLE


def unless_few(verdict: Verdict, seeds: int, papers_seeds: int) -> Verdict:
    """For a claim that more runs would help: a miss counts only with as many seeds as the paper ran."""
    return Verdict.INCONCLUSIVE if verdict is Verdict.NOT_HELD and seeds < papers_seeds else verdict


class Claim(NamedTuple):
    label: str
    text: str
    held: Verdict | bool | np.bool_ | None  # None if it cannot be tested
    figure: str

    def __str__(self) -> str:
        verdict = self.held if isinstance(self.held, Verdict) else judged(self.held)
        return f"| {self.label} | {self.text} | **{verdict}** | {self.figure} |"


@dataclass(frozen=True)
class Protocol:
    """The size of one paper's experiments, as the flags give it."""

    out: Path
    data: Path | None
    quick: bool
    instances: list[str]
    seeds: int
    tuning_instances: list[str]
    tuning_seeds: int
    reading_instances: list[str]
    reading_seeds: int
    without_auto: bool

    def extended(self, problem: str, file: str, **small: int) -> dict[str, Any]:
        """A public benchmark under a problem's recipe. A quick run takes a `small` random shop in its place."""
        if self.quick:
            return {"generate": problem, "set": small}
        if self.data is None:
            raise jaxsched.InputError("this paper's instances extend public benchmarks. Give their folder as --data.")
        return {"generate": problem, "from": self.data / file}

    def study(self, name: str, instances: Instances, algorithms: Sequence[Any], **keys: Any) -> Findings:
        """Run a study in a folder of its own. A run that an earlier study made is not made again."""
        folder = self.out / name
        for batches in self.out.glob("*/batches"):
            if batches.parent != folder:
                shutil.copytree(batches, folder / "batches", dirs_exist_ok=True)
        listed = [entry | {"name": label} for label, entry in instances.items()]
        study = {"instances": listed, "algorithms": algorithms, "seeds": self.seeds, "score": "final"} | keys
        before = time.monotonic()
        found = jaxsched.studies.run(study | (QUICK if self.quick else {}), folder)
        if len(found.failures):
            raise jaxsched.InputError(f"some runs failed, so no claim is judged. See {folder / 'failures.csv'}.")
        print(
            f"{name}: {len(found.runs):,} runs, {found.made:,} new, {time.monotonic() - before:.0f} s", file=sys.stderr
        )
        return found

    def tuning(self, instances: Instances, algorithm: str, factors: Mapping[str, Any], **keys: Any) -> Findings:
        """A paper's own table of settings, each factor with one value a row."""
        design = {"kind": "table", "factors": factors, "confirm": 0}
        return self.study("tuning", instances, [algorithm], design=design, seeds=self.tuning_seeds, **keys)

    def beside_auto(self, instances: Instances, algorithm: str, evaluations: int, **keys: Any) -> Iterator[str]:
        """A study of its own, so that `auto` moves no scale or pooled front of the paper's comparison."""
        if self.without_auto:
            return
        auto = {"name": "auto", "evaluations": 1000 if self.quick else evaluations}
        runs = self.study("auto", instances, [algorithm, auto], **keys).runs
        volume = means(runs).round(9)
        yield (
            f"`auto` with the same {evaluations:,} evaluations has a mean hypervolume of {volume['auto'].mean():.3f}, "
            f"and `{algorithm}` {volume[algorithm].mean():.3f}. It is ahead on "
            f"{count(volume['auto'] > volume[algorithm])} instances, and behind on "
            f"{(volume['auto'] < volume[algorithm]).sum()}."
        )


def chosen(names: Iterable[str], patterns: Sequence[str]) -> list[str]:
    names = list(names)
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise jaxsched.InputError(f"no instance matches '{pattern}'. They are: {' '.join(names)}")
    return [name for name in names if any(fnmatch.fnmatch(name, pattern) for pattern in patterns)]


def means(runs: pd.DataFrame, column: str = "hypervolume", how: Any = "mean") -> pd.DataFrame:
    """A row per instance and a column per algorithm."""
    return runs.pivot_table(column, "instance", "algorithm", how, sort=False).astype(float)


def final_sets(found: Findings, *keys: str) -> dict[Any, np.ndarray]:
    """The points of each run, or of each group of runs with the same `keys`."""
    objectives = list(found.scales.objective.unique())
    groups = found.fronts.groupby(list(keys or ("instance", "algorithm", "seed")), sort=False)
    return {key: rows[objectives].to_numpy(float) for key, rows in groups}


def leads(table: pd.DataFrame, algorithm: str) -> pd.Series:
    """Per row, whether the algorithm's value is larger than every other."""
    return table[algorithm].round(9) > table.drop(columns=algorithm).max(axis=1).round(9)


def count(flags: Any) -> str:
    return f"{int(np.sum(flags))} of {np.size(flags)}"


def listed(values: Any, form: str = ".3f") -> str:
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())


def in_turn(values: Iterable[float], form: str) -> str:
    return ", ".join(f"{value:{form}}" for value in values)


def cpu_seconds(problem: jaxsched.Problem, algorithm: str, **limits: int) -> float:
    """Of one run, once it is compiled."""
    jaxsched.solve(problem, algorithm, generations=1)
    before = time.process_time()
    jaxsched.solve(problem, algorithm, **limits)
    return time.process_time() - before


def tuned_like(found: Findings, levels: Mapping[str, Any], strongest: str, response: str) -> tuple[Verdict, str]:
    """Whether tuning picks the paper's `levels` and its `strongest` factor. With no significant one it cannot tell."""
    best = found.effects[found.effects.best].set_index("factor")
    picked, ranges = best.level.to_dict(), best["range"].sort_values(ascending=False)
    significant = ", ".join(found.anova.source[found.anova.p < 0.05])
    verdict = judged(picked == levels and ranges.index[0] == strongest) if significant else Verdict.INCONCLUSIVE
    return verdict, (
        f"It picks {listed(picked, 'g')}. Ranges of {response}: {listed(ranges)}. "
        f"Significant at 5%: {significant or 'none'}."
    )


def main(
    description: str | None,
    reproduce: Callable[[Protocol], Iterable[Claim | str]],
    *,
    seeds: int,
    quick: str,
    tuning: Sequence[str] = (),
    readings: bool = False,
) -> None:
    """`seeds` and the `tuning` instances are the paper's. `quick` names the instances of a quick run.

    With `readings`, a study of two readings of the paper has a size of its own.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, required=True, help="a second call goes on from it")
    parser.add_argument("--data", type=Path, help="the folder of public benchmarks, where the paper extends them")
    parser.add_argument("--quick", action="store_true", help="a few generations and no data, to see that all runs")
    parser.add_argument("--instances", nargs="+", default=["*"], metavar="PATTERN", help="all by default")
    parser.add_argument("--seeds", type=int, default=seeds, help="%(default)s in the paper")
    parser.add_argument("--without-auto", action="store_true", help="leave out the comparison with auto")
    parser.set_defaults(tuning_instances=list(tuning), tuning_seeds=seeds, reading_instances=None, reading_seeds=None)
    if readings:
        parser.add_argument("--reading-instances", nargs="+", metavar="PATTERN", help="as --instances by default")
        parser.add_argument("--reading-seeds", type=int, help="as --seeds by default")
    if tuning:
        parser.add_argument("--tuning-instances", nargs="+", metavar="PATTERN", help="also for any ablation")
        parser.add_argument("--tuning-seeds", type=int, help="%(default)s in the paper")
    options = vars(parser.parse_args())
    if options["quick"]:
        options |= {"instances": [quick], "tuning_instances": [quick], "seeds": 2, "tuning_seeds": 2}
    for size in ("instances", "seeds"):
        if options["quick"] or options[f"reading_{size}"] is None:
            options[f"reading_{size}"] = options[size]
    protocol = Protocol(**options)
    try:
        found = list(reproduce(protocol))
    except jaxsched.InputError as error:
        parser.exit(2, f"error: {error}\n")
    table = ["| | Claim | Verdict | Figure |", "| --- | --- | --- | --- |"]
    table += [str(claim) for claim in found if isinstance(claim, Claim)]
    text = "\n\n".join(["\n".join(table), *(note for note in found if isinstance(note, str))]) + "\n"
    files.write(protocol.out / "claims.md", text)
    print(text)
