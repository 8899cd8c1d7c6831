"""He et al. 2022: IAVOA against SPEA2 and NSGA-II, and its tuning. Instances are DMK01 to 15 and DDP10 to 18."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from protocol import (
    MOST,
    Claim,
    Protocol,
    chosen,
    count,
    final_sets,
    in_turn,
    leads,
    level_effects,
    listed,
    main,
    means,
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


def generational_distances(found: Findings) -> pd.DataFrame:
    """In the paper's form, the root of the summed squares over the number of points."""
    pools, rows = final_sets(found, "instance"), []
    for (name, algorithm, _), points in final_sets(found).items():
        scale, best = indicators.common_scale([pools[name,]]), indicators.pooled_front([pools[name,]])
        rows.append((name, algorithm, indicators.gd(scale(points), scale(best), root_sum_square=True)))
    return means(pd.DataFrame(rows, columns=["instance", "algorithm", "gd"]), "gd")


def comparison(found: Findings) -> Iterator[Claim]:
    # Every table is signed so that larger is better.
    gd, igd, volume = -generational_distances(found), -means(found.runs, "igd"), means(found.runs)
    makespan, delay = (-means(found.runs, f"best_{name}", "min") for name in ("makespan", "mean_tardiness"))
    wins = {a: leads(gd, a) & leads(igd, a) & leads(volume, a) for a in ALGORITHMS}
    yield Claim(
        "C1",
        "IAVOA has the best GD, IGD and hypervolume on most instances (21 of 24).",
        wins["iavoa"].mean() >= MOST,
        f"On {count(wins['iavoa'])}; SPEA2 on {wins['spea2-he'].sum()}, NSGA-II on {wins['nsga2-he'].sum()}.",
    )
    overall = [table[ALGORITHMS].mean() for table in (gd, igd, volume)]
    yield Claim(
        "C2",
        "By the means of all three, the order is IAVOA, SPEA2, NSGA-II.",
        all(mean.is_monotonic_decreasing for mean in overall),
        "In that order, GD {}; IGD {}; hypervolume {}.".format(*(in_turn(mean.abs(), ".3f") for mean in overall)),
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
    ahead = [table["spea2-he"] > table["nsga2-he"] for table in (igd, volume, makespan)]
    name = "DMK12" if "DMK12" in volume.index else volume.index[-1]
    own = found.convergence[(found.convergence.instance == name) & (found.convergence.algorithm == "iavoa")]
    curve = own.groupby("share").hypervolume.mean()[[0.1, 0.5, 1.0]]
    yield Claim(
        "C6",
        f"SPEA2 beats NSGA-II in IGD, hypervolume and makespan on most (22 of 24), and IAVOA keeps gaining on {name}.",
        all(flags.mean() >= MOST for flags in ahead) and curve[1.0] > curve[0.5],
        f"On {', '.join(map(count, ahead))}. IAVOA's hypervolume at 10, 50 and 100% of a run: {in_turn(curve, '.2f')}.",
    )


def tuning(protocol: Protocol) -> Claim:
    columns = zip(LOWEST_LEVELS.items(), zip(*L16, strict=True), strict=True)
    factors = {name: [round(lowest + 0.1 * level, 1) for level in column] for (name, lowest), column in columns}
    found = protocol.tuning(shops(protocol, protocol.tuning_instances), "iavoa", factors, response="igd")
    best, ranges, significant = level_effects(found)
    return Claim(
        "C7",
        f"Tuning picks {listed(BEST_LEVELS, 'g')}, and p3 matters most.",
        best == BEST_LEVELS and ranges.index[0] == "p3",
        f"It picks {listed(best, 'g')}. Ranges of mean IGD: {listed(ranges)}. Significant at 5%: {significant}.",
    )


def reproduce(protocol: Protocol) -> Iterator[Claim | str]:
    instances = shops(protocol, protocol.instances)
    found = protocol.study("comparison", instances, ALGORITHMS)
    yield from comparison(found)
    yield tuning(protocol)
    yield protocol.beside_auto(instances, "iavoa", int(found.runs[found.runs.algorithm == "iavoa"].evaluations.min()))


if __name__ == "__main__":
    main(__doc__, reproduce, seeds=10, quick="DMK08", tuning=["DMK08"])
