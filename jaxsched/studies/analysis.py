"""A study's statistics: its algorithms compared, its factors' effects, and the setting to confirm."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxsched.studies import comparison, effects
from jaxsched.studies.definition import Study, Variant
from jaxsched.studies.designs import Setting
from jaxsched.studies.scoring import column, frame

ALL = "(all)"


def _joined(key: str, tables: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    parts = [table.assign(**{key: name})[[key, *table.columns]] for name, table in tables if len(table)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _scores(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """A row per instance and seed, and a column per algorithm. A design's settings are averaged."""
    means = runs.pivot_table(study.response, ["instance", "seed"], "algorithm").astype(float)
    return means.loc[list(runs.instance.unique()), list(runs.algorithm.unique())]


def tests(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Over the instances' means, and on each instance over its seeds."""
    by_instance = _scores(study, runs).groupby("instance", sort=False)
    samples = [(ALL, by_instance.mean()), *((str(n), own.dropna(axis=1, how="all")) for n, own in by_instance)]
    return _joined(
        "instance",
        ((name, comparison.against_control(own, study.control)) for name, own in samples if study.control in own),
    )


def ranks(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Over the instances, or over the seeds if there is one instance."""
    scores = _scores(study, runs)
    if runs.instance.nunique() > 1:
        scores = scores.groupby("instance").mean()
    if min(scores.dropna().shape) < 2 or study.control not in scores:
        return pd.DataFrame()
    return comparison.friedman(scores, study.control, study.larger_is_better)


def _designed(study: Study, runs: pd.DataFrame) -> Iterator[tuple[Variant, pd.DataFrame, list[str]]]:
    """Each algorithm that the design varies, its runs with ranges cut into bands, and its factors' columns."""
    for variant in study.variants:
        own = runs[runs.algorithm == variant.label]
        if study.design and variant.factors and len(own):
            rows = [study.design.banded[setting - 1] for setting in own.setting]
            levels = {column(factor): [row[factor] for row in rows] for factor in variant.factors}
            yield variant, own.assign(**levels), list(levels)


def effect_table(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    tables = (
        (variant.label, effects.level_means(own, factors, study.response, study.larger_is_better))
        for variant, own, factors in _designed(study, runs)
    )
    return _joined("algorithm", tables)


def anova_table(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Settings share their seeds, so each instance and seed is a block."""
    blocks, tables = ["instance", "seed"], []
    for variant, own, factors in _designed(study, runs):
        distinct = ~runs.loc[own.index].duplicated([*blocks, *factors])  # a repeated row is no new evidence
        tables.append((variant.label, effects.anova(own[distinct], factors, study.response, blocks)))
    return _joined("algorithm", tables)


def tuned(study: Study, runs: pd.DataFrame) -> dict[str, Setting]:
    """For each algorithm, the best level of each factor, or the best setting tried if the design is no array."""
    found = {}
    for variant, own, factors in _designed(study, runs):
        assert study.design is not None
        if study.design.additive:
            means = effects.level_means(own, factors, study.response, study.larger_is_better)
            found[variant.label] = dict(zip(variant.factors, means.level[means.best], strict=True))
        else:
            scores = own.groupby("setting")[study.response].mean()
            best = study.design.settings[
                int(scores.index[int(scores.argmax() if study.larger_is_better else scores.argmin())]) - 1
            ]
            found[variant.label] = {factor: best[factor] for factor in variant.factors}
    return found


def tuning_table(study: Study, settings: Mapping[str, Setting], confirmation: pd.DataFrame) -> pd.DataFrame:
    """Each tuned setting against the defaults, by a t-test paired on instance and fresh seed."""
    rows = []
    for label, setting in settings.items():
        row = {"algorithm": label} | {column(factor): value for factor, value in setting.items()}
        own = confirmation[confirmation.algorithm == label] if len(confirmation) else confirmation
        if len(own) and own.setting.nunique() == 2:
            pairs = own.pivot(index=["instance", "seed"], columns="setting", values=study.response).dropna()
            row |= {"tuned": pairs.tuned.mean(), "default": pairs["default"].mean()}
            test: Any
            for test in comparison.against_control(pairs, "default").query("test == 'paired t'").itertuples():
                better = np.greater(test.difference, 0) == study.larger_is_better
                verdict = ("better" if better else "worse") if np.less(test.p, comparison.LEVEL) else "not shown"
                row |= {name: getattr(test, name) for name in ("n", "difference", "low", "high", "p")}
                row |= {"verdict": verdict}
        rows.append(row)
    return frame(rows)
