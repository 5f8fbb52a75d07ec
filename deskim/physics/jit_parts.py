"""Functions that only kernels call. numba is kept from doing for each what their kernel repeats."""

import functools
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NoReturn

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """It is only linked into callers, so it needs no optimising, machine code or environment."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Compiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> object:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, types: Sequence[object], named: Mapping[str, object]) -> object:
        """numba would compile a function anew for each constant that it is called with."""
        return super().get_call_template(tuple(map(unliteral, types)), named)


class Part:
    """numba hears of it only when a caller is compiled, which a run from the cache never does."""

    def __init__(self, function: Callable[..., Any], flags: Mapping[str, object]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._flags = function, flags

    @functools.cached_property
    def _numba_type_(self) -> object:
        compile_ = numba.njit(no_cpython_wrapper=True, pipeline_class=_Compiler, **self._flags)
        self._dispatcher = compile_(self.py_func)  # The type holds it only weakly.
        self._dispatcher.__class__ = _Dispatcher
        return self._dispatcher._numba_type_

    def __call__(self, *arguments: object, **named: object) -> NoReturn:
        raise TypeError(
            f"{self.py_func.__name__} is a part of deskim's compiled kernels, and Python cannot "
            "call it. deskim.physics has the functions that are meant for you"
        )
