"""Designs of experiments: which combinations of the factors' levels are run."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from jaxsched.engine.parameters import number
from jaxsched.errors import InputError
from jaxsched.studies import entries
from jaxsched.studies.arrays import ARRAYS, fraction, orthogonal

KINDS = {
    "grid": (),
    "taguchi": ("array",),
    "fractional": ("resolution",),
    "latin-hypercube": ("samples", "seed"),
    "table": (),
    "race": ("runs", "first_test", "seed"),
}
BANDS = 4
FIRST_TEST = 3
MOST_SETTINGS = 100_000

Setting = dict[str, Any]


class Factor(NamedTuple):
    at: Callable[[float], Any]  # the value at a share from 0 to 1
    ordered: bool  # whether values at nearby shares are alike


class Race(NamedTuple):
    factors: dict[str, Factor]
    runs: int  # the most rows of runs.csv
    first_test: int
    seed: int


@dataclass(frozen=True)
class Design:
    name: str
    levels: dict[str, list[Any]]  # of a range, the middles of its bands
    settings: list[Setting]
    banded: list[Setting]  # the same, with each value of a range as its band's middle
    additive: bool  # whether to tune by each factor's best level, and not by the best setting tried
    confirm: int | None  # the number of fresh seeds; None for as many as the study has
    race: Race | None = None  # which draws its settings as it goes, so that none is listed


def read(given: Any, is_whole: Callable[[str], bool]) -> Design:
    given = entries.table(given, "design")
    kind = entries.choice(given.get("kind", "grid"), "kind", KINDS)
    entries.table(given, "design", ("kind", "factors", "confirm", *KINDS[kind]))
    factors = entries.table(given.get("factors", {}), "factors")
    if not factors:
        raise InputError("factors is missing or empty. Write factors = { mutation_rate = [0.1, 0.5] }.")
    confirm = number("confirm", given["confirm"], int, 0, entries.MOST_RUNS) if "confirm" in given else None
    if kind == "latin-hypercube":
        return _latin_hypercube(given, factors, is_whole, confirm)
    if kind == "race":
        return _race(given, factors, is_whole, confirm)
    levels = {name: _levels(name, values, repeats=kind == "table") for name, values in factors.items()}
    counts = [len(values) for values in levels.values()]
    if kind == "taguchi":
        name, rows = taguchi(counts, given.get("array"))
    elif kind == "fractional":
        name, rows = fractional(counts, number("resolution", given.get("resolution", 3), int, 3, 8))
    elif kind == "table":
        if len(set(counts)) > 1:
            raise InputError(f"in a table each factor has one value a row, but the lengths are {counts}")
        name, rows = "table", np.tile(np.arange(counts[0])[:, None], len(counts))
    else:
        name, rows = grid(counts)
    settings = [{f: levels[f][level] for f, level in zip(levels, row, strict=True)} for row in rows.tolist()]
    levels = {factor: list(dict.fromkeys(values)) for factor, values in levels.items()}
    return Design(name, levels, settings, settings, kind in ("taguchi", "fractional"), confirm)


def _levels(name: str, values: Any, repeats: bool = False) -> list[Any]:
    levels = entries.listed(values, f"the factor {name}")
    if not all(isinstance(level, str | int | float) for level in levels):
        raise InputError(f"the factor {name} must be a list of levels. Only a latin-hypercube or a race takes a range.")
    if not repeats and len(set(levels)) < len(levels):
        raise InputError(f"the factor {name} lists a level twice. List each once.")
    return levels


def grid(counts: Sequence[int]) -> tuple[str, np.ndarray]:
    if math.prod(counts) > MOST_SETTINGS:
        raise InputError(
            f"the grid has {math.prod(counts):,} settings, and the limit is {MOST_SETTINGS:,}. "
            "Use fewer levels, or the kind taguchi or latin-hypercube."
        )
    return "full grid", np.array(list(itertools.product(*map(range, counts))))


def taguchi(counts: Sequence[int], wanted: Any = None) -> tuple[str, np.ndarray]:
    """The smallest array with a column for each factor, as rows of level numbers.

    A column serves a factor whose level count divides its own. Failing that, a wider column repeats the first
    levels, which keeps the effects apart though the levels are no longer run equally often.
    """
    sizes = dict.fromkeys(name.partition("(")[0] for name in ARRAYS)
    names = [n for n in ARRAYS if wanted is None or n.startswith(entries.choice(wanted, "array", sizes) + "(")]
    for even, name in itertools.product((True, False), names):
        array = orthogonal(name)
        free = dict(enumerate((array.max(axis=0) + 1).tolist()))
        columns = {}
        for factor in sorted(range(len(counts)), key=lambda factor: -counts[factor]):
            fits = [c for c, n in free.items() if n >= counts[factor] and not (even and n % counts[factor])]
            if fits:
                columns[factor] = min(fits, key=free.__getitem__)
                del free[columns[factor]]
        if len(columns) == len(counts):
            if wanted is None and math.prod(counts) < len(array):
                break
            return name, array[:, [columns[factor] for factor in range(len(counts))]] % np.array(counts)
    if wanted is None and math.prod(counts) <= len(orthogonal(ARRAYS[-1])):
        return grid(counts)
    raise InputError(
        f"factors of {', '.join(map(str, counts))} levels fit none of {', '.join(names)}. "
        "Use fewer factors or levels, or the kind latin-hypercube."
    )


def fractional(counts: Sequence[int], resolution: int) -> tuple[str, np.ndarray]:
    if set(counts) != {2}:
        raise InputError("a fractional design needs two levels of each factor. For more, use taguchi.")
    if len(counts) < resolution:
        return grid(counts)
    rows = fraction(len(counts), resolution)
    dropped = len(counts) - int(math.log2(len(rows)))
    return f"2^({len(counts)}-{dropped}) fraction", rows


def _latin_hypercube(
    given: dict[str, Any], factors: dict[str, Any], is_whole: Callable[[str], bool], confirm: int | None
) -> Design:
    samples = number("samples", given.get("samples", 10 * len(factors)), int, 2, MOST_SETTINGS)
    seed = number("seed", given.get("seed", 0), int, 0, 2**53)
    draws = qmc.LatinHypercube(len(factors), rng=np.random.default_rng(seed)).random(samples)
    levels, values, banded = {}, {}, {}
    for (name, extent), shares in zip(factors.items(), draws.T, strict=True):
        if isinstance(extent, Mapping):
            with entries.at(f"the factor {name}"):
                value = _along(extent, is_whole(name))
            middles = [value((band + 0.5) / BANDS) for band in range(BANDS)]
            levels[name] = list(dict.fromkeys(middles))
            values[name] = [value(share) for share in shares.tolist()]
            banded[name] = [middles[int(share * BANDS)] for share in shares]
        else:
            levels[name] = _levels(name, extent)
            values[name] = banded[name] = [levels[name][int(share * len(levels[name]))] for share in shares]
    settings, bands = ([{f: by[f][i] for f in factors} for i in range(samples)] for by in (values, banded))
    return Design("Latin hypercube", levels, settings, bands, False, confirm)


def _race(
    given: dict[str, Any], factors: dict[str, Any], is_whole: Callable[[str], bool], confirm: int | None
) -> Design:
    if "runs" not in given:
        raise InputError("a race needs runs, the most that it may make. Write runs = 1_000.")
    runs = number("runs", given["runs"], int, 2, entries.MOST_RUNS)
    first_test = number("first_test", given.get("first_test", FIRST_TEST), int, 1, entries.MOST_RUNS)
    seed = number("seed", given.get("seed", 0), int, 0, 2**53)
    levels, drawn = {}, {}
    for name, extent in factors.items():
        if isinstance(extent, Mapping):
            with entries.at(f"the factor {name}"):
                drawn[name] = Factor(_along(extent, is_whole(name)), ordered=True)
            levels[name] = [extent["low"], extent["high"]]
        else:
            levels[name] = _levels(name, extent)
            drawn[name] = _among(levels[name])
    return Design("race", levels, [], [], False, confirm, Race(drawn, runs, first_test, seed))


def _among(levels: list[Any]) -> Factor:
    numeric = not any(isinstance(level, str | bool) for level in levels)
    listed = sorted(levels) if numeric else levels
    return Factor(lambda share: listed[int(share * len(listed))], numeric)


def _along(extent: Mapping[str, Any], whole: bool) -> Callable[[float], Any]:
    """The function from a share in [0, 1) to a value of the range."""
    ends = entries.table(extent, "a range", ("low", "high", "log"))
    low, high = (number(end, ends.get(end), int if whole else float, -(2**53), 2**53) for end in ("low", "high"))
    logarithmic = ends.get("log", False)
    if low >= high:
        raise InputError("high must be above low")
    if not isinstance(logarithmic, bool) or (logarithmic and low <= 0):
        raise InputError("log must be true or false, and if it is true, low must be above 0")
    if whole and logarithmic:
        return lambda share: min(high, int(low * ((high + 1) / low) ** share))
    if whole:
        return lambda share: low + int(share * (high - low + 1))

    def value(share: float) -> float:
        exact = low * (high / low) ** share if logarithmic else low + share * (high - low)
        return min(high, max(low, float(f"{exact:.6g}")))

    return value
