"""Raw words, atomics and indirect calls for compiled code. Addresses are plain integers."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORD = ir.IntType(64)

malloc = types.ExternalFunction("malloc", types.int64(types.int64))
free = types.ExternalFunction("free", types.void(types.int64))
yield_core = types.ExternalFunction("SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32())


def word_at(builder: Any, address: Any, index: Any) -> Any:
    """IR for a pointer to the 64-bit word number `index` after `address`."""
    index = WORD(index) if isinstance(index, int) else index
    return builder.gep(builder.inttoptr(address, WORD.as_pointer()), [index])


def hidden(builder: Any, value: Any) -> Any:
    """IR for the same word or pointer, passed through empty assembly so that LLVM cannot tell where it came from."""
    same = builder.asm(ir.FunctionType(value.type, [value.type]), "", "=r,0", [value], side_effect=False)
    same.attributes.add("readnone")
    return same


def array_at(context: Any, builder: Any, kind: types.Array, address: ir.Value, shape: list[ir.Value]) -> ir.Value:
    """IR for a C-contiguous array of the type `kind` at `address`."""
    from numba.np.arrayobj import populate_array  # here, so that a numba without it costs only speed

    item = context.get_data_type(kind.dtype)
    strides = [WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    populate_array(array, builder.inttoptr(address, item.as_pointer()), shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


@intrinsic
def peek(_: Any, address: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(word_at(builder, *args))

    return types.int64(types.int64, types.int64), emit


def load_fixed(builder: Any, address: Any, index: Any) -> Any:
    """IR for a word that does not change during the call, so that LLVM may read it once for all rows."""
    word = builder.load(word_at(builder, address, index))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@intrinsic
def poke(_: Any, address: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], word_at(builder, args[0], args[1]))

    return types.void(types.int64, types.int64, types.int64), emit


@intrinsic
def fetch_add(_: Any, address: Any, index: Any, value: Any) -> Any:
    """Add to a word atomically, and return what it held before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", word_at(builder, args[0], args[1]), args[2], "seq_cst")

    return types.int64(types.int64, types.int64, types.int64), emit


@intrinsic
def invoke(_: Any, function: Any, arguments: Any) -> Any:
    """Call the C function at an address with a tuple of words, and return its word."""
    count = len(arguments)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target = builder.inttoptr(args[0], ir.FunctionType(WORD, [WORD] * count).as_pointer())
        return builder.call(target, [builder.extract_value(args[1], i) for i in range(count)])

    return types.int64(types.int64, types.UniTuple(types.int64, count)), emit


@intrinsic
def copy(_: Any, source: Any, target: Any) -> Any:
    """Copy a contiguous array over another of its type, as far as the shorter of the two reaches."""
    if source.dtype != target.dtype or source.layout != "C" or target.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        a, b = (
            context.make_array(kind)(context, builder, value) for kind, value in zip(signature.args, args, strict=True)
        )
        count = builder.select(builder.icmp_signed("<", a.nitems, b.nitems), a.nitems, b.nitems)
        cgutils.raw_memmove(builder, b.data, a.data, count, a.itemsize)

    return types.void(source, target), emit
