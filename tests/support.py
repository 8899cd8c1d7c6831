"""Checks that several test files share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np

from jaxsched import kernels

ROOT = Path(__file__).parents[1]


def both_ways(function, *arguments):
    """`function` under jit with kernels on, after asserting that pure JAX gives exactly the same."""
    with_kernels = jax.device_get(jax.jit(function)(*arguments))
    with kernels.switched(False):
        without = jax.device_get(jax.jit(function)(*arguments))
    jax.tree.map(np.testing.assert_array_equal, with_kernels, without)
    return with_kernels


def _decoded(problem, genomes):
    schedules = jax.vmap(problem.schedule)(genomes)
    return schedules, jax.vmap(problem.values)(schedules)


def plans_of(problem, schedules):
    columns = [column.name for column in problem.model.columns(problem.instance)]
    arrays = {name: np.asarray(getattr(schedules, name), np.int64) for name in columns}
    return [{name: array[i].copy() for name, array in arrays.items()} for i in range(len(arrays["start"]))]


def assert_agreement(problem, genomes):
    """The JAX decoder, its twin and the checker agree on these genomes. Returns their plans and values."""
    schedules, values = both_ways(_decoded, problem, genomes)
    plans = plans_of(problem, schedules)
    for plan, row in zip(plans, values.tolist(), strict=True):
        violations, recomputed = problem.model.check(problem.instance, plan)
        assert violations == []
        assert [recomputed[goal.source] for goal in problem.goals] == row
    return plans, values


def lowered_for_cuda(function, *arguments):
    """The program that a GPU would get, after asserting that it holds no CPU kernel and no call to the host."""
    program = function if hasattr(function, "trace") else jax.jit(function)
    text = program.trace(*arguments).lower(lowering_platforms=("cuda",)).as_text()
    assert "@jaxsched_" not in text
    assert "callback" not in text
    return text


def assert_same_for_cuda(function, *arguments):
    """The program that a GPU would get, run on this CPU, gives what the CPU's own program gives."""
    leaves, structure = jax.tree.flatten(arguments)
    flat = jax.jit(lambda *leaves: function(*jax.tree.unflatten(structure, leaves)))
    anywhere = [jax.export.DisabledSafetyCheck.platform()]
    with kernels.switched(False):
        exported = jax.export.export(flat, platforms=["cuda"], disabled_checks=anywhere)(*leaves)
        jax.tree.map(np.testing.assert_array_equal, exported.call(*leaves), flat(*leaves))


def pareto(points):
    """The distinct non-dominated points, sorted, by the definition."""
    distinct = {tuple(point) for point in np.asarray(points).tolist()}
    return sorted(
        p for p in distinct if not any(q != p and all(a <= b for a, b in zip(q, p, strict=True)) for q in distinct)
    )


def run_python(code, **environment):
    """Run code in a new process, which must succeed, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def copy_of_package(folder):
    """The source as it is installed, which `python -m jaxsched` runs if it is started in `folder`."""
    return Path(shutil.copytree(ROOT / "jaxsched", folder / "jaxsched"))
