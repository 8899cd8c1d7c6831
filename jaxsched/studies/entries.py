"""Checking the entries of a study file, with errors that say where they are."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from jaxsched.engine.parameters import number
from jaxsched.errors import InputError, unknown

MOST_RUNS = 1_000_000


@contextmanager
def at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def table(value: Any, name: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table such as {{ key = value }}, not '{value}'")
    if keys is not None:
        known = list(keys)
        for key in value:
            if key not in known:
                raise unknown("key", key, known)
    return dict(value)


def listed(value: Any, name: str) -> list[Any]:
    """A list that is not empty. A single entry stands for a list of one."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    entries = list(value) if isinstance(value, list | tuple | range) else [value]
    if value is None or not entries:
        raise InputError(f"{name} is missing or empty. List at least one.")
    return [entry.item() if isinstance(entry, np.generic) else entry for entry in entries]


def text(value: Any, name: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text in quotes, not '{value}'")
    return value


def choice(value: Any, name: str, known: Iterable[str]) -> str:
    names = list(known)
    if text(value, name) not in names:
        raise unknown(name, value, names)
    return value


def seeds(value: Any) -> tuple[int, ...]:
    """A list of seeds, or a number n for 0 to n - 1."""
    if not isinstance(value, list | tuple | range | np.ndarray):
        return tuple(range(number("seeds", value, int, 1, MOST_RUNS)))
    found = tuple(number("a seed", seed, int, 0, 2**53) for seed in listed(value, "seeds"))
    if len(set(found)) < len(found):
        raise InputError("seeds lists a seed twice, which would count one run as two. List each once.")
    return found
