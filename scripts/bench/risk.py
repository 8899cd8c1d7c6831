"""Uncertain times: how fast `risk` is, and how much a plan for expected tardiness gains on fresh scenarios."""

import statistics
import time

import pandas as pd
from harness import hardware, parser

import jaxsched
from jaxsched import problems
from jaxsched.instances.situation import situated

FRESH = 10_000


def shop(objective: str, seed: int, spread: float, **settings: object) -> jaxsched.Problem:
    document = jaxsched.generate("flexible", seed=seed, **settings).instance.document
    return problems.from_document(situated(document, spread=spread), objective)


def speed(spread: float) -> None:
    """The whole call: reading and checking the schedule, drawing, timing, and all the figures."""
    kinds = {
        "order book": {"book": True, "jobs": 400, "operations": 5, "machines": 20},
        "factory, with every soft rule": {
            "rules": "all,-max_wait,-deadlines",
            "jobs": 400,
            "operations": 5,
            "machines": 20,
        },
    }
    rows = []
    for kind, settings in kinds.items():
        problem = shop("total_tardiness", 0, spread, **settings)
        schedule = jaxsched.solve(problem, "dispatch").schedule(0)
        seconds, spent = [], time.process_time()
        for _ in range(4):
            began, spent = time.perf_counter(), time.process_time()
            jaxsched.risk(problem, schedule, scenarios=FRESH)
            seconds.append(time.perf_counter() - began)
        row = {"shop": kind, "operations": len(schedule), "first call, s": seconds[0]}
        rows.append(row | {"warm, s": statistics.median(seconds[1:]), "CPU, s": time.process_time() - spent})
    print(f"{FRESH:,} scenarios", pd.DataFrame(rows).round(2).to_string(index=False), sep="\n")


def gain(shops: int, jobs: int, spread: float, slack: float, seconds: float | None) -> None:
    rows = []
    for seed in range(shops):
        row = {"shop": seed}
        for name, objective in (("stated", "total_tardiness"), ("expected", "expected_total_tardiness")):
            problem = shop(objective, seed, spread, book=True, jobs=jobs, slack=slack)
            result = jaxsched.solve(problem, seconds=seconds)
            found = jaxsched.risk(problem, result.schedule(0), scenarios=FRESH, seed=1)
            row[f"{name}: searched"] = result.front.iloc[0, 0]
            row[f"{name}: fresh"] = found.objectives.loc["total_tardiness", "mean"]
        rows.append(row | {"gain, %": 100 * (1 - row["expected: fresh"] / row["stated: fresh"])})
        print(pd.DataFrame(rows[-1:]).round(1).to_string(index=False, header=not seed, col_space=18), flush=True)
    table = pd.DataFrame(rows)
    overall = 100 * (1 - table["expected: fresh"].sum() / table["stated: fresh"].sum())
    wins, median = (table["gain, %"] > 0).sum(), table["gain, %"].median()
    print(f"Better on {wins} of {shops} shops: by {median:.1f}% at the median, and by {overall:.1f}% of the sum.")


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("part", choices=("speed", "gain"))
    arguments.add_argument("--spread", type=float, default=0.3)
    arguments.add_argument("--shops", type=int, default=10)
    arguments.add_argument("--jobs", type=int, default=20)
    arguments.add_argument("--slack", type=float, default=1.0, help="scales the time that orders are allowed")
    arguments.add_argument("--seconds", type=float, help="for each solve; without it, each has its default budget")
    given = arguments.parse_args()
    print(hardware())
    if given.part == "speed":
        speed(given.spread)
    else:
        gain(given.shops, given.jobs, given.spread, given.slack, given.seconds)


if __name__ == "__main__":
    main()
