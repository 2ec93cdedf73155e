"""The one decorator that compiles kernels."""

import gc
import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast, overload

from numba.core import config, event, registry

from ofdmrelay.support import notices
from ofdmrelay.support.errors import InputError
from ofdmrelay.support.jit.disk import KernelCache
from ofdmrelay.support.jit.linking import InnerKernel, Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# No `nnan` or `ninf`: kernels use infinity for what is forbidden or not yet known.
_REORDERING = {"reassoc", "contract", "nsz", "arcp"}

_NOTICE = "Compiling for this machine, to keep the result for later runs."
_HERE = Path(__file__).parent
_COMPILER_FILES = [str(file) for file in (*sorted(_HERE.glob("*.py")), _HERE.parent / "lanes.py")]


class _Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    """A kernel that Python calls."""

    _cache: Any

    def compile(self, signature: Any) -> Any:
        if config.DISABLE_JIT:
            raise InputError("NUMBA_DISABLE_JIT is set, but the kernels run only as compiled code; unset it")
        if not isinstance(self._cache, KernelCache):
            self._cache = KernelCache(self.py_func)
        collects = gc.isenabled()
        gc.disable()  # compiling makes millions of objects, and sweeping them again and again frees little
        try:
            return super().compile(signature)
        finally:
            if collects:
                gc.enable()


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
        function.__qualname__ += f"_{_stamp(function.__globals__)}"
        options = {
            "nopython": True,
            "nogil": True,
            "no_cpython_wrapper": inner,
            "error_model": "numpy",
            "fastmath": _REORDERING if reorder else False,
            "no_cfunc_wrapper": True,
            "forceinline": inline,
            "_nrt": allocates,
        }
        if inner:
            return InnerKernel(function, {}, options, Pipeline)
        return _Kernel(function, {}, options, Pipeline)

    return compile_later if function is None else compile_later(function)


# For kernels that make no arrays and that only other kernels call.
step = kernel(inner=True, allocates=False)
inlined = kernel(inner=True, allocates=False, inline=True)


def _stamp(names: dict[str, Any]) -> str:
    """A digest of a module's source, its constants and the kernels and modules of ours that it imports.

    Cache files are named after `__qualname__`. With this digest in the name, an edit to the kernel, to a
    callee in another file or to the way that we compile makes a new entry.
    """
    parts = [_source_digest(file) for file in (names.get("__file__"), *_COMPILER_FILES)]
    for name, value in sorted(names.items()):
        if isinstance(value, int | float):
            parts.append(f"{name}={value!r}")
        elif isinstance(value, registry.CPUDispatcher):
            parts.append(value.py_func.__qualname__)
        elif isinstance(value, ModuleType) and value.__name__.startswith("ofdmrelay."):
            parts.append(_source_digest(value.__file__))
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:10]


@cache
def _source_digest(file: str | None) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest() if file and Path(file).is_file() else ""


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why the first run is slow. Loading from the cache fires no event."""

    said = False

    def on_start(self, started: Any) -> None:
        module = cast(str, started.data["dispatcher"].py_func.__module__ or "")
        if notices.announce_compiling and not self.said and module.startswith("ofdmrelay."):
            self.said = True
            print(_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
