"""A kernel's arguments as a row of 64-bit words: how Python writes them, and how compiled code reads them."""

import hashlib
import struct
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from jaxsched.kernels.memory import WORD, array_at, load_fixed


def pack(value: Any, words: list[int], arrays: list[np.ndarray]) -> Any:
    """Append a value to `words`, and return its form: a hashable description of its type.

    An array is its address and its shape. It joins `arrays`, which keeps it alive.
    """
    if value is None:
        return None
    if isinstance(value, tuple):
        return type(value), tuple([pack(part, words, arrays) for part in value])
    array = np.asarray(value)
    if array.dtype.kind not in ("biufV" if array.ndim else "biuf"):
        raise TypeError(f"a kernel takes arrays of numbers or records, numbers, None and tuples, not {value!r}")
    if array.ndim == 0 and array.dtype.kind == "f":
        words.extend(struct.unpack("q", struct.pack("d", array)))
        return "float64"
    if array.ndim == 0:
        words.append(int(array))
        return "boolean" if array.dtype.kind == "b" else "int64"
    if not array.flags.c_contiguous:
        raise TypeError("a kernel takes only C-contiguous arrays")
    arrays.append(array)
    words.extend((array.ctypes.data, *array.shape))
    return array.dtype, array.ndim


def spelled(form: Any) -> str:
    """With the names of fields, since the file that defines a named tuple may be no part of a fingerprint."""
    if isinstance(form, tuple) and isinstance(form[0], type):
        return f"{form[0].__name__}{getattr(form[0], '_fields', '')}{[spelled(part) for part in form[1]]}"
    return str(form)


class Bundle(types.Type):
    """A named tuple that stays among the words, and whose fields are read where they are used.

    numba would pass its hundreds of words to each function one by one, and spend most of a build on that.
    """

    def __init__(self, form: Any) -> None:
        kind, parts = form
        self.fields: dict[str, tuple[types.Type, int]] = {}  # each with its first word
        self.words = 0
        for name, part in zip(kind._fields, map(numba_type, parts), strict=True):
            self.fields[name] = part, self.words
            self.words += _words(part)
        super().__init__(f"{kind.__name__}_{hashlib.sha256(spelled(form).encode()).hexdigest()[:16]}")


@register_model(Bundle)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Bundle) -> None:
        super().__init__(manager, kind, WORD)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Bundle

    def generic_resolve(self, bundle: Bundle, name: str) -> types.Type | None:
        return bundle.fields[name][0] if name in bundle.fields else None


@lower_getattr_generic(Bundle)
def _field(context: Any, builder: Any, bundle: Bundle, address: Any, name: str) -> Any:
    kind, first = bundle.fields[name]
    return unpacked(context, builder, kind, address, first)


def numba_type(form: Any) -> types.Type:
    if form is None:
        return types.none
    if isinstance(form, str):
        return getattr(types, form)
    kind, parts = form
    if isinstance(kind, np.dtype):
        return types.Array(numba.from_dtype(kind), parts, "C")
    if hasattr(kind, "_fields"):
        return Bundle(form)
    return types.BaseTuple.from_types([numba_type(part) for part in parts])


def _words(kind: Any) -> int:
    if isinstance(kind, Bundle):
        return kind.words
    if isinstance(kind, types.BaseTuple):
        return sum(map(_words, kind))
    if isinstance(kind, types.Array):
        return 1 + kind.ndim
    return 0 if isinstance(kind, types.NoneType) else 1


def unpacked(context: Any, builder: Any, kind: Any, address: Any, first: int) -> Any:
    """IR for the value of the type `kind` that begins `first` words after `address`: the reverse of `pack`."""
    if isinstance(kind, types.NoneType):
        return context.get_dummy_value()
    if isinstance(kind, Bundle):
        return builder.add(address, WORD(8 * first))
    if isinstance(kind, types.BaseTuple):
        parts = []
        for part in kind:
            parts.append(unpacked(context, builder, part, address, first))
            first += _words(part)
        return context.make_tuple(builder, kind, parts)
    word, *shape = (load_fixed(builder, address, first + index) for index in range(_words(kind)))
    if isinstance(kind, types.Array):
        return array_at(context, builder, kind, word, shape)
    if isinstance(kind, types.Float):
        return builder.bitcast(word, context.get_value_type(kind))
    return context.cast(builder, word, types.int64, kind)
