"""SIMD vectors of eight doubles, for kernels.

LLVM vectorises neither the logarithm nor a search for the smallest entry, and it leaves short loops
scalar. A vector takes + - * / and comparisons, with other vectors or with plain numbers; comparisons give
a mask, which takes & and |. The body of each function says in NumPy what it means, and runs where nothing
is compiled. Its decorator gives the LLVM instructions that stand for it in compiled code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ofdmrelay.support.jit.structs import Function, compiled_as

WIDTH = 8

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSE = ("contract",)


class _Vector(np.ndarray[Any, Any]):
    """A vector in plain Python. It is a value, as in compiled code: `a += b` changes no other name."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other


class _VectorType(types.Type):  # type: ignore[misc]
    pass


Lanes = _VectorType("Lanes")
Mask = _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == Lanes else ir.VectorType(ir.IntType(1), WIDTH))


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), picks))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    one = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffle(builder, one, one, [0] * WIDTH)


def _lowering(build: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation that hands `build` its arguments as vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_widen(context, builder, value, kind) for value, kind in pairs))

    return generate


def _define_operator(symbol: Any, operand: Any, result: Any, build: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(side == operand or isinstance(side, types.Number) for side in (left, right))
        return result if fits and operand in (left, right) else None

    type_callable(symbol)(lambda context: typer)
    for sides in (_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType):
        lower_builtin(symbol, *sides)(_lowering(build))


for _symbol in operator.add, operator.iadd:
    _define_operator(_symbol, Lanes, Lanes, lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_define_operator(operator.sub, Lanes, Lanes, lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_define_operator(operator.mul, Lanes, Lanes, lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_define_operator(operator.truediv, Lanes, Lanes, lambda builder, a, b: builder.fdiv(a, b))
_define_operator(operator.lt, Lanes, Mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define_operator(operator.le, Lanes, Mask, lambda builder, a, b: builder.fcmp_ordered("<=", a, b))
_define_operator(operator.gt, Lanes, Mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define_operator(operator.ge, Lanes, Mask, lambda builder, a, b: builder.fcmp_ordered(">=", a, b))
_define_operator(operator.eq, Lanes, Mask, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
_define_operator(operator.and_, Mask, Mask, lambda builder, a, b: builder.and_(a, b))
_define_operator(operator.or_, Mask, Mask, lambda builder, a, b: builder.or_(a, b))


def _on_vectors(result: Any, build: Callable[..., Any]) -> Callable[[Function], Function]:
    return compiled_as(lambda *kinds: result, _lowering(build))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row, data = signature.args[0], values[0]
    is_array = isinstance(row, types.Array)
    if row.dtype != types.float64 or (is_array and (row.ndim, row.layout) != (1, "C")):
        raise TypeError(f"vectors are loaded from and stored in contiguous rows of doubles, not {row}")
    if is_array:
        data = cgutils.create_struct_proxy(row)(context, builder, data).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _DOUBLES.as_pointer())


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    vector = _widen(context, builder, values[2], signature.args[2])
    builder.store(vector, _address(context, builder, signature, values), align=8)


def _window(array: Any, start: int) -> Any:
    if not 0 <= start <= len(array) - WIDTH:
        raise IndexError(f"a vector at {start} is out of bounds for an array of size {len(array)}")
    return array[start : start + WIDTH]


@compiled_as(lambda *kinds: Lanes, _load)
def load(array: Any, start: int) -> Any:
    """`array[start : start + WIDTH]`, all of which must exist. Compiled code does not check that."""
    return spread(_window(array, start))


@compiled_as(lambda *kinds: types.none, _store)
def store(array: Any, start: int, value: Any) -> None:
    """`array[start : start + WIDTH] = value`, likewise."""
    _window(array, start)[:] = value


@_on_vectors(Lanes, lambda builder, value: value)
def spread(number: Any) -> Any:
    """`number` in every lane."""
    return np.full(WIDTH, number, float).view(_Vector)


@_on_vectors(Lanes, lambda builder, start: builder.fadd(start, _DOUBLES(list(map(float, range(WIDTH))))))
def counting(start: Any) -> Any:
    """start, start + 1, and so on."""
    return spread(start + np.arange(WIDTH))


@_on_vectors(Lanes, lambda builder, *values: builder.select(*values))
def where(mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes of `mask`, `otherwise` in the rest."""
    return spread(np.where(mask, chosen, otherwise))


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _folding(combine: Callable[..., Any]) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        for step in 4, 2, 1:
            swapped = _shuffle(builder, value, value, [lane ^ step for lane in range(WIDTH)])
            value = combine(builder, value, swapped)
        return builder.extract_element(value, ir.IntType(32)(0))

    return build


@_on_vectors(Lanes, _smaller)
def smaller(a: Any, b: Any) -> Any:
    """The smaller value, lane by lane; `b` if either is NaN."""
    return where(a < b, a, b)


@_on_vectors(Lanes, _larger)
def larger(a: Any, b: Any) -> Any:
    """The larger value, lane by lane; `b` if either is NaN."""
    return where(a > b, a, b)


@_on_vectors(types.float64, _folding(_smaller))
def least(value: Any) -> Any:
    """The smallest lane."""
    return min(value)


@_on_vectors(types.float64, _folding(_larger))
def most(value: Any) -> Any:
    """The largest lane."""
    return max(value)


@_on_vectors(types.float64, _folding(lambda builder, a, b: builder.fadd(a, b)))
def total(value: Any) -> Any:
    """The sum of the lanes."""
    return sum(value)


def _running_most(builder: Any, value: Any) -> Any:
    for step in 1, 2, 4:
        earlier = _shuffle(builder, value, value, [max(lane - step, 0) for lane in range(WIDTH)])
        value = _larger(builder, value, earlier)
    return value


@_on_vectors(Lanes, _running_most)
def running_most(value: Any) -> Any:
    """In each lane, the largest of the lanes up to it."""
    return np.maximum.accumulate(value)


@_on_vectors(Lanes, lambda builder, a, b: _shuffle(builder, a, b, list(range(WIDTH - 1, 2 * WIDTH - 1))))
def shifted(before: Any, value: Any) -> Any:
    """The last lane of `before`, then all but the last of `value`."""
    return spread([before[-1], *value[:-1]])


@_on_vectors(Lanes, lambda builder, value: _shuffle(builder, value, value, [WIDTH - 1] * WIDTH))
def last(value: Any) -> Any:
    """The last lane, in every lane."""
    return spread(value[-1])


def _bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), cgutils.intp_t)


@_on_vectors(types.intp, _bits)
def bits(mask: Any) -> int:
    """The mask as an integer, with the first lane as its lowest bit."""
    return int(np.packbits(mask, bitorder="little")[0])


@_on_vectors(types.intp, lambda builder, mask: builder.ctpop(_bits(builder, mask)))
def count(mask: Any) -> int:
    """How many lanes are true."""
    return int(np.count_nonzero(mask))


def _sqrt(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64")
    return builder.call(root, [value])


@_on_vectors(Lanes, _sqrt)
def sqrt(value: Any) -> Any:
    """The square root, lane by lane."""
    return np.sqrt(value)


def _log(builder: Any, value: Any) -> Any:
    # value = 2^e·m with m in [√½, √2), and ln m = 2·atanh(s) for s = (m - 1)/(m + 1). There s² < 0.03, so
    # the series is exact to 3e-17 after ten terms.
    def words(word: int) -> Any:
        return _WORDS([word] * WIDTH)

    def doubles(number: float) -> Any:
        return _DOUBLES([number] * WIDTH)

    def word_of(number: float) -> int:
        return int(np.float64(number).view(np.int64))

    def fused(a: Any, b: Any, c: Any) -> Any:
        return builder.fadd(builder.fmul(a, b, flags=_FUSE), c, flags=_FUSE)

    root_half = word_of(math.sqrt(0.5))
    moved = builder.add(builder.bitcast(value, _WORDS), words(word_of(1.0) - root_half))
    m = builder.bitcast(builder.add(builder.and_(moved, words(2**52 - 1)), words(root_half)), _DOUBLES)
    biased = builder.or_(builder.lshr(moved, words(52)), words(word_of(2.0**52)))
    e = builder.fsub(builder.bitcast(biased, _DOUBLES), doubles(2.0**52 + 1023))
    s = builder.fdiv(builder.fsub(m, doubles(1.0)), builder.fadd(m, doubles(1.0)))
    terms = [doubles(2 / (2 * index + 1)) for index in range(10)]
    power = s
    while len(terms) > 1:  # Estrin's scheme: a shorter chain of dependent steps than Horner's
        power = builder.fmul(power, power)
        paired = [fused(terms[i + 1], power, terms[i]) for i in range(0, len(terms) - 1, 2)]
        terms = paired + terms[2 * len(paired) :]
    return fused(s, terms[0], builder.fmul(e, doubles(math.log(2))))


def _log1p(builder: Any, value: Any) -> Any:
    one = _DOUBLES([1.0] * WIDTH)
    rounded = builder.fadd(one, value)
    lost = builder.fsub(value, builder.fsub(rounded, one))
    return builder.fadd(_log(builder, rounded), builder.fdiv(lost, rounded))


@_on_vectors(Lanes, _log)
def log(value: Any) -> Any:
    """The natural logarithm of positive normal numbers, in full double precision."""
    return np.log(value)


@_on_vectors(Lanes, _log1p)
def log1p(value: Any) -> Any:
    """ln(1 + value) for value ≥ 0, as exact for tiny values as for large ones."""
    return np.log1p(value)
