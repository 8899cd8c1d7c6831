"""Reading instances at two sizes, and writing and reading many schedules, beside pandas on the same files."""

import tempfile
from functools import partial
from pathlib import Path

import harness
import numpy as np
import pandas as pd

import jaxsched
from jaxsched.instances.schedules import as_csv, check_table, plan_frame
from jaxsched.instances.writing import write

STEPS, MACHINES = 10, 20


def shop(operations: int) -> jaxsched.Problem:
    """A job shop with times in quarters."""
    draw, numbers = np.random.default_rng(0), np.arange(operations)
    frame = {
        "job": [f"Order {job}" for job in numbers // STEPS],
        "operation": numbers % STEPS + 1,
        "machine": [f"M{machine}" for machine in draw.integers(MACHINES, size=operations)],
        "time": draw.integers(1, 40, operations) / 4,
    }
    return jaxsched.load(pd.DataFrame(frame))


def instances(folder: Path, operations: int, rounds: int) -> None:
    small, large = shop(operations // 10), shop(operations)
    print(f"{'load':8}{operations // 10:>10,}{operations:>10,} rows   ratio")
    for suffix in ("csv", "xlsx", "json"):
        paths = [write(one.instance.document, folder / f"{i}.{suffix}")[0] for i, one in enumerate((small, large))]
        seconds = harness.side_by_side({path.name: partial(jaxsched.load, path) for path in paths}, rounds)
        few, many = seconds.values()
        print(f"{suffix:8}{few:9.3f}s{many:9.3f}s{many / few:13.1f}")


def schedules(folder: Path, operations: int, solutions: int, rounds: int) -> None:
    problem = shop(operations)
    data, path = problem.instance.data, folder / "schedules.csv"
    end = np.cumsum(data.time[:, 0], dtype=np.int64)  # one operation at a time is always feasible
    plan = {"machine": data.machine[:, 0].astype(np.int64), "start": end - data.time[:, 0], "end": end}
    frame = plan_frame(problem, [plan | {"start": plan["start"] + i, "end": end + i} for i in range(solutions)])
    path.write_text(as_csv(frame), "utf-8")
    contenders = {
        "as_csv": partial(as_csv, frame),
        "pandas to_csv": partial(frame.to_csv, index=False),
        "read and check": partial(check_table, problem, path),
        "pandas read_csv, unchecked": partial(pd.read_csv, path),
    }
    print(f"\n{len(frame):,} rows of schedules")
    for name, seconds in harness.side_by_side(contenders, rounds).items():
        print(f"{name:28}{seconds:7.2f}s")


def main() -> None:
    parser = harness.parser(__doc__, data=False)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    quick = parser.parse_args().quick
    print(harness.hardware())
    with tempfile.TemporaryDirectory() as folder:
        instances(Path(folder), 2_000 if quick else 100_000, 1 if quick else 3)
        schedules(Path(folder), 2_000 if quick else 20_000, 5 if quick else 50, 1 if quick else 3)


if __name__ == "__main__":
    main()
