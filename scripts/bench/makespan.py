"""Makespan alone: the mean gap of `auto` to the best known bounds, with CP-SAT beside it at equal time."""

import dataclasses
import functools
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from harness import Ledger, hardware, parser, warm_solve
from rivals import cp_sat_makespan

import jaxsched
from jaxsched import problems
from jaxsched.cli import startup
from jaxsched.problems.document import Table


class Set(NamedTuple):
    bounds: str  # the list, whose files lie beside it
    prefix: str = ""
    chosen: slice = slice(None)
    seconds: float = 10
    helpers: str = ""  # how the list's alike operators are stated: as `skills`, or as `tools`


SETS = {
    "brandimarte": Set("bounds.csv", "fjsp/brandimarte/"),
    "dauzere": Set("bounds.csv", "fjsp/dauzere/"),
    "barnes": Set("bounds.csv", "fjsp/barnes/"),
    "rdata": Set("bounds.csv", "fjsp/hurink-rdata/", slice(4, None, 5)),
    "behnke": Set("bounds.csv", "fjsp/behnke/", slice(4, None, 5)),
    "taillard": Set("bounds.csv", "jsp/ta", slice(0, 50, 5)),
    "workers": Set("workers/bounds.csv", "workers/brandimarte/"),
    "precedence": Set("precedence/bounds.csv"),
    "operators": Set("operators-bounds.csv", chosen=slice(19, None, 38), helpers="skills"),
    "operators-as-tools": Set("operators-bounds.csv", chosen=slice(19, None, 38), helpers="tools"),
    "large": Set("large/bounds.csv", seconds=30),
}


class Case(NamedTuple):
    file: Path
    bound: int
    operators: int
    helpers: str

    @property
    def name(self) -> str:
        return "-".join(self.file.with_suffix("").parts[-3:]) + f"-{self.operators}-{self.helpers}" * bool(self.helpers)

    def problem(self) -> jaxsched.Problem:
        problem = jaxsched.load(self.file, "makespan")
        if not self.helpers:
            return problem
        document = problem.instance.document
        if self.helpers == "skills":
            pairs = [(f"W{i + 1}", on) for i in range(self.operators) for on in problem.instance.names["machine"]]
            tables = {"skills": Table.of(("worker", "machine"), pairs)}
        else:
            operations = document.table("operations")
            tables = {
                "operations": Table(operations.columns | {"tool": ["operator"] * len(operations)}),
                "tools": Table({"tool": ["operator"], "count": [self.operators]}),
            }
        return problems.from_document(dataclasses.replace(document, tables=document.tables | tables), "makespan")


def cases(data: Path, own: Set) -> list[Case]:
    listed = pd.read_csv(data / own.bounds)
    listed = listed.assign(operators=listed.get("operators", 0)).sort_values(["file", "operators"])
    rows = listed[listed["file"].str.startswith(own.prefix)].iloc[own.chosen].itertuples()
    folder = data if own.prefix else (data / own.bounds).parent
    return [Case(folder / row.file, int(row.upper), int(row.operators), own.helpers) for row in rows]


def ours(case: Case, seconds: float, seed: int, keep: Path) -> list[float]:
    result = warm_solve(case.problem(), "auto", seconds, seed)
    makespan = int(result.front["makespan"][0])
    if makespan < case.bound:
        keep.mkdir(parents=True, exist_ok=True)
        result.schedules.to_csv(keep / f"{case.name}-{makespan}.csv", index=False)
    return [makespan, result.run["seconds"]]


def rival(case: Case, seconds: float) -> float:
    """Alike operators are one cumulative resource to it, which is its stronger model."""
    case = case._replace(helpers=case.helpers and "tools")
    return cp_sat_makespan(case.problem(), seconds, os.cpu_count() or 1)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, help="for each run; by default 10, and 30 on the large shops")
    arguments.add_argument("--seeds", type=int, default=1, help="runs of auto on each file")
    arguments.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    arguments.add_argument("--sample", type=int, help="run at most so many files of each set, evenly spaced")
    arguments.add_argument("--solvers", nargs="+", choices=["auto", "cp-sat"], default=["auto", "cp-sat"])
    arguments.add_argument("--out", type=Path, default=Path("results/makespan"), help="a second call goes on from it")
    options = arguments.parse_args()
    startup.keep_compiled_programs()
    ledger, keep, table = Ledger(options.out / "ledger.jsonl"), options.out / "below-bound", []
    for name in options.sets:
        own, seconds, seeds = cases(options.data, SETS[name]), options.seconds or SETS[name].seconds, options.seeds
        if options.sample and options.sample < len(own):
            own = [own[int((i + 0.5) * len(own) / options.sample)] for i in range(options.sample)]
        bounds = np.array([case.bound for case in own])
        row = {"set": name, "files": len(own)}
        if "auto" in options.solvers:
            runs = [
                ledger.get(f"auto {seconds:g} {case.name} {seed}", functools.partial(ours, case, seconds, seed, keep))
                for case in own
                for seed in range(seeds)
            ]
            makespans, taken = np.array(runs).T
            gaps = 100 * (makespans / bounds.repeat(seeds) - 1)
            row |= {"auto gap %": gaps.mean(), "worst %": gaps.max(), "longest s": taken.max()}
        if "cp-sat" in options.solvers:
            found = [ledger.get(f"cp-sat {seconds:g} {c.name}", functools.partial(rival, c, seconds)) for c in own]
            gaps = 100 * (np.array(found) / bounds - 1)
            row |= {"CP-SAT gap %": gaps[np.isfinite(gaps)].mean(), "CP-SAT found none": np.isinf(gaps).sum()}
        table.append(row)
    print(hardware())
    print(pd.DataFrame(table).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
