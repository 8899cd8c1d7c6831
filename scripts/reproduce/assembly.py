"""Deng et al. 2021: HEDA-VNS against two rivals, its parts and its tuning. Instances are named like 6_6_4."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from protocol import MOST, Claim, Protocol, Verdict, chosen, count, in_turn, leads, listed, main, means, tuned_like

import jaxsched
from jaxsched.instances.generators.assembly import SIZES

EVALUATIONS = 41_050
PEERS = ["ga-gso-gths", "hmobsa"]
NAMES = {"_".join(map(str, size)): dict(zip(("products", "machines", "vehicles"), size, strict=True)) for size in SIZES}
WITHOUT = {
    "aggregation": {"aggregation_rate": 0, "restart_aggregation": 0},
    "product bias": {"product_bias": False},
    "sequence search": {"sequence_search": False},
    "speed search": {"speed_search": False},
}
L16 = {
    "population": [30 + 10 * a for a in range(4) for _ in range(4)],
    "aggregation_rate": [0.3, 0.4, 0.5, 0.6] * 4,
    "learning_rate": [(1 + (a + b) % 4) / 10 for a in range(4) for b in range(4)],
}
BEST_LEVELS = {"population": 50, "aggregation_rate": 0.4, "learning_rate": 0.3}


def plants(patterns: list[str]) -> dict[str, dict[str, Any]]:
    return {name: {"generate": "assembly", "set": NAMES[name]} for name in chosen(NAMES, patterns)}


def comparison(protocol: Protocol, instances: dict[str, dict[str, Any]]) -> Iterator[Claim]:
    """The verdicts rest on rivals with random speeds, as in section 5.4. Evolved speeds are a check of ours."""
    shares, counts = [], []
    for speeds in ("random", "evolved"):
        rivals = [{"name": name, "set": {"speeds": speeds}} for name in PEERS]
        runs = protocol.study(f"{speeds}-speeds", instances, ["heda-vns", *rivals]).runs
        shares.append(means(runs, "nondominated_share"))
        counts.append(means(runs, "nondominated_count"))
    both = list(zip(shares, counts, strict=True))
    wins = [leads(share, "heda-vns") & leads(number, "heda-vns") for share, number in both]
    yield Claim(
        "C1",
        "HEDA-VNS leads in the share and the count of non-dominated points on most sizes (23 of 25).",
        wins[0].mean() >= MOST,
        f"On {count(wins[0])}; mean shares {listed(shares[0].mean(), '.2f')}. Against evolved speeds on "
        f"{count(wins[1])}; {listed(shares[1].mean(), '.2f')}.",
    )
    ends = list(NAMES)[:8], list(NAMES)[-8:]
    (small, large), evolved = ([share["heda-vns"].filter(names).mean() for names in ends] for share in shares)
    yield Claim(
        "C2",
        "Its share grows with size, from 0.68 on the eight smallest to 0.94 on the eight largest.",
        None if pd.isna([small, large]).any() else large > small,
        f"From {small:.2f} to {large:.2f}; against evolved speeds from {evolved[0]:.2f} to {evolved[1]:.2f}.",
    )
    second = [leads(share[PEERS], PEERS[0]) & leads(number[PEERS], PEERS[0]) for share, number in both]
    yield Claim(
        "C3",
        "GA-GSO-GTHS beats HMOBSA in both on most sizes (24 of 25), and HMOBSA's share stays within 0.20.",
        second[0].mean() >= MOST and shares[0]["hmobsa"].max() <= 0.2,
        f"On {count(second[0])}, or with evolved speeds {second[1].sum()}. HMOBSA's share reaches "
        f"{shares[0]['hmobsa'].max():.2f}.",
    )


def conflict(protocol: Protocol) -> Claim:
    """On the paper's Table 4, which gives no powers of machines. Its 30 levels of speed are three bands."""
    problem = jaxsched.load(Path(__file__).with_name("assembly-table-4.json"))
    result = jaxsched.solve(problem, "heda-vns", generations=3 if protocol.quick else None)
    fast, thrifty = (result.schedule(end).groupby("vehicle").speed.first().astype(int) for end in (0, -1))
    return Claim(
        "C4",
        "On the printed 3_3_2 case the fastest schedule drives all vehicles fast, and the thriftiest slowly.",
        fast.min() >= 20 and thrifty.max() < 10,
        f"Of the levels 0 to 29, {in_turn(fast, 'd')} give a makespan and energy of "
        f"{in_turn(result.front.iloc[0], '.0f')}; the levels {in_turn(thrifty, 'd')} give "
        f"{in_turn(result.front.iloc[-1], '.0f')}.",
    )


def tuning(protocol: Protocol, instances: dict[str, dict[str, Any]]) -> Claim:
    found = protocol.tuning(instances, "heda-vns", L16, evaluations=EVALUATIONS, response="nondominated_share")
    text = f"Tuning picks {listed(BEST_LEVELS, 'g')}, and aggregation matters most."
    return Claim("C5", text, *tuned_like(found, BEST_LEVELS, "aggregation_rate", "the mean share"))


def ablation(protocol: Protocol, instances: dict[str, dict[str, Any]]) -> Claim:
    """The paper credits these parts for its lead, but never runs without them."""
    variants = ["heda-vns", *({"name": "heda-vns", "label": part, "set": off} for part, off in WITHOUT.items())]
    runs = protocol.study("ablation", instances, variants, evaluations=EVALUATIONS, seeds=protocol.tuning_seeds).runs
    pairs = runs.pivot(index=["instance", "seed"], columns="algorithm", values="hypervolume")
    tests = jaxsched.studies.against_control(pairs, "heda-vns").query("test == 'paired t'").set_index("algorithm")
    helps = tests.difference[tests.p < 0.05] < 0
    return Claim(
        "C6",
        "Ours: aggregation, the product bias and both searches each help.",
        Verdict.INCONCLUSIVE if helps.all() and len(helps) < len(WITHOUT) else helps.all(),
        "At equal evaluations, leaving one out changes the hypervolume by: "
        + "; ".join(f"{part} {tests.difference[part]:+.3f} (p = {tests.p[part]:.2f})" for part in WITHOUT)
        + ".",
    )


def reproduce(protocol: Protocol) -> Iterator[Claim | str]:
    instances, middling = plants(protocol.instances), plants(protocol.tuning_instances)
    yield from comparison(protocol, instances)
    yield conflict(protocol)
    yield tuning(protocol, middling)
    yield ablation(protocol, middling)
    yield from protocol.beside_auto(instances, "heda-vns", EVALUATIONS)


if __name__ == "__main__":
    main(__doc__, reproduce, seeds=20, quick="2_3_2", tuning=list(NAMES)[8:18])
