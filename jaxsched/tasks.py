"""What a run is asked to do: the arguments of `solve` or `start`, checked and resolved."""

import dataclasses
import hashlib
import operator
import os
import platform
from collections.abc import Mapping
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxsched
from jaxsched import algorithms, kernels, results
from jaxsched.engine.algorithm import Method, Solver
from jaxsched.engine.budget import Budget
from jaxsched.engine.host import HostAlgorithm
from jaxsched.errors import InputError
from jaxsched.genome import Genome
from jaxsched.instances.schedules import read_starts
from jaxsched.kernels import platforms
from jaxsched.problems.document import plain
from jaxsched.problems.model import Plan
from jaxsched.problems.problem import Problem, lower_bounds


class Task(NamedTuple):
    problem: Problem  # with the decoder that the method asks for
    method: Method
    label: str  # of the algorithm, as the user named it
    limits: Budget  # those that the user set; may be empty
    budget: Budget  # the same, or else the method's own
    seed: int
    plans: list[Plan]  # to start from
    genomes: Genome | None  # to start from
    floors: list[int | None]  # the lower bounds, in ticks
    device: str  # the platform that it runs on

    @property
    def target(self) -> int | None:
        return self.method.target(self.floors)

    def described(self) -> dict[str, Any]:
        """The part of run.json that is known before the run."""
        problem = self.problem
        document = problem.instance.document if problem.model else None
        floors = zip(problem.goals, self.floors, strict=True)
        versions = {module.__name__: module.__version__ for module in (jaxsched, jax, np)}
        starts = self.plans or self.genomes
        devices = platforms.devices(self.device)
        with platforms.on(self.device):
            # To ask whether XLA can call kernels is to compile a program, which a host method has no need of.
            with_kernels = kernels.switched.value if _without_xla(self.method) else kernels.in_use()
        return {
            "format": results.FORMAT,
            "problem": problem.name,
            "instance": document.source if document else None,
            "instance_hash": document.digest if document else _digest((problem.data, problem.genes)),
            "objectives": list(problem.objectives),
            "algorithm": self.label,
            "settings": self.method.settings(),
            "seed": self.seed,
            "start_hash": _digest(starts) if starts else None,
            "budget": dataclasses.asdict(self.budget),
            "lower_bounds": {g.name: plain(Fraction(floor, g.per_unit)) for g, floor in floors if floor is not None},
            "versions": versions | {"python": platform.python_version()},
            "device": devices[0].device_kind,
            "devices": len(devices),
            "cores": os.cpu_count(),
            "kernels": with_kernels,
        }


def task_of(
    problem: Problem,
    algorithm: str | Method | type[Method],
    settings: Mapping[str, Any],
    limits: Budget,
    seed: int,
    start: Any,
    device: str | None = None,
) -> Task:
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a problem from jaxsched.load, not a {type(problem).__name__}")
    if not isinstance(seed, int | np.integer):
        raise InputError(f"the seed must be a whole number, not '{seed}'")
    plans: list[Plan] = []
    genomes = None
    if isinstance(start, tuple | list | np.ndarray | jax.Array):
        genomes = jax.device_get(problem.population(start))
    elif start is not None:
        problem, plans = read_starts(problem, start)
    if problem.model is not None and genomes is None:
        plans += problem.instance.starts
    with platforms.on(device):
        problem, method = algorithms.prepare(problem, algorithm, settings)
    if device == "gpu":
        require_gpu_method(method, algorithms.label(algorithm))
    return Task(
        problem=problem,
        method=method,
        label=algorithms.label(algorithm),
        limits=limits,
        budget=limits or method.budget(problem),
        seed=operator.index(seed),
        plans=plans,
        genomes=genomes,
        floors=lower_bounds(problem),
        device="cpu" if _needs_cpu(method) else device or platforms.default_platform(),
    )


def require_gpu_method(method: Method, label: str) -> None:
    if _needs_cpu(method):
        raise InputError(f"{label} runs only on the CPU for this problem. For a GPU, try nsga2.")


def placed(method: Method) -> AbstractContextManager[Any]:
    """A block in which the default device is one that `method` can run on."""
    return platforms.on("cpu" if method.on_host else None)


def _needs_cpu(method: Method) -> bool:
    return method.on_host or isinstance(method, Solver)


def _without_xla(method: Method) -> bool:
    return isinstance(getattr(method, "then", method), HostAlgorithm)


def _digest(tree: Any) -> str:
    return hashlib.sha256(b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(tree))).hexdigest()
