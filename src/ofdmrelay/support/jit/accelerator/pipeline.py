"""Numba's pipeline, arranged so that no work is done twice.

Left alone, Numba optimises each function and makes machine code of it, and does both again inside each of
its callers. Here an inner kernel stays plain LLVM code until the kernel that Python calls links it in.
"""

from typing import Any, ClassVar

from llvmlite import binding as llvm
from numba import types
from numba.core import codegen, compiler, environment, registry, typed_passes, untyped_passes

from ofdmrelay.support.jit.accelerator.constants import FoldConstants

# LLVM inlines every private function that has one caller, and is slow on the giant that results.
# Another limit may change which multiplications and additions are fused, and so the last digits.
_VARIABLES_TO_INLINE = 450

# These build arrays from comprehensions, fuse expressions on arrays, and free variables.
_FOR_MAKING_ARRAYS = (
    untyped_passes.InlineClosureLikes,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,
)


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_llvm_module(self, module: Any) -> None:
        """Without Numba's passes over single functions, which the passes over the whole repeat."""
        self._final_module.link_in(module)


class _Part(_Library):
    """The code of one inner kernel, without that of its callees."""

    size = 0  # the variables that it may bring into a caller

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.drafts: list[Any] = []

    def add_ir_module(self, module: Any) -> None:
        self.drafts.append(module)

    def close(self, function: Any) -> None:
        """Hand the code to LLVM, once it is known whether the function is small enough to inline."""
        self.size = len(function.typemap) + sum(getattr(one, "size", 0) for one in self._linking_libraries)
        for module in self.drafts:
            own = module.globals.get(function.mangled_name)
            if own is not None and self.size > _VARIABLES_TO_INLINE and not function.inline:
                own.attributes.add("noinline")
                self.size = 0
            super().add_ir_module(module)
        self.drafts.clear()

    def finalize(self) -> None:
        self._finalized = True


class _Whole(_Library):
    """The code of a kernel, with a private copy of every inner kernel that it reaches."""

    _linking_libraries: list[Any]

    def finalize(self) -> None:
        reached = list(dict.fromkeys(self._linking_libraries))
        private = []
        for library in reached:
            if isinstance(library, _Part):
                reached += [one for one in dict.fromkeys(library._linking_libraries) if one not in reached]
                module = library._final_module
                own = (one for one in module.functions if not one.is_declaration)
                private += [one.name for one in own if one.linkage == llvm.Linkage.external]
                self._final_module.link_in(module, preserve=True)
        for name in private:
            self._final_module.get_function(name).linkage = "internal"
        self._linking_libraries = [library for library in reached if not isinstance(library, _Part)]
        super().finalize()
        for variable in self._final_module.global_variables:  # an inner kernel needs its own to print
            if found := environment.lookup_environment(variable.name):
                self.codegen.set_env(variable.name, found)


class _Typing:
    """A typing context that remembers the types of plain calls. Numba tries every overload each time."""

    known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self.context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        home = getattr(getattr(function, "typing_key", function), "__module__", None)
        if keywords or home not in ("_operator", "builtins", "math"):
            return self.context.resolve_function_type(function, arguments, keywords)
        key = function, *arguments
        if key not in self.known:
            self.known[key] = self.context.resolve_function_type(function, arguments, keywords)
        return self.known[key]


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    """Compiles into the libraries above. A kernel with no wrapper for Python is an inner one."""

    def __init__(self, typing: Any, target: Any, _: Any, arguments: Any, result: Any, flags: Any, *rest: Any):
        flags.no_compile = flags.no_cpython_wrapper
        library = (_Part if flags.no_compile else _Whole)(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(_Typing(typing), target, library, arguments, result, flags, *rest)

    def define_pipelines(self) -> list[Any]:
        (manager,) = super().define_pipelines()
        manager.add_pass_after(FoldConstants, untyped_passes.IRProcessing)
        if not self.state.flags.nrt:
            manager.passes = [entry for entry in manager.passes if entry[0] not in _FOR_MAKING_ARRAYS]
        manager.finalize()
        return [manager]


class InnerKernel(registry.CPUDispatcher):  # type: ignore[misc]
    """A kernel that only other kernels call."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Compile once for each type, and not again for each constant that is passed."""
        return super().get_call_template([types.unliteral(kind) for kind in arguments], keywords)

    def add_overload(self, result: Any) -> None:
        """Numba finds a callee by its machine code's entry point. There is none, so a token stands in."""
        result.library.close(result.fndesc)
        token = object()
        self.targetctx.insert_user_function(token, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=token)

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)
