"""XLA's typed FFI, as far as the kernels need it: the only file that depends on `xla/ffi/api/c_api.h`.

A call's buffers carry the leading axes that vmap added. The handler shares those rows among the threads of
XLA's own pool. Offsets are in 64-bit words.
"""

import ctypes
import functools
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
import llvmlite.binding as llvm
from numba import types
from numba.extending import intrinsic

from jaxsched.kernels import headers
from jaxsched.kernels.compiler import c_function, fingerprint, inline, kernel
from jaxsched.kernels.memory import WORD, array_at, fetch_add, free, invoke, load_fixed, malloc, peek, poke, yield_core

API_VERSION = (0, 3)  # the oldest that will do, and the one that a handler declares
FRAME_BYTES, BUFFER_BYTES = 168, 48
_EXTENSION, _API, _CONTEXT, _ARGUMENTS, _RESULTS = 1, 2, 3, 9, 14  # XLA_FFI_CallFrame
_DATA, _RANK, _DIMS = 3, 4, 5  # XLA_FFI_Buffer
_ERROR_CREATE, _ERROR_DESTROY, _SCHEDULE, _THREADS = 6, 8, 17, 18  # XLA_FFI_Api
_METADATA_QUERY, _INTERNAL_ERROR = 1, 13
# Every field of the header that the code below reads or writes, and its word.
_LAYOUT = {
    "CallFrame": {"extension_start": _EXTENSION, "api": _API, "ctx": _CONTEXT}
    | {"args.args": _ARGUMENTS, "rets.rets": _RESULTS},
    "Buffer": {"data": _DATA, "rank": _RANK, "dims": _DIMS},
    "Api": {"Error_Create": _ERROR_CREATE, "Error_Destroy": _ERROR_DESTROY}
    | {"ThreadPool_Schedule": _SCHEDULE, "ThreadPool_NumThreads": _THREADS},
    "Metadata_Extension": {"extension_base.type": 1, "metadata": 3},
    "Metadata": {"api_version.struct_size": 1, "api_version.major_version": 3, "traits": 4},
    "Error_Create_Args": {"message": 2, "errc": 3},
    "Error_Destroy_Args": {"error": 2},
    "ThreadPool_Schedule_Args": {"ctx": 2, "task": 3, "data": 4},
    "ThreadPool_NumThreads_Args": {"ctx": 2, "num_threads": 3},
}

# The job that the threads of one call share. Whoever leaves it last frees it.
_NEXT, _DONE, _USERS, _FAILED, _TOTAL, _GRAIN, _ROWS, _FRAME = range(8)
_GRAIN_NANOSECONDS = 15_000

_FAILURE = ctypes.create_string_buffer(b"a jaxsched CPU kernel failed; JAXSCHED_KERNELS=off avoids them")
_alive: list[Any] = []


def header_matches() -> bool:
    """Whether this jaxlib's FFI has the major version, and every field in the place, that the code below expects."""
    header = Path(jax.ffi.include_dir(), "xla/ffi/api/c_api.h").read_text("utf-8")
    major, minor = headers.version(header)
    offsets = headers.offsets(header)
    in_place = all(
        offsets.get(struct, {}).get(field) == 8 * word
        for struct, words in _LAYOUT.items()
        for field, word in words.items()
    )
    return major == API_VERSION[0] and minor >= API_VERSION[1] and in_place and ctypes.sizeof(ctypes.c_void_p) == 8


@inline
def _setting(frame: int, index: int) -> int:
    """The first operand of every call holds two int32: scratch words, and nanoseconds a row."""
    return (peek(peek(peek(peek(frame, _ARGUMENTS), 0), _DATA), 0) >> (32 * index)) & 0x7FFFFFFF


@kernel
def _locate(buffer: int, row: int, batch: int, item: int) -> tuple[int, int]:
    """The address of a buffer's row, and the step to the next. Batch axes of length 1 are broadcast."""
    dims, full, depth = peek(buffer, _DIMS), peek(batch, _DIMS), peek(batch, _RANK)
    size = item
    for axis in range(depth, peek(buffer, _RANK)):
        size *= peek(dims, axis)
    address, step = peek(buffer, _DATA), size if depth > 0 and peek(dims, depth - 1) > 1 else 0
    for axis in range(depth - 1, -1, -1):
        if peek(dims, axis) > 1:
            address += row % peek(full, axis) * size
            size *= peek(dims, axis)
        row //= peek(full, axis)
    return address, step


