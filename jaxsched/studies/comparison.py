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
_EFFECTS = {"wilcoxon": "rank-biserial", "paired t": "Hedges g (paired)", "t": "Hedges g", "dunnett": "Cohen d"}


def against_control(scores: pd.DataFrame, control: str) -> pd.DataFrame:
    """Each algorithm minus the control, by four two-sided tests, on the rows that all have.

    `low` and `high` bound the difference at 95%, for Dunnett's test jointly. `p_adjusted` allows for the
    number of algorithms, by Holm's method or Dunnett's own. With under two rows, the table is empty.
    """
    scores = scores.dropna().astype(float)
    base, rivals, rows = scores[control].to_numpy(), scores.drop(columns=control), []
    if len(scores) > 1 and len(rivals.columns):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # samples without spread
            found = {test: [f(own, base) for own in rivals.to_numpy().T] for test, f in _PAIRWISE.items()}
            found["dunnett"] = _dunnett(rivals.to_numpy().T, base)
        for test, results in found.items():
            p = [result[4] for result in results]
            for name, result, adjusted in zip(rivals, results, p if test == "dunnett" else holm(p), strict=True):
                rows.append((name, control, test, len(scores), *result[:5], adjusted, _EFFECTS[test], result[5]))
    return pd.DataFrame(rows, columns=[*COLUMNS, "p_adjusted", "effect", "effect_size"])


def friedman(scores: pd.DataFrame, control: str, larger_is_better: bool = True) -> pd.DataFrame:
    """Mean ranks (1 is best), each tested against the control's with Holm's adjustment (Demšar 2006).

    Friedman's test of all at once, and Kendall's W as its effect size, are repeated on every row.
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
    return pd.DataFrame(table | {"p_adjusted": holm(p)} | overall | {"kendall_w": statistic / (n * (k - 1))})
