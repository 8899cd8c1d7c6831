"""A numba pipeline for the parts of a kernel, which only other compiled code calls.

numba optimises every function together with all that it calls, and makes machine code of the whole, at each level
of the calls. A part stays LLVM's text instead, so the work is done once, for the outermost function.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Text(JITCodeLibrary):
    """A library that can be linked into another, and never runs."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)


class _NoEngine:
    """numba's code generator, but for the step that writes into running code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, name: str, environment: object) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class PartCompiler(Compiler):
    """numba's own pipeline, which ends in such a library."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Text(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
