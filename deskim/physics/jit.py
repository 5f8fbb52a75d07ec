"""The one place that holds numba's flags and its cache."""

import contextlib
import functools
import gc
import hashlib
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from deskim.physics.jit_parts import Part

F = TypeVar("F", bound=Callable[..., Any])


def _digest_of_kernels() -> bytes:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).digest()


_DIGEST = _digest_of_kernels()
COMPILING = not numba.config.DISABLE_JIT
_FLAGS: dict[str, object] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Index(IndexDataCacheFile):  # type: ignore[misc]
    def _load_index(self) -> Any:
        """One from an older version may name a type that has moved. It then counts as empty."""
        try:
            return super()._load_index()
        except (ImportError, AttributeError, EOFError, pickle.UnpicklingError):
            return {}


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba checks only a function's own file, so a changed callee would go unnoticed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _Index
        self._cache_file._source_stamp = _DIGEST  # noqa: SLF001

    def _index_key(self, signature: object, codegen: object) -> object:
        return super()._index_key(signature, codegen), _DIGEST

    def load_overload(self, signature: object, context: object) -> object:
        """numba would first import its whole compiler, which takes longer than a small run."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    @property
    def is_empty(self) -> bool:
        return not self._cache_file._load_index()  # noqa: SLF001

    def save_overload(self, signature: object, data: object) -> None:
        with contextlib.suppress(OSError):  # A full disk costs only the next compilation.
            super().save_overload(signature, data)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and Python would search them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    helper: "subprocess.Popen[bytes] | None" = None

    def compile(self, signature: object) -> object:
        if self.helper is not None:
            self.helper.wait()
        with _collector_paused():
            return super().compile(signature)

    @functools.cached_property
    def _numba_type_(self) -> object:
        """Other kernels call a copy that needs no wrapper for Python, and no cache."""
        self._as_part = Part(self.py_func, _FLAGS)
        return self._as_part._numba_type_


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    if not COMPILING:
        return function
    compiled = numba.njit(**_FLAGS)(function)
    compiled.__class__ = _Kernel
    with contextlib.suppress(RuntimeError):  # No folder is writable: compile on each start.
        compiled._cache = _Cache(function)  # noqa: SLF001
    return cast(F, compiled)


def _part(function: F, **flags: object) -> F:
    return cast(F, Part(function, _FLAGS | flags)) if COMPILING else function


def internal(function: F) -> F:
    """Compile a function that only other kernels call. Calling it from Python raises."""
    return _part(function)


def inlined(function: F) -> F:
    """As `internal`, for a small part of a hot loop. It must make no array."""
    return _part(function, forceinline=True, _nrt=False)


def vectorised(function: F) -> F:
    """As `internal`, with fast maths. Only the float32 screen may use it."""
    return _part(function, fastmath=True, forceinline=True, _nrt=False)


@contextlib.contextmanager
def compiling_aside(function: Any, rehearse: Callable[[], object]) -> Iterator[None]:
    """Have another process fill a kernel's empty cache, by calling `rehearse`.

    This one compiles its other kernels meanwhile. If the other fails, it compiles that one too.
    """
    cache, helper = getattr(function, "_cache", None), None
    code = f"from {rehearse.__module__} import {rehearse.__name__} as rehearse; rehearse()"
    with contextlib.suppress(OSError):
        if isinstance(cache, _Cache) and cache.is_empty:
            quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            helper = function.helper = subprocess.Popen([sys.executable, "-P", "-c", code], **quiet)
    try:
        yield
    finally:
        if helper is not None:
            helper.kill()
            helper.wait()