def _leaves(kind: Any) -> list[Any]:
    if isinstance(kind, types.BaseTuple):
        return [leaf for part in kind for leaf in _leaves(part)]
    return [] if isinstance(kind, types.NoneType) else [kind]


def _emit_view(context: Any, builder: Any, kind: Any, buffer: Any, address: Any) -> Any:
    """IR for the row of a buffer at `address`, as the array or scalar `kind`."""
    if not isinstance(kind, types.Array):
        return context.unpack_value(builder, kind, builder.inttoptr(address, context.get_data_type(kind).as_pointer()))
    dims, rank = load_fixed(builder, buffer, _DIMS), load_fixed(builder, buffer, _RANK)
    shape = [load_fixed(builder, dims, builder.sub(rank, WORD(back))) for back in range(kind.ndim, 0, -1)]
    return array_at(context, builder, kind, address, shape)


def _intrinsics(inputs: Any, outputs: Any) -> dict[str, Any]:
    """For a kernel's numba tuple types: `locate` a row in every buffer, and `unpack` a later one as arguments."""
    # Buffer 0 of each table is the bridge's own.
    sides = (_ARGUMENTS, inputs), (_RESULTS, outputs)
    buffers = [(table, i, kind) for table, kinds in sides for i, kind in enumerate(_leaves(kinds), 1)]
    place = types.UniTuple(types.int64, 2)
    places = types.UniTuple(place, len(buffers))

    @intrinsic
    def locate(typing: Any, frame: Any, row: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            function = context.typing_context.resolve_value_type(_locate)
            called = function.get_call_type(context.typing_context, (types.int64,) * 4, {})
            batch, found = load_fixed(builder, load_fixed(builder, args[0], _RESULTS), 0), []
            for table, i, kind in buffers:
                buffer = load_fixed(builder, load_fixed(builder, args[0], table), i)
                item = WORD(context.get_abi_sizeof(context.get_data_type(getattr(kind, "dtype", kind))))
                found.append(context.get_function(function, called)(builder, [buffer, args[1], batch, item]))
            return context.make_tuple(builder, places, found)

        return places(types.int64, types.int64), emit

    @intrinsic
    def unpack(typing: Any, frame: Any, located: Any, offset: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            remaining = enumerate(buffers)

            def build(kind: Any) -> Any:
                if isinstance(kind, types.NoneType):
                    return context.get_dummy_value()
                if isinstance(kind, types.BaseTuple):
                    return context.make_tuple(builder, kind, [build(part) for part in kind])
                number, (table, i, _) = next(remaining)
                first, step = (builder.extract_value(args[1], [number, half]) for half in (0, 1))
                buffer = load_fixed(builder, load_fixed(builder, args[0], table), i)
                return _emit_view(context, builder, kind, buffer, builder.add(first, builder.mul(step, args[2])))

            return build(signature.return_type)

        return types.Tuple([*inputs, *outputs])(types.int64, places, types.int64), emit

    return {"locate": locate, "unpack": unpack}


@intrinsic
def _scratch(_: Any, address: Any, length: Any) -> Any:
    kind = types.Array(types.int32, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return array_at(context, builder, kind, args[0], [args[1]])

    return kind(types.int64, types.int64), emit


loop: Any = None  # these three are bound per kernel, by `handler`
locate: Any = None
unpack: Any = None


def _rows(frame: int, begin: int, end: int, memory: int) -> int:
    work, batch = _scratch(memory, _setting(frame, 0)), peek(peek(frame, _RESULTS), 0)
    last_axis = peek(peek(batch, _DIMS), peek(batch, _RANK) - 1) if peek(batch, _RANK) else 1
    while begin < end:  # along the last batch axis, rows lie at even steps
        located, count = locate(frame, begin), min(end - begin, last_axis - begin % last_axis)
        for offset in range(count):
            loop(*unpack(frame, located, offset), work)
        begin += count
    return 1  # an exception makes a numba C function return 0


def _task(job: int) -> int:
    """Take rows until none is left. A thread that arrives after the call has ended touches only the job."""
    memory = 0
    while True:
        begin = fetch_add(job, _NEXT, peek(job, _GRAIN))
        end = min(begin + peek(job, _GRAIN), peek(job, _TOTAL))
        if begin >= end:
            break
        frame = peek(job, _FRAME)
        if memory == 0:
            memory = malloc(4 * _setting(frame, 0) + 4)
        if memory == 0 or invoke(peek(job, _ROWS), (frame, begin, end, memory)) == 0:
            fetch_add(job, _FAILED, 1)
        fetch_add(job, _DONE, end - begin)
    free(memory)
    _leave(job)
    return 0


@kernel
def _leave(job: int) -> None:
    if fetch_add(job, _USERS, -1) == 1:
        free(job)


@kernel
def _api(frame: int, function: int, size: int, first: int, second: int, third: int) -> int:
    """Call an XLA_FFI_Api function whose arguments are a size, no extension, and up to three words."""
    arguments = malloc(40)
    for index, value in enumerate((size, 0, first, second, third)):
        poke(arguments, index, value)
    answer = invoke(peek(peek(frame, _API), function), (arguments,))
    free(arguments)
    return answer


def _dispatch(frame: int, rows: int, task: int, message: int) -> int:
    extension = peek(frame, _EXTENSION)
    if extension != 0 and peek(extension, 1) & 0xFFFFFFFF == _METADATA_QUERY:
        metadata = peek(extension, 3)
        poke(metadata, 1, 24)
        poke(metadata, 2, 0)
        poke(metadata, 3, API_VERSION[0] | API_VERSION[1] << 32)
        poke(metadata, 4, 0)  # no traits
        return 0
    if peek(frame, 0) < FRAME_BYTES - 8 or peek(peek(peek(frame, _RESULTS), 0), 0) < BUFFER_BYTES:
        return _api(frame, _ERROR_CREATE, 32, message, _INTERNAL_ERROR, 0)

    batch, total = peek(peek(frame, _RESULTS), 0), 1
    for axis in range(peek(batch, _RANK)):
        total *= peek(peek(batch, _DIMS), axis)
    grain = max(1, _GRAIN_NANOSECONDS // max(1, _setting(frame, 1)))
    job = malloc(72)
    for index, value in enumerate((0, 0, 2, 0, total, grain, rows, frame, 0)):
        poke(job, index, value)
    context, error = peek(frame, _CONTEXT), 0
    if total >= 2 * grain:
        error = _api(frame, _THREADS, 32, context, job + 64, 0)
        for _ in range(min(peek(job, 8), total // grain) - 1):
            if error == 0:
                fetch_add(job, _USERS, 1)
                error = _api(frame, _SCHEDULE, 40, context, task, job)
                fetch_add(job, _USERS, -1 if error else 0)
    if error:  # there is no pool, so this thread does all the rows
        _api(frame, _ERROR_DESTROY, 24, error, 0, 0)
    invoke(task, (job,))
    while fetch_add(job, _DONE, 0) < total:
        yield_core()
    failed = peek(job, _FAILED)
    _leave(job)
    return _api(frame, _ERROR_CREATE, 32, message, _INTERNAL_ERROR, 0) if failed else 0


@functools.cache
def _shared() -> tuple[Any, Any]:
    digest = fingerprint(_leave)[:16]
    return c_function(_dispatch, f"dispatch_{digest}"), c_function(_task, f"task_{digest}")


def handler(name: str, body: Any, inputs: Any, outputs: Any) -> Any:
    """An FFI handler that runs `body(*inputs, *outputs, scratch)` on every row of a call."""
    dispatch, task = _shared()
    # Merged into the loop over rows, a kernel is not handed every field of every array each time.
    merged = inline(FunctionType(body.__code__, body.__globals__, body.__name__))
    rows = c_function(_rows, name, loop=merged, **_intrinsics(inputs, outputs))
    # Addresses differ between processes, so they are bound here and not in the cached code. The pointer has a
    # type, as llvmlite 0.44 cannot parse `ptr`.
    stub = llvm.parse_assembly(f"""
        define i64 @handler(i64 %frame) {{
          %error = call i64 inttoptr (i64 {dispatch.address} to i64 (i64, i64, i64, i64)*)(
              i64 %frame, i64 {rows.address}, i64 {task.address}, i64 {ctypes.addressof(_FAILURE)})
          ret i64 %error
        }}""")
    machine = llvm.Target.from_default_triple().create_target_machine(opt=0)
    engine = llvm.create_mcjit_compiler(stub, machine)
    engine.finalize_object()
    _alive.append((rows, engine))
    entry = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(engine.get_function_address("handler"))
    return jax.ffi.pycapsule(entry)
