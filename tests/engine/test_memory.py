"""A sweep over hundreds of shapes must not use up the memory mappings that Linux allows a process."""

import sys

import pytest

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
