"""What Numba is taught: named tuples by reference, cheap indexing, and our primitives."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing import templates
from numba.np import arrayobj

from isowrap._runtime.primitives import (
    Ints,
    highest_bit,
    lowest_bit,
    popcount,
    sort_range,
    wrapping_multiply_add,
)
from isowrap._runtime.unchecked import unchecked

WORD = ir.IntType(64)
# Without Numba's runtime, passing an array costs no reference counting.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


class TupleAddress(types.Type):  # type: ignore[misc]
    """A named tuple that came from Python, as the address of its words. It is read by field.

    Numba's own tuples are copied at every call and assignment, with seven words for each array,
    and most of the time of compiling would go into removing those copies.
    """

    def __init__(self, title: str, fields: dict[str, Any]) -> None:
        self.title, self.fields = title, fields
        self.offsets, self.words = {}, 0
        for field, kind in fields.items():
            if isinstance(kind, types.BaseTuple):
                raise TypeError(f"{title}.{field} is a tuple inside a named tuple, so needs names")
            self.offsets[field] = self.words
            # An array has its address and its length, and an integer leaves one word unused.
            self.words += kind.words if isinstance(kind, TupleAddress) else 2
        super().__init__(f"{title}#{_serial_number(title, *fields.items())}")


class Unchecked(types.CPointer):  # type: ignore[misc]
    """An array as its bare address."""


_serial_numbers: dict[Any, int] = {}


def _serial_number(*key: Any) -> int:
    return _serial_numbers.setdefault(key, len(_serial_numbers))


def flat_array(context: Any, builder: Any, kind: Any, data: Any, length: Any) -> Any:
    """Numba's value for an array."""
    model = context.data_model_manager[kind]
    size = length.type(context.get_abi_sizeof(data.type.pointee))
    array = model.get_value_type()(None)
    for field, value in {"data": data, "nitems": length, "itemsize": size}.items():
        array = model.set(builder, array, value, field)
    for field, value in {"shape": length, "strides": size}.items():
        array = builder.insert_value(array, value, [model.get_field_position(field), 0])
    return array


def slot(builder: Any, address: Any, offset: int, kind: Any = WORD) -> Any:
    """The address of a word of a named tuple."""
    return builder.bitcast(builder.gep(address, [WORD(offset)], inbounds=True), kind.as_pointer())


def teach() -> None:
    """Register named tuples and indexing with Numba."""
    extending.register_model(TupleAddress)(
        lambda manager, kind: extending.models.PrimitiveModel(manager, kind, WORD.as_pointer())
    )
    members = {"key": TupleAddress, "generic_resolve": lambda _, kind, name: kind.fields.get(name)}
    templates.infer_getattr(type("Fields", (templates.AttributeTemplate,), members))
    lower_getattr_generic(TupleAddress)(_read_field)
    extending.register_model(Unchecked)(extending.models.PointerModel)
    extending.lower_builtin(operator.getitem, Unchecked, types.Integer)(_read_unchecked)
    extending.lower_builtin(operator.getitem, types.Array, types.Integer)(_read_item)
    extending.lower_builtin(operator.setitem, types.Array, types.Integer, types.Integer)(
        _write_item
    )


def dispatcher(function: Any, is_inlined: bool) -> Any:
    """Numba's function for a kernel."""
    result = numba.njit(forceinline=is_inlined, **_OPTIONS)(function)
    template = result.get_call_template
    # Numba would compile the function again for each constant that it is called with.
    result.get_call_template = lambda arguments, keywords: template(
        tuple(map(types.unliteral, arguments)),
        {name: types.unliteral(kind) for name, kind in keywords.items()},
    )
    return result


@functools.cache
def primitives() -> dict[Any, Any]:
    """What compiled code calls in place of each of these functions."""
    zero_is_undefined = ir.IntType(1)(0)
    return {
        unchecked: extending.intrinsic(_strip),
        popcount: _on_word(lambda builder, word: builder.ctpop(word)),
        lowest_bit: _on_word(lambda builder, word: builder.cttz(word, zero_is_undefined)),
        highest_bit: _on_word(
            lambda builder, word: builder.sub(WORD(63), builder.ctlz(word, zero_is_undefined))
        ),
        wrapping_multiply_add: extending.intrinsic(_multiply_add),
        sort_range: dispatcher(_shell_sort, is_inlined=False),
    }


def _read_field(context: Any, builder: Any, owner: TupleAddress, address: Any, name: str) -> Any:
    def load(offset: int, kind: Any) -> Any:
        word = builder.load(slot(builder, address, offset, context.get_value_type(kind)))
        # No store of a kernel changes a named tuple, so the word may stay in a register.
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    kind, offset = owner.fields[name], owner.offsets[name]
    if isinstance(kind, TupleAddress):
        return slot(builder, address, offset)
    if isinstance(kind, types.Array):
        data, length = load(offset, types.CPointer(kind.dtype)), load(offset + 1, types.intp)
        return flat_array(context, builder, kind, data, length)
    return load(offset, kind)


def _item_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """As Numba would find it in a flat array, but in a tenth of the instructions."""
    model = context.data_model_manager[signature.args[0]]
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    if signature.args[1].signed:
        from_end = builder.add(index, model.get(builder, values[0], "nitems"))
        index = builder.select(builder.icmp_signed("<", index, index.type(0)), from_end, index)
    return builder.gep(model.get(builder, values[0], "data"), [index])


def _read_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    if kind.ndim != 1 or kind.layout != "C":
        return arrayobj.getitem_arraynd_intp(context, builder, signature, values)
    address = _item_address(context, builder, signature, values)
    return context.unpack_value(builder, kind.dtype, address)


def _write_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    if kind.ndim != 1 or kind.layout != "C":
        return arrayobj.setitem_array(context, builder, signature, values)
    item = context.cast(builder, values[2], signature.args[2], kind.dtype)
    address = _item_address(context, builder, signature, values)
    context.pack_value(builder, kind.dtype, item, address)
    return context.get_dummy_value()


def _read_unchecked(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    builder.function.attributes.add("optsize")  # which rules out unrolling and vector code
    return builder.load(builder.gep(values[0], [values[1]], inbounds=True))


def _bare(kind: Any) -> Any:
    if isinstance(kind, TupleAddress):
        return TupleAddress(kind.title, {field: _bare(item) for field, item in kind.fields.items()})
    return Unchecked(kind.dtype) if isinstance(kind, types.Array) else kind


def _strip(_context: Any, arrays: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if isinstance(arrays, types.Array):
            return context.data_model_manager[arrays].get(builder, values[0], "data")
        return values[0]

    return _bare(arrays)(arrays), emit


def _on_word(instructions: Callable[[Any, Any], Any]) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return instructions(builder, values[0])

    return extending.intrinsic(lambda _context, word: (types.int64(types.int64), emit))


def _multiply_add(_context: Any, _first: Any, _second: Any, _addend: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.add(builder.mul(values[0], values[1]), values[2])  # without Numba's `nsw`

    return types.int64(types.int64, types.int64, types.int64), emit


def _shell_sort(values: Ints, start: int, end: int) -> None:
    gap = 1
    while 9 * gap < end - start:
        gap = 3 * gap + 1
    while gap:
        for index in range(start + gap, end):
            value = values[index]
            while index - gap >= start and values[index - gap] > value:
                values[index] = values[index - gap]
                index -= gap
            values[index] = value
        gap //= 3
