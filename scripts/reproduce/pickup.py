"""Wang et al. 2024: ESPEA's ablation, its five rivals and its small cases. Instances are named 10, 20 ... 100."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from protocol import MOST, Claim, Protocol, chosen, count, cpu_seconds, final_sets, in_turn, leads, listed, main, means

import jaxsched
from jaxsched import indicators
from jaxsched.instances.generators.pickup import SIZES
from jaxsched.studies import Findings

PEERS = ["spea2-wang", "nsga2-wang", "nsga3-wang", "moead-wang", "rmoead"]
INSERTING = [f"{name} with insertion" for name in PEERS]
STEPS = ["spea2 unseeded", "spea2-wang", "espea appending", "espea"]  # the paper's SPEA2 and ESPEA-1, 2 and 3
ALGORITHMS = [
    "espea",
    *PEERS,
    {"name": "spea2-wang", "label": STEPS[0], "set": {"seeding": "random"}},
    {"name": "espea", "label": STEPS[2], "set": {"decoder": "append"}},
    *({"name": n, "label": label, "set": {"decoder": "insertion"}} for n, label in zip(PEERS, INSERTING, strict=True)),
]


def park(vehicles: int) -> dict[str, Any]:
    """Its scale runs from 0 to the worst values of 1,000 random genomes."""
    problem = jaxsched.generate("pickup", jobs=vehicles)
    values = jaxsched.evaluate(problem.with_decoder("append"), problem.sample(jax.random.key(0), 1000))
    return {"file": problem, "low": [0, 0], "high": np.asarray(values).max(axis=0)}


def ablation(found: Findings) -> Iterator[Claim]:
    volume = means(found.runs)[STEPS]
    gain = 100 * (volume.div(volume[STEPS[0]], axis=0) - 1)
    steps = gain.diff(axis=1).iloc[:, 1:]
    rising = (steps > 1e-9).all(axis=1)
    yield Claim(
        "C1",
        "Seeding, local search and insertion each raise the mean hypervolume on every instance, seeding most.",
        rising.all() and steps.mean().idxmax() == STEPS[1],
        f"All three raise it on {count(rising)}; the exceptions: {', '.join(rising.index[~rising]) or 'none'}. "
        f"On average they add {in_turn(steps.mean(), '.1f')}% of SPEA2's.",
    )
    total = gain["espea"]
    yield Claim(
        "C2",
        "Their joint gain grows with size (from 5% to over 60%).",
        total.corr(total.index.to_series().astype(int), "spearman") > 0.7 if len(total) > 2 else None,
        f"By size: {in_turn(total, '.0f')}%.",
    )


def comparison(found: Findings) -> Iterator[Claim]:
    volume, best = (means(found.runs, how=how)[["espea", *PEERS]] for how in ("mean", "max"))
    lead = 100 * (volume["espea"] / volume[PEERS].max(axis=1) - 1)
    yield Claim(
        "C3",
        "ESPEA has the highest mean and best hypervolume (9 of 10 in its Table 5).",
        (leads(volume, "espea") & leads(best, "espea")).mean() >= MOST,
        f"The mean on {count(leads(volume, 'espea'))}, the best on {count(leads(best, 'espea'))}. "
        f"Its mean leads the best rival's by {lead.min():.1f} to {lead.max():.1f}%.",
    )
    yield Claim(
        "C4",
        "That lead grows with size.",
        lead.corr(lead.index.to_series().astype(int), "spearman") > 0.7 if len(lead) > 2 else None,
        f"By size: {in_turn(lead, '.1f')}%.",
    )
    name = min(volume.index, key=lambda name: abs(int(name) - 50))
    high = found.scales[found.scales.instance == name].high.to_numpy(float)
    sets = final_sets(found, "instance", "algorithm")
    fronts = {algorithm: indicators.pooled_front([sets[name, algorithm]]) for algorithm in volume}
    merged = {algorithm: indicators.hypervolume(front / high, 1) for algorithm, front in fronts.items()}
    extent = {algorithm: np.linalg.norm(np.ptp(front / high, axis=0)) for algorithm, front in fronts.items()}
    pick = fronts["espea"][(fronts["espea"] / high).sum(axis=1).argmin()]
    yield Claim(
        "C5",
        f"At {name} vehicles its front, merged over the runs, is better and wider than each rival's.",
        all(measure["espea"] > measure[peer] for measure in (merged, extent) for peer in PEERS),
        f"Hypervolume {merged['espea']:.3f} against at most {max(map(merged.get, PEERS)):.3f}; extent "
        f"{extent['espea']:.3f} against at most {max(map(extent.get, PEERS)):.3f}. "
        f"Its equal-weight pick is ({in_turn(pick, '.0f')}).",
    )


def small_cases(protocol: Protocol) -> Iterator[Claim]:
    sizes = {str(n): {"jobs": n, "operations": 4 * n} for n in ([5] if protocol.quick else [5, 6])}
    runs = protocol.study(
        "small", {n: {"generate": "pickup", "set": size} for n, size in sizes.items()}, ["espea"]
    ).runs
    makespan = means(runs, "best_makespan")["espea"]
    proofs = {n: jaxsched.solve(jaxsched.generate("pickup", "makespan", **sizes[n]), "exact") for n in sizes}
    optimum = {n: result.front.makespan[0] for n, result in proofs.items() if result.run["proven"]}
    yield Claim(
        "C6",
        "With 5 and 6 vehicles its makespan is near the optimum (up to 10.3% above it in its Table 2).",
        all(makespan[n] <= 43 / 39 * optimum[n] for n in optimum) if len(optimum) == len(proofs) else None,
        "; ".join(f"{n} vehicles: {makespan[n]:.1f} on average, and `exact` proves {optimum[n]}" for n in optimum)
        + ".",
    )
    seconds = cpu_seconds(jaxsched.generate("pickup", jobs=10, operations=40), "espea")
    yield Claim(
        "C7", "A run on up to 10 vehicles takes at most 37.5 s.", seconds <= 37.5, f"{seconds:.1f} s of CPU time."
    )


def with_insertion(found: Findings) -> Claim:
    volume, decodes = means(found.runs), means(found.runs, "evaluations").mean()
    before, after = (100 * (volume["espea"] / volume[peers].max(axis=1) - 1) for peers in (PEERS, INSERTING))
    return Claim(
        "C8",
        "Ours: ESPEA still leads on average when its rivals also fill gaps.",
        after.mean() > 0,
        f"Its mean lead goes from {before.mean():.1f}% to {after.mean():.1f}%, and it leads on {count(after > 1e-9)}. "
        f"Mean hypervolume: espea {volume['espea'].mean():.3f}, {listed(volume[INSERTING].mean().set_axis(PEERS))}. "
        f"Decodes: {listed(decodes[['espea', 'rmoead']], ',.0f')}, the others {decodes[PEERS[0]]:,.0f}.",
    )


def reproduce(protocol: Protocol) -> Iterator[Claim | str]:
    parks = {name: park(int(name)) for name in chosen(map(str, SIZES), protocol.instances)}
    found = protocol.study("comparison", parks, ALGORITHMS, reference=1)
    yield from ablation(found)
    yield from comparison(found)
    yield from small_cases(protocol)
    yield with_insertion(found)
    yield from protocol.beside_auto(parks, "espea", 20_100, reference=1)


if __name__ == "__main__":
    main(__doc__, reproduce, seeds=10, quick="10")
