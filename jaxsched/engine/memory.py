"""Refusing a run that cannot fit, and making room for one that can, before the system would kill it."""

import os
from pathlib import Path

import jax

from jaxsched.engine.algorithm import Algorithm
from jaxsched.errors import InputError
from jaxsched.problems.problem import Problem

MOST_MAPPINGS = 30_000


def device_bytes() -> int | None:
    """The memory of the default device, if it can be told."""
    if limit := (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit"):
        return int(limit)
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else None


def require_memory(problem: Problem, algorithm: Algorithm) -> None:
    needed, present = algorithm.memory(problem), device_bytes()
    if present is not None and needed > present:
        raise InputError(
            f"this run needs about {needed / 2**30:,.1f} GiB, and there are {present / 2**30:,.1f}. "
            "Use a smaller population or another algorithm."
        )


def make_room() -> None:
    """Drop JAX's compiled programs if there are very many. No other thread should be using JAX meanwhile.

    The programs of one algorithm on one shape take some 300 memory mappings, and Linux allows a process 65,530.
    """
    mappings = Path("/proc/self/maps")
    if mappings.exists() and mappings.read_bytes().count(b"\n") > MOST_MAPPINGS:
        jax.clear_caches()
