"""An L16 table of NSGA-II's two rates × 10 seeds on mk10: `jaxsched.studies.run` against the same runs in pymoo.

jaxsched's times are for the whole study: every front checked, the indicators, the statistics and the files.
"""

import tempfile
import time
from typing import Any

import jax
from harness import hardware, parser
from rivals import pymoo_nsga2

import jaxsched
from jaxsched import indicators, studies

POPULATION = 100
FACTORS = {"crossover_rate": [0.7, 0.8, 0.9, 1.0], "mutation_rate": [0.25, 0.5, 0.75, 1.0]}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--quick", action="store_true", help="a smoke test")
    options = arguments.parse_args()
    evaluations, seeds = (500, 1) if options.quick else (20_000, 10)
    file = options.data / "fjsp/brandimarte/mk10.fjs"
    study = {"instances": [file], "algorithms": ["nsga2"], "seeds": seeds, "evaluations": evaluations}
    study |= {"set": {"population": POPULATION}}
    study |= {"design": {"kind": "taguchi", "array": "L16", "factors": FACTORS, "confirm": 0}}

    compiled: list[str] = []

    def listen(event: str, seconds: float, fun_name: Any = "", **_: Any) -> None:
        if event.endswith("backend_compile_duration") and "advance" in fun_name:
            compiled.append(fun_name)

    jax.monitoring.register_event_duration_secs_listener(listen)
    seconds = {}
    for name in ("jaxsched, compiling", "jaxsched, compiled"):
        with tempfile.TemporaryDirectory() as folder:
            before = time.perf_counter()
            found = studies.run(study, folder)
            seconds[name] = time.perf_counter() - before

    problem, before = jaxsched.load(file), time.perf_counter()
    theirs = [
        pymoo_nsga2(problem, POPULATION, evaluations, **run)[0]
        for run in found.runs[["seed", *FACTORS]].to_dict("records")
    ]
    seconds["pymoo, C decoder"] = rival = time.perf_counter() - before

    ours = [run[list(problem.objectives)] for _, run in found.fronts.groupby(["setting", "seed"])]
    scale = indicators.common_scale([*ours, *theirs])
    print(f"{hardware()}\n{len(ours)} runs of {evaluations:,} evaluations; loops compiled: {len(compiled)}")
    print(f"{'':22}{'seconds':>9}{'× pymoo':>9}{'mean hypervolume':>18}")
    for (name, taken), fronts in zip(seconds.items(), (ours, ours, theirs), strict=True):
        volume = sum(map(scale.hypervolume, fronts)) / len(fronts)
        print(f"{name:22}{taken:9.1f}{rival / taken:9.1f}{volume:18.3f}")


if __name__ == "__main__":
    main()
