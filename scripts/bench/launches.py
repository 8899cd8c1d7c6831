"""The kernel launches and the memory of every decoder and algorithm, compiled for an A100. No GPU is needed.

A decoder's row is one `evaluate`, and an algorithm's is one generation with the update of its archive.
It needs the packages that .ci/gpu installs.
"""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple
from unittest import mock

import a100
import jax
from harness import parser

import jaxsched
from jaxsched import algorithms, draws
from jaxsched.engine import generations
from jaxsched.engine.budget import Budget
from jaxsched.engine.evaluate import score
from jaxsched.engine.memory import planned_bytes
from jaxsched.errors import InputError
from jaxsched.precision import widened

SHOP = {"jobs": 20, "operations": 12, "machines": 15}  # as many operations and machines as Brandimarte's mk10
INSTANCES: dict[str, tuple[str, dict[str, Any]]] = {
    "flexible": ("flexible", SHOP),
    "dual-resource": ("dual-resource", SHOP),
    "pickup": ("pickup", {"jobs": 100}),
    "serial-batch": ("serial-batch", {"batches": 40, "jobs": 240}),
    "assembly": ("assembly", {"products": 15, "machines": 15, "vehicles": 10}),
    "hoist": ("hoist", {}),
    "hoist, strict": ("hoist", {"mode": "strict", "jobs": 5, "tanks": 5}),
    "flow-shop": ("flow-shop", {"jobs": 100, "machines": 20}),
    "flow-shop, no-wait": ("flow-shop", {"jobs": 100, "machines": 20, "mode": "no-wait"}),
    "flow-shop, blocking": ("flow-shop", {"jobs": 100, "machines": 20, "mode": "blocking"}),
}


class Case(NamedTuple):
    instance: str
    program: str  # a decoder or an algorithm
    ceiling: int | None = None  # of the launches


GUARDED = [
    Case("flexible", "append", 400),
    Case("flexible", "insertion", 1_000),
    Case("dual-resource", "append", 750),
    Case("dual-resource", "insertion", 9_000),
    Case("pickup", "delayed", 4_000),
    Case("serial-batch", "append", 30),
    Case("assembly", "insertion", 1_300),
    Case("hoist", "line", 200),
    Case("hoist, strict", "line", 200),
    Case("flow-shop", "append", 80),
    Case("flow-shop, no-wait", "append", 10),
    Case("flow-shop, blocking", "append", 270),
    Case("flexible", "nsga2", 1_000),
]


def generated(instance: str) -> jaxsched.Problem:
    name, size = INSTANCES[instance]
    return jaxsched.generate(name, **size)


def other_algorithms() -> Iterator[Case]:
    """Each that a GPU can run and that has no ceiling, on the first instance that it suits."""
    problems = {instance: generated(instance) for instance in INSTANCES}
    guarded = {case.program for case in GUARDED}
    for name in (name for name in algorithms.REGISTRY if name not in guarded):
        for instance, problem in problems.items():
            try:
                _, method = algorithms.prepare(problem, name, {})
            except InputError:
                continue
            if isinstance(method, jaxsched.Algorithm) and not method.on_host:
                yield Case(instance, name)
                break


def evaluation(problem: jaxsched.Problem, decoder: str, population: int) -> jax.stages.Compiled:
    genomes = jax.eval_shape(lambda: problem.sample(jax.random.key(0), population))
    return a100.compiled(score, problem.with_decoder(decoder), genomes)


def generation(problem: jaxsched.Problem, name: str, population: int) -> jax.stages.Compiled:
    sized = hasattr(algorithms.prepare(problem, name, {})[1], "population")
    problem, method = algorithms.prepare(problem, name, {"population": population} if sized else {})
    inputs = problem, method.as_arrays(), draws.seed_words(0)
    return a100.compiled(_next_generation, *inputs, generations.begin.eval_shape(*inputs), Budget().limits())


@jax.jit(donate_argnames="run")
def _next_generation(problem: jaxsched.Problem, method: Any, seed: jax.Array, run: Any, limits: Any) -> Any:
    return generations.next_generation(problem, method, draws.as_key(seed), run, limits)


def report(case: Case, problem: jaxsched.Problem, population: int) -> bool:
    """Print a row of the table, and tell whether it keeps its ceiling."""
    compile_ = evaluation if case.program in problem.model.decoders else generation
    with widened(problem.wide):
        program = compile_(problem, case.program, population)
    launches, open_loops = a100.count(program.as_text())
    kept = case.ceiling is None or launches <= case.ceiling
    figures = problem.genes[0].length, launches, open_loops, round(planned_bytes(program) / 2**20)
    cells = case.instance, f"`{case.program}`", *(f"{figure:,}" for figure in figures)
    print("|", " | ".join(cells), "|" if kept else f"| above the ceiling of {case.ceiling:,}", flush=True)
    return kept


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("--file", help="only the decoders, on this instance")
    arguments.add_argument("--only", help="only rows whose instance or program holds this text", default="")
    arguments.add_argument("--guarded", action="store_true", help="only rows with a ceiling: the decoders and nsga2")
    arguments.add_argument("--population", type=int, default=1_000)
    given = arguments.parse_args()

    print("| Instance | Program | Sequence | Launches | Open loops | MiB |")
    print("| --- | --- | --- | --- | --- | --- |")
    with mock.patch.object(jax, "default_backend", lambda: "gpu"):  # so that programs are traced as for one
        if given.file:
            problem = jaxsched.load(given.file)
            rows = [(Case(given.file, decoder), problem) for decoder in problem.model.decoders]
        else:
            others = [] if given.guarded else list(other_algorithms())
            cases = [case for case in GUARDED + others if given.only in f"{case.instance} {case.program}"]
            rows = [(case, generated(case.instance)) for case in cases]
        kept = [report(case, problem, given.population) for case, problem in rows]
    sys.exit(not all(kept))


if __name__ == "__main__":
    main()
