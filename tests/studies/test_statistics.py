import itertools
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from jaxsched.studies import against_control, anova, friedman, latex, level_means, tables
from jaxsched.studies.comparison import holm

DENG = pd.DataFrame(
    {
        "population": np.repeat([30, 40, 50, 60], 4),
        "eta": [0.3, 0.4, 0.5, 0.6] * 4,
        "gamma": np.array([0.1, 0.2, 0.3, 0.4])[[0, 1, 2, 3, 1, 2, 3, 0, 2, 3, 0, 1, 3, 0, 1, 2]],
        "y": np.array([501, 447, 393, 299, 375, 491, 386, 293, 607, 583, 412, 286, 456, 486, 363, 368]) / 1000,
    }
)
ZHAO = pd.DataFrame(
    [
        *[(100, 1, 1, 1, 0.716), (100, 3, 2, 5, 0.718), (100, 5, 3, 10, 0.718)],
        *[(300, 3, 3, 1, 0.720), (300, 5, 1, 5, 0.718), (300, 1, 2, 10, 0.717)],
        *[(500, 5, 2, 1, 0.716), (500, 1, 3, 5, 0.717), (500, 3, 1, 10, 0.716)],
    ],
    columns=list("MKITy"),
)


def test_level_means_of_deng_2021():
    table = level_means(DENG, ["population", "eta", "gamma"], "y")
    means = [0.41, 0.38625, 0.472, 0.41825, 0.48475, 0.50175, 0.3885, 0.3115, 0.423, 0.36775, 0.46475, 0.431]
    assert table["mean"].tolist() == approx(means)
    best = table[table.best]
    assert list(map(str, best.level)) == ["50", "0.4", "0.3"]
    assert best["range"].tolist() == approx([0.086, 0.190, 0.097], abs=5e-4)
    assert best["rank"].tolist() == [3, 1, 2]


def test_level_means_of_zhao_2021():
    table = level_means(ZHAO, list("MKIT"), "y")
    means = [71733, 71833, 71633, 71667, 71800, 71733, 71667, 71700, 71833, 71733, 71767, 71700]
    assert (table["mean"] * 1e5).round().tolist() == means
    assert table.level[table.best].tolist() == [300, 3, 3, 5]


def test_signal_to_noise_is_taken_per_setting_then_averaged():
    runs = pd.DataFrame({"a": [0, 0, 0, 0, 1, 1], "b": [0, 0, 1, 1, 0, 0], "y": [1, 2, 10, 10, 0, 3]})
    larger, smaller = (level_means(runs, ["a", "b"], "y", way) for way in (True, False))
    assert larger.signal_to_noise[:2].tolist() == approx([(-10 * math.log10(0.625) + 20) / 2, -math.inf])
    assert smaller.signal_to_noise[0] == approx((-10 * math.log10(2.5) - 20) / 2)
    assert (larger.best[:2].tolist(), smaller.best[:2].tolist()) == ([True, False], [False, True])


def test_anova_of_an_array_is_the_textbook_one():
    factors = ["population", "eta", "gamma"]
    table = anova(DENG, factors, "y")
    squares = [4 * ((DENG.groupby(factor).y.mean() - DENG.y.mean()) ** 2).sum() for factor in factors]
    assert table.sum_of_squares.tolist() == approx([*squares, 16 * DENG.y.var(ddof=0) - sum(squares)])
    assert table.df.tolist() == [3, 3, 3, 6]
    assert table.share.sum() == approx(1)
    assert anova(ZHAO, list("MKIT"), "y").p.isna().all()  # a saturated array leaves no residual


