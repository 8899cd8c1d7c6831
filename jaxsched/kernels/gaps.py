"""Placing an operation in the earliest idle gap that fits, sixteen gaps to a comparison and without a branch.

A machine's gaps are kept in no order, in blocks of LANES opening times followed by LANES closing times. A
slot that is not in use closes at 0, so nothing fits it. Whole blocks are loaded and stored: a store to the
one chosen slot would have an address that is known late, and some CPUs hold every later load until it is.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from jaxsched.kernels.compiler import inline

LANES = 16
BLOCK = 2 * LANES
NEVER = 2**31 - 1

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, LANES)


class _Block:
    """Emits vector instructions for the block at `args[1]` of the int32 array `args[0]`."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.builder = builder
        data = builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])
        self.halves = [
            builder.bitcast(builder.gep(data, [_INT(at)]), _VECTOR.as_pointer()) for at in (0, LANES)
        ]
        self.opens, self.closes = (builder.load(half, align=4) for half in self.halves)

    def spread(self, value: Any) -> Any:
        first = self.builder.insert_element(_VECTOR(None), value, _INT(0))
        return self.builder.shuffle_vector(first, first, _VECTOR(None))

    def builtin(self, name: str, result: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(result, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{LANES}i32")
        return self.builder.call(function, operands)

    def starts(self, ready: Any, length: Any) -> Any:
        start = self.builtin("smax", _VECTOR, self.opens, self.spread(ready))
        fits = self.builder.icmp_signed("<=", start, self.builder.sub(self.closes, self.spread(length)))
        return self.builder.select(fits, start, _VECTOR([NEVER] * LANES))


@intrinsic
def _earliest(_: Any, gaps: Any, at: Any, ready: Any, length: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = _Block(context, builder, signature, args)
        return block.builtin("vector.reduce.smin", _INT, block.starts(*args[2:]))

    return types.int32(gaps, types.int64, types.int32, types.int32), emit


@intrinsic
def _cut(_: Any, gaps: Any, at: Any, start: Any, length: Any, ready: Any) -> Any:
    """Move the opening of the gap that holds `start` to the operation's end. Returns where it opened, or 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = _Block(context, builder, signature, args)
        start, length, ready = args[2:]
        chosen = builder.icmp_signed("==", block.starts(ready, length), block.spread(start))
        builder.store(
            builder.select(chosen, block.spread(builder.add(start, length)), block.opens), block.halves[0], 4
        )
        return block.builtin("vector.reduce.or", _INT, builder.select(chosen, block.opens, _VECTOR(None)))

    return types.int32(gaps, types.int64, *[types.int32] * 3), emit


@intrinsic
def _put(_: Any, gaps: Any, at: Any, lane: Any, opens: Any, closes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        block = _Block(context, builder, signature, args)
        here = builder.icmp_signed("==", _VECTOR(list(range(LANES))), block.spread(args[2]))
        for half, old, new in zip(block.halves, (block.opens, block.closes), args[3:], strict=True):
            builder.store(builder.select(here, block.spread(new), old), half, 4)

    return types.void(gaps, types.int64, *[types.int32] * 3), emit


def words(most_operations: Any) -> Any:
    """The room that one machine needs."""
    return (most_operations // LANES + 2) * BLOCK


@inline
def _clear(gaps: Any, at: int) -> None:
    for word in range(BLOCK):
        gaps[numba.uint64(at + word)] = 0


@inline
def reset(gaps: Any, base: int) -> int:
    """Give the machine whose room begins at `base` one endless gap. Returns its count of slots."""
    _clear(gaps, base)
    _put(gaps, base, 0, 0, NEVER)
    return 1


@inline
def earliest(gaps: Any, base: int, count: int, ready: int, length: int) -> int:
    """The earliest start, from `ready` on, at which a `length` above 0 fits."""
    start = _earliest(gaps, base, ready, length)
    at = LANES
    while at < count:
        start = min(start, _earliest(gaps, base + 2 * at, ready, length))
        at += LANES
    return start


@inline
def occupy(gaps: Any, base: int, count: int, ready: int, start: int, length: int, useful: int) -> int:
    """Take `length` from the `start` that `earliest` gave for `ready`. Returns the new count of slots.

    What is left before the operation becomes a gap of its own, unless it is shorter than `useful`.
    """
    opened = _cut(gaps, base, start, length, ready)
    if count < LANES:
        _put(gaps, base, count, opened, start)
        return count + (start - opened >= useful)
    at = LANES
    while at < count:
        opened |= _cut(gaps, base + 2 * at, start, length, ready)
        at += LANES
    lane = count % LANES
    if lane == 0:
        _clear(gaps, base + 2 * count)
    _put(gaps, base + 2 * (count - lane), lane, opened, start)
    return count + (start - opened >= useful)
