"""He et al. 2022: IAVOA against SPEA2 and NSGA-II, and its tuning. Instances are DMK01 to 15 and DDP10 to 18."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from protocol import (
    MOST,
    Claim,
    Protocol,
    chosen,
    count,
    final_sets,
    in_turn,
    judged,
    leads,
    listed,
    main,
    means,
    tuned_like,
)

from jaxsched import indicators
from jaxsched.instances.generators.dual_resource import PAPER
from jaxsched.studies import Findings

ALGORITHMS = ["iavoa", "spea2-he", "nsga2-he"]
LOWEST_LEVELS = {"r1": 1.0, "r2": 0.5, "p1": 0.4, "p2": 0.4, "p3": 0.3}  # four each, 0.1 apart
BEST_LEVELS = {"r1": 1.3, "r2": 0.5, "p1": 0.7, "p2": 0.7, "p3": 0.3}
L16 = [(a, b, a ^ b, (0, 2, 3, 1)[a] ^ b, (0, 3, 1, 2)[a] ^ b) for a in range(4) for b in range(4)]


def shops(protocol: Protocol, patterns: list[str]) -> dict[str, dict[str, Any]]:
    def base(name: str) -> str:
        return f"fjsp/brandimarte/mk{name[3:]}.fjs" if name.startswith("DMK") else f"fjsp/dauzere/{name[3:]}a.fjs"

    return {name: protocol.extended("dual-resource", base(name), jobs=4) for name in chosen(PAPER, patterns)}


class Metrics(NamedTuple):
    """Each has a row per instance and a column per algorithm, and is signed so that larger is better."""

    gd: pd.DataFrame
    igd: pd.DataFrame
    volume: pd.DataFrame

    def wins(self, algorithm: str) -> pd.Series:
        return leads(self.gd, algorithm) & leads(self.igd, algorithm) & leads(self.volume, algorithm)

    def overall(self) -> str:
        return "GD {}; IGD {}; hypervolume {}".format(*(in_turn(table.mean().abs(), ".3f") for table in self))


def metrics(found: Findings, merged: bool) -> Metrics:
    """Of each algorithm's runs merged into one front, or else averaged over its runs. The paper does not say which.

    GD has the paper's form, the root of the summed squares over the number of points.
    """
    pools, rows = final_sets(found, "instance"), []
    sets = final_sets(found, "instance", "algorithm") if merged else final_sets(found)
    for (name, algorithm, *_), points in sets.items():
        scale = indicators.common_scale([pools[name,]])
        front, best = (indicators.pooled_front([own]) for own in (points, pools[name,]))
        gd = indicators.gd(scale(front), scale(best), root_sum_square=True)
        rows.append((name, algorithm, -gd, -indicators.igd(scale(front), scale(best)), scale.hypervolume(front)))
    table = pd.DataFrame(rows, columns=["instance", "algorithm", *Metrics._fields])
    return Metrics(*(means(table, column)[ALGORITHMS] for column in Metrics._fields))


def extremes(found: Findings) -> list[pd.DataFrame]:
    """The best makespan and delay of any run, signed so that larger is better."""
    return [-means(found.runs, f"best_{name}", "min") for name in ("makespan", "mean_tardiness")]


def comparison(found: Findings) -> Iterator[Claim]:
    merged, averaged = readings = metrics(found, merged=True), metrics(found, merged=False)
    makespan, delay = extremes(found)
    yield Claim(
        "C1",
        "IAVOA has the best GD, IGD and hypervolume on most instances (21 of 24).",
        judged(*(reading.wins("iavoa").mean() >= MOST for reading in readings)),
        f"Merged, on {count(merged.wins('iavoa'))}. Averaged, on {count(averaged.wins('iavoa'))}.",
    )
    yield Claim(
        "C2",
        "By the means of all three, the order is IAVOA, SPEA2, NSGA-II.",
        judged(*(all(table.mean().is_monotonic_decreasing for table in reading) for reading in readings)),
        f"In that order, merged: {merged.overall()}. Averaged: {averaged.overall()}.",
    )
    shorter, earlier = (100 * (1 - t[ALGORITHMS[1:]].rdiv(t["iavoa"], axis=0)) for t in (makespan, delay))
    yield Claim(
        "C3",
        "It has the lowest best makespan on every instance, 9.4% below SPEA2's and 13.6% below NSGA-II's.",
        leads(makespan, "iavoa").all(),
        f"On {count(leads(makespan, 'iavoa'))}. On average it is below them by {in_turn(shorter.mean(), '.1f')}%.",
    )
    yield Claim(
        "C4",
        "It has the lowest best delay on most instances (19 of 24).",
        leads(delay, "iavoa").mean() >= MOST,
        f"On {count(leads(delay, 'iavoa'))}. On average it is below them by {in_turn(earlier.mean(), '.1f')}%.",
    )
    by_set = pd.concat([shorter, earlier], axis=1).groupby(lambda name: name[:3], sort=False).mean()
    yield Claim(
        "C5",
        "Its lead is larger on the large DDP instances than on DMK.",
        (by_set.loc["DDP"] > by_set.loc["DMK"].clip(lower=0)).all() if len(by_set) == 2 else None,
        "Its lead over SPEA2 and NSGA-II in makespan, then in delay: "
        + "; ".join(f"{name} {in_turn(row, '.1f')}%" for name, row in by_set.iterrows())
        + ".",
    )
    ahead = [[t["spea2-he"] > t["nsga2-he"] for t in (r.igd, r.volume, makespan)] for r in readings]
    name = "DMK12" if "DMK12" in makespan.index else makespan.index[-1]
    own = found.convergence[(found.convergence.instance == name) & (found.convergence.algorithm == "iavoa")]
    curve = own.groupby("share").hypervolume.mean()[[0.1, 0.5, 1.0]]
    yield Claim(
        "C6",
        f"SPEA2 beats NSGA-II in IGD, hypervolume and makespan on most (22 of 24), and IAVOA keeps gaining on {name}.",
        judged(*(all(flags.mean() >= MOST for flags in three) and curve[1.0] > curve[0.5] for three in ahead)),
        "Merged, on {}. Averaged, on {}. ".format(*(", ".join(map(count, three)) for three in ahead))
        + f"IAVOA's hypervolume at 10, 50 and 100% of a run: {in_turn(curve, '.2f')}.",
    )


def other_threshold(protocol: Protocol) -> Iterator[str]:
    """The comparison under each reading of section 4.6, on the same instances and seeds."""
    instances, makespans = shops(protocol, protocol.reading_instances), []
    for threshold in ("before", "after"):
        algorithms = [{"name": "iavoa", "set": {"threshold": threshold}}, *ALGORITHMS[1:]]
        found = protocol.study(f"threshold-{threshold}", instances, algorithms, seeds=protocol.reading_seeds)
        makespans.append(means(found.runs, "best_makespan")["iavoa"])
        merged, averaged = (count(metrics(found, merged).wins("iavoa")) for merged in (True, False))
        makespan, delay = (count(leads(table, "iavoa")) for table in extremes(found))
        yield (
            f"With `threshold={threshold}`, IAVOA has the best GD, IGD and hypervolume on {merged} instances if runs "
            f"are merged, and on {averaged} if they are averaged. It has the lowest best makespan on {makespan}, and "
            f"the lowest best delay on {delay}."
        )
    shorter = 100 * (1 - makespans[0] / makespans[1])
    yield (
        f"The mean makespan is {shorter.mean():.1f}% shorter with `before`, from {shorter.min():.1f} to "
        f"{shorter.max():.1f}% by instance."
    )


def tuning(protocol: Protocol) -> Claim:
    columns = zip(LOWEST_LEVELS.items(), zip(*L16, strict=True), strict=True)
    factors = {name: [round(lowest + 0.1 * level, 1) for level in column] for (name, lowest), column in columns}
    found = protocol.tuning(shops(protocol, protocol.tuning_instances), "iavoa", factors, response="igd")
    text = f"Tuning picks {listed(BEST_LEVELS, 'g')}, and p3 matters most."
    return Claim("C7", text, *tuned_like(found, BEST_LEVELS, "p3", "mean IGD"))


def reproduce(protocol: Protocol) -> Iterator[Claim | str]:
    instances = shops(protocol, protocol.instances)
    found = protocol.study("comparison", instances, ALGORITHMS)
    yield from comparison(found)
    yield from other_threshold(protocol)
    yield tuning(protocol)
    yield from protocol.beside_auto(
        instances, "iavoa", int(found.runs[found.runs.algorithm == "iavoa"].evaluations.min())
    )


if __name__ == "__main__":
    main(__doc__, reproduce, seeds=10, quick="DMK08", tuning=["DMK08"], readings=True)
