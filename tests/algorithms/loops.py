"""Counting the steps of a JAX program that must follow one another. On a GPU each is at least one launch."""

from typing import Any, NamedTuple

from jax.extend import core


class Loops(NamedTuple):
    steps: int  # of the loops with a fixed length; one inside another counts once for each outer step
    open: int  # loops whose length depends on the data; what is inside counts for one turn


def loops(jaxpr: Any) -> Loops:
    steps = unknown = 0
    for equation in jaxpr.eqns:
        inner = [loops(part) for part in core.jaxprs_in_params(equation.params)]
        inside = max((part.steps for part in inner), default=0)
        steps += equation.params["length"] * max(inside, 1) if equation.primitive.name == "scan" else inside
        unknown += sum(part.open for part in inner) + (equation.primitive.name == "while")
    return Loops(steps, unknown)
