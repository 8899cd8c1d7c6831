"""Makespan alone: the mean gap of `auto` to the best known bounds, with CP-SAT beside it at equal time."""

import functools
import os
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Ledger, hardware, parser, warm_solve
from rivals import cp_sat_makespan

import jaxsched
from jaxsched.cli import startup

# The files of each set: a pattern, which of those are run, and the number of seeds.
SETS = {
    "brandimarte": ("fjsp/brandimarte/", slice(None), 3),
    "dauzere": ("fjsp/dauzere/", slice(None), 1),
    "barnes": ("fjsp/barnes/", slice(None), 1),
    "rdata": ("fjsp/hurink-rdata/", slice(4, None, 5), 1),
    "behnke": ("fjsp/behnke/", slice(4, None, 5), 1),
    "taillard": ("jsp/ta", slice(0, 50, 5), 1),
    "workers": ("workers/brandimarte/", slice(None), 1),
}


def ours(file: Path, bound: int, seconds: float, seed: int, keep: Path) -> list[float]:
    result = warm_solve(jaxsched.load(file, "makespan"), "auto", seconds, seed)
    makespan = int(result.front["makespan"][0])
    if makespan < bound:
        keep.mkdir(parents=True, exist_ok=True)
        result.schedules.to_csv(keep / f"{'-'.join(file.with_suffix('').parts[-3:])}-{makespan}.csv", index=False)
    return [makespan, result.run["seconds"]]


def rival(file: Path, seconds: float) -> float:
    return cp_sat_makespan(jaxsched.load(file), seconds, os.cpu_count() or 1)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    arguments.add_argument("--solvers", nargs="+", choices=["auto", "cp-sat"], default=["auto", "cp-sat"])
    arguments.add_argument("--out", type=Path, default=Path("results/makespan"), help="a second call goes on from it")
    options = arguments.parse_args()
    startup.keep_compiled_programs()
    ledger, seconds = Ledger(options.out / "ledger.jsonl"), options.seconds
    listed = pd.concat(pd.read_csv(options.data / name) for name in ("bounds.csv", "workers/bounds.csv"))
    bounds = listed.set_index("file")["upper"].sort_index()
    table = []
    for name in options.sets:
        pattern, chosen, seeds = SETS[name]
        own = bounds[bounds.index.str.startswith(pattern)].iloc[chosen]
        row = {"set": name, "files": len(own)}
        if "auto" in options.solvers:
            runs = [
                ledger.get(
                    f"auto {seconds:g} {file} {seed}",
                    functools.partial(ours, options.data / file, bound, seconds, seed, options.out / "below-bound"),
                )
                for file, bound in own.items()
                for seed in range(seeds)
            ]
            makespans, taken = np.array(runs).T
            row |= {"auto gap %": 100 * (makespans / own.repeat(seeds) - 1).mean(), "longest s": taken.max()}
        if "cp-sat" in options.solvers:
            found = [
                ledger.get(f"cp-sat {seconds:g} {file}", functools.partial(rival, options.data / file, seconds))
                for file in own.index
            ]
            gaps = 100 * (np.array(found) / own - 1)
            row |= {"CP-SAT gap %": gaps[np.isfinite(gaps)].mean(), "CP-SAT found none": np.isinf(gaps).sum()}
        table.append(row)
    print(hardware())
    print(pd.DataFrame(table).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
