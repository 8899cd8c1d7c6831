"""This checkout's speed beside another's, such as the last release's. Each runs in a process of its own, in turn."""

import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

GENOMES = 10_000


def cases(data: Path) -> dict[str, Callable[[], Callable[[], int]]]:
    """Each case prepares a function that does some work, and returns how many evaluations that was."""
    import jax

    import jaxsched

    mk10 = data / "fjsp/brandimarte/mk10.fjs"

    def evaluate(problem: jaxsched.Problem, decoder: str) -> Callable[[], int]:
        problem, genomes = problem.with_decoder(decoder), problem.sample(jax.random.key(0), GENOMES)
        return lambda: len(jaxsched.evaluate(problem, genomes).block_until_ready())

    def solve(problem: jaxsched.Problem, algorithm: str, **settings: int) -> Callable[[], int]:
        return lambda: jaxsched.solve(problem, algorithm, **settings).run["evaluations"]

    def with_setups() -> jaxsched.Problem:
        return jaxsched.generate("flexible", jobs=20, machines=8, families=4)

    def with_workers() -> jaxsched.Problem:
        return jaxsched.generate("dual-resource", base=mk10)

    return {
        "evaluate mk10, insertion": lambda: evaluate(jaxsched.load(mk10), "insertion"),
        "evaluate mk10, append": lambda: evaluate(jaxsched.load(mk10), "append"),
        "evaluate setups, insertion": lambda: evaluate(with_setups(), "insertion"),
        "evaluate setups, append": lambda: evaluate(with_setups(), "append"),
        "evaluate workers, append": lambda: evaluate(with_workers(), "append"),
        "evaluate workers, insertion": lambda: evaluate(with_workers(), "insertion"),
        "evaluate pickup, delayed": lambda: evaluate(jaxsched.load(mk10, problem="pickup"), "delayed"),
        "nsga2 mk10": lambda: solve(jaxsched.load(mk10), "nsga2", population=1000, generations=200),
        "tabu mk10": lambda: solve(jaxsched.load(mk10, "makespan"), "auto", evaluations=300_000),
        "tabu ta41": lambda: solve(jaxsched.load(data / "jsp/ta41.txt", "makespan"), "auto", evaluations=300_000),
    }


def serve(data: Path) -> None:
    """Answer each case's name on the standard input with its evaluations a second: by the clock, and of CPU time."""
    makers, prepared = cases(data), {}
    for line in sys.stdin:
        name = line.strip()
        if name not in prepared:
            prepared[name] = makers[name]()
            prepared[name]()
        wall, cpu = time.perf_counter(), time.process_time()
        count = prepared[name]()
        print(count / (time.perf_counter() - wall), count / (time.process_time() - cpu), flush=True)


def main() -> None:
    from scripts.bench.harness import parser

    arguments = parser(__doc__)
    arguments.add_argument("--against", type=Path, required=True, help="the other checkout")
    arguments.add_argument("--only", default="", help="a pattern for the names of cases")
    arguments.add_argument("--rounds", type=int, default=15)
    given = arguments.parse_args()
    command = [sys.executable, __file__, "--serve", str(given.data.resolve())]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    folders = Path(__file__).parents[2], given.against.resolve()
    workers = [subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(each)}, **pipes) for each in folders]

    def rates(worker: subprocess.Popen, name: str) -> list[float]:
        print(name, file=worker.stdin, flush=True)
        return [float(word) for word in worker.stdout.readline().split()]

    print(f"{'case':30}{'this / s':>14}{'other / s':>14}{'ratio':>8}{'by CPU time':>13}")
    for name in (name for name in cases(given.data) if re.search(given.only, name)):
        rounds = [[rates(worker, name) for worker in workers] for _ in range(given.rounds)]
        ours, theirs = (statistics.median(pair[side][0] for pair in rounds) for side in (0, 1))
        wall, cpu = (statistics.median(a[clock] / b[clock] for a, b in rounds) for clock in (0, 1))
        print(f"{name:30}{ours:14,.0f}{theirs:14,.0f}{wall:8.2f}{cpu:13.2f}", flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    serve(Path(sys.argv[2])) if sys.argv[1:2] == ["--serve"] else main()
