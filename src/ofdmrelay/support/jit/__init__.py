"""The one decorator that compiles kernels, in one of three modes.

accelerated   on the Numba versions in `_TESTED`: the same compiler, arranged for a short first run
plain Numba   on any other, or with OFDMRELAY_PLAIN_NUMBA=1: `numba.njit(cache=True)`
plain Python  with NUMBA_DISABLE_JIT=1: nothing is compiled
"""

import hashlib
import inspect
import os
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, overload

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from ofdmrelay.support.jit.structs import Function

_TESTED = ("0.61", "0.68")
_PLAIN = numba.config.DISABLE_JIT or os.environ.get("OFDMRELAY_PLAIN_NUMBA", "") not in ("", "0")
ACCELERATED = not _PLAIN and ".".join(numba.__version__.split(".")[:2]) in _TESTED
if ACCELERATED:
    from ofdmrelay.support.jit import accelerator

# No `nnan` or `ninf`: kernels use infinity for what is forbidden or not yet known.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}

_NOTICE = "Compiling for this machine, to keep the result for later runs."
_NO_FOLDER = "there is no folder to keep compiled code in, so every run compiles. Set NUMBA_CACHE_DIR to one"
_HERE = Path(__file__).parent
_COMPILER_FILES = [str(file) for file in (*sorted(_HERE.rglob("*.py")), _HERE.parent / "lanes.py")]


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, inner: bool = False, reorder: bool = False, allocates: bool = True, inline: bool = False
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None,
    /,
    *,
    inner: bool = False,
    reorder: bool = False,
    allocates: bool = True,
    inline: bool = False,
) -> Any:
    """Compile on first call: serial, without the GIL, and cached on disk where that can be written.

    `inner` marks a kernel that only other kernels call. It gets no machine code and no cache entry of
    its own, which shortens the first run. `reorder` lets sums be regrouped, which vector instructions need.
    A kernel that makes no arrays may say `allocates=False`, which spares it all reference counting.
    `inline` puts the kernel's code into each caller.
    """

    def compile_later(function: Any) -> Any:
        if numba.config.DISABLE_JIT:  # compiled code, too, takes infinities and NaN without a warning
            return function if inner else np.errstate(all="ignore")(function)
        function.__qualname__ += f"_{_stamp(function)}"
        fastmath = _REORDERING if reorder else False
        options = {"error_model": "numpy", "fastmath": fastmath, "forceinline": inline, "_nrt": allocates}
        if ACCELERATED:
            return accelerator.compile_later(function, inner, options)
        if inner:
            return register_jitable(**options)(function)
        try:
            return numba.njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            warnings.warn(_NO_FOLDER, RuntimeWarning, stacklevel=1)
            return numba.njit(nogil=True, **options)(function)

    return compile_later if function is None else compile_later(function)


# For kernels that make no arrays and that only other kernels call.
step = kernel(inner=True, allocates=False)
inlined = kernel(inner=True, allocates=False, inline=True)


def specialised(record: np.dtype[Any], **constants: float) -> np.dtype[Any]:
    """The record, with a promise that these fields hold these values. The compiler may make use of it."""
    return np.dtype(accelerator.with_constants(record, constants) if ACCELERATED else record)


def _stamp(function: Any) -> str:
    """A digest of the mode, and of a kernel's module with its constants and all that it imports of ours.

    Numba's cache notices edits only in a kernel's own file, but names its files after `__qualname__`. With
    this digest in that name, an edit to a callee in another file, or another mode, makes a new entry.
    """
    enclosed = inspect.getclosurevars(function).nonlocals if function.__closure__ else {}
    names = function.__globals__ | enclosed
    parts = [str(ACCELERATED), *(_source_digest(file) for file in (names.get("__file__"), *_COMPILER_FILES))]
    for name, value in sorted(names.items()):
        if isinstance(value, int | float):
            parts.append(f"{name}={value!r}")
        elif isinstance(value, ModuleType) and value.__name__.startswith("ofdmrelay."):
            parts.append(_source_digest(value.__file__))
        elif callable(value):
            parts.append(getattr(value, "__qualname__", ""))
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:10]


@cache
def _source_digest(file: str | None) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest() if file and Path(file).is_file() else ""


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why the first run is slow. Loading from the cache fires no event."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("ofdmrelay."):
            self.said = True
            print(_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
