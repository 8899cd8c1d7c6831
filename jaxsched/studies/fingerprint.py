"""A digest of a user's code, with every constant, helper and array that it reads.

It is taken from the live objects, so it is true of what will run. Comments, docstrings, line numbers and the rest
of the file are no part of it. Installed libraries count by name alone.
"""

import dataclasses
import dis
import enum
import functools
import hashlib
import importlib
import importlib.util
import numbers
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath

import jax
import numpy as np

_PLAIN = (types.NoneType, numbers.Number, str, bytes, PurePath, enum.Enum, range, np.generic, np.dtype)
# What Python itself puts into a class.
_BOOKKEEPING = {"_abc_impl", "_is_protocol"}
_GENERATED = {"__init__", "__repr__", "__eq__", "__hash__", "__setattr__", "__delattr__", "__replace__"}


def fingerprint(value: object) -> str:
    """The same for two values that hold the same code and data, in any process."""
    digest = hashlib.sha256()
    seen: dict[int, tuple[int, object]] = {}  # holds each object, so that no other takes its id
    waiting = [value]
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            digest.update(f"{value!r};".encode(errors="replace"))
        elif id(value) in seen and not isinstance(value, tuple | frozenset):
            digest.update(f"again {seen[id(value)][0]};".encode())
        else:
            if not isinstance(value, tuple | frozenset):  # equal ones may or may not be one object
                seen[id(value)] = len(seen), value
            parts = list(_parts(value))
            digest.update(f"{len(parts)} parts;".encode())
            waiting += parts
    return digest.hexdigest()


@functools.cache
def is_users(file: str | None) -> bool:
    """Whether a source file is outside Python, its installed packages and jaxsched."""
    if not file or file.startswith("<frozen") or file in ("built-in", "frozen"):
        return False
    path = Path(file).resolve()
    package = Path(__file__).parents[1]
    homes = [Path(sysconfig.get_path("stdlib")), package, package / "algorithms", package / "instances"]
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not installed and not any(path.is_relative_to(home.resolve()) for home in homes)


def is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or kind.__module__ == "__main__" or is_users(getattr(module, "__file__", None))


def _parts(value: object) -> Iterable[object]:
    """What a value is made of."""
    if isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key):
        return [jax.random.key_data(value)]
    if isinstance(value, np.ndarray | jax.Array):
        array = np.asarray(value)
        content = array.tolist() if array.dtype.hasobject else hashlib.sha256(array.tobytes()).digest()
        return [array.dtype, array.shape, content]
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, list | tuple):
        return [type(value), *value] if hasattr(value, "_fields") else value
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, types.ModuleType):
        return _module(value, [name for name in vars(value) if not name.startswith("__")])
    if isinstance(value, type):
        return _class(value)
    if isinstance(value, types.FunctionType):
        return _function(value)
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    return _instance(value)


def _module(module: types.ModuleType, names: Iterable[str]) -> list[object]:
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    if not is_users(file):
        return [module.__name__]
    return [(name, vars(module)[name]) for name in names if name in vars(module)]


def _class(kind: type) -> list[object]:
    if not is_users_class(kind):
        return [kind.__name__]
    skipped = _BOOKKEEPING | (_GENERATED if dataclasses.is_dataclass(kind) else set())
    members = [
        (name, member)
        for name, member in sorted(vars(kind).items())
        if name not in skipped and (not name.startswith("__") or isinstance(member, types.FunctionType))
    ]
    return [*kind.__bases__, *members]


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _function(function: types.FunctionType) -> Iterator[object]:
    held = []
    for cell in function.__closure__ or ():
        try:
            held.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            held.append(None)
    if not is_users(function.__code__.co_filename):  # its closure may hold a user's function, as that of vmap does
        yield from (function.__name__, *held)
        return
    codes = list(_nested(function.__code__))
    steps = [step for code in codes for step in dis.get_instructions(code)]
    for step in steps:
        if step.opname not in ("NOP", "EXTENDED_ARG"):
            yield step.opname, None if isinstance(step.argval, types.CodeType) else step.argval
    read = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    held += [function.__globals__[name] for name in read if name in function.__globals__]
    held += filter(None, (_imported(step.argval) for step in steps if step.opname == "IMPORT_NAME"))
    attributes = list(dict.fromkeys(name for code in codes for name in code.co_names))
    yield from (_module(value, attributes) if isinstance(value, types.ModuleType) else value for value in held)
    yield from (function.__defaults__, function.__kwdefaults__)


def _imported(name: str) -> types.ModuleType | None:
    """A user's module that a function imports only when it is called."""
    try:
        found = importlib.util.find_spec(name.partition(".")[0])
        place = (found.origin or next(iter(found.submodule_search_locations or ()), None)) if found else None
        return importlib.import_module(name) if is_users(place) else None
    except Exception:  # the call will say so, if it comes to that import
        return None


def _instance(value: object) -> list[object]:
    kind = type(value)
    if dataclasses.is_dataclass(value):  # a field at its default is left out, as a base class may gain one
        fields = [(field, getattr(value, field.name, None)) for field in dataclasses.fields(value)]
        return [kind, *((field.name, own) for field, own in fields if not _is_default(own, field.default))]
    if not is_users_class(kind) and callable(value) and hasattr(value, "__wrapped__"):  # jit, njit, cache
        return [value.__wrapped__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:  # a lock, an open file and the like
        return [kind]
    if isinstance(recipe, str):
        return [recipe]
    return [kind, *(list(part) if isinstance(part, Iterator) else part for part in recipe[1:])]


def _is_default(value: object, default: object) -> bool:
    return value is default or (isinstance(value, _PLAIN) and type(value) is type(default) and value == default)
