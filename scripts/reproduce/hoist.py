"""Pérez-Rodríguez 2021: MHEDA against other EDAs and NSGA, and its tuning. Instances are named like ft06 and la01."""

from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd
from population_spread import PopulationSpread
from protocol import Claim, Protocol, Verdict, chosen, count, final_sets, in_turn, judged, listed, main, means

import jaxsched
from jaxsched import algorithms, draws, files, indicators
from jaxsched.engine.budget import Budget
from jaxsched.engine.generations import advance, begin
from jaxsched.studies import Findings

FILES = [
    *(f"abz{i}" for i in range(5, 10)),
    *("ft06", "ft10", "ft20"),
    *(f"{family}{i:02}" for family, last in (("la", 40), ("orb", 10), ("swv", 20)) for i in range(1, last + 1)),
    *(f"yn{i}" for i in range(1, 5)),
]
EDAS, NSGAS = ["mimic", "comit", "boa"], ["nsga", "nsga2-perez"]
COMPARED = ["mheda", *EDAS, *NSGAS]
ALGORITHMS = [
    *COMPARED,
    "meda",
    {"name": "mheda", "label": "guarded", "set": {"guarded": True}},
    {"name": "random", "evaluations": 50_000},
]
# The paper counts the random first population as a generation.
TABLE_9 = {"generations": [49, 24, 24, 49], "population": [500, 500, 1000, 1000], "replacement": [50, 100, 50, 100]}


def lines(protocol: Protocol, patterns: list[str]) -> dict[str, dict[str, Any]]:
    return {name: protocol.extended("hoist", f"jsp/{name}.txt", jobs=3, tanks=3) for name in chosen(FILES, patterns)}


