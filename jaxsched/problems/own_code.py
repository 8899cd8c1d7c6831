"""Users' functions: running those that JAX cannot trace, and telling when one has come to compute something else."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxsched.errors import InputError, warn

Function = Callable[..., Any]


@dataclass(frozen=True)
class OnHost:
    """A plain Python function that JAX calls back, a genome at a time."""

    function: Function
    name: str = ""
    results: tuple[jax.ShapeDtypeStruct, ...] = ()  # what it gives, as a trial showed
    structure: Any = None

    @property
    def __name__(self) -> str:
        return getattr(self.function, "__name__", "<lambda>")

    def __call__(self, *arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        if not any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
            return self.function(*jax.device_get(arguments))

        def for_rows(marker: Any, *arrays: Any) -> list[np.ndarray]:
            """`marker` has nothing but the axes that vmap added. An array that is not mapped has 1 on those."""
            axes = np.ndim(marker)
            rows = np.broadcast_shapes(*(np.shape(array)[:axes] for array in arrays))
            whole = [np.broadcast_to(array, rows + np.shape(array)[axes:]) for array in arrays]
            results = [np.empty(rows + result.shape, result.dtype) for result in self.results]
            for row in np.ndindex(rows):
                given = self._given(self.name, jax.tree.unflatten(structure, [array[row] for array in whole]))
                for result, value in zip(results, self.structure.flatten_up_to(given), strict=True):
                    result[row] = self._fitting(value, result.dtype)
            return results

        results = jax.pure_callback(for_rows, list(self.results), np.int8(0), *leaves, vmap_method="expand_dims")
        return jax.tree.unflatten(self.structure, results)

    def _given(self, name: str, arguments: tuple[Any, ...]) -> Any:
        """The function gets copies, which it may change."""
        try:
            return self.function(*jax.tree.map(np.array, arguments))
        except Exception as error:
            raise InputError(f"{name} failed on a genome ({type(error).__name__}: {error})") from error

    def _fitting(self, value: Any, dtype: np.dtype) -> np.ndarray:
        with np.errstate(all="ignore"):
            cast = np.asarray(value).astype(dtype)
        if dtype.kind != "f" and not np.array_equal(cast, value):
            raise InputError(f"{self.name} gave whole numbers of 32 bits at first, and now {value}. Return floats.")
        return cast

    def tried(self, name: str, samples: Sequence[tuple[Any, ...]]) -> "OnHost":
        """This function, knowing the shapes and types that it gives for the arguments in `samples`."""
        given = [self._given(name, arguments) for arguments in samples]
        structure: Any = jax.tree.structure(given[0], is_leaf=lambda part: isinstance(part, list))
        try:
            columns = [np.array(each) for each in zip(*map(structure.flatten_up_to, given), strict=True)]
        except ValueError as error:
            raise InputError(f"{name} must give arrays of the same shapes for every genome") from error
        if not columns or any(column.dtype.kind not in "biuf" for column in columns):
            raise InputError(f"{name} must give numbers, not {given[0]!r}")
        results = tuple(jax.ShapeDtypeStruct(column.shape[1:], _narrow(column)) for column in columns)
        return OnHost(self.function, name, results, structure)


def _narrow(column: np.ndarray) -> type:
    if column.dtype.kind == "b":
        return np.bool_
    if column.ndim == 1 and not column.any():  # as max(0, x) gives for a float x that is seldom above 0
        return np.float32
    return np.int32 if column.dtype.kind in "iu" and np.array_equal(column, column.astype(np.int32)) else np.float32


def on_host(function: Function) -> OnHost:
    """Mark an objective, a constraint or a decoder as plain Python, which JAX is not to trace.

    Args:
        function: It gets NumPy arrays, for one genome at a time. Its numbers are kept in 32 bits.

    Returns:
        The marked function, to give wherever the function itself would go.
    """
    return function if isinstance(function, OnHost) else OnHost(function)


def callable_from_jax(
    name: str, function: Function, shapes: tuple[Any, ...], samples: Callable[[], Sequence[tuple[Any, ...]]]
) -> Function:
    """`function` itself if JAX can trace it on `shapes`, and else as a call to the host, tried on `samples`."""
    if isinstance(function, OnHost):
        return function.tried(name, samples())
    try:
        jax.eval_shape(lambda *arguments: function(*arguments), *shapes)  # JAX remembers the traces of a function
    except Exception as error:
        hosted = OnHost(function).tried(name, samples())
        warn(
            f"JAX cannot trace {name} ({type(error).__name__}), so it runs as plain Python, a genome at a time. "
            "Write it with jax.numpy for speed, or wrap it in jaxsched.on_host to say that this is meant."
        )
        return hosted
    return function


def digest(function: Function, *arguments: Any) -> str:
    """Of what a JAX function computes now, with the globals that it reads. JAX goes by the function's identity."""
    text = jax.jit(lambda *arguments: function(*arguments)).lower(*arguments).as_text()
    return hashlib.sha256(text.encode()).hexdigest()[:32]
