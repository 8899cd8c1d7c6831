"""Evaluation and NSGA-II on one flexible job shop, beside a C decoder and pymoo, on whatever device JAX has."""

import resource
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
from harness import hardware, parser, side_by_side
from rivals import c_evaluate, pymoo_nsga2

import jaxsched
from jaxsched import kernels

MEMORY = """
import sys, time, jaxsched
problem, population = jaxsched.load(sys.argv[1]), int(sys.argv[2])
marks = []
jaxsched.solve(problem, "nsga2", population=population, generations=3, progress=lambda s: marks.append(s))
print((marks[-1].seconds - marks[1].seconds) / (marks[-1].generation - marks[1].generation))
"""


def evaluation(problem: jaxsched.Problem, count: int) -> None:
    genomes = problem.sample(jax.random.key(0), count)
    on_host = jax.device_get(genomes)
    np.testing.assert_array_equal(jaxsched.evaluate(problem, genomes), c_evaluate(problem, *on_host))
    seconds = side_by_side(
        {"C": lambda: c_evaluate(problem, *on_host), "ours": lambda: jaxsched.evaluate(problem, genomes)}
    )
    rates = {name: count / taken for name, taken in seconds.items()}
    print(f"evaluate {count:,}: {rates['ours']:,.0f}/s; C {rates['C']:,.0f}/s; {rates['ours'] / rates['C']:.1f}x")


def search(problem: jaxsched.Problem, population: int) -> dict[str, float]:
    """Evaluations a second over whole runs, each of a few seconds. Ours include checking the front."""
    budgets = {"pymoo": max(10_000, 2 * population), "jaxsched": 500_000, "pure JAX": max(50_000, 20 * population)}

    def ours(name: str) -> None:
        with kernels.switched(name == "jaxsched"):
            jaxsched.solve(problem, "nsga2", population=population, evaluations=budgets[name])

    runs = {"pymoo": lambda: pymoo_nsga2(problem, population, budgets["pymoo"])}
    runs |= {name: lambda name=name: ours(name) for name in ("jaxsched", "pure JAX")}
    rates = {name: budgets[name] / taken for name, taken in side_by_side(runs, rounds=3).items()}
    print(f"nsga2 {population:,}:", "; ".join(f"{n} {r:,.0f}/s ({r / rates['pymoo']:.1f}x)" for n, r in rates.items()))
    return rates


def large(file: Path, population: int) -> None:
    """Sizes must come in rising order, as the peak is that of all child processes so far."""
    seconds = float(subprocess.check_output([sys.executable, "-c", MEMORY, file, str(population)]))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    print(f"population {population:,}: {seconds:.2f} s a generation, {peak:.2f} GiB at the peak")


def plot(rates: dict[int, dict[str, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    for name in ("jaxsched", "pure JAX", "pymoo"):
        axes.loglog(list(rates), [row[name] for row in rates.values()], "o-", label=name)
    axes.set(xlabel="population", ylabel="evaluations a second", title="NSGA-II")
    axes.grid(which="both", alpha=0.2)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--file", default="fjsp/brandimarte/mk10.fjs", help="within --data")
    arguments.add_argument("--populations", type=int, nargs="*", default=[100, 1_000, 10_000])
    arguments.add_argument("--large", type=int, nargs="*", default=[100_000, 1_000_000], help="run alone, for memory")
    arguments.add_argument("--plot", type=Path, help="a picture of throughput against population")
    options = arguments.parse_args()
    file = options.data / options.file
    for population in sorted(options.large):  # first, since a child's peak includes what this process holds
        large(file, population)
    problem = jaxsched.load(file)
    print(hardware())
    evaluation(problem, 100_000)
    rates = {population: search(problem, population) for population in options.populations}
    if options.plot:
        plot(rates, options.plot)


if __name__ == "__main__":
    main()
