"""Compiled kernels on disk. Whatever goes wrong with them costs a recompile and one warning.

Numba keeps an index of numbered files, which two machines that share a folder can mix up, and trusts what
it reads. Here a file is named after all that its code depends on, and starts with a checksum. Loading
one skips the import of all that only compiling needs, which is a fifth of a short command.
"""

import hashlib
import pickle
import sys
import warnings
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, config, serialize
from numba.core.runtime import rtsys

from ofdmrelay.support.atomic import atomic_write
from ofdmrelay.support.errors import InputError

_CHECKSUM_BYTES = 32
_ADVICE = "Set NUMBA_CACHE_DIR to a folder with room that you may write to"


@cache
def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=1)


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The files of one kernel."""

    def __init__(self, function: Any) -> None:
        self.function = function

    @cached_property
    def folder(self) -> Path | None:
        """The folder that Numba would use, if there is one."""
        try:
            return Path(caching.FunctionCache(self.function).cache_path)
        except (RuntimeError, OSError):
            return None

    def _file(self, signature: Any, context: Any) -> Path | None:
        tools = numba.__version__, llvmlite.__version__, sys.version, config.OPT, config.BOUNDSCHECK
        code = self.function.__module__, self.function.__code__.co_firstlineno, signature
        digest = hashlib.sha256(repr((code, tools, context.codegen().magic_tuple())).encode()).hexdigest()
        return self.folder and self.folder / f"{self.function.__qualname__}-{digest[:20]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None."""
        try:
            if not (file := self._file(signature, context)):
                return None
            content = file.read_bytes()
        except OSError:
            return None
        if hashlib.sha256(content[_CHECKSUM_BYTES:]).digest() != content[:_CHECKSUM_BYTES]:
            _warn("some stored compiled code is damaged, and is compiled again")
            return None
        rtsys.initialize(context)  # all that compiled code needs of Numba's many registries
        return compiler.CompileResult._rebuild(context, *pickle.loads(content[_CHECKSUM_BYTES:]))

    def save_overload(self, signature: Any, result: Any) -> None:
        """Keep a compiled kernel, if that can be done."""
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        if not (file := self._file(signature, result.target_context)):
            _warn(f"there is no folder to keep compiled code in, so every run compiles. {_ADVICE}")
            return
        content = serialize.dumps(result._reduce())
        try:
            with atomic_write(file) as stream:
                stream.write(hashlib.sha256(content).digest() + content)
        except InputError as error:
            cause = str(error).rpartition("cannot write: ")[2]
            _warn(f"cannot keep compiled code ({cause}), so the next run compiles again. {_ADVICE}")
