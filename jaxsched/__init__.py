"""Multi-objective shop scheduling in JAX, with every schedule checked.

`load` reads a shop, `solve` finds its trade-off schedules, and the `Result` shows, saves and hands them out:

    problem = jaxsched.load("example:factory")
    result = jaxsched.solve(problem, seconds=5)
    result.save("plan")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from jaxsched.assessing import risk as risk
    from jaxsched.engine.algorithm import Algorithm as Algorithm
    from jaxsched.engine.evaluate import decode as decode
    from jaxsched.engine.evaluate import evaluate as evaluate
    from jaxsched.engine.parameters import parameter as parameter
    from jaxsched.errors import Infeasible as Infeasible
    from jaxsched.errors import InputError as InputError
    from jaxsched.errors import InputWarning as InputWarning
    from jaxsched.genome import Choice as Choice
    from jaxsched.genome import Sequence as Sequence
    from jaxsched.instances import generate as generate
    from jaxsched.instances import load as load
    from jaxsched.problems.custom import define as define
    from jaxsched.problems.own_code import on_host as on_host
    from jaxsched.problems.problem import Problem as Problem
    from jaxsched.results import Result as Result
    from jaxsched.solving import Interrupted as Interrupted
    from jaxsched.solving import solve as solve
    from jaxsched.solving import start as start

# Names resolve on first use, so that `jaxsched --help` does not wait for JAX.
_HOMES = {
    "Algorithm": "engine.algorithm",
    "Choice": "genome",
    "Infeasible": "errors",
    "InputError": "errors",
    "InputWarning": "errors",
    "Interrupted": "solving",
    "Problem": "problems.problem",
    "Result": "results",
    "Sequence": "genome",
    "decode": "engine.evaluate",
    "define": "problems.custom",
    "evaluate": "engine.evaluate",
    "generate": "instances",
    "load": "instances",
    "on_host": "problems.own_code",
    "parameter": "engine.parameters",
    "risk": "assessing",
    "solve": "solving",
    "start": "solving",
}
_MODULES = ("algorithms", "indicators", "instances", "models", "operators", "selection", "studies")
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"jaxsched.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"jaxsched.{name}")
    raise AttributeError(f"module 'jaxsched' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_MODULES]
