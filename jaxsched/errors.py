"""What jaxsched raises and warns about when the input is at fault."""

import difflib
import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType

FAULTS_SHOWN = 20


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class InputWarning(UserWarning):
    """Input that was accepted, though perhaps not as its author meant it."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not in `known`, with the likeliest spelling."""
    names = list(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    guess = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"unknown {what} '{name}'.{guess} Choose from: {', '.join(names) or '(none)'}.")


def import_extra(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{feature} needs the '{extra}' extra. In the jaxsched checkout, run: pip install '.[{extra}]'"
        ) from error


class Faults:
    """Collects the faults of one file, so that they are reported together."""

    def __init__(self) -> None:
        self._shown: list[str] = []
        self._count = 0

    def add(self, place: str, cause: str) -> None:
        self._count += 1
        if len(self._shown) < FAULTS_SHOWN:
            self._shown.append(f"{place}: {cause}")

    def raise_any(self) -> None:
        if self._count == 1:
            raise InputError(self._shown[0])
        if self._count:
            hidden = self._count - len(self._shown)
            lines = self._shown + ([f"and {hidden} more"] if hidden else [])
            raise InputError("\n  ".join([f"{self._count} faults:", *lines]))
