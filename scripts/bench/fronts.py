"""The fronts of `auto`: against known exact fronts, pymoo and `exact`, and against each paper's algorithm."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import Ledger, hardware, parser, warm_solve
from rivals import pymoo_nsga2

import jaxsched
from jaxsched import indicators
from jaxsched.cli import startup

PAPERS = {"pickup": "espea", "dual-resource": "iavoa", "serial-batch": "nima", "assembly": "heda-vns", "hoist": "mheda"}


def paper_instances(data: Path) -> dict[str, dict[str, Callable[[], jaxsched.Problem]]]:
    """A small, a middling and a large instance of each paper's set."""

    def made(problem: str, **settings: Any) -> Callable[[], jaxsched.Problem]:
        return functools.partial(jaxsched.generate, problem, **settings)

    dual = ("brandimarte/mk01", "brandimarte/mk08", "dauzere/17a")
    return {
        "pickup": {f"{n} vehicles": made("pickup", jobs=n) for n in (10, 50, 100)},
        "dual-resource": {name: made("dual-resource", base=data / f"fjsp/{name}.fjs") for name in dual},
        "serial-batch": {
            f"{b} batches": made("serial-batch", batches=b, jobs=j) for b, j in ((20, 80), (30, 150), (40, 240))
        },
        "assembly": {
            f"{p}_{m}_{t}": made("assembly", products=p, machines=m, vehicles=t)
            for p, m, t in ((3, 3, 2), (6, 6, 4), (15, 15, 10))
        },
        "hoist": {name: made("hoist", base=data / f"jsp/{name}.txt") for name in ("ft06", "orb07", "la40")},
    }


def front_of(make: Callable[[], jaxsched.Problem], algorithm: str, seconds: float) -> list[list[float]]:
    return warm_solve(make(), algorithm, seconds).front.to_numpy().tolist()


def volumes(fronts: list[Any]) -> list[float]:
    """Hypervolumes after scaling by the range of all the points, up to 1.1 in every objective."""
    pooled = np.concatenate(fronts)
    low, span = pooled.min(axis=0), np.ptp(pooled, axis=0)
    scaled = [(np.array(front) - low) / np.where(span > 0, span, 1) for front in fronts]
    return [float(indicators.hypervolume(front, [1.1] * len(low))) for front in scaled]


def kacem(options: Any, ledger: Ledger) -> pd.DataFrame:
    rows, names = [], ["makespan", "total_workload", "max_workload"]
    for file, known in pd.read_csv(options.data / "fronts.csv").groupby("file"):
        make = functools.partial(jaxsched.load, options.data / file, names)
        found = ledger.get(
            f"auto {options.seconds:g} {file}", functools.partial(front_of, make, "auto", options.seconds)
        )
        points = known[names].to_numpy().tolist()
        rows.append({"file": file, "points": len(points), "found": sum(point in found for point in points)})
    return pd.DataFrame(rows)


def proof(file: Path, seconds: float) -> list[list[float]] | None:
    result = jaxsched.solve(jaxsched.load(file), "exact", seconds=seconds)
    return result.front.to_numpy().tolist() if result.run["proven"] else None


def pymoo_front(file: Path, seconds: float) -> list[list[float]]:
    return pymoo_nsga2(jaxsched.load(file), 100, seconds=seconds)[0].tolist()


def brandimarte(options: Any, ledger: Ledger) -> pd.DataFrame:
    rows, seconds = [], options.seconds
    bounds = pd.read_csv(options.data / "bounds.csv").set_index("file")["upper"]
    for name, bound in bounds[bounds.index.str.startswith("fjsp/brandimarte/")].items():
        file = options.data / name
        make = functools.partial(jaxsched.load, file)
        ours = np.array(ledger.get(f"auto {seconds:g} {name}", functools.partial(front_of, make, "auto", seconds)))
        theirs = np.array(ledger.get(f"pymoo {seconds:g} {name}", functools.partial(pymoo_front, file, seconds)))
        limit = options.proof_seconds
        proven = ledger.get(f"exact {limit:g} {name}", functools.partial(proof, file, limit)) if limit else None
        rows.append(
            {
                "file": file.stem,
                "points": len(ours),
                "makespan gap %": 100 * (ours[:, 0].min() / bound - 1),
                "least workload": ours[:, 1].min() == make().data.time.min(axis=1).sum(),
                "covers pymoo": (ours[None] <= theirs[:, None]).all(axis=2).any(axis=1).all(),
                "% of proven volume": 100 * np.divide(*volumes([ours, proven])) if proven else np.nan,
            }
        )
    return pd.DataFrame([*rows, {"file": "mean", "makespan gap %": np.mean([row["makespan gap %"] for row in rows])}])


def papers(options: Any, ledger: Ledger) -> pd.DataFrame:
    rows = []
    for problem, instances in paper_instances(options.data).items():
        for name, make in instances.items():
            fronts = [
                ledger.get(
                    f"{algorithm} {options.seconds:g} {problem} {name}",
                    functools.partial(front_of, make, algorithm, options.seconds),
                )
                for algorithm in ("auto", PAPERS[problem], "nsga2")
            ]
            rows.append([problem, name, *volumes(fronts)])
    return pd.DataFrame(rows, columns=["problem", "instance", "auto", "the paper's", "nsga2"])


def ends(options: Any, ledger: Ledger) -> pd.DataFrame:
    """Each end of a front of makespan and tardiness, beside a run for that objective alone."""
    goals, rows = ["makespan", "total_tardiness"], []
    for jobs, machines in ((80, 10), (400, 20)):
        book = functools.partial(
            jaxsched.generate, "flexible", seed=1, book=True, jobs=jobs, machines=machines, families=6
        )
        both, *alone = (
            ledger.get(
                f"ends {jobs} {own}", functools.partial(front_of, functools.partial(book, own), "auto", options.seconds)
            )
            for own in (goals, goals[:1], goals[1:])
        )
        gaps = 100 * (np.min(both, axis=0) / np.ravel(alone) - 1)
        rows.append({"operations": 5 * jobs, "points": len(both)} | dict(zip(goals, gaps, strict=True)))
    return pd.DataFrame(rows)


def main() -> None:
    parts = {part.__name__: part for part in (kacem, brandimarte, papers, ends)}
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--proof-seconds", type=float, default=120, help="for `exact`; 0 leaves it out")
    arguments.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    arguments.add_argument("--out", type=Path, default=Path("results/fronts"), help="a second call goes on from it")
    options = arguments.parse_args()
    startup.keep_compiled_programs()
    ledger = Ledger(options.out / "ledger.jsonl")
    print(hardware())
    for name in options.parts:
        print(parts[name](options, ledger).round(3).to_string(index=False), end="\n\n")


if __name__ == "__main__":
    main()
