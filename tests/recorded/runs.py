"""Short seeded runs of every algorithm on every example. `python -m tests.recorded.runs` prints their record."""

import hashlib
import json
import warnings

import jaxsched
from jaxsched import algorithms

PROBLEMS = ("flexible", "pickup", "dual-resource", "assembly", "serial-batch", "hoist")


def outcome(problem, algorithm, **settings):
    """The front, and a digest of all its schedules and of the history."""
    parameters = algorithms.REGISTRY[algorithm].method.settings()
    settings |= {"population": 24} if "population" in parameters and algorithm != "auto" else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxsched.InputWarning)
        result = jaxsched.solve(jaxsched.load(f"example:{problem}"), algorithm, generations=4, seed=5, **settings)
    tables = result.schedules.to_csv() + result.history.to_csv()
    return {"front": result.front.to_numpy().tolist(), "digest": hashlib.sha256(tables.encode()).hexdigest()[:16]}


def record():
    for problem in PROBLEMS:
        for algorithm in algorithms.REGISTRY:
            try:
                if algorithm != "exact":
                    yield f"{problem} {algorithm}", outcome(problem, algorithm)
            except jaxsched.InputError:  # it does not run on this problem
                continue


if __name__ == "__main__":
    print("{\n" + ",\n".join(f' "{name}": {json.dumps(found)}' for name, found in record()) + "\n}")
