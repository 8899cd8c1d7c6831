"""Small flexible shops for tests."""

import itertools

import numpy as np

from jaxsched import problems
from jaxsched.problems.document import Document, Table

ALL = ("makespan", "total_workload", "max_workload", "total_flow_time", "total_tardiness", "late_jobs")


def shop(operations, objectives=None, columns=(), problem="flexible", **others):
    """`operations` are rows of job, operation, machine, time and `columns`."""
    headers = {"setups": ("from", "to", "time", "machine"), "machines": ("machine",)}
    rows = [(*map(str, row[:3]), *row[3:]) for row in operations]
    tables = {name: Table.of(headers.get(name, ("machine", "start", "end")), own) for name, own in others.items()}
    tables["operations"] = Table.of(("job", "operation", "machine", "time", *columns), rows)
    return problems.from_document(Document(problem, problems.model(problem).schema, tables), objectives)


def random_shop(seed, jobs, steps, machines, setups=False, calendar=False, objectives=ALL, problem="flexible"):
    """Shops of equal sizes have one shape. They have zero times, releases, weights and revisited machines."""
    random = np.random.default_rng(seed)

    def draw(high):
        return int(random.integers(high))

    rows = []
    for job in range(jobs):
        dates = draw(6), draw(8 * steps), 1 + draw(3)
        for step in range(steps):
            options = random.permutation(machines)[: 2 if job + step == 0 else 1 + draw(2)]
            family = "AB"[job if job < 2 else draw(2)] if setups else None
            rows += [(job, step, machine, draw(7), *dates, family) for machine in options]
    names = [str(machine) for machine in range(machines)]
    tables = {"machines": [(name,) for name in names]}
    if setups:  # asymmetric, not zero within a family, and different on each machine
        tables["setups"] = [(a, b, draw(6), m) for a in ("A", "B", None) for b in "AB" for m in names]
    if calendar:
        tables["downtime"] = [(m, 9 * i + draw(3), 9 * i + 3 + draw(4)) for m in names for i in range(3)]
    return shop(rows, objectives, ("release", "due", "weight", "family"), problem, **tables)


def every_genome(problem):
    sequences = sorted(set(itertools.permutations(problem.data.job.tolist())))
    pairs = itertools.product(sequences, itertools.product(*map(range, problem.data.options)))
    return problem.genome(*map(np.array, zip(*pairs, strict=True)))
