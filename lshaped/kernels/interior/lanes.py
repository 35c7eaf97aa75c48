"""Four numbers in one vector register, so that code for one scenario runs four.

All scenarios share one sparsity pattern, so they take the same branches and differ only in their
numbers. Each scenario has a *lane*, and four of them make a *pack*. Numba does not vectorise loops
this short, hence this type. Each function's Python body says what its machine code does.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lshaped.kernels import LANES

Lanes = Any  # four numbers, with arithmetic and comparisons
LaneArray = Any  # a pointer to lanes. It has no length, and no index is checked.
Fields = TypeVar("Fields", bound=tuple[Any, ...])

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS, _INTEGERS = (ir.VectorType(ir.IntType(width), LANES) for width in (64, 32))
_FRACTION_BITS, _BIAS = 52, 1023.0  # of a double
_ALIGNMENT = 8  # all that NumPy promises


def spread(number: float) -> Lanes:
    return np.full(LANES, number)


def where(condition: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    return np.where(condition, chosen, other)


def larger(left: Lanes, right: Lanes) -> Lanes:
    """A NaN on the right is passed on."""
    return np.where(left > right, left, right)


def smaller(left: Lanes, right: Lanes) -> Lanes:
    return np.where(left < right, left, right)


def sqrt(numbers: Lanes) -> Lanes:
    return np.sqrt(numbers)


def nearest_integer(numbers: Lanes) -> Lanes:
    return np.rint(numbers)


def binary_exponent(numbers: Lanes) -> Lanes:
    """⌊log₂⌋ of positive, normal numbers."""
    return np.frexp(numbers)[1] - 1.0


def power_of_two(integers: Lanes) -> Lanes:
    """For exponents of normal numbers."""
    return np.exp2(integers)


def any_lane(condition: Lanes) -> bool:
    return bool(np.any(condition))


def starting_at(array: LaneArray, index: int) -> LaneArray:
    return array[index:]


def pack_of(stacks: Fields, pack: int) -> Fields:
    """One pack of each array of shape (packs, length, LANES). All packs share an array of one."""
    return type(stacks)(*(stack[pack if len(stack) > 1 else 0] for stack in stacks))


def unchecked(fields: Fields) -> Fields:
    """The same fields with each array as a bare pointer, whose indices cannot be negative."""
    return fields


class _MachineType(types.Type):
    def __init__(self, name: str, in_llvm: ir.Type) -> None:
        super().__init__(name)
        self.in_llvm = in_llvm


@register_model(_MachineType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _MachineType) -> None:
        super().__init__(manager, kind, kind.in_llvm)


_lanes = _MachineType("lanes", _VECTOR)
_mask = _MachineType("lane_mask", ir.VectorType(ir.IntType(1), LANES))
_array = _MachineType("lane_array", _VECTOR.as_pointer())


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _define(function: Any, forms: list[tuple[Any, ...]], result: Any, emit: Callable) -> None:
    """Teach Numba `function` for these forms of arguments. A number stands for four of itself."""

    def result_for(*given: Any) -> Any:
        kinds = tuple(types.Number if isinstance(each, types.Number) else each for each in given)
        return result if kinds in forms else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    # Numba reads the number of arguments from the signature.
    typer: Any = {
        1: lambda a: result_for(a),
        2: lambda a, b: result_for(a, b),
        3: lambda a, b, c: result_for(a, b, c),
    }[len(forms[0])]
    declare: Any = type_callable(function)
    declare(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(lower)


def _arithmetic(instruction: str) -> Callable:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choice(symbol: str) -> Callable:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _intrinsic(name: str) -> Callable:
    def emit(builder: Any, vector: Any) -> Any:
        kind, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{LANES}f64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), [vector]
        )

    return emit


def _binary_exponent(builder: Any, vector: Any) -> Any:
    biased = builder.lshr(builder.bitcast(vector, _BITS), _BITS(_FRACTION_BITS))
    return builder.fsub(builder.sitofp(builder.trunc(biased, _INTEGERS), _VECTOR), _VECTOR(_BIAS))


def _power_of_two(builder: Any, vector: Any) -> Any:
    # Adding 2⁵² leaves an integer in the lowest bits.
    shifted = builder.fadd(vector, _VECTOR(2.0**_FRACTION_BITS + _BIAS), flags=("contract",))
    bits = builder.shl(builder.bitcast(shifted, _BITS), _BITS(_FRACTION_BITS))
    return builder.bitcast(bits, _VECTOR)


def _any_lane(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


_PAIRS = [(_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)]
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _PAIRS, _lanes, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _PAIRS[:2], _lanes, _arithmetic(_instruction))
_define(operator.lt, _PAIRS, _mask, _comparison("<"))
_define(operator.gt, _PAIRS, _mask, _comparison(">"))
_define(larger, _PAIRS, _lanes, _choice(">"))
_define(smaller, _PAIRS, _lanes, _choice("<"))
_define(where, [(_mask, *pair) for pair in _PAIRS], _lanes, ir.IRBuilder.select)
_define(operator.neg, [(_lanes,)], _lanes, ir.IRBuilder.fneg)
for _function, _name in {abs: "fabs", sqrt: "sqrt", nearest_integer: "rint"}.items():
    _define(_function, [(_lanes,)], _lanes, _intrinsic(_name))
_define(binary_exponent, [(_lanes,)], _lanes, _binary_exponent)
_define(power_of_two, [(_lanes,)], _lanes, _power_of_two)
_define(operator.and_, [(_mask, _mask)], _mask, ir.IRBuilder.and_)
_define(operator.invert, [(_mask,)], _mask, ir.IRBuilder.not_)
_define(any_lane, [(_mask,)], types.boolean, _any_lane)
_define(spread, [(types.Number,)], _lanes, lambda builder, vector: vector)


@type_callable(operator.getitem)
def _type_load(context: Any) -> Callable:
    return lambda array, index: _lanes if array == _array else None


@lower_builtin(operator.getitem, _array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # Most loops over lanes make a few rounds, so unrolling them costs time, at run and to compile.
    builder.function.attributes.add("optsize")
    array, index = values
    index = context.cast(builder, index, signature.args[1], types.intp)
    return builder.load(builder.gep(array, [index]), align=_ALIGNMENT)


@type_callable(operator.setitem)
def _type_store(context: Any) -> Callable:
    return lambda array, index, value: types.none if array == _array else None


@lower_builtin(operator.setitem, _array, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index, value = values
    index = context.cast(builder, index, signature.args[1], types.intp)
    vector = _as_vector(context, builder, signature.args[2], value)
    builder.store(vector, builder.gep(array, [index]), align=_ALIGNMENT)
    return context.get_dummy_value()


@type_callable(starting_at)
def _type_start(context: Any) -> Callable:
    return lambda array, index: _array


@lower_builtin(starting_at, _array, types.Integer)
def _start(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = values
    return builder.gep(array, [context.cast(builder, index, signature.args[1], types.intp)])


@type_callable(pack_of)
def _type_pack(context: Any) -> Callable:
    return lambda stacks, pack: types.NamedUniTuple(_array, len(stacks), stacks.instance_class)


@lower_builtin(pack_of, types.NamedUniTuple, types.Integer)
def _pack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    stacks, pack = values
    pack = context.cast(builder, pack, signature.args[1], types.intp)
    pointers = []
    for member in cgutils.unpack_tuple(builder, stacks):
        stack = context.make_array(signature.args[0].dtype)(context, builder, member)
        packs, length, _ = cgutils.unpack_tuple(builder, stack.shape)
        chosen = builder.select(builder.icmp_signed(">", packs, packs.type(1)), pack, pack.type(0))
        start = builder.bitcast(stack.data, _VECTOR.as_pointer())
        pointers.append(builder.gep(start, [builder.mul(chosen, length)]))
    return context.make_tuple(builder, signature.return_type, pointers)


def _is_record(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple)


def _unchecked_type(kind: Any) -> Any:
    if _is_record(kind):
        return types.BaseTuple.from_types([*map(_unchecked_type, kind)], kind.instance_class)
    return types.CPointer(kind.dtype) if isinstance(kind, types.Array) else kind


@type_callable(unchecked)
def _type_unchecked(context: Any) -> Callable:
    return _unchecked_type


@lower_builtin(unchecked, types.BaseNamedTuple)
def _unchecked(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def bare(kind: Any, value: Any) -> Any:
        if _is_record(kind):
            members = map(bare, kind, cgutils.unpack_tuple(builder, value))
            return context.make_tuple(builder, _unchecked_type(kind), [*members])
        is_array = isinstance(kind, types.Array)
        return context.make_array(kind)(context, builder, value).data if is_array else value

    return bare(signature.args[0], values[0])
