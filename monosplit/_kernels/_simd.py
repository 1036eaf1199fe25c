"""A line of numbers as one Numba value.

The kernels add up a number of arrays that is only known when they run, which no compiler
vectorises. `load`, `store` and `spread` take a value `like` that is a line or a single number, so
that one loop body serves the bulk of a row and its end.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

# Several cache lines at a time pay for the loop over the arrays.
LINE_BYTES, ALIGNMENT = 256, 64


class Line(types.Type):
    def __init__(self, dtype: Any):
        self.dtype, self.count = dtype, 8 * LINE_BYTES // dtype.bitwidth
        super().__init__(f"Line({dtype})")


@register_model(Line)
class _LineModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Line):
        entry = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(entry, kind.count))


def _entry(kind: Any) -> Any:
    return kind.dtype if isinstance(kind, Line) else kind


def _pointer(context: Any, builder: Any, kind: Any, address: Any, index: Any) -> Any:
    first = builder.inttoptr(address, context.get_value_type(_entry(kind)).as_pointer())
    return builder.bitcast(builder.gep(first, [index]), context.get_value_type(kind).as_pointer())


@intrinsic
def zero_line(typing: Any, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_constant_null(signature.return_type)

    return Line(array.dtype)(array), build


@intrinsic
def lanes(typing: Any, like: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_constant(types.intp, like.count if isinstance(like, Line) else 1)

    return types.intp(like), build


@intrinsic
def load(typing: Any, address: Any, index: Any, like: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, like, *arguments[:2]), align=1)

    return like(types.intp, types.intp, like), build


@intrinsic
def store(typing: Any, address: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, value, *arguments[:2]), align=1)
        return context.get_dummy_value()

    return types.none(types.intp, types.intp, value), build


@intrinsic
def stream(typing: Any, address: Any, index: Any, value: Any) -> Any:
    """`store` past the cache, which saves reading the old contents. A line must be aligned."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target = _pointer(context, builder, value, *arguments[:2])
        if isinstance(value, Line):
            hint = builder.module.add_metadata([ir.IntType(32)(1)])
            builder.store(arguments[2], target, align=ALIGNMENT).set_metadata("nontemporal", hint)
        else:
            builder.store(arguments[2], target, align=1)
        return context.get_dummy_value()

    return types.none(types.intp, types.intp, value), build


@intrinsic
def fence(typing: Any) -> Any:
    """Make what was streamed visible to the other threads."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), build


@intrinsic
def prefetch(typing: Any, address: Any, index: Any, like: Any) -> Any:
    """Only a hint, so an index past the end does no harm."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        target = builder.bitcast(_pointer(context, builder, like, *arguments[:2]), byte)
        for offset in range(0, LINE_BYTES, ALIGNMENT) if isinstance(like, Line) else ():
            line = builder.gep(target, [number(offset)])
            builder.call(function, [line, number(0), number(2), number(1)])
        return context.get_dummy_value()

    return types.none(types.intp, types.intp, like), build


@intrinsic
def spread(typing: Any, number: Any, like: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.cast(builder, arguments[0], number, _entry(like))
        if not isinstance(like, Line):
            return value
        first = builder.insert_element(arguments[1], value, ir.IntType(32)(0))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), like.count), None)
        return builder.shuffle_vector(first, first, everywhere)

    return like(number, like), build


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the entries."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line, count = arguments[0], getattr(value, "count", 0)
        while (count := count // 2) > 0:
            kind = ir.VectorType(ir.IntType(32), count)
            halves = (ir.Constant(kind, list(range(k, k + count))) for k in (0, count))
            line = builder.fadd(*(builder.shuffle_vector(line, line, half) for half in halves))
        if isinstance(value, Line):
            line = builder.extract_element(line, ir.IntType(32)(0))
        return context.cast(builder, line, _entry(value), types.float64)

    return types.float64(value), build


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def operation(typing: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return a(a, b), build

    @overload(symbol, jit_options={"forceinline": True})
    def on_lines(a, b):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        return (lambda a, b: operation(a, b)) if isinstance(a, Line) and a == b else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
