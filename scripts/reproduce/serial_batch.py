"""Zhao et al. 2021: NIMA against three rivals, and its tuning. An instance is named BATCHESxJOBS-NUMBER."""

from collections.abc import Iterator
from typing import Any

import jax
import pandas as pd
from protocol import Claim, Protocol, chosen, count, final_sets, in_turn, listed, main, means

import jaxsched
from jaxsched import indicators, solving
from jaxsched.instances.generators.serial_batch import GROUPS
from jaxsched.studies import Findings

PEERS = ["nsga3-zhao", "nmma", "nsga2-zhao"]  # in the paper's order of merit
SIZES = {f"{b}x{j}-{number}": {"batches": b, "jobs": j, "seed": number} for b, j in GROUPS for number in range(20)}
METRICS = {"best_setup_time": -1, "best_late_jobs": -1, "igd": -1, "hypervolume": 1}  # and the better direction
L9 = {
    "period": [100, 100, 100, 300, 300, 300, 500, 500, 500],
    "rounds": [1, 3, 5, 3, 5, 1, 5, 1, 3],
    "removed_families": [1, 2, 3, 3, 1, 2, 2, 3, 1],
    "temperature": [1, 5, 10, 1, 5, 10, 1, 5, 10],
}


def weeks(patterns: list[str]) -> dict[str, dict[str, Any]]:
    return {name: {"file": jaxsched.generate("serial-batch", **SIZES[name])} for name in chosen(SIZES, patterns)}


def by_group(table: Any) -> Any:
    return table.groupby(lambda name: name.partition("-")[0], sort=False)


def extremes(found: Findings, instances: dict[str, dict[str, Any]]) -> Iterator[Claim]:
    """The lower bound on setup time is exact here, since these setups obey the triangle inequality."""
    exact = pd.Series({name: solving.lower_bounds(entry["file"])[0] for name, entry in instances.items()})
    gaps = 100 * (by_group(means(found.runs, "best_setup_time")["nima"]).mean() / by_group(exact).mean() - 1)
    yield Claim(
        "C1",
        "NIMA's least setup time is within 1.7% of the optimum in every group.",
        gaps.max() <= 1.7,
        f"By group: {in_turn(gaps, '.1f')}%.",
    )
    known = by_group(means(found.runs, "best_late_jobs", "min").min(axis=1)).mean()
    excess = by_group(means(found.runs, "best_late_jobs")["nima"]).mean() - known
    yield Claim(
        "C2",
        "Its fewest late jobs are within 3.8% of the best known in every group.",
        (excess <= 0.038 * known).all(),
        f"By group: {in_turn(100 * excess / known.clip(lower=1), '.1f')}%, or at most {excess.max():.1f} jobs. "
        "The best known is the best of any run; CPLEX was not run.",
    )


def comparison(found: Findings) -> Iterator[Claim]:
    scores = {metric: sign * means(found.runs, metric) for metric, sign in METRICS.items()}
    tests = pd.concat(
        jaxsched.studies.against_control(group, "nima") for table in scores.values() for _, group in by_group(table)
    )
    pooled, paired = ((t.difference < 0) & (t.p < 0.05) for t in (tests[tests.test == k] for k in ("t", "paired t")))
    groups = {metric: by_group(table).mean() for metric, table in scores.items()}
    ahead = pd.concat(table[PEERS].lt(table["nima"], axis=0) for table in groups.values()).to_numpy()
    yield Claim(
        "C3",
        "It beats each rival on both extremes, IGD and hypervolume in every group, by a t-test at 5%.",
        pooled.all() if len(pooled) else None,
        f"Its mean is better in {count(ahead)} comparisons; significantly so in {pooled.sum()}, or in "
        f"{paired.sum()} if the test is paired.",
    )
    volume, igd = (groups[m].abs().groupby(lambda name: name.partition("x")[0]).mean() for m in ("hypervolume", "igd"))
    fall = volume.iloc[0] - volume.iloc[-1]
    yield Claim(
        "C4",
        "From 20 to 40 batches its hypervolume moves by under 0.05, while NSGA-II and NMMA lose more than that.",
        abs(fall["nima"]) < 0.05 < fall[["nsga2-zhao", "nmma"]].min() if len(volume) > 1 else None,
        f"Change in hypervolume: {listed(-fall, '+.3f')}; in IGD: {listed(igd.iloc[-1] - igd.iloc[0], '+.3f')}.",
    )
    ranked = [groups[m][PEERS].diff(axis=1).iloc[:, 1:].lt(0).all(axis=1) for m in list(METRICS)[1:]]
    yield Claim(
        "C5",
        "On late jobs, IGD and hypervolume the rivals rank NSGA-III, NMMA, NSGA-II in every group.",
        all(flags.all() for flags in ranked),
        f"In {count(ranked)} cases. Mean hypervolume: {listed(groups['hypervolume'].mean())}.",
    )


def merged_fronts(found: Findings) -> Claim:
    sets, pools, lead = final_sets(found, "instance", "algorithm"), final_sets(found, "instance"), {}
    for (name,), pool in pools.items():
        scale = indicators.common_scale([pool], reference=1)
        lead[name] = scale.hypervolume(sets[name, "nima"]) - max(scale.hypervolume(sets[name, p]) for p in PEERS)
    shown = by_group(pd.Series(lead)).mean().filter(["20x80", "30x150", "40x240"])
    return Claim(
        "C6",
        "Fronts merged over the runs are alike at 20x80, and NIMA's is clearly best at 30x150 and 40x240.",
        abs(shown.iloc[0]) < 0.02 < shown.iloc[1:].min() if len(shown) == 3 else None,
        f"Its lead in hypervolume over the best rival, of which 0.02 counts as clear: {listed(shown, '+.3f')}.",
    )


def reproduce(protocol: Protocol) -> Iterator[Claim | str]:
    instances = weeks(protocol.instances)
    found = protocol.study("comparison", instances, ["nima", *PEERS], reference=1)
    yield from extremes(found, instances)
    yield from comparison(found)
    yield merged_fronts(found)
    tuned = protocol.tuning(weeks(protocol.tuning_instances), "nima", L9, reference=1)
    volume = tuned.runs.groupby("setting").hypervolume.mean()
    yield Claim(
        "C7",
        "The parameters matter little: the nine settings' hypervolumes span 0.004. Up to 0.01 counts as little.",
        volume.max() - volume.min() <= 0.01,
        f"They span {volume.max() - volume.min():.3f}, from {volume.min():.3f}. G{volume.idxmax()} is best, and the "
        f"paper's G4 has {volume[4]:.3f}.",
    )
    largest = jaxsched.generate("serial-batch", batches=40, jobs=240)
    jax.clear_caches()  # so that the first run compiles
    first, second = (jaxsched.solve(largest, "nima", seed=seed).run["seconds"] for seed in range(2))
    yield Claim(
        "C8",
        "A week of work, 40x240, takes under 25 s a run.",
        first < 25,
        f"{second:.1f} s once it is compiled, and {first:.1f} s the first time.",
    )
    yield protocol.beside_auto(instances, "nima", 800_100, reference=1)


if __name__ == "__main__":
    main(__doc__, reproduce, seeds=20, quick="20x80-[01]", tuning=["30x150-?"])
