"""A run's limits as a study gives them: numbers, or formulas in the size of the instance."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from jaxsched.engine.budget import Budget
from jaxsched.errors import InputError, unknown
from jaxsched.genome import Sequence
from jaxsched.problems.problem import Problem

LIMITS = ("evaluations", "generations", "seconds")
LONGEST_FORMULA = 200

Limits = Mapping[str, float | str]

_SIGNS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {"min": min, "max": max}


def read(given: Mapping[str, Any]) -> Limits:
    """The limits among a table's keys. Numbers are checked now, and formulas once the instance is known."""
    limits = {name: given[name] for name in LIMITS if given.get(name) is not None}
    Budget(**{name: limit for name, limit in limits.items() if not isinstance(limit, str)})
    return limits


def budget(limits: Limits, problem: Problem) -> Budget:
    numbers: dict[str, Any] = dict(limits)
    for name, formula in limits.items():
        if isinstance(formula, str):
            value = _computed(name, formula, sizes(problem))
            numbers[name] = value if name == "seconds" else math.ceil(round(value, 6))
    return Budget(**numbers)


def sizes(problem: Problem) -> dict[str, int]:
    """What a formula may name. In a problem of the user's own, the items of its first sequence are the jobs."""
    found = {"genes": sum(gene.length for gene in problem.genes)}
    if problem.model:
        routing = problem.instance.routing
        machines = len(problem.instance.names["machine"])
        return found | {"jobs": len(routing.jobs), "operations": len(routing.job), "machines": machines}
    sequence = next((gene for gene in problem.genes if isinstance(gene, Sequence)), None)
    return found | ({"jobs": sequence.distinct, "operations": sequence.length} if sequence else {})


def _computed(name: str, formula: str, known: Mapping[str, int]) -> float:
    def value(node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name(id=size):
                if size not in known:
                    raise unknown(f"size in {name}", size, known)
                return known[size]
            case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
                return _SIGNS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name(id=function), arguments, []) if function in _FUNCTIONS:
                return _FUNCTIONS[function](map(value, arguments))
        raise ValueError

    try:
        if len(formula) <= LONGEST_FORMULA and math.isfinite(result := value(ast.parse(formula, mode="eval").body)):
            return result
    except InputError:
        raise
    except (SyntaxError, ValueError, ArithmeticError):
        pass
    raise InputError(f"{name} must be a number, or a formula such as \"100 * operations\", not '{formula}'")
