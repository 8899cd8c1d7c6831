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
NARROW = 2**15 - 1  # an array of int16 serves as well, and faster, if all times stay below this

_INT = ir.IntType(32)


class _Block:
    """Emits vector instructions for the block at `args[1]` of the array `args[0]`. Scalars are int32."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        self.builder, self.item = builder, ir.IntType(signature.args[0].dtype.bitwidth)
        self.vector = ir.VectorType(self.item, LANES)
        data = builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])
        self.halves = [builder.bitcast(builder.gep(data, [_INT(at)]), self.vector.as_pointer()) for at in (0, LANES)]
        self.opens, self.closes = (builder.load(half, align=2) for half in self.halves)

    def spread(self, value: Any) -> Any:
        first = self.builder.insert_element(self.vector(None), self.builder.trunc(value, self.item), _INT(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_INT, LANES)(None))

    def builtin(self, name: str, result: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(result, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{LANES}{self.item}")
        return self.builder.call(function, operands)

    def least(self, lanes: Any, among: Any) -> Any:
        """Lanes that are left out have all bits set, which is more than any time."""
        masked = self.builder.or_(lanes, self.builder.sext(self.builder.not_(among), self.vector))
        least = self.builder.zext(self.builtin("vector.reduce.umin", self.item, masked), _INT)
        # Empty assembly hides where the value came from, or LLVM would reduce once more in order to spread it.
        return self.builder.asm(ir.FunctionType(_INT, [_INT]), "", "=r,0", [least], side_effect=False)

    def starts(self, ready: Any, length: Any) -> tuple[Any, Any]:
        start = self.builtin("smax", self.vector, self.opens, self.spread(ready))
        return start, self.builder.icmp_signed("<=", start, self.builder.sub(self.closes, self.spread(length)))

    def cut(self, start: Any, length: Any, ready: Any) -> Any:
        """Move the opening of the gap that holds `start` to the operation's end, and return where it opened."""
        starts, fits = self.starts(ready, length)
        chosen = self.builder.and_(fits, self.builder.icmp_signed("==", starts, self.spread(start)))
        opened = self.least(self.opens, chosen)
        self.opens = self.builder.select(chosen, self.builder.add(starts, self.spread(length)), self.opens)
        return opened

    def put(self, lane: Any, opens: Any, closes: Any) -> None:
        here = self.builder.icmp_signed("==", self.vector(list(range(LANES))), self.spread(lane))
        self.opens = self.builder.select(here, self.spread(opens), self.opens)
        self.closes = self.builder.select(here, self.spread(closes), self.closes)

    def store(self) -> None:
        for half, lanes in zip(self.halves, (self.opens, self.closes), strict=True):
            self.builder.store(lanes, half, 2)


@intrinsic
def _earliest(_: Any, gaps: Any, at: Any, ready: Any, length: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = _Block(context, builder, signature, args)
        return block.least(*block.starts(*args[2:]))

    return types.uint32(gaps, types.int64, types.int32, types.int32), emit


@intrinsic
def _cut(_: Any, gaps: Any, at: Any, start: Any, length: Any, ready: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = _Block(context, builder, signature, args)
        opened = block.cut(*args[2:])
        block.store()
        return opened

    return types.uint32(gaps, types.int64, *[types.int32] * 3), emit


@intrinsic
def _put(_: Any, gaps: Any, at: Any, lane: Any, opens: Any, closes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        block = _Block(context, builder, signature, args)
        block.put(*args[2:])
        block.store()

    return types.void(gaps, types.int64, *[types.int32] * 3), emit


@intrinsic
def _clear(_: Any, gaps: Any, at: Any, endless: Any) -> Any:
    """Empty a block, but for an `endless` gap in its first slot."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        block = _Block(context, builder, signature, args)
        block.opens = block.vector(None)
        block.closes = builder.select(
            args[2], block.vector([2 ** (block.item.width - 1) - 1] + [0] * (LANES - 1)), block.opens
        )
        block.store()

    return types.void(gaps, types.int64, types.boolean), emit


@intrinsic
def _place(_: Any, gaps: Any, at: Any, lane: Any, ready: Any, length: Any) -> Any:
    """The three steps in one, for a machine with one block. Returns the start, and where its gap opened."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block, (lane, ready, length) = _Block(context, builder, signature, args), args[2:]
        start = block.least(*block.starts(ready, length))
        opened = block.cut(start, length, ready)
        block.put(lane, opened, start)
        block.store()
        return context.make_tuple(builder, signature.return_type, [start, opened])

    return types.UniTuple(types.int32, 2)(gaps, types.int64, *[types.int32] * 3), emit


def words(most_operations: Any) -> Any:
    """The room that one machine needs."""
    return (most_operations // LANES + 2) * BLOCK


@inline
def reset(gaps: Any, base: int) -> int:
    """Give the machine whose room begins at `base` one endless gap. Returns its count of slots."""
    _clear(gaps, base, True)
    return 1


@inline
def earliest(gaps: Any, base: int, count: int, ready: int, length: int) -> int:
    """The earliest start, from `ready` on, at which a `length` above 0 fits."""
    start = _earliest(gaps, base, ready, length)
    at = LANES
    while at < count:
        start = min(start, _earliest(gaps, base + 2 * at, ready, length))
        at += LANES
    return numba.int32(start)


@inline
def occupy(gaps: Any, base: int, count: int, ready: int, start: int, length: int, useful: int) -> int:
    """Take `length` from the `start` that `earliest` gave for `ready`. Returns the new count of slots.

    What is left before the operation becomes a gap of its own, unless it is shorter than `useful`.
    """
    opened = _cut(gaps, base, start, length, ready)
    at = LANES
    while at < count:
        opened = min(opened, _cut(gaps, base + 2 * at, start, length, ready))
        at += LANES
    lane = count & (LANES - 1)
    if lane == 0:
        _clear(gaps, base + 2 * count, False)
    _put(gaps, base + 2 * (count - lane), lane, opened, start)
    return count + (start - numba.int32(opened) >= useful)


@inline
def place(gaps: Any, base: int, count: int, ready: int, length: int, useful: int) -> tuple[int, int]:
    """`earliest` and `occupy` together: the start, and the new count of slots."""
    if count < LANES:
        start, opened = _place(gaps, base, count, ready, length)
        return start, count + (numba.int32(start - opened) >= useful)
    start = earliest(gaps, base, count, ready, length)
    return start, occupy(gaps, base, count, ready, start, length, useful)
