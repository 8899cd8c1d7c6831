"""Zhao et al. 2021: NIMA against three rivals, and its tuning. An instance is named BATCHESxJOBS-NUMBER."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from protocol import (
    QUICK,
    Claim,
    Protocol,
    chosen,
    count,
    cpu_seconds,
    final_sets,
    in_turn,
    judged,
    listed,
    main,
    means,
    unless_few,
)

import jaxsched
from jaxsched import indicators, solving
from jaxsched.instances.generators.serial_batch import GROUPS
from jaxsched.studies import Findings

PEERS = ["nsga3-zhao", "nmma", "nsga2-zhao"]  # in the paper's order of merit
# The paper gives all the time that NSGA-II takes for 8,000 generations. Equal evaluations give NIMA less than that.
LONGER = {"name": "nima", "label": "longer", "generations": 8000}
BUDGETS = {"nima": "at equal evaluations", "longer": "at equal generations"}
SEEDS = 20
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


def least_setups(found: Findings, instances: dict[str, dict[str, Any]]) -> Claim:
    """The lower bound on setup time is exact here, since these setups obey the triangle inequality."""
    exact = pd.Series({name: solving.lower_bounds(entry["file"])[0] for name, entry in instances.items()})
    gaps = 100 * (by_group(means(found.runs, "best_setup_time")["nima"]).mean() / by_group(exact).mean() - 1)
    return Claim(
        "C1",
        "NIMA's least setup time is within 1.7% of the optimum in every group.",
        gaps.max() <= 1.7,
        f"By group: {in_turn(gaps, '.1f')}%.",
    )


def late_gaps(found: Findings, algorithm: str) -> pd.Series:
    """Per group, by how many percent the fewest late jobs exceed the best of any run."""
    known = by_group(means(found.runs, "best_late_jobs", "min").min(axis=1)).mean()
    return 100 * (by_group(means(found.runs, "best_late_jobs")[algorithm]).mean() - known) / known.clip(lower=1)


def fewest_late(found: Findings, readings: Findings) -> Claim:
    gaps = {budget: late_gaps(readings, algorithm) for algorithm, budget in BUDGETS.items()}
    return Claim(
        "C2",
        "Its fewest late jobs are within 3.8% of the best known in every group.",
        judged(*(own.max() <= 3.8 for own in gaps.values())),
        f"By group: {in_turn(late_gaps(found, 'nima'), '.1f')}%. In the second study, "
        + "; ".join(f"{budget} {in_turn(own, '.1f')}%" for budget, own in gaps.items())
        + ".",
    )


def significant(found: Findings, algorithm: str, over: str) -> pd.Series:
    """Per group, metric and rival, whether a t-test of the means of each instance or seed shows a lead."""
    tests = []
    for _, runs in by_group(found.runs.set_index("instance", drop=False).rename_axis(None)):
        for metric, sign in METRICS.items():
            samples = sign * runs.pivot_table(metric, over, "algorithm")[[algorithm, *PEERS]]
            tests.append(jaxsched.studies.against_control(samples, algorithm).query("test == 't'"))
    table = pd.concat(tests)
    return (table.difference < 0) & (table.p < 0.05)


def group_means(found: Findings) -> dict[str, pd.DataFrame]:
    return {metric: by_group(sign * means(found.runs, metric)).mean() for metric, sign in METRICS.items()}


def beats_rivals(found: Findings, readings: Findings, seeds: int) -> Claim:
    """The paper's test has two samples of 20. It has both 20 runs and 20 instances, and does not say which."""
    ahead = pd.concat(table[PEERS].lt(table["nima"], axis=0) for table in group_means(found).values()).to_numpy()
    over_instances = significant(found, "nima", "instance")
    over_runs = {budget: significant(readings, algorithm, "seed") for algorithm, budget in BUDGETS.items()}
    verdict = judged(*(flags.all() if len(flags) else None for flags in (over_instances, *over_runs.values())))
    return Claim(
        "C3",
        "It beats each rival on both extremes, IGD and hypervolume in every group, by a t-test at 5%.",
        unless_few(verdict, seeds, SEEDS),
        f"Its mean is better in {count(ahead)} comparisons, and significantly so in {over_instances.sum()} if the test "
        "is over instances. Over runs, in the second study: "
        + "; ".join(f"{count(flags)} {budget}" for budget, flags in over_runs.items())
        + ".",
    )


