"""What jaxsched raises and warns about when the input is at fault."""

import difflib
import importlib
import warnings
from collections.abc import Iterable
from types import ModuleType

FAULTS_SHOWN = 20


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


class Infeasible(InputError):
    """No schedule was found that keeps the hard limits, or the constraints of a problem of your own.

    Attributes:
        missed: The limits that the nearest attempt missed, each with the amount.
        proven: Whether no schedule can keep them. If not, a longer search may still find one.
    """

    def __init__(self, message: str, missed: Iterable[str] = (), proven: bool = False) -> None:
        super().__init__(message)
        self.missed = list(missed)
        self.proven = proven


def infeasible(missed: list[str], proofs: Iterable[str] = ()) -> Infeasible:
    """The account of a search that found nothing feasible. `proofs` are the reasons why nothing can be."""
    proofs = list(proofs)
    if proofs:
        lines = ["no schedule can keep the hard limits. That is proven:", *_listed(proofs)]
    else:
        lines = ["no schedule was found that keeps the hard limits. It is not proven that there is none."]
    if missed:
        lines += ["The nearest attempt missed:", *_listed(missed)]
    lines.append("Relax a limit." if proofs else "Search for longer, or relax a limit.")
    return Infeasible("\n".join(lines), missed, bool(proofs))


def _listed(lines: list[str]) -> list[str]:
    hidden = [f"and {len(lines) - FAULTS_SHOWN} more"] if len(lines) > FAULTS_SHOWN else []
    return [f"  {line}" for line in lines[:FAULTS_SHOWN] + hidden]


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
