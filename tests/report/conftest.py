import functools
import json
import re

import jax
import pytest

import jaxsched
from jaxsched import fronts, kernels, problems
from jaxsched.results import Result
from tests.problems.shop.cases import MONDAY, RULES, drawn, posed, rows
from tests.report.cases import planned, result_of
from tests.support import plans_of

JOBS = ("<script>alert(1)</script>", "=1+1", "007", "<b>%{x}</b> &amp; $a^$", 'Größe, "5"', "</script><!--")
MACHINES = ("<img src=x onerror=alert(1)>", "-1", "010")


@functools.partial(jax.jit, static_argnums=2)
def _decoded(problem, key, count):
    return jax.vmap(problem.schedule)(problem.sample(key, count))


def _sampled(problem, count=24):
    """The result of one batch of random genomes, which costs a single small compilation."""

    with kernels.switched(False):
        schedules = jax.device_get(_decoded(problem, jax.random.key(0), count))
    plans = [
        plan for plan in plans_of(problem, schedules) if not problem.model.check(problem.instance, plan).violations
    ]
    return result_of(problem, plans)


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
def factory(example):
    return example("factory")


@pytest.fixture(scope="session")
def crowded_shops():
    """Small shops with all rules but the hard limits."""
    rules = set(RULES) - {"max_wait", "latest_end"}
    return [_sampled(drawn(seed, rules, jobs=5)) for seed in range(5)]


@pytest.fixture(scope="session")
def next_morning():
    """At 4, A is done and B is running. A rush order goes first, so D moves to another machine and C becomes late."""
    machines = {"A": ["Saw"], "B": ["Saw"], "<b>C": ["Saw"], "=D": ["Saw", "<i>Mill"], "Rush": ["Saw"]}
    due = {"<b>C": 10, "=D": 10, "Rush": 9}
    operations = [
        {"job": job, "operation": "1", "machine": machine, "time": 3, "due": due.get(job)}
        for job, own in machines.items()
        for machine in own
    ]
    header, kept = "job operation machine start end", ("A 1 Saw 0 3", "B 1 Saw 3 6")
    previous = rows(header, *kept, "<b>C 1 Saw 6 9", "=D 1 Saw 9 12")
    problem = posed("total_tardiness,changes", settings=MONDAY | {"now": 4}, operations=operations, previous=previous)
    return planned(problem, header, *kept, "Rush 1 Saw 6 9", "<b>C 1 Saw 9 12", "=D 1 <i>Mill 4 7")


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
