"""A study's algorithms: built in, the user's own, or rivals in plain Python."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from jaxsched import algorithms
from jaxsched.engine.parameters import Parameters
from jaxsched.errors import InputError
from jaxsched.studies import entries, limits
from jaxsched.studies.limits import LIMITS, Limits
from jaxsched.studies.own_code import OwnCode, cause, is_reference
from jaxsched.studies.rivals import Rival

Method = Any  # one of the engine's kinds of method, or a Rival


@dataclass(frozen=True)
class Variant:
    """An algorithm under a label, with its settings and the design's factors that it takes."""

    label: str
    name: str  # as the study gives it
    algorithm: str | Method  # text for a built-in one
    code: OwnCode | None  # None on a worker, which is told its keys
    limits: Limits  # its own, which replace those of the instance and the study
    settings: dict[str, Any] = field(default_factory=dict)
    varied: Limits = field(default_factory=dict)  # the limits that are factors
    factors: tuple[str, ...] = ()

    @property
    def method(self) -> Method:
        return algorithms.REGISTRY[self.algorithm].method if isinstance(self.algorithm, str) else self.algorithm

    @property
    def defaults(self) -> dict[str, Any]:
        return _values(self.method)

    @property
    def changed(self) -> dict[str, Any]:
        """The settings that differ from the algorithm's defaults. A parameter that it gains later is not among them.

        A function stands as its fingerprint.
        """
        assert self.code is not None
        defaults, chosen = self.defaults, _values(self.method.configured(self.settings))
        plain = {name: chosen[name] for name, value in self.settings.items() if not callable(value)}
        plain = {name: value for name, value in plain.items() if isinstance(value, str | int | float)}
        others = {name: self.code.digest(value) for name, value in self.settings.items() if name not in plain}
        return {name: value for name, value in plain.items() if not _same(value, defaults[name])} | others

    def resolved(self, setting: Mapping[str, Any]) -> dict[str, Any]:
        """The setting with the user's functions in place of their names."""
        assert self.code is not None
        return {name: self.code.functions.get(v, v) if isinstance(v, str) else v for name, v in setting.items()}

    def at(self, setting: Mapping[str, Any]) -> "Variant":
        """With the factors at these values, which are checked."""
        given = self.resolved({name: value for name, value in setting.items() if name not in LIMITS})
        self.method.configured(self.settings | given)
        return dataclasses.replace(self, settings=self.settings | given, varied={**self.varied, **limits.read(setting)})


def _values(method: Method) -> dict[str, Any]:
    return {name: about["default"] for name, about in method.described().items()}


def _same(value: object, default: object) -> bool:
    return isinstance(default, str | int | float) and value == default


def settings(given: Any, code: OwnCode) -> dict[str, Any]:
    """The table `set`."""
    return {name: code.named(value) for name, value in entries.table(given, "set").items()}


def read(entry: Any, code: OwnCode) -> Variant:
    keys = ("name", "label", "set", *LIMITS)
    given = entries.table(entry, "an algorithm", keys) if isinstance(entry, Mapping) else {"name": entry}
    named: Any = given.get("name")
    algorithm: str | Method
    if isinstance(named, Parameters) or callable(named):
        name, algorithm = getattr(named, "__name__", type(named).__name__), _own(named)
    elif is_reference(named):
        name, algorithm = named, _own(code.load(named))
    elif ".py" in entries.text(named, "its name"):
        raise InputError(f"'{named}' must name a file and an algorithm in it, as in \"mine.py:Mine\"")
    else:
        name = algorithm = entries.choice(named, "algorithm", algorithms.REGISTRY)
    variant = Variant(entries.text(given.get("label", name), "label"), name, algorithm, code, limits.read(given))
    return variant.at(_parameters(settings(given.get("set", {}), code)))


def _parameters(given: dict[str, Any]) -> dict[str, Any]:
    if misplaced := [name for name in given if name in LIMITS]:
        raise InputError(f"{misplaced[0]} is a limit, not a parameter. Write it beside set, not in it.")
    return given


def _own(found: object) -> Method:
    if isinstance(found, type) and issubclass(found, Parameters):
        try:
            return found()
        except Exception as error:
            raise InputError(f"{found.__name__}() failed: {cause(error)}. Give each parameter a default.") from error
    if isinstance(found, Parameters):
        return found
    if callable(found) and not isinstance(found, type):
        return Rival(found)
    raise InputError(
        "an algorithm of your own is a subclass of jaxsched.Algorithm, or a function of (problem, seed, budget)"
    )
