"""Tests of whether algorithms differ. `scores` has a column per algorithm and a row per seed or instance."""

import functools
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

LEVEL = 0.05
COLUMNS = ["algorithm", "control", "test", "n", "difference", "low", "high", "statistic", "p"]


def holm(p: Any) -> np.ndarray:
    """Holm's step-down adjustment. A test that could not be made (NaN) does not count."""
    p = np.asarray(p, float)
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted


def _wilcoxon(own: np.ndarray, control: np.ndarray) -> tuple[float, ...]:
    """With the Hodges-Lehmann shift, its interval from the Walsh averages, and the rank-biserial correlation."""
    gaps = np.round(own - control, 12)  # so that equal fronts tie, whatever the order of their sums
    n, moved = len(gaps), gaps[gaps != 0]
    sample = gaps if n <= 2000 else np.quantile(gaps, (np.arange(2000) + 0.5) / 2000)
    walsh = np.sort((sample[:, None] + sample)[np.triu_indices(len(sample))] / 2)
    if n <= 50:
        ways = functools.reduce(np.convolve, (np.array([1.0, *[0] * (rank - 1), 1]) for rank in range(1, n + 1)))
        outside = int(np.sum(np.cumsum(ways) / 2.0**n <= LEVEL / 2))
    else:
        deviation = math.sqrt((2 * n + 1) / (6 * n * (n + 1)))
        outside = round(len(walsh) * (0.5 - stats.norm.isf(LEVEL / 2) * deviation))
    low, high = (walsh[outside - 1], walsh[-outside]) if outside else (np.nan, np.nan)
    if not len(moved):
        return 0.0, low, high, 0.0, 1.0, 0.0
    result, ranks = stats.wilcoxon(moved), stats.rankdata(np.abs(moved))
    return np.median(walsh), low, high, result.statistic, result.pvalue, ranks @ np.sign(moved) / ranks.sum()


def _rank_sum_ways(n: int) -> np.ndarray:
    """In how many orders of two samples of n each value of Mann and Whitney's U comes about."""
    ways = np.zeros(n * n + 1)
    ways[0] = 1
    for step in range(1, n + 1):  # the Gaussian binomial coefficient, a factor at a time
        ways[n + step :] -= ways[: -n - step].copy()
        for offset in range(step):
            ways[offset::step] = np.cumsum(ways[offset::step])
    return ways


def _rank_sum(own: np.ndarray, control: np.ndarray) -> tuple[float, ...]:
    """With the Hodges-Lehmann shift, its interval from all differences, and the rank-biserial correlation."""
    own, control = np.round([own, control], 12)
    n = len(own)
    samples = [side if n <= 2000 else np.quantile(side, (np.arange(2000) + 0.5) / 2000) for side in (own, control)]
    gaps = np.sort(np.subtract.outer(*samples), axis=None)
    if n <= 25:
        outside = int(np.sum(np.cumsum(_rank_sum_ways(n)) / math.comb(2 * n, n) <= LEVEL / 2))
    else:
        outside = round(len(gaps) * (0.5 - stats.norm.isf(LEVEL / 2) * math.sqrt((2 * n + 1) / 12) / n))
    low, high = (gaps[outside - 1], gaps[-outside]) if outside else (np.nan, np.nan)
    result = stats.mannwhitneyu(own, control)
    p = result.pvalue if gaps.any() else 1.0
    return np.median(gaps), low, high, result.statistic, p, 2 * result.statistic / n**2 - 1


def _hedges(result: Any, scale: float) -> float:
    return result.statistic * scale * (1 - 3 / (4 * result.df - 1)) if result.df > 1 else np.nan


def _paired_t(own: np.ndarray, control: np.ndarray) -> tuple[float, ...]:
    result = stats.ttest_rel(own, control)
    effect = _hedges(result, math.sqrt(1 / len(own)))
    return (np.mean(own - control), *result.confidence_interval(1 - LEVEL), result.statistic, result.pvalue, effect)


def _t(own: np.ndarray, control: np.ndarray) -> tuple[float, ...]:
    result = stats.ttest_ind(own, control)
    effect = _hedges(result, math.sqrt(2 / len(own)))
    return (np.mean(own - control), *result.confidence_interval(1 - LEVEL), result.statistic, result.pvalue, effect)


@functools.cache
def _dunnett_cutoff(rivals: int, n: int) -> float:
    """The critical value depends on the sizes alone, and scipy takes long to find it."""
    sample = np.arange(n, dtype=float)
    result = stats.dunnett(*[sample] * rivals, control=sample, rng=np.random.default_rng(0))
    return float(result.confidence_interval(1 - LEVEL).high[0] / (sample.std(ddof=1) * math.sqrt(2 / n)))


