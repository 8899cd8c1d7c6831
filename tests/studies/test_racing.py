import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxsched import InputError, studies
from jaxsched.studies import designs
from jaxsched.studies.racing import Racing, beaten

STUDY = {"instances": ["example:flexible"], "algorithms": ["nsga2"], "seeds": 6, "evaluations": 400, "figures": []}
RATES = {"crossover_rate": {"low": 0, "high": 1}, "mutation_rate": [0.0, 0.5, 1.0]}
STUDY |= {"set": {"population": 14}, "design": {"kind": "race", "runs": 80, "factors": RATES}}


def racing(factors, runs, blocks, seed, cost):
    race = designs.read({"kind": "race", "runs": runs, "factors": factors}, lambda name: False).race
    made = set()

    def play(entrants, count):
        made.update((entrant.number, block) for entrant in entrants for block in range(count))
        return np.array([[cost(*entrant.setting.values(), block) for block in range(count)] for entrant in entrants])

    winner = Racing(race.factors, runs, blocks, race.first_test, seed, play).winner()
    assert len(made) <= runs
    return winner


def test_settings_drop_out_as_friedman_and_conover_say():
    random, dropped = np.random.default_rng(0), 0
    for _ in range(50):
        costs = random.normal(size=(4, 7)) + random.uniform(0, 2, (4, 1))
        ranks = stats.rankdata(costs, axis=0)
        # Conover's test is Fisher's least significant difference, on the ranks.
        residual = ((ranks - ranks.mean(axis=1, keepdims=True)) ** 2).sum() / 18
        apart = ranks.mean(axis=1) - ranks.mean(axis=1).min() > stats.t.isf(0.025, 18) * np.sqrt(2 * residual / 7)
        assert beaten(costs).tolist() == (apart & (stats.friedmanchisquare(*costs).pvalue < 0.05)).tolist()
        dropped += beaten(costs).any()
    assert 10 < dropped < 50
    assert not beaten(np.ones((3, 9))).any()


def test_a_third_of_the_grids_runs_find_as_good_a_setting():
    levels, regrets = list(range(5)), []
    for seed in range(10):
        random = np.random.default_rng(seed)
        best = random.integers(5, size=3)
        true = {place: np.sum((place - best) ** 2) for place in itertools.product(levels, repeat=3)}
        seen = {place: cost + random.normal(0, 0.7, 10) for place, cost in true.items()}
        winner = racing(dict.fromkeys("abc", levels), 1250 // 3, 10, seed, lambda *at, seen=seen: seen[at[:3]][at[3]])
        regrets.append((true[tuple(winner.setting.values())], true[min(seen, key=lambda place: seen[place].mean())]))
    raced, grid = np.mean(regrets, axis=0)
    assert raced <= grid


def test_ranges_close_in_and_failed_settings_lose():
    def cost(rate, kind, block):
        return np.nan if kind == "broken" else abs(np.log10(rate) + 3) + (kind == "poor") + block

    factors = {"rate": {"low": 1e-6, "high": 1, "log": True}, "kind": ["poor", "broken", "good"]}
    winner = racing(factors, 600, 10, 0, cost)
    assert winner.setting["kind"] == "good" and 0.8e-3 < winner.setting["rate"] < 1.25e-3
    assert racing({"kind": ["a", "b"]}, 50, 10, 0, lambda kind, block: np.nan) is None


@pytest.mark.parametrize(
    ("runs", "blocks", "levels"), list(itertools.product([2, 3, 7, 20, 500], [1, 2, 9], [1, 2, 30]))
)
def test_any_budget_has_a_winner_and_is_kept(runs, blocks, levels):
    assert racing({"a": list(range(levels))}, runs, blocks, 0, lambda a, block: (a * 7 + block * 3) % 5)


def test_a_race_is_confirmed_and_goes_on_where_it_was(tmp_path):
    idle = {"name": "nsga2", "label": "idle", "set": {"crossover_rate": 0, "mutation_rate": 0}}
    study = STUDY | {"algorithms": ["nsga2", idle]}
    whole = studies.run(study)
    assert 60 < len(whole.runs) <= 80 and whole.race.runs.sum() == (whole.runs.algorithm == "nsga2").sum()
    assert whole.tuned == {"nsga2": whole.race.query("outcome == 'won'")[list(RATES)].iloc[0].to_dict()}
    assert whole.tuned["nsga2"]["mutation_rate"] > 0 and whole.race.runs.min() < 6
    fresh = whole.confirmation.groupby(["algorithm", "setting"]).hypervolume.mean()
    assert set(whole.confirmation.seed) == set(range(6, 12))
    assert whole.comparison["mean"].tolist() == pytest.approx([fresh["nsga2", "tuned"], fresh["idle", "default"]])
    assert whole.comparison.verdict[1] == "worse"

    def interrupt(ended, total):
        if ended > 30:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        studies.run(study, tmp_path, progress=interrupt)
    count = studies.count(study, tmp_path)
    assert (count.runs, count.confirming) == (80, 18) and 30 < count.stored < 70
    resumed = studies.run(study, tmp_path)
    assert resumed.made == whole.made - count.stored
    pd.testing.assert_frame_equal(resumed.runs.drop(columns="seconds"), whole.runs.drop(columns="seconds"))
    assert studies.run(study, tmp_path).made == 0


def test_without_confirming_runs_the_winners_own_are_shown():
    found = studies.run(STUDY | {"design": STUDY["design"] | {"confirm": 0, "runs": 30}, "response": "best_makespan"})
    assert found.summary.best_makespan_mean[0] == found.race.best_makespan_mean[0]
    assert "the race's own runs" in found.note


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"factors": RATES}, "a race needs runs"),
        ({"runs": 50, "factors": {"mutation_rate": {"low": 0, "high": 2}}}, "from 0 to 1"),
        ({"runs": 50, "factors": {"mutation_rate": {"low": 0, "high": 1, "log": True}}}, "above 0"),
    ],
)
def test_bad_races_are_refused(design, words):
    with pytest.raises(InputError, match=words):
        studies.count(STUDY | {"design": {"kind": "race"} | design})
