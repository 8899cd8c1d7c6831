"""What each factor does to a response: Taguchi's level means, and an analysis of variance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats


def level_means(
    runs: pd.DataFrame, factors: Sequence[str], response: str = "hypervolume", larger_is_better: bool = True
) -> pd.DataFrame:
    """The mean response at each level of each factor, as in a Taguchi analysis.

    Args:
        runs: A row for each run.
        factors: The columns that hold the factors' levels.
        response: The column to average.
        larger_is_better: Whether the best level is the one with the largest mean.

    Returns:
        A row for each factor and level. `signal_to_noise` is the mean over the level's settings of -10 log10 of the
        mean of 1/y² (or of y², where smaller is better). `range` is the spread of a factor's level means, and `rank` 1
        is the widest.

    Raises:
        KeyError: If a column is missing.
    """
    values = runs[response].astype(float)
    settings = [runs[factor] for factor in factors]
    with np.errstate(divide="ignore"):
        loss = (1 / values**2 if larger_is_better else values**2).groupby(settings).transform("mean")
        ratios = pd.Series(-10 * np.log10(loss))[~runs.duplicated(list(factors))]
    rows = []
    for factor in factors:
        means = values.groupby(runs[factor]).agg(["size", "mean"])
        ratio = ratios.groupby(runs[factor]).mean()
        best = means["mean"].idxmax() if larger_is_better else means["mean"].idxmin()
        rows += [
            (factor, level, size, mean, ratio[level], np.ptp(means["mean"]), bool(level == best))
            for level, size, mean in zip(means.index.tolist(), means["size"], means["mean"], strict=True)
        ]
    names = ["factor", "level", "runs", "mean", "signal_to_noise", "range", "best"]
    table = pd.DataFrame(rows, columns=names)
    table["level"] = pd.Series([row[1] for row in rows], dtype=object)  # 50 stays 50 beside 0.5
    table.insert(6, "rank", table["range"].rank(method="dense", ascending=False).astype(int))
    return table


def anova(
    runs: pd.DataFrame, factors: Sequence[str], response: str = "hypervolume", blocks: Sequence[str] = ()
) -> pd.DataFrame:
    """The analysis of variance of main effects, each adjusted for the others (type II).

    Args:
        runs: A row for each run.
        factors: The columns that hold the factors' levels.
        response: The column to explain.
        blocks: Columns such as the instance and the seed. Effects are taken within each of their combinations.

    Returns:
        A row for each factor and one for the residual, which includes the interactions. `share` is a row's part of the
        variation inside the blocks.

    Raises:
        KeyError: If a column is missing.
    """
    block = runs.groupby(list(blocks)).ngroup().to_numpy() if blocks else np.zeros(len(runs), int)

    def centred(table: pd.DataFrame) -> np.ndarray:
        return (table - table.groupby(block).transform("mean")).to_numpy(float)

    values = centred(runs[[response]].astype(float))[:, 0]
    codes = {factor: centred(pd.get_dummies(runs[factor], dtype=float)) for factor in factors}

    def fit(used: Sequence[str]) -> tuple[float, int]:
        """The residual sum of squares, and the degrees of freedom that the factors take."""
        matrix = np.hstack([np.zeros((len(runs), 1)), *(codes[factor] for factor in used)])
        weights, _, rank, _ = np.linalg.lstsq(matrix, values, rcond=1e-9)
        return float(np.sum((values - matrix @ weights) ** 2)), int(rank)

    residual, taken = fit(factors)
    free = len(runs) - len(set(block)) - taken
    rows = []
    for factor in factors:
        without, fewer = fit([other for other in factors if other != factor])
        rows.append((factor, taken - fewer, max(without - residual, 0)))
    table = pd.DataFrame([*rows, ("residual", free, residual)], columns=["source", "df", "sum_of_squares"])
    table["mean_square"] = table.sum_of_squares / table.df.where(table.df > 0)
    table["f"] = table.mean_square.iloc[:-1] / table.mean_square.iloc[-1]
    table["p"] = stats.f.sf(table.f, table.df, free)
    table["share"] = table.sum_of_squares / (float(values @ values) or np.nan)
    return table