def test_anova_agrees_with_scipy_unbalanced_and_in_blocks():
    y = np.random.default_rng(0).normal(size=14)
    runs = pd.DataFrame({"a": [0] * 3 + [1] * 5 + [2] * 6, "b": [0, 1] * 7, "seed": np.arange(14) // 2, "y": y})
    assert anova(runs, ["a"], "y").p[0] == approx(stats.f_oneway(y[:3], y[3:8], y[8:]).pvalue)
    assert anova(runs, ["b"], "y", ["seed"]).p[0] == approx(stats.ttest_rel(y[::2], y[1::2]).pvalue)


def test_holm():
    assert holm([0.01, 0.04, np.nan, 0.03, 0.005]) == approx([0.03, 0.06, np.nan, 0.06, 0.02], nan_ok=True)


@pytest.fixture
def scores():
    return pd.DataFrame(np.random.default_rng(1).normal([0, 1, 0.2], 1, (10, 3)), columns=["c", "x", "y"])


def test_tests_against_a_control(scores):
    table = against_control(scores, "c").set_index(["algorithm", "test"])
    gaps, own = (scores.x - scores.c).to_numpy(), table.loc["x"]
    signed = stats.rankdata(abs(gaps)) * np.sign(gaps)
    flipped = np.array(list(itertools.product((-1, 1), repeat=10))) @ signed
    walsh = sorted((a + b) / 2 for a, b in itertools.combinations_with_replacement(gaps, 2))
    # For ten pairs the tabulated critical value is 8, so the interval leaves out 8 averages at each end.
    expected = [np.median(walsh), walsh[8], walsh[-9], np.mean(abs(flipped) >= abs(signed.sum())), signed.sum() / 55]
    assert own.loc["wilcoxon", ["difference", "low", "high", "p", "effect_size"]].tolist() == approx(expected)

    pooled = math.sqrt((scores.x.var() + scores.c.var()) / 2)
    assert own.high["t"] == approx(gaps.mean() + 2.1009 * pooled * math.sqrt(0.2), abs=1e-4)
    assert own.effect_size["t"] == approx(gaps.mean() / pooled * 0.9577, abs=1e-3)
    assert own.low["paired t"] == approx(gaps.mean() - 2.2622 * stats.sem(gaps), abs=1e-4)
    assert own.p_adjusted["t"] == approx(2 * own.p["t"])

    direct = stats.dunnett(scores.x, scores.y, control=scores.c, rng=np.random.default_rng(5))
    dunnett = table.xs("dunnett", level="test")
    assert dunnett.low.tolist() == approx(direct.confidence_interval().low, abs=0.01)
    assert dunnett.p_adjusted.tolist() == approx(direct.pvalue, abs=0.005)


def test_the_rank_interval_of_a_large_sample_is_near_the_t_interval():
    scores = pd.DataFrame({"c": 0.0, "x": stats.norm.ppf((np.arange(200) + 0.5) / 200) + 1})
    table = against_control(scores, "c").set_index("test")
    assert table.loc["wilcoxon", ["low", "high"]].tolist() == approx([0.858, 1.142], abs=0.005)


def test_friedman(scores):
    table, ranks = friedman(scores, "c"), (-scores).rank(axis=1).mean()
    statistic = 12 * 10 / (3 * 4) * ((ranks - 2) ** 2).sum()
    assert table.mean_rank.tolist() == ranks.tolist()
    assert table.loc[0, ["friedman", "friedman_p", "kendall_w"]].tolist() == approx(
        [statistic, math.exp(-statistic / 2), statistic / 20]
    )
    assert table.z[1] == approx((ranks.x - ranks.c) / math.sqrt(0.2))
    two = friedman(pd.DataFrame({"c": [1, 1, 1, 1], "x": [2, 2, 2, 1]}), "c", larger_is_better=False)
    assert (two.mean_rank.tolist(), two.friedman[0]) == ([1.125, 1.875], 3)


@pytest.mark.filterwarnings("error")
def test_equal_algorithms_and_single_runs_claim_nothing():
    same = pd.DataFrame(0.5, range(6), ["c", "x", "y"])
    assert not (against_control(same, "c").p < 1).any()
    assert friedman(same, "c").friedman_p[0] == 1
    assert against_control(same[:1], "c").empty


@pytest.mark.parametrize("n", [4, 10, 40])
def test_the_rank_sum_interval_holds_the_shifts_that_the_test_does_not_reject(n):
    scores = pd.DataFrame(np.random.default_rng(n).normal([0, 1], size=(n, 2)), columns=["c", "x"])
    row = against_control(scores, "c").set_index("test").loc["rank-sum"]
    assert row.p == approx(stats.mannwhitneyu(scores.x, scores.c).pvalue)
    assert row.effect_size == approx(np.sign(np.subtract.outer(*scores.to_numpy().T[::-1])).mean())
    shifts = [row.low - 1e-9, row.low + 1e-9, row.high - 1e-9, row.high + 1e-9]
    p = [stats.mannwhitneyu(scores.x - shift, scores.c, method="exact").pvalue for shift in shifts]
    assert p == approx([0.05] * 4, abs=0.003) if n > 25 else [one < 0.05 for one in p] == [True, False, False, True]


def test_the_critical_difference_is_that_of_demsars_example():
    scores = pd.DataFrame(np.random.default_rng(0).random((14, 4)), columns=list("abcd"))
    assert friedman(scores, "a").critical_difference[0] == approx(1.25, abs=0.005)


def test_names_stay_text_in_markdown_and_latex():
    table = {"T": tables.grid(pd.DataFrame({"best_a": ["<i>|_x_\n\\input{f}%"], "n": [12345.678], "p": [np.nan]}))}
    assert r"| \<i\>\|\_x\_ \\input{f}% | 12346 |  |" in tables.markdown(table, "")
    escaped = r"\textless{}i\textgreater{}\textbar{}\_x\_ \textbackslash{}input\{f\}\%"
    assert escaped in latex.document(table, "").replace(r"\allowbreak{}", "")
