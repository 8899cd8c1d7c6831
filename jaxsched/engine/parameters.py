"""Settings as frozen dataclasses whose fields are checked, listed and, where they can be, traced."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, Self, TypeVar, dataclass_transform

import jax
import numpy as np

from jaxsched.errors import InputError, unknown

T = TypeVar("T")

_KINDS = (int, float, bool, str)
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def parameter(
    default: T,
    about: str = "",
    *,
    low: float = 0,
    high: float = 2**30,
    choices: Iterable[str] = (),
    traced: bool | None = None,
    function: bool = False,
    added: bool = False,
) -> T:
    """A field of an algorithm that users may set, as a keyword of `solve` or a factor of a study.

    Args:
        default: An int, float, bool or str. Values are checked against its type.
        about: What it means, in a phrase.
        low: The least number allowed.
        high: The greatest number allowed.
        choices: The texts allowed; empty for any.
        traced: Whether it reaches `step` as an array, so that changing it compiles nothing. By default floats do.
        function: Whether a function may be given in place of a text.
        added: Whether runs were stored before it existed. At its default it is then left out of `settings`.

    Returns:
        The field, to assign to a name in the body of the class.
    """
    traced = isinstance(default, float) if traced is None else traced
    metadata = {"about": about, "low": low, "high": high, "choices": tuple(choices), "static": not traced}
    return dataclasses.field(default=default, metadata=metadata | {"function": function, "added": added})


def rate(default: float, about: str) -> float:
    return parameter(default, about, high=1)


def part(default: T) -> T:
    """A field that only code sets, such as a function that a named algorithm is composed of."""
    return dataclasses.field(default=default, metadata={"static": True})


@dataclass_transform(frozen_default=True)
class Parameters:
    """Every subclass is a frozen dataclass and a pytree."""

    def __init_subclass__(cls) -> None:
        annotations = inspect.get_annotations(cls)
        inherited = getattr(cls, "__dataclass_fields__", {})
        for name, value in list(vars(cls).items()):
            if isinstance(value, dataclasses.Field):
                annotations.setdefault(name, type(value.default))
                earlier = getattr(inherited.get(name), "metadata", {})
                if earlier.get("function") and earlier["choices"] == value.metadata.get("choices"):
                    value.metadata = MappingProxyType({**value.metadata, "function": True})
            elif "about" in getattr(inherited.get(name), "metadata", ()):  # a new default for a parameter
                annotations.setdefault(name, type(value))
                setattr(cls, name, dataclasses.field(default=value, metadata=inherited[name].metadata))
            elif name in annotations and "ClassVar" not in str(annotations[name]) and type(value) in _KINDS:
                setattr(cls, name, parameter(value, low=-(2**30)))
        cls.__annotations__ = annotations
        jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True)(cls))

    def _fields(self) -> dict[str, dataclasses.Field[Any]]:
        return {f.name: f for f in dataclasses.fields(self) if "about" in f.metadata}  # type: ignore[arg-type]

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, unchecked."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def settings(self) -> dict[str, Any]:
        """The parameters as they are stored with a run. A function stands there by its name."""
        values = {name: getattr(self, name) for name in self._fields()}
        silent = [name for name, f in self._fields().items() if f.metadata["added"] and values[name] == f.default]
        return {
            name: name_of(value) if callable(value) else value for name, value in values.items() if name not in silent
        }

    def functions(self) -> dict[str, Callable[..., Any]]:
        """The parameters for which a user gave a function."""
        return {name: getattr(self, name) for name in self._fields() if callable(getattr(self, name))}

    def described(self) -> dict[str, dict[str, Any]]:
        return {
            name: {"default": getattr(self, name), "about": field.metadata["about"]}
            | ({"choices": list(field.metadata["choices"])} if field.metadata["choices"] else {})
            for name, field in self._fields().items()
        }

    def configured(self, settings: Mapping[str, Any]) -> Self:
        """A copy with a user's settings, which may be text."""
        fields = self._fields()
        for name in settings:
            if name not in fields:
                raise unknown("parameter", name, fields)
        return self.replace(**{name: _checked(fields[name], value) for name, value in settings.items()})

    def as_arrays(self) -> Self:
        """Traced fields as 32-bit scalars, so that 1 and 1.0, or x64, make no other program."""
        kinds = {f.name: type(f.default) for f in self._fields().values() if not f.metadata["static"]}
        return self.replace(**{n: np.asarray(getattr(self, n), f"{k.__name__}32") for n, k in kinds.items()})


def name_of(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)  # of a functools.partial
    return f"{getattr(inner, '__name__', type(inner).__name__)}()"


def _checked(field: dataclasses.Field[Any], value: Any) -> Any:
    kind, about = type(field.default), field.metadata
    if callable(value):
        if not about["function"]:
            raise InputError(f"{field.name} cannot be a function")
        return value
    kind = str if about["function"] else kind
    if kind is str:
        if about["choices"] and value not in about["choices"]:
            raise unknown(field.name, value, about["choices"])
        return str(value)
    if kind is bool:
        if str(value).lower() not in _TRUTH:
            raise InputError(f"{field.name} must be true or false, not '{value}'")
        return _TRUTH[str(value).lower()]
    return number(field.name, value, kind, about["low"], about["high"])


def number(name: str, value: Any, kind: type, low: float, high: float) -> Any:
    """`value` as an int or float from `low` to `high`."""
    try:
        parsed = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        parsed = math.nan
    if not low <= parsed <= high or (kind is int and not parsed.is_integer()):
        what = "a whole number" if kind is int else "a number"
        raise InputError(f"{name} must be {what} from {low:,} to {high:,}, not '{value}'")
    return kind(parsed)
