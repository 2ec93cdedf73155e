"""Constant folding for a record's fields, so that a branch that they rule out is not compiled at all."""

import ast
from typing import Any

import numpy as np
from numba.core import ir, ir_utils
from numba.core.compiler_machinery import FunctionPass, register_pass

from ofdmrelay.support.jit.structs import Struct


def with_constants(record: Any, constants: dict[str, float]) -> Any:
    """The record with these constants in its type, as the names of fields of no size."""
    marks = {f"{name}={value!r}": ("S0", 0) for name, value in constants.items()}
    return np.dtype(record.fields | marks, align=True)


@register_pass(mutates_CFG=False, analysis_only=False)
class FoldConstants(FunctionPass):  # type: ignore[misc]
    """Writes the constants of a kernel's arguments into its code, where Numba prunes the dead branches."""

    _name = "fold_struct_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code, known = state.func_ir, {}
        for name, kind in zip(code.arg_names, state.args, strict=True):
            if isinstance(kind, Struct):
                known[name] = dict(field.split("=") for field in kind.fields if "=" in field)
        for block in code.blocks.values():
            for statement in block.find_insts(ir.Assign):
                use = statement.value
                is_field = isinstance(use, ir.Expr) and use.op == "getattr"
                if is_field and use.attr in known.get(use.value.name, ()):
                    statement.value = ir.Const(ast.literal_eval(known[use.value.name][use.attr]), use.loc)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True
