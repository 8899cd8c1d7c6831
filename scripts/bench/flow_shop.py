"""The flow shop on Taillard's instances: the decoder against C, and the gaps of auto."""

import functools
import statistics
from collections.abc import Callable

import numpy as np
import pandas as pd
from harness import c_rival, hardware, parser, warm_solve
from ratios import against_c, filling, growth

import jaxsched

# By mode and objective, what bounds.csv calls the two.
TASKS = {
    ("permutation", "makespan"): ("permutation", "makespan"),
    ("no-wait", "makespan"): ("no-wait", "makespan"),
    ("blocking", "makespan"): ("permutation, blocking", "makespan"),
    ("permutation", "total_flow_time"): ("permutation", "total_completion_time"),
}


def size(problem: jaxsched.Problem) -> str:
    return "{} x {}".format(*problem.data.jobs.time.shape)


def in_c(decode: Callable[..., None], problem: jaxsched.Problem, sequences: np.ndarray) -> Callable[[], np.ndarray]:
    time, values = problem.data.jobs.time, np.empty((len(sequences), 1), np.int32)
    return filling(values, decode, len(values), *time.shape, time, sequences)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=5, help="for each run of auto")
    arguments.add_argument("--file", type=int, default=1, choices=range(1, 11), help="which one of each size")
    arguments.add_argument("--all", action="store_true", help="the other modes and the flow time too")
    arguments.add_argument("--decoder", action="store_true", help="only the decoder: against C, and its growth")
    given = arguments.parse_args()
    files = [given.data / f"flowshop/tfs{number:03}.txt" for number in range(given.file, 121, 10)]
    best = pd.read_csv(given.data / "flowshop/bounds.csv").groupby(["file", "variant", "objective"])["upper"].min()
    print(hardware())

    lines = [jaxsched.load(files[index], problem="flow-shop") for index in (0, 4, 8, 11)]
    against_c({size(line): line for line in lines}, functools.partial(in_c, c_rival("flow_shop.c")), 50_000, target=8)
    growth(*(jaxsched.generate("flow-shop", jobs=jobs, machines=20) for jobs in (50, 500)))
    if given.decoder:
        return

    for (mode, objective), listed in list(TASKS.items())[: None if given.all else 1]:
        print(f"\nauto at {given.seconds:g} s: {mode}, {objective}")
        print(f"{'size':>10} {'found':>9} {'listed':>9} {'gap %':>7}")
        gaps = []
        for file in files:
            problem = jaxsched.load(file, objective, problem="flow-shop", mode=mode)
            found, known = warm_solve(problem, "auto", given.seconds).front[objective].min(), best[file.name, *listed]
            gaps.append(100 * (found / known - 1))
            print(f"{size(problem):>10} {found:9} {known:9.0f} {gaps[-1]:7.2f}")
        print(f"{'mean':>10} {statistics.fmean(gaps):27.2f}")


if __name__ == "__main__":
    main()
