"""Weighted tardiness: `auto`, the best dispatching rule and CP-SAT side by side. Every schedule is checked."""

import functools
import math
import resource
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from harness import Ledger, hardware, parser, warm_solve

import jaxsched
from jaxsched.problems.problem import pose

GOAL = "total_tardiness"
# Operations, machines and families.
BOOKS = ((100, 5, 0), (400, 10, 6), (2_000, 20, 6), (10_000, 40, 6), (100_000, 100, 6))


class Case(NamedTuple):
    name: str
    problem: Callable[[], jaxsched.Problem]
    seconds: float  # for auto
    rival_seconds: float  # for CP-SAT; 0 where its model would be too large
    best: float = math.nan


def books(data: Path) -> Iterator[Case]:
    for operations, machines, families in BOOKS:
        size = {"jobs": operations // 5, "machines": machines, "families": families}
        problem = functools.partial(jaxsched.generate, "flexible", GOAL, seed=1, book=True, **size)
        yield Case(f"{operations} operations", problem, 5 if operations <= 10_000 else 50, 60 * (operations <= 400))


def factory(data: Path) -> Iterator[Case]:
    for seed in (1, 2, 3):
        settings = {"rules": "all,-max_wait", "jobs": 120, "machines": 12}
        yield Case(f"seed {seed}", functools.partial(jaxsched.generate, "flexible", GOAL, seed=seed, **settings), 10, 0)


def lawrence(data: Path) -> Iterator[Case]:
    bounds = pd.read_csv(data / "tardiness/bounds.csv", index_col="file")
    for file, best in bounds["published_2017"][bounds.index.str.endswith("-1.3.csv")].iloc[::4].items():
        yield Case(str(file), functools.partial(jaxsched.load, data / "tardiness" / str(file), GOAL), 10, 10, best)


def cicirello(data: Path) -> Iterator[Case]:
    optima = pd.read_csv(data / "setups-bounds.csv", index_col="file")["upper"]
    for file, best in optima[optima > 0].items():
        yield Case(str(file), functools.partial(jaxsched.load, data / "setups" / str(file), GOAL), 10, 10, best)


PARTS = {part.__name__: part for part in (books, factory, lawrence, cicirello)}


def ours(case: Case) -> dict[str, float]:
    problem = case.problem()
    with_late_jobs = pose(problem.model, problem.instance, (GOAL, "late_jobs"))
    dispatched = jaxsched.solve(with_late_jobs, "dispatch").front.sort_values(GOAL).iloc[0]
    result = warm_solve(problem, "auto", case.seconds)
    return {  # late jobs count by their weight
        "dispatch": float(dispatched[GOAL]),
        "its late %": float(100 * dispatched["late_jobs"] * problem.data.weight_scale / problem.data.weight.sum()),
        "auto": float(result.front[GOAL][0]),
        "seconds": result.run["seconds"],
        "peak GiB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    }


def cp_sat(case: Case) -> float:
    """Through `exact`, on all cores; infinity if it finds no schedule."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that nothing is proven
        try:
            return float(jaxsched.solve(case.problem(), "exact", seconds=case.rival_seconds).front[GOAL][0])
        except jaxsched.InputError:
            return math.inf


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments.add_argument("--solvers", nargs="+", choices=["auto", "cp-sat"], default=["auto", "cp-sat"])
    arguments.add_argument("--out", type=Path, default=Path("results/due-dates"), help="a second call goes on from it")
    options = arguments.parse_args()
    ledger = Ledger(options.out / "ledger.jsonl")
    print(hardware())
    for part in options.parts:
        rows = []
        for case in PARTS[part](options.data):
            row = {"case": case.name, "best known": case.best}
            if "auto" in options.solvers:
                row |= ledger.get(f"auto {part} {case.name}", functools.partial(ours, case))
                row["below dispatch %"] = 100 * (1 - row["auto"] / row["dispatch"]) if row["dispatch"] else 0
            if "cp-sat" in options.solvers and case.rival_seconds:
                row["CP-SAT"] = ledger.get(f"cp-sat {part} {case.name}", functools.partial(cp_sat, case))
            rows.append(row)
        table = pd.DataFrame(rows).dropna(axis=1, how="all")
        print(f"\n{part}\n{table.round(2).to_string(index=False)}")
        if "best known" in table:
            gaps = 100 * (table.filter(["dispatch", "auto", "CP-SAT"]).div(table["best known"], axis=0) - 1)
            print("mean gap %:", gaps.mean().round(2).to_dict())


if __name__ == "__main__":
    main()
