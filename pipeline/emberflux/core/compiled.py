"""The one way that kernels are compiled: cached on disk, and free of the GIL."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels are handed every array that they fill, so they need not count references to any.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Numba gives a plain 0 a type of its own, and would compile twice each function that it reaches.
ZERO = cast(int, np.int64(0))


class _OptionalCache(FunctionCache):
    """A cache that is full, cut short or unreadable costs a compilation, and nothing more."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Numba's own method first imports its whole compiler, which takes a third of a second."""
        try:
            rtsys.initialize(target_context)
            return self._load_overload(signature, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled_code)


def compiled(function: Function) -> Function:
    """Compile on first use. Where no folder can hold the cache, compile in every process."""
    kernel = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):
        kernel._cache = _OptionalCache(function)
    return cast(Function, kernel)


def is_cached(kernel: Any) -> bool:
    """Say whether any version of a kernel is on disk, or none ever can be."""
    folder = kernel.stats.cache_path
    return folder is None or any(Path(folder).glob(f"*.{kernel.__name__}-*.nbi"))


def inlined(function: Function) -> Function:
    """Compile into each kernel that calls it.

    Called from Python, it is the plain function, so no code to unpack its arguments is compiled.
    """
    return register_jitable(forceinline=True, **_OPTIONS)(function)
