import functools
import json
import re

import jax
import pytest

import jaxsched
from jaxsched import fronts, kernels, problems
from jaxsched.results import Result
from tests.support import plans_of

JOBS = ("<script>alert(1)</script>", "=1+1", "007", "<b>%{x}</b> &amp; $a^$", 'Größe, "5"', "</script><!--")
MACHINES = ("<img src=x onerror=alert(1)>", "-1", "010")


def _sampled(problem, count=24):
    """The result of one batch of random genomes, which costs a single small compilation."""

    def decoded(problem, key):
        return jax.vmap(problem.schedule)(problem.sample(key, count))

    with kernels.switched(False):
        schedules = jax.device_get(jax.jit(decoded)(problem, jax.random.key(0)))
    front = fronts.with_plans(problem, None, plans_of(problem, schedules))
    run = {"instance": problem.instance.document.source, "algorithm": "random", "seed": 0, "proven": False}
    run |= {"evaluations": count, "lower_bounds": {}, "versions": {"jaxsched": jaxsched.__version__}}
    return Result(problem, run, front, front.values, None)


@pytest.fixture(scope="session")
def sampled():
    return _sampled


@pytest.fixture(scope="session")
def example():
    return functools.cache(lambda name: _sampled(jaxsched.load(f"example:{name}")))


@pytest.fixture(params=problems.NAMES)
def each_example(request, example):
    return example(request.param)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A real solve of a shop with awkward names, dates, setups and downtime."""
    operations = [
        {"job": job, "operation": str(step), "machine": machine, "family": "AB"[j % 2], "due": 6 + 2 * j}
        | {"time": (1.5, 2.5, 4)[m] + (j + step) % 2}
        for j, job in enumerate(JOBS)
        for step in (1, 2)
        for m, machine in enumerate(MACHINES)
    ]
    content = {"problem": "flexible", "format": 1, "unit": "hours", "start": "2027-03-01T06:00"}
    content["operations"] = operations
    content["setups"] = [{"from": "A", "to": "B", "time": 1.5}, {"from": "B", "to": "A", "time": 2}]
    content["downtime"] = [{"start": 4, "end": 5}, {"machine": "-1", "start": 7, "end": 9.5}]
    content["downtime"] += [{"machine": MACHINES[0], "start": t + 0.5, "end": t + 1} for t in range(6, 30, 2)]
    path = tmp_path_factory.mktemp("awkward") / "a&b's.json"
    path.write_text(json.dumps(content))
    result = jaxsched.solve(jaxsched.load(path), "nsga2", population=32, generations=30)
    assert len(result.front) >= 4
    return result


@pytest.fixture(scope="session")
def embedded():
    """The data that a page carries."""
    return lambda text: json.loads(re.search(r'id="content">(.*?)</script>', text, re.DOTALL)[1])


@pytest.fixture(scope="session")
def widened(awkward):
    """The same schedules under the first `count` of five objectives."""

    def result(count):
        names = ["makespan", "total_workload", "total_flow_time", "max_workload", "total_tardiness"][:count]
        problem = problems.from_document(awkward.problem.instance.document, names)
        front = fronts.with_plans(problem, None, [awkward._plan(i) for i in awkward.front.index])
        return Result(problem, awkward.run, front, front.values, None)

    return result
