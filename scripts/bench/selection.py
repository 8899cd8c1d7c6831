"""Survival against pymoo's, SPEA2's peak memory, and a paper-sized run of ESPEA."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import hardware, parser, side_by_side

import jaxsched
from jaxsched import selection

TARGETS = {"nsga2": 2, "nsga3": 5, "spea2": 5}
SHAPES = ("cloud", "front")


def points(shape: str, count: int, objectives: int) -> np.ndarray:
    """A uniform cloud, which has many fronts, or one front, which has to be thinned."""
    random = np.random.default_rng(0)
    return random.random((count, objectives)) if shape == "cloud" else random.dirichlet([1] * objectives, count)


def pymoo_survival(name: str, values: np.ndarray, k: int) -> Callable[[], Any]:
    from pymoo.algorithms.moo.nsga3 import ReferenceDirectionSurvival
    from pymoo.algorithms.moo.spea2 import SPEA2Survival
    from pymoo.core.population import Population
    from pymoo.core.problem import Problem
    from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

    problem, pool = Problem(n_obj=values.shape[1]), Population.new(F=values)
    directions = selection.reference_directions(k, values.shape[1]).astype(float)
    make = {"nsga2": RankAndCrowding, "nsga3": lambda: ReferenceDirectionSurvival(directions), "spea2": SPEA2Survival}
    return lambda: len(make[name]().do(problem, pool, n_survive=k, random_state=np.random.default_rng(0)))


def survival(names: list[str], count: int, rounds: int) -> None:
    print(f"\nKeeping {count // 2:,} of {count:,} points, in ms")
    print(f"{'':6} {'points':6} {'objectives':>10} {'jaxsched':>9} {'pymoo':>9} {'ratio':>8} {'target':>6}")
    for name in names:
        target = TARGETS[name]
        for shape in SHAPES:
            for objectives in (2, 3):
                values, k = points(shape, count, objectives), count // 2
                ours, theirs = getattr(selection, name), pymoo_survival(name, values, k)
                contenders = {"ours": lambda f=ours, v=values, k=k: f(v, k), "pymoo": theirs}
                if (name, shape) == ("spea2", "front"):  # pymoo sorts all distances again for every removal
                    seconds = {"pymoo": timed(contenders.pop("pymoo"))} | side_by_side(contenders, rounds)
                else:
                    seconds = side_by_side(contenders, rounds)
                a, b = 1000 * seconds["ours"], 1000 * seconds["pymoo"]
                print(f"{name:6} {shape:6} {objectives:10} {a:9.2f} {b:9.1f} {b / a:8.1f} {target:6}", flush=True)


def timed(run: Callable[[], Any]) -> float:
    before = time.perf_counter()
    run()
    return time.perf_counter() - before


def measure_memory(shape: str, count: int) -> None:
    values = points(shape, count, 2)
    seconds = timed(lambda: selection.spea2(values, count // 2).block_until_ready())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([peak / 2**30, seconds]))


def memory(count: int) -> None:
    print(f"\nSPEA2 keeping half of {count:,} points, in a process of its own (target: under 2 GiB)")
    for shape in SHAPES:
        command = [sys.executable, __file__, "--memory-of", shape, str(count)]
        peak, seconds = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        print(f"{shape:6} peak {peak:.2f} GiB, {seconds:.1f} s with compilation", flush=True)


def espea(rounds: int) -> None:
    problem = jaxsched.generate("pickup", jobs=100)
    first = timed(lambda: jaxsched.solve(problem, "espea"))
    warm = side_by_side({"espea": lambda: jaxsched.solve(problem, "espea").front}, rounds)["espea"]
    print("\nESPEA on 100 vehicles, 100 members by 100 generations (target: under 0.5 s warm)")
    print(f"first run {first:.1f} s, warm {warm:.3f} s")


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    arguments.add_argument("--memory-of", nargs=2, metavar=("SHAPE", "POINTS"), help="measure only this peak")
    arguments.add_argument("--survivals", nargs="+", choices=TARGETS, default=list(TARGETS))
    given = arguments.parse_args()
    if given.memory_of:
        measure_memory(given.memory_of[0], int(given.memory_of[1]))
        return
    print(hardware())
    # First, while this process is small: a child's peak starts from its parent's.
    memory(2_000 if given.quick else 20_000)
    survival(given.survivals, *((200, 1) if given.quick else (2_000, 5)))
    espea(1 if given.quick else 5)


if __name__ == "__main__":
    main()
