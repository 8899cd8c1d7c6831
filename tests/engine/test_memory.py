"""The guard against runs that cannot fit, and against using up the memory mappings that Linux allows."""

import sys

import pytest

import jaxsched
from jaxsched import InputError, algorithms, kernels
from jaxsched.engine import memory
from tests.support import run_python

SWEEP = """
import jaxsched
from jaxsched.engine import memory
from jaxsched.studies import host

def mappings():
    return len(open("/proc/self/maps").readlines())

def solve(sizes):
    for size in sizes:
        jaxsched.solve(problem, "random", population=size, generations=1)

def study(sizes):
    design = {"factors": {"population": sizes}, "confirm": 0}
    jaxsched.studies.run(dict(instances=[problem], algorithms=["random"], seeds=1, generations=1, design=design))

problem, host.SHAPES_A_ROUND = jaxsched.load("example:serial-batch"), 1
for sweep, first in ((study, 10), (solve, 20)):
    memory.MOST_MAPPINGS = 10**6
    sweep([first, first + 1, first + 2])
    kept = mappings()
    memory.MOST_MAPPINGS = kept - 1
    sweep([first + 3, first + 4])
    print(mappings() < kept)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the limit is that of Linux")
def test_compiled_programs_are_dropped_when_there_are_too_many():
    assert run_python(SWEEP).split() == ["True", "True"]


@pytest.mark.parametrize("error", [1 / 6, 2])
def test_the_guard_agrees_with_xla_though_the_estimate_is_off(error, monkeypatch):
    problem, algorithm = algorithms.prepare(jaxsched.load("example:serial-batch"), "random", {"population": 200_000})
    planned = memory.compiled_bytes(problem, algorithm)
    assert planned > 200_000 * 4 * problem.genes.sequence.length
    monkeypatch.setattr(type(algorithm), "memory", lambda self, problem: int(error * planned))
    monkeypatch.setattr(memory, "device_bytes", lambda: planned - 1)
    with pytest.raises(InputError, match="this run needs about"):
        memory.require_memory(problem, algorithm)
    monkeypatch.setattr(memory, "device_bytes", lambda: planned)
    memory.require_memory(problem, algorithm)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["random", "nsga2", "mheda"])
def test_where_xla_is_not_asked_the_figure_is_above_its_own(name):
    problem, algorithm = algorithms.prepare(jaxsched.load("example:flexible"), name, {"population": 20_000})
    with kernels.switched(False):
        assert memory.needed_bytes(problem, algorithm, 2**60) > memory.compiled_bytes(problem, algorithm)


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/", {"memory.max": "4096"}),
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": "4096", "other/memory.max": "1"}),
        ("5:cpu:/x\n4:memory:/docker/abc", {"memory/memory.limit_in_bytes": "4096"}),
    ],
)
def test_a_containers_limit_counts(groups, limits, tmp_path, monkeypatch):
    for name, text in (limits | {"own": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    assert memory.host_bytes() == 4096


def test_a_method_for_the_cpu_is_not_held_to_a_gpus_memory(monkeypatch):
    problem = jaxsched.load("example:flexible")
    monkeypatch.setattr(memory, "device_bytes", lambda: 1)
    memory.require_memory(*algorithms.prepare(problem, "auto", {}))
    with pytest.raises(InputError, match="this run needs about"):
        memory.require_memory(*algorithms.prepare(problem, "nsga2", {}))