def errors(found: Findings, column: str, among: Sequence[Any]) -> pd.DataFrame:
    """Each run's shortfall from the best hypervolume of the runs whose `column` is `among`, in raw units."""
    sets = {key: points for key, points in final_sets(found, "instance", column, "seed").items() if key[1] in among}
    runs = pd.DataFrame(list(sets), columns=["instance", column, "seed"])
    worst = pd.DataFrame([points.max(axis=0) for points in sets.values()]).groupby(runs.instance).transform("max")
    references = (worst + worst // 10 + 1).to_numpy()
    volume = pd.Series(list(map(indicators.hypervolume, sets.values(), references))).groupby(runs.instance)
    return runs.assign(**{name: volume.transform(getattr(indicators, name)) for name in ("mae", "mse", "rpi")})


def comparison(found: Findings) -> Iterator[Claim]:
    runs = errors(found, "algorithm", COMPARED)
    groups = runs.groupby("algorithm", sort=False)
    median = groups[["mae", "mse", "rpi"]].median()
    percent = 100 * median.rpi
    trials = runs.pivot(index=["instance", "seed"], columns="algorithm", values="rpi")
    tests = jaxsched.studies.against_control(trials, "mheda").query("test == 'dunnett'").set_index("algorithm")
    for label, names, rivals in (("K1", "MIMIC, COMIT and BOA", EDAS), ("K2", "NSGA and NSGA-II", NSGAS)):
        unbeaten = [rival for rival in rivals if not (median.loc[rival] > median.loc["mheda"]).all()]
        level = bool(unbeaten) and not (tests.p[unbeaten] < 0.05).any()
        yield Claim(
            label,
            f"MHEDA has a lower median MAE, MSE and RPI than {names}.",
            Verdict.INCONCLUSIVE if level else not unbeaten,
            f"Median RPI in %: {listed(percent[['mheda', *rivals]], '.1f')}. "
            f"Median MAE: {listed(median.mae[['mheda', *rivals]], ',.0f')}.",
        )
    yield Claim(
        "K3",
        "Median RPI in the second comparison is about 0.25%.",
        None,
        "It depends on the hypervolume's reference point, which the paper does not give. With ours the least is "
        f"{percent[['mheda', *NSGAS]].min():.1f}%.",
    )
    reached = runs[runs.algorithm == "mheda"].set_index("instance").mae == 0
    yield Claim(
        "K4",
        "MHEDA reaches the best hypervolume on every instance.",
        reached.groupby("instance").any().all(),
        f"On {count(reached.groupby('instance').any())} instances, and in {count(reached)} trials.",
    )
    scatter = 100 * (groups.rpi.quantile(0.75) - groups.rpi.quantile(0.25))
    yield Claim(
        "K5",
        "Its results scatter least.",
        scatter["mheda"] < scatter.drop("mheda").min(),
        f"Interquartile range of RPI in %: {listed(scatter, '.1f')}.",
    )
    yield Claim(
        "K6",
        "It beats three recent methods, with medians near 0.10%.",
        None,
        "They solve other problems, and the paper does not say how it adapted them.",
    )
    yield Claim(
        "K7",
        "A Dunnett test separates it from those three.",
        None,
        f"On the rivals at hand it separates {count(tests.p < 0.05)}. Its statistic is below 0 where the rival is "
        f"better: {listed(tests.statistic, '.1f')}.",
    )


def tuning(protocol: Protocol) -> Claim:
    found = protocol.tuning(lines(protocol, protocol.tuning_instances), "mheda", TABLE_9)
    runs = errors(found, "setting", [1, 2, 3, 4]).join(pd.DataFrame(TABLE_9, index=[1, 2, 3, 4]), on="setting")
    p = jaxsched.studies.anova(runs, list(TABLE_9), "rpi", ["instance"]).set_index("source").p.drop("residual")
    return Claim(
        "K8",
        "No tuning factor has a significant effect on RPI.",
        not (p < 0.05).any(),
        f"p: {listed(p)}. Mean RPI of the four cases: {in_turn(100 * runs.groupby('setting').rpi.mean(), '.1f')}%.",
    )


def distinct_members(entry: dict[str, Any], algorithm: Any, seeds: int) -> pd.DataFrame:
    """The distinct genomes, sequences and assignments in each population."""
    problem = jaxsched.generate("hoist", base=entry.get("from"), **entry.get("set", {}))
    problem, method = algorithms.prepare(problem, algorithm, {})
    rows = []
    for seed in range(seeds):
        inputs = problem, method.as_arrays(), draws.seed_words(seed)
        run = begin(*inputs)
        for generation in range(50):
            run = advance(*inputs, run, Budget(generations=49).limits(generation))[0]
            sequence, *assignment = jax.tree.map(np.array, run.state.members.genomes)
            parts = ([sequence, *assignment], [sequence], assignment)
            rows.append((seed, generation, *(len(set(map(bytes, np.hstack(arrays)))) for arrays in parts)))
    return pd.DataFrame(rows, columns=["seed", "generation", "genomes", "sequences", "assignments"])


def diversity(protocol: Protocol, instances: dict[str, dict[str, Any]]) -> Claim:
    name = "orb07" if "orb07" in instances else next(iter(instances))
    readings = {"first front": "mheda", "whole population": PopulationSpread}
    counts = pd.concat(
        distinct_members(instances[name], algorithm, protocol.seeds).assign(spread=reading)
        for reading, algorithm in readings.items()
    )
    files.write(protocol.out / "diversity.csv", counts.to_csv(index=False))
    last = counts[counts.generation == 49].groupby("spread")[["genomes", "sequences", "assignments"]].median()
    return Claim(
        "K10",
        "The Mallows model cures the loss of diversity.",
        judged(*(last.genomes >= 500)),
        f"Distinct among the last 1,000 members on {name}, at the median. "
        + " ".join(f"Spread from the {reading}: {listed(row, ',.0f')}." for reading, row in last.iterrows())
        + " We count 500 genomes as a cure.",
    )


def other_spread(protocol: Protocol) -> str:
    other = {"name": PopulationSpread, "label": "whole population"}
    instances = lines(protocol, protocol.reading_instances)
    found = protocol.study("readings", instances, [other, *COMPARED], seeds=protocol.reading_seeds)
    percent = 100 * errors(found, "algorithm", [other["label"], *COMPARED]).groupby("algorithm").rpi.median()
    return (
        f"With the spread from the whole population, the median RPI is {percent[other['label']]:.1f}%. "
        f"In the same study: {listed(percent[COMPARED], '.1f')}."
    )


def mechanisms(protocol: Protocol, found: Findings, instances: dict[str, dict[str, Any]]) -> Iterator[Claim]:
    runs = errors(found, "algorithm", list(found.runs.algorithm.unique()))
    percent = 100 * runs.groupby("algorithm", sort=False).rpi.median()
    yield Claim(
        "K9",
        "Learning from the first front is better than MEDA's tournaments.",
        percent["mheda"] < percent["meda"],
        f"Median RPI in %, among all nine: {listed(percent[['mheda', 'meda']], '.1f')}. "
        f"Our own `guarded` has {percent['guarded']:.1f}.",
    )
    yield diversity(protocol, instances)
    rpi = means(runs, "rpi", "median")
    beats = rpi.drop(columns="random").lt(rpi["random"], axis=0)
    yield Claim(
        "K11",
        "Ours: every algorithm has a lower median RPI than random search with the same budget.",
        percent.drop("random").max() < percent["random"],
        f"Random search has {percent['random']:.1f}%, and the worst other, {percent.drop('random').idxmax()}, "
        f"{percent.drop('random').max():.1f}%. All beat it on {count(beats.all(axis=1))} instances.",
    )


def reproduce(protocol: Protocol) -> Iterator[Claim | str]:
    instances = lines(protocol, protocol.instances)
    found = protocol.study("comparison", instances, ALGORITHMS)
    yield from comparison(found)
    yield tuning(protocol)
    yield from mechanisms(protocol, found, instances)
    yield other_spread(protocol)
    yield from protocol.beside_auto(instances, "mheda", 50_000)


if __name__ == "__main__":
    main(__doc__, reproduce, seeds=30, quick="ft06", tuning=["*"], readings=True)
