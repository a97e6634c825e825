"""Four numbers that a kernel treats as one, in a vector register.

Programs with one pattern are solved side by side, one in each lane. So the sparse code, which no compiler could
vectorise, reads as if it were scalar. A comparison gives 1 or 0 in each lane.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4

Lanes: TypeAlias = Any
# An array of shape (n, WIDTH), as a kernel sees it after `as_pointers`.
Row: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZERO, _ONE = (ir.Constant(_VECTOR, [value] * WIDTH) for value in (0.0, 1.0))
_FUSED = ("contract",)


class _LanesType(types.Type):
    pass


class _RowType(types.Type):
    pass


_lanes, _row = _LanesType("lanes"), _RowType("row_of_lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_RowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR.as_pointer()))


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _lanes:
        return value
    first = builder.insert_element(_ZERO, context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, _ZERO, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _lanewise(emit: Callable[..., Any]) -> Any:
    """For lanes or numbers, in any mixture."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_spread(context, builder, *pair) for pair in zip(signature.args, values, strict=True)))

    return generate


def _binary(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a, b: _lanes if _lanes in (a, b) else None)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(_lanewise(emit))


def _unary(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a: _lanes if a == _lanes else None)
    lower_builtin(function, _LanesType)(_lanewise(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FUSED)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), _ONE, _ZERO)


def _builtin(name: str) -> Callable[..., Any]:
    prototype = ir.FunctionType(_VECTOR, [_VECTOR])
    return lambda builder, a: builder.call(
        cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.v{WIDTH}f64"), [a]
    )


def _function(emit: Callable[..., Any]) -> Any:
    def call(typing_context: Any, a: Any, b: Any) -> Any:
        return _lanes(a, b), _lanewise(emit)

    return intrinsic(call)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _binary(getattr(operator, _name), _arithmetic(_instruction))
    _binary(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _binary(getattr(operator, _name), _comparison(_sign))
_unary(operator.neg, lambda builder, a: builder.fneg(a))
_unary(abs, _builtin("fabs"))

# Where either is NaN, these give the second.
larger = _function(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _function(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _where(typing_context: Any, condition: Any, a: Any, b: Any) -> Any:
    emit = _lanewise(lambda builder, test, a, b: builder.select(builder.fcmp_ordered(">", test, _ZERO), a, b))
    return _lanes(condition, a, b), emit


def _root(typing_context: Any, a: Any) -> Any:
    return _lanes(a), _lanewise(_builtin("sqrt"))


def _same(typing_context: Any, a: Any) -> Any:
    return _lanes(a), _lanewise(lambda builder, a: a)


def _lane(typing_context: Any, a: Any, number: Any) -> Any:
    return types.float64(a, types.intp), lambda context, builder, signature, values: builder.extract_element(*values)


def _only(typing_context: Any, number: Any) -> Any:
    """1 in that lane, and 0 in the others."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(_ZERO, ir.DoubleType()(1.0), values[0])

    return _lanes(types.intp), generate


only: Any = intrinsic(_only)
where: Any = intrinsic(_where)
root: Any = intrinsic(_root)
same: Any = intrinsic(_same)
lane: Any = intrinsic(_lane)


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.load(builder.gep(values[0], [index]), align=8)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    builder.store(_spread(context, builder, signature.args[2], values[2]), builder.gep(values[0], [index]), align=8)
    return context.get_dummy_value()


type_callable(operator.getitem)(lambda context: lambda row, index: _lanes if row == _row else None)
type_callable(operator.setitem)(lambda context: lambda row, index, value: types.void if row == _row else None)
lower_builtin(operator.getitem, _RowType, types.Integer)(_load)
lower_builtin(operator.setitem, _RowType, types.Integer, types.Any)(_store)


def _as_pointers(typing_context: Any, record: Any) -> Any:
    """The same named tuple, with a pointer for each contiguous vector and a row of lanes for each matrix."""
    kinds = [
        kind if not isinstance(kind, types.Array) else _row if kind.ndim == 2 else types.CPointer(kind.dtype)
        for kind in record
    ]
    converted = types.BaseTuple.from_types(kinds, record.instance_class)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = cgutils.unpack_tuple(builder, values[0])
        for place, (old, new) in enumerate(zip(record, kinds, strict=True)):
            if old != new:
                data = context.make_array(old)(context, builder, fields[place]).data
                fields[place] = builder.bitcast(data, context.get_value_type(new))
        return context.make_tuple(builder, converted, fields)

    return converted(record), generate


as_pointers: Any = intrinsic(_as_pointers)
