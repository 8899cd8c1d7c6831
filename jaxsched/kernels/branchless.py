"""The larger or smaller of two times without a jump. LLVM would often make one of `max`, and it is guessed wrong."""

from typing import Any

from numba import types
from numba.extending import intrinsic, overload

from jaxsched.kernels.memory import hidden


def _pick(builder: Any, comparison: str, first: Any, second: Any) -> Any:
    # Hide that this is a maximum, which LLVM would rewrite and so lose the mark.
    chosen = builder.select(builder.icmp_signed(comparison, hidden(builder, first), second), first, second)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@intrinsic
def _later(_: Any, first: Any, second: Any) -> Any:
    return types.int64(types.int64, types.int64), lambda context, builder, kinds, args: _pick(builder, ">", *args)


def later(first: int, second: int) -> int:
    """A plain function too, as a small schedule is repaired by the start rule without machine code."""
    return max(first, second)


@overload(later, jit_options={"forceinline": True, "_nrt": False})
def _compiled_later(first: Any, second: Any) -> Any:
    def compiled(first: Any, second: Any) -> Any:
        return _later(first, second)

    return compiled


@intrinsic
def sooner(_: Any, first: Any, second: Any) -> Any:
    return types.int64(types.int64, types.int64), lambda context, builder, kinds, args: _pick(builder, "<", *args)


@intrinsic
def rolled(_: Any, index: Any) -> Any:
    """The same index. LLVM does not unroll a loop that counts with it, which would add jumps to a short one."""
    return types.int64(types.int64), lambda context, builder, kinds, args: hidden(builder, args[0])
