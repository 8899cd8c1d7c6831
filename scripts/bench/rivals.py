"""The rivals on the flexible job shop, each set up to be as fast as it can be."""

import functools
import time
from typing import Any

import numpy as np
from harness import c_rival

import jaxsched


@functools.cache
def _decoder() -> Any:
    return c_rival("flexible.c")


def c_evaluate(problem: jaxsched.Problem, sequences: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """Makespan and total workload by the textbook insertion decoder, on one core."""
    shop, values = problem.data, np.empty((len(sequences), 2), np.int32)
    sizes = len(sequences), len(shop.release), len(shop.shortest), *shop.machine.shape
    _decoder()(*sizes, shop.first, shop.machine, shop.time, sequences, choices, values)
    return values


def pymoo_nsga2(
    problem: jaxsched.Problem,
    population: int,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    crossover_rate: float = 0.9,
    mutation_rate: float = 0.9,
) -> tuple[np.ndarray, int]:
    """pymoo's NSGA-II on random keys, with the C decoder on whole populations. Its front, and its evaluations."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM

    shop = problem.data
    count = len(shop.job)

    class Shop(Problem):
        def _evaluate(self, keys: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            choices = np.minimum((keys[:, count:] * shop.options).astype(np.int32), shop.options - 1)
            out["F"] = c_evaluate(problem, shop.job[np.argsort(keys[:, :count], axis=1)], choices)

    operators = {"crossover": SBX(eta=15, prob=crossover_rate), "mutation": PM(eta=20, prob=mutation_rate)}
    search = NSGA2(pop_size=population, eliminate_duplicates=False, **operators)
    search.setup(Shop(n_var=2 * count, n_obj=2, xl=0, xu=1), termination=("n_eval", evaluations or 10**12), seed=seed)
    deadline = time.monotonic() + (seconds or np.inf)
    while search.has_next() and time.monotonic() < deadline:
        search.next()
    return np.unique(search.opt.get("F"), axis=0), search.evaluator.n_eval


def cp_sat_makespan(problem: jaxsched.Problem, seconds: float, workers: int) -> float:
    """The makespan that CP-SAT reaches through PyJobShop; infinity if it finds no schedule."""
    from pyjobshop import Model

    shop, model = problem.data, Model()
    machines = [model.add_machine() for _ in shop.shortest]
    crew = [model.add_machine() for _ in shop.crew.shortest] if shop.crew else []
    tools = [model.add_renewable(units) for units in np.diff(shop.tools.first).tolist()] if shop.tools else []
    jobs = [model.add_job() for _ in shop.release]
    tasks = [model.add_task(jobs[job]) for job in shop.job]
    for operation, task in enumerate(tasks):
        for mode in range(shop.options[operation]):
            held = [machines[shop.machine[operation, mode]]]
            held += [crew[shop.crew.worker[operation, mode]]] if crew else []
            shared = [tools[shop.tools.tool[operation]]] if tools else []
            model.add_mode(task, held + shared, int(shop.time[operation, mode]), [0] * len(held) + [1] * len(shared))
    for before, after in zip(*problem.instance.links, strict=True):
        model.add_end_before_start(tasks[before], tasks[after])
    return model.solve("ortools", time_limit=seconds, display=False, num_workers=workers).objective
