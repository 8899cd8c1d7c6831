"""Refusing a run that cannot fit, and making room for one that can, before the system would kill it."""

import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

import jax
import numpy as np

from jaxsched import draws
from jaxsched.engine.algorithm import Algorithm, Method
from jaxsched.engine.budget import Budget
from jaxsched.engine.generations import advance, begin
from jaxsched.errors import InputError
from jaxsched.kernels import platforms
from jaxsched.precision import widened
from jaxsched.problems.problem import Problem
from jaxsched.selection.archive import MOST_GENES, MOST_POINTS

MOST_MAPPINGS = 30_000
SLACK = 16  # a method's own estimate leaves out XLA's temporary arrays, but is never so many times too low

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")

beside_other_threads = ContextVar("beside_other_threads", default=False)  # set by a thread that must drop no program


def host_bytes() -> int | None:
    """The machine's memory, or the least limit of a container or batch job that holds this process."""
    physical = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")] if hasattr(os, "sysconf") else []
    return min([*physical, *_group_limits()], default=None)


def _group_limits() -> Iterator[int]:
    """Those of this process's control group and of all above it, in either version of Linux's layout."""
    for line in _text(OWN_CGROUPS).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            root, name = (CGROUPS / "memory", "memory.limit_in_bytes") if controllers else (CGROUPS, "memory.max")
            own = Path(group.lstrip("/"))
            limits = (_text(root / folder / name).strip() for folder in (own, *own.parents))
            yield from (int(limit) for limit in limits if limit.isdigit())


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""


def device_bytes() -> int | None:
    """The memory of the default device, if it can be told."""
    limit = (platforms.devices()[0].memory_stats() or {}).get("bytes_limit")
    return int(limit) if limit else host_bytes()


def present_bytes(method: Method) -> int | None:
    """The memory of what `method` runs on."""
    return host_bytes() if method.on_host else device_bytes()


def needed_bytes(problem: Problem, method: Method, room: int) -> int:
    """The most that a run holds at once, as closely as it takes to tell whether it fits in `room`.

    Where the method's own estimate leaves that open, XLA is asked. That compiles the run, but allocates nothing.
    """
    data = sum(np.size(leaf) * 4 for leaf in jax.tree.leaves(problem))
    estimate = method.memory(problem) + data
    if not isinstance(method, Algorithm) or estimate > 3 * room:
        return estimate
    archive = 4 * min(MOST_POINTS * sum(gene.length for gene in problem.genes), MOST_GENES)
    ceiling = SLACK * estimate + 3 * archive
    return ceiling if ceiling <= room else compiled_bytes(problem, method) or ceiling // 2


def compiled_bytes(problem: Problem, algorithm: Algorithm) -> int:
    """What XLA plans for the larger of a run's two programs, on one device."""
    with widened(problem.wide):
        inputs = problem, algorithm.as_arrays(), draws.seed_words(0)
        programs = begin.lower(*inputs), advance.lower(*inputs, begin.eval_shape(*inputs), Budget().limits())
        return max(planned_bytes(program.compile()) for program in programs)


def planned_bytes(program: jax.stages.Compiled) -> int:
    """Its inputs, outputs and working memory, or 0 if XLA does not tell."""
    plan = program.memory_analysis()
    if plan is None:
        return 0
    return plan.argument_size_in_bytes + plan.output_size_in_bytes + plan.temp_size_in_bytes - plan.alias_size_in_bytes


def require_memory(problem: Problem, algorithm: Method) -> None:
    present = present_bytes(algorithm)
    if present is not None and (needed := needed_bytes(problem, algorithm, present)) > present:
        raise InputError(
            f"this run needs about {needed / 2**30:,.1f} GiB, and there are {present / 2**30:,.1f}. "
            "Use a smaller population or another algorithm."
        )


def make_room() -> None:
    """Drop JAX's compiled programs if there are very many. No other thread should be using JAX meanwhile.

    The programs of one algorithm on one shape take some 300 memory mappings, and Linux allows a process 65,530.
    """
    mappings = Path("/proc/self/maps")
    if beside_other_threads.get():
        return
    if mappings.exists() and mappings.read_bytes().count(b"\n") > MOST_MAPPINGS:
        jax.clear_caches()