def trends(found: Findings) -> Iterator[Claim]:
    groups = group_means(found)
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


def merged_fronts(found: Findings, seeds: int) -> Claim:
    sets, pools, lead = final_sets(found, "instance", "algorithm"), final_sets(found, "instance"), {}
    for (name,), pool in pools.items():
        scale = indicators.common_scale([pool], reference=1)
        lead[name] = scale.hypervolume(sets[name, "nima"]) - max(scale.hypervolume(sets[name, p]) for p in PEERS)
    shown = by_group(pd.Series(lead)).mean().filter(["20x80", "30x150", "40x240"])
    verdict = judged(abs(shown.iloc[0]) < 0.02 < shown.iloc[1:].min() if len(shown) == 3 else None)
    return Claim(
        "C6",
        "Fronts merged over the runs are alike at 20x80, and NIMA's is clearly best at 30x150 and 40x240.",
        unless_few(verdict, seeds, SEEDS),
        f"Its lead in hypervolume over the best rival, of which 0.02 counts as clear: {listed(shown, '+.3f')}.",
    )


def timing(protocol: Protocol) -> Iterator[Claim | str]:
    largest = jaxsched.generate("serial-batch", batches=40, jobs=240)
    budgets = [("nima", {}), ("nsga2-zhao", {}), ("nima", {"generations": 8000})]
    nima, nsga2, longer = (cpu_seconds(largest, name, **(QUICK if protocol.quick else own)) for name, own in budgets)
    yield Claim("C8", "A week of work, 40x240, takes under 25 s a run.", nima < 25, f"{nima:.1f} s of CPU time.")
    yield (
        f"At 40x240, NIMA takes {nima / nsga2:.1f} times the CPU time of NSGA-II at equal evaluations, and "
        f"{longer / nsga2:.1f} times at equal generations."
    )


def reproduce(protocol: Protocol) -> Iterator[Claim | str]:
    instances, seeds = weeks(protocol.instances), protocol.reading_seeds
    found = protocol.study("comparison", instances, ["nima", *PEERS], reference=1)
    longer = LONGER | (QUICK if protocol.quick else {})
    few = weeks(protocol.reading_instances)
    readings = protocol.study("readings", few, ["nima", longer, *PEERS], seeds=seeds, reference=1)
    yield least_setups(found, instances)
    yield fewest_late(found, readings)
    yield beats_rivals(found, readings, min(seeds, protocol.seeds))
    yield from trends(found)
    yield merged_fronts(found, protocol.seeds)
    tuned = protocol.tuning(weeks(protocol.tuning_instances), "nima", L9, reference=1)
    volume = tuned.runs.groupby("setting").hypervolume.mean()
    yield Claim(
        "C7",
        "The parameters matter little: the nine settings' hypervolumes span 0.004.",
        unless_few(judged(volume.max() - volume.min() <= 0.01), protocol.tuning_seeds, SEEDS),
        f"They span {volume.max() - volume.min():.3f}, from {volume.min():.3f}. G{volume.idxmax()} is best, and the "
        f"paper's G4 has {volume[4]:.3f}. We count up to 0.01 as little.",
    )
    yield from timing(protocol)
    yield from protocol.beside_auto(instances, "nima", 800_100, reference=1)


if __name__ == "__main__":
    main(__doc__, reproduce, seeds=SEEDS, quick="20x80-[01]", tuning=["30x150-?"], readings=True)
