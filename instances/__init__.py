"""Reading, writing and generating instances."""

from typing import Any

from jaxsched import problems
from jaxsched.instances import generators, reading
from jaxsched.problems.problem import Objectives, Problem


def load(source: Any, objectives: Objectives | None = None, *, problem: str | None = None) -> Problem:
    """A problem from a file, a DataFrame of operations or "example:NAME".

    `objectives` are names, or JAX functions of a schedule, in a list or a dict. `problem` is needed only
    where the content does not tell it.
    """
    return problems.from_document(reading.read(source, problem), objectives)


def generate(
    problem: str,
    objectives: Objectives | None = None,
    *,
    seed: int | None = None,
    base: Any = None,
    **settings: Any,
) -> Problem:
    """A seeded random instance; with `base`, a benchmark file extended by the problem's recipe."""
    document = generators.generate(problem, seed, None if base is None else reading.read(base), settings)
    return problems.from_document(document, objectives)
