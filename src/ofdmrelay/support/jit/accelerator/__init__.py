"""Shortens compiling and loading, through Numba's internals. Kernels run without it too.

Only the decorator imports this, and only on the Numba versions that it was tested on.
"""

from typing import Any

from numba.core import registry

from ofdmrelay.support.jit.accelerator.cache import KernelCache
from ofdmrelay.support.jit.accelerator.constants import with_constants
from ofdmrelay.support.jit.accelerator.pipeline import InnerKernel, Pipeline

__all__ = ["compile_later", "with_constants"]


def compile_later(function: Any, inner: bool, options: dict[str, Any]) -> Any:
    """What `numba.njit` would return for these options."""
    options |= {"nopython": True, "nogil": True, "no_cpython_wrapper": inner, "no_cfunc_wrapper": True}
    if inner:
        return InnerKernel(function, {}, options, Pipeline)
    dispatcher = registry.CPUDispatcher(function, {}, options, Pipeline)
    dispatcher._cache = KernelCache(function)
    return dispatcher
