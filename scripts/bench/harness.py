"""What the benchmarks share: their arguments, C rivals, and timing side by side."""

import argparse
import ctypes
import json
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxsched


def parser(description: str | None, data: bool = True) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    if data:
        arguments.add_argument("--data", type=Path, required=True, help="the folder of public benchmarks")
    return arguments


def hardware() -> str:
    cpu = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    device = jax.devices()[0].device_kind
    return f"{name[1] if name else platform.machine()}, {os.cpu_count()} cores; JAX {jax.__version__} on {device}"


def c_rival(source: str, function: str = "decode") -> Callable[..., None]:
    """A function of a C file in this folder, built with -O3 -march=native. It takes ints and int32 arrays."""
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "rival.so")
        command = ["cc", "-O3", "-march=native", "-shared", "-fPIC", "-o", built, Path(__file__).with_name(source)]
        subprocess.run(command, check=True)
        compiled = getattr(ctypes.CDLL(str(built)), function)

    def call(*arguments: Any) -> None:
        held = [a if isinstance(a, int) else np.ascontiguousarray(a, np.int32) for a in arguments]
        compiled(*(a if isinstance(a, int) else ctypes.c_void_p(a.ctypes.data) for a in held))

    return call


def side_by_side(contenders: Mapping[str, Callable[[], Any]], rounds: int = 5) -> dict[str, float]:
    """The median seconds of each, after one call to warm up. They take turns, so noise falls on all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, run in contenders.items():
            before = time.perf_counter()
            jax.block_until_ready(run())
            seconds[name].append(time.perf_counter() - before)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


class Ledger:
    """Results in a file of JSON lines, so that a long benchmark can be stopped and resumed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = path.read_text().splitlines() if path.exists() else []
        self.rows = dict(json.loads(line) for line in lines if line.endswith("]"))

    def get(self, key: str, measure: Callable[[], Any]) -> Any:
        if key not in self.rows:
            self.rows[key] = measure()
            with self.path.open("a") as file:
                file.write("\n" + json.dumps([key, self.rows[key]]))
            print(key, str(self.rows[key])[:100], file=sys.stderr)
        return self.rows[key]


def warm_solve(problem: jaxsched.Problem, algorithm: str, seconds: float, seed: int = 0) -> jaxsched.Result:
    """A timed run whose programs were compiled by a short one before it."""
    jaxsched.solve(problem, algorithm, generations=1, evaluations=5_000)
    return jaxsched.solve(problem, algorithm, seconds=seconds, seed=seed)
