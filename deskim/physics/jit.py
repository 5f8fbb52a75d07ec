"""The one place that holds numba's flags and its cache."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


def _digest_of_kernels() -> bytes:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(s for s in sources if b"physics.jit import" in s)).digest()


_DIGEST = _digest_of_kernels()


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba checks only a function's own file, so a changed callee would go unnoticed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _DIGEST

    def _index_key(self, signature: object, codegen: object) -> object:
        return super()._index_key(signature, codegen), _DIGEST

    def save_overload(self, signature: object, data: object) -> None:
        with contextlib.suppress(OSError):  # A full disk costs only the next compilation.
            super().save_overload(signature, data)


def _compile(function: F, *, cached: bool, **flags: object) -> F:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **flags)(function)
    if cached and not numba.config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError):  # No folder is writable: compile on each start.
            compiled._cache = _Cache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    return _compile(function, cached=True)


def internal(function: F) -> F:
    """Compile a function that only other kernels call. Calling it from Python crashes."""
    return _compile(function, cached=False, no_cpython_wrapper=True)


def vectorised(function: F) -> F:
    """As `internal`, with fast maths. Only the float32 screen may use it."""
    return _compile(
        function, cached=False, no_cpython_wrapper=True, fastmath=True, forceinline=True, _nrt=False
    )