def _dunnett(rivals: np.ndarray, control: np.ndarray) -> list[tuple[float, ...]]:
    n, gaps = len(control), rivals.mean(axis=1) - control.mean()
    deviation = math.sqrt(np.vstack([rivals, control]).var(axis=1, ddof=1).mean())
    if deviation < 1e-12:
        return [(gap, *[np.nan] * 5) for gap in gaps]
    result = stats.dunnett(*rivals, control=control, rng=np.random.default_rng(0))
    margin = _dunnett_cutoff(len(rivals), n) * deviation * math.sqrt(2 / n)
    return list(zip(gaps, gaps - margin, gaps + margin, result.statistic, result.pvalue, gaps / deviation, strict=True))


_PAIRWISE = {"wilcoxon": _wilcoxon, "paired t": _paired_t, "t": _t}
_EFFECTS = {
    "wilcoxon": "rank-biserial",
    "paired t": "Hedges g (paired)",
    "t": "Hedges g",
    "dunnett": "Cohen d",
    "rank-sum": "rank-biserial",
}
TESTS = tuple(_EFFECTS)


def against_control(scores: pd.DataFrame, control: str) -> pd.DataFrame:
    """Test each algorithm against a control, by five two-sided tests.

    Args:
        scores: A column for each algorithm, and a row for each seed or instance. A row with a gap is left out.
        control: The column that the others are tested against.

    Returns:
        A row for each test and algorithm, with the algorithm minus the control. `low` and `high` bound that at 95%, for
        Dunnett's test jointly. `p_adjusted` allows for the number of algorithms, by Holm's method or Dunnett's own.
        With under two rows of scores, the table is empty.

    Raises:
        KeyError: If `control` is no column.
    """
    scores = scores.dropna().astype(float)
    base, rivals, rows = scores[control].to_numpy(), scores.drop(columns=control), []
    if len(scores) > 1 and len(rivals.columns):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # samples without spread
            found = {test: [f(own, base) for own in rivals.to_numpy().T] for test, f in _PAIRWISE.items()}
            found["dunnett"] = _dunnett(rivals.to_numpy().T, base)
            found["rank-sum"] = [_rank_sum(own, base) for own in rivals.to_numpy().T]
        for test, results in found.items():
            p = [result[4] for result in results]
            for name, result, adjusted in zip(rivals, results, p if test == "dunnett" else holm(p), strict=True):
                rows.append((name, control, test, len(scores), *result[:5], adjusted, _EFFECTS[test], result[5]))
    return pd.DataFrame(rows, columns=[*COLUMNS, "p_adjusted", "effect", "effect_size"])


def friedman(scores: pd.DataFrame, control: str, larger_is_better: bool = True) -> pd.DataFrame:
    """Rank algorithms, and test each mean rank against the control's with Holm's adjustment (Demšar 2006).

    Args:
        scores: A column for each algorithm, and a row for each seed or instance. A row with a gap is left out.
        control: The column that the others are tested against.
        larger_is_better: Whether the largest score gets the best rank, which is 1.

    Returns:
        A row for each algorithm. Friedman's test of all at once, Kendall's W as its effect size, and Nemenyi's critical
        difference between any two mean ranks are repeated on every row.

    Raises:
        KeyError: If `control` is no column.
    """
    ranks = scores.dropna().astype(float).round(12).rank(axis=1, ascending=not larger_is_better)
    (n, k), means = ranks.shape, ranks.mean()
    if (ranks.nunique(axis=1) == 1).all():
        statistic = 0.0
    elif k == 2:  # scipy wants three; for two it is the sign test
        signs = np.sign(ranks.iloc[:, 0] - ranks.iloc[:, 1])
        statistic = signs.sum() ** 2 / np.abs(signs).sum()
    else:
        statistic = stats.friedmanchisquare(*ranks.to_numpy().T).statistic
    z = ((means - means[control]) / math.sqrt(k * (k + 1) / (6 * n))).mask(means.index == control).to_numpy()
    p = 2 * stats.norm.sf(np.abs(z))
    table = {"algorithm": list(means.index), "n": n, "mean_rank": means.to_numpy(), "z": z, "p": p}
    overall = {"friedman": statistic, "friedman_p": stats.chi2.sf(statistic, k - 1)}
    overall["kendall_w"] = statistic / (n * (k - 1))
    overall["critical_difference"] = stats.studentized_range.isf(LEVEL, k, np.inf) * math.sqrt(k * (k + 1) / (12 * n))
    return pd.DataFrame(table | {"p_adjusted": holm(p)} | overall)
