"""A study's statistics: its algorithms compared, its factors' effects, and the setting to confirm."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from jaxsched.studies import comparison, effects
from jaxsched.studies.definition import Study
from jaxsched.studies.designs import Setting
from jaxsched.studies.scoring import column, frame
from jaxsched.studies.variants import Variant

ALL = "(all)"


def _joined(key: str, tables: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    parts = [table.assign(**{key: name})[[key, *table.columns]] for name, table in tables if len(table)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _scores(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """A row per instance and seed, and a column per algorithm. A design's settings are averaged."""
    values = runs[study.response].astype(float)
    means = values.groupby([runs.instance, runs.seed, runs.algorithm]).mean().unstack()
    return means.loc[list(runs.instance.unique()), list(runs.algorithm.unique())]


def tests(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Over the instances' means, and on each instance over its seeds."""
    by_instance = _scores(study, runs).groupby("instance", sort=False)
    samples = [(ALL, by_instance.mean()), *((str(n), own.dropna(axis=1, how="all")) for n, own in by_instance)]
    return _joined(
        "instance",
        ((name, comparison.against_control(own, study.control)) for name, own in samples if study.control in own),
    )


def _verdict(study: Study, gain: float, p: float) -> str:
    """`gain` is positive if the response is larger than that of what it is tested against."""
    return ("better" if (gain > 0) == study.larger_is_better else "worse") if p < comparison.LEVEL else "not shown"


def comparison_table(study: Study, runs: pd.DataFrame, tested: pd.DataFrame) -> pd.DataFrame:
    """For each instance and algorithm: the response over the seeds, and the verdict of the study's test."""
    verdicts = {}
    for test in tested[tested.test == study.test].to_dict("records") if len(tested) else ():
        # Ranks may differ where the median difference is 0.
        gain = test["effect_size"] if test["effect"] == "rank-biserial" else test["difference"]
        verdicts[test["instance"], test["algorithm"]] = _verdict(study, gain, test["p_adjusted"])
    rows = []
    for instance, scores in _scores(study, runs).groupby("instance", sort=False):
        means = scores.mean().round(12)
        best = means.max() if study.larger_is_better else means.min()
        rows += [
            {"instance": instance, "algorithm": label, "seeds": own.count(), "mean": own.mean(), "sd": own.std()}
            | {"best": bool(means[str(label)] == best), "verdict": verdicts.get((instance, label))}
            for label, own in scores.items()
            if own.count()
        ]
    return frame(rows)


def ranks(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """Over the instances, or over the seeds if there is one instance."""
    scores = _scores(study, runs)
    if runs.instance.nunique() > 1:
        scores = scores.groupby("instance").mean()
    if min(scores.dropna().shape) < 2 or study.control not in scores:
        return pd.DataFrame()
    return comparison.friedman(scores, study.control, study.larger_is_better)


def _designed(study: Study, runs: pd.DataFrame) -> Iterator[tuple[Variant, pd.DataFrame, list[str]]]:
    """Each algorithm that the design varies, its runs with ranges cut into bands, and its factors' columns.

    A race has none: it runs good settings more often, and on other blocks, so level means would mislead.
    """
    for variant in study.variants:
        own = runs[runs.algorithm == variant.label].dropna(subset=study.response)
        if study.design and not study.race and variant.factors and len(own):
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
                row |= {name: getattr(test, name) for name in ("n", "difference", "low", "high", "p")}
                row |= {"verdict": _verdict(study, test.difference, test.p)}
        rows.append(row)
    return frame(rows)
