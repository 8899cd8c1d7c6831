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

    def first(self, ready: Any, length: Any) -> Any:
        """Where the first gap that fits opens. If none fits, all bits are set, which is more than any time."""
        starts = self.builtin("smax", self.vector, self.opens, self.spread(ready))
        short = self.builder.icmp_signed(">", starts, self.builder.sub(self.closes, self.spread(length)))
        masked = self.builder.or_(self.opens, self.builder.sext(short, self.vector))
        least = self.builder.zext(self.builtin("vector.reduce.umin", self.item, masked), _INT)
        # Empty assembly hides where the value came from, or LLVM would reduce once more in order to spread it.
        return self.builder.asm(ir.FunctionType(_INT, [_INT]), "", "=r,0", [least], side_effect=False)

    def cut(self, opened: Any, ready: Any, length: Any) -> Any:
        """Move a gap's opening to the operation's end, and return the start in every lane.

        Gaps do not overlap, so any other slot that opens at the same time is unused, and stays so.
        """
        start = self.builtin("smax", self.vector, self.spread(opened), self.spread(ready))
        chosen = self.builder.icmp_signed("==", self.opens, self.spread(opened))
        self.opens = self.builder.select(chosen, self.builder.add(start, self.spread(length)), self.opens)
        return start

    def put(self, lane: Any, opens: Any, closes: Any) -> None:
        here = self.builder.icmp_signed("==", self.vector(list(range(LANES))), self.spread(lane))
        self.opens = self.builder.select(here, opens, self.opens)
        self.closes = self.builder.select(here, closes, self.closes)

    def store(self) -> None:
        for half, lanes in zip(self.halves, (self.opens, self.closes), strict=True):
            self.builder.store(lanes, half, 2)


@intrinsic
def _first(_: Any, gaps: Any, at: Any, ready: Any, length: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _Block(context, builder, signature, args).first(*args[2:])

    return types.uint32(gaps, types.int64, types.int32, types.int32), emit


@intrinsic
def _cut(_: Any, gaps: Any, at: Any, opened: Any, ready: Any, length: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        block = _Block(context, builder, signature, args)
        block.cut(*args[2:])
        block.store()

    return types.void(gaps, types.int64, *[types.int32] * 3), emit


@intrinsic
def _put(_: Any, gaps: Any, at: Any, lane: Any, opens: Any, closes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        block = _Block(context, builder, signature, args)
        block.put(args[2], *map(block.spread, args[3:]))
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
    """The three steps in one, for a machine with one block. Returns where the chosen gap opened."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block, (lane, ready, length) = _Block(context, builder, signature, args), args[2:]
        opened = block.first(ready, length)
        block.put(lane, block.spread(opened), block.cut(opened, ready, length))
        block.store()
        return opened

    return types.int32(gaps, types.int64, *[types.int32] * 3), emit


def words(most_operations: Any) -> Any:
    """The room that one machine needs."""
    return (most_operations // LANES + 2) * BLOCK


@inline
def reset(gaps: Any, base: int) -> int:
    """Give the machine whose room begins at `base` one endless gap. Returns its count of slots."""
    _clear(gaps, base, True)
    return 1


@inline
def _opening(gaps: Any, base: int, count: int, ready: int, length: int) -> int:
    opened = _first(gaps, base, ready, length)
    at = LANES
    while at < count:
        opened = min(opened, _first(gaps, base + 2 * at, ready, length))
        at += LANES
    return numba.int32(opened)


@inline
def earliest(gaps: Any, base: int, count: int, ready: int, length: int) -> int:
    """The earliest start, from `ready` on, at which a `length` above 0 fits."""
    return max(_opening(gaps, base, count, ready, length), numba.int32(ready))


@inline
def place(gaps: Any, base: int, count: int, ready: int, length: int, useful: int) -> tuple[int, int]:
    """Take `length` at the `earliest` start. Returns that start, and the new count of slots.

    What is left before the operation becomes a gap of its own, unless it is shorter than `useful`.
    """
    if count < LANES:
        opened = _place(gaps, base, count, ready, length)
    else:
        opened = _opening(gaps, base, count, ready, length)
        for at in range(0, count, LANES):
            _cut(gaps, base + 2 * at, opened, ready, length)
        lane = count & (LANES - 1)
        if lane == 0:
            _clear(gaps, base + 2 * count, False)
        _put(gaps, base + 2 * (count - lane), lane, opened, max(opened, ready))
    start = max(opened, numba.int32(ready))
    return start, count + (numba.int32(start - opened) >= useful)
