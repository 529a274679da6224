"""What is written in LLVM's language: what Numba is taught, and the entry that Python calls.

Numba is taught named tuples by reference, cheap indexing, and our primitives.
"""

import ctypes
import dis
import functools
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing import templates
from numba.np import arrayobj

from isowrap._runtime.machine.loader import ENTRY
from isowrap._runtime.primitives import (
    Ints,
    highest_bit,
    lowest_bit,
    popcount,
    sort_range,
    unchecked,
    wrapping_multiply_add,
)

_WORD = ir.IntType(64)
_BYTE, _INT = ir.IntType(8), ir.IntType(32)
_SIZE = ir.IntType(8 * ctypes.sizeof(ctypes.c_ssize_t))
_POINTER = _BYTE.as_pointer()
# Python's Py_buffer, and the request for one that is contiguous and names its format.
_BUFFER = ir.LiteralStructType([_POINTER, _POINTER, _SIZE, _SIZE, _INT, _INT, *[_POINTER] * 5])
_DATA, _BYTES, _DIMENSIONS, _FORMAT = 0, 2, 5, 6
_CONTIGUOUS_WITH_FORMAT = 0x3C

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


def _flat_array(context: Any, builder: Any, kind: Any, data: Any, length: Any) -> Any:
    """Numba's value for an array."""
    model = context.data_model_manager[kind]
    size = length.type(context.get_abi_sizeof(data.type.pointee))
    array = model.get_value_type()(None)
    for field, value in {"data": data, "nitems": length, "itemsize": size}.items():
        array = model.set(builder, array, value, field)
    for field, value in {"shape": length, "strides": size}.items():
        array = builder.insert_value(array, value, [model.get_field_position(field), 0])
    return array


def _slot(builder: Any, address: Any, offset: int, kind: Any = _WORD) -> Any:
    """The address of a word of a named tuple."""
    return builder.bitcast(builder.gep(address, [_WORD(offset)], inbounds=True), kind.as_pointer())


def teach() -> None:
    """Register named tuples and indexing with Numba."""
    extending.register_model(TupleAddress)(
        lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _WORD.as_pointer())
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
    # Numba's rewrites take time, and of all that a kernel may hold only `raise` needs them.
    raises = any(step.opname == "RAISE_VARARGS" for step in dis.get_instructions(function))
    result = numba.njit(forceinline=is_inlined, no_rewrites=not raises, **_OPTIONS)(function)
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
            lambda builder, word: builder.sub(_WORD(63), builder.ctlz(word, zero_is_undefined))
        ),
        wrapping_multiply_add: extending.intrinsic(_multiply_add),
        sort_range: dispatcher(_shell_sort, is_inlined=False),
    }


def _read_field(context: Any, builder: Any, owner: TupleAddress, address: Any, name: str) -> Any:
    def load(offset: int, kind: Any) -> Any:
        word = builder.load(_slot(builder, address, offset, context.get_value_type(kind)))
        # No store of a kernel changes a named tuple, so the word may stay in a register.
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    kind, offset = owner.fields[name], owner.offsets[name]
    if isinstance(kind, TupleAddress):
        return _slot(builder, address, offset)
    if isinstance(kind, types.Array):
        data, length = load(offset, types.CPointer(kind.dtype)), load(offset + 1, types.intp)
        return _flat_array(context, builder, kind, data, length)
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


def _unchecked_type(kind: Any) -> Any:
    if isinstance(kind, TupleAddress):
        return TupleAddress(
            kind.title, {field: _unchecked_type(item) for field, item in kind.fields.items()}
        )
    return Unchecked(kind.dtype) if isinstance(kind, types.Array) else kind


def _strip(_context: Any, arrays: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if isinstance(arrays, types.Array):
            return context.data_model_manager[arrays].get(builder, values[0], "data")
        return values[0]

    return _unchecked_type(arrays)(arrays), emit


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


def entry_module(compiled: Any) -> Any:
    """A module with the function through which Python calls one of Numba's compilation results.

    It takes the class of error to raise if the kernel raises any, and the tuple of arguments. It
    returns the kernel's result, or NotImplemented if the arguments are not of the types that it was
    compiled for. Numba's own wrapper would need Numba at every call.
    """
    context, signature = compiled.target_context, compiled.signature
    module = context.create_module(ENTRY)
    kernel = context.declare_function(module, compiled.fndesc)
    function = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER, _POINTER]), ENTRY)
    error_class, source = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    python = context.get_python_api(builder)
    arguments = _Unpacker(context, builder).values(signature.args, source)

    thread = python.save_thread()
    status, result = context.call_conv.call_function(
        builder, kernel, signature.return_type, signature.args, arguments, attrs=("noinline",)
    )
    python.restore_thread(thread)
    with builder.if_then(status.is_error, likely=False):
        message = f"the kernel {compiled.fndesc.qualname} failed; ISOWRAP_JIT=never shows where"
        python.err_set_string(error_class, message)
        builder.ret(_POINTER(None))
    builder.ret(python.from_native_value(signature.return_type, result))
    return module


class _Unpacker:
    """Writes the code that turns Python's objects into Numba's values."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        self.python = context.get_python_api(builder)
        self.view = builder.alloca(_BUFFER)
        self.view_of = _write_view_of(builder.module)
        self.mismatch = builder.append_basic_block()
        with builder.goto_block(self.mismatch):
            self.python.err_clear()
            answer = self.python.get_c_object("_Py_NotImplementedStruct")
            self.python.incref(answer)
            builder.ret(answer)

    def require(self, condition: Any) -> None:
        onward = self.builder.append_basic_block()
        self.builder.cbranch(condition, onward, self.mismatch)
        self.builder.position_at_end(onward)

    def items(self, source: Any, count: int) -> list[Any]:
        size = self.python.tuple_size(source)  # negative unless it is a tuple
        self.require(self.builder.icmp_signed("==", size, _SIZE(count)))
        return [self.python.tuple_getitem(source, index) for index in range(count)]

    def values(self, kinds: Any, source: Any) -> list[Any]:
        return list(map(self.value, kinds, self.items(source, len(kinds))))

    def value(self, kind: Any, source: Any) -> Any:
        if isinstance(kind, TupleAddress):
            return self.address(kind, source)
        if isinstance(kind, types.BaseTuple):
            return self.context.make_tuple(self.builder, kind, self.values(kind, source))
        if isinstance(kind, types.Array):
            return _flat_array(self.context, self.builder, kind, *self.extent(kind, source))
        number = _call(self.builder, "PyLong_AsLongLong", _WORD, source)
        self.require(cgutils.is_null(self.builder, self.python.err_occurred()))
        return number

    def address(self, kind: TupleAddress, source: Any) -> Any:
        """The words of a named tuple. One that is `Pinned` comes as bytes that hold them."""
        builder = self.builder
        own = _call(builder, "PyObject_Type", _POINTER, source)
        self.python.decref(own)
        is_pinned = builder.icmp_unsigned("==", own, self.python.get_c_object("PyBytes_Type"))
        words = cgutils.alloca_once(builder, _WORD, kind.words)
        address = cgutils.alloca_once_value(builder, words)
        with builder.if_else(is_pinned) as (pinned, plain):
            with pinned:
                data = _call(builder, "PyBytes_AsString", _POINTER, source)
                builder.store(builder.bitcast(data, words.type), address)
            with plain:
                self.fill(words, kind, source)
        return builder.load(address)

    def fill(self, address: Any, owner: TupleAddress, source: Any) -> None:
        items = self.items(source, len(owner.fields))
        for (field, kind), item in zip(owner.fields.items(), items, strict=True):
            start = owner.offsets[field]
            if isinstance(kind, TupleAddress):
                self.fill(_slot(self.builder, address, start), kind, item)
                continue
            is_array = isinstance(kind, types.Array)
            words = self.extent(kind, item) if is_array else [self.value(kind, item)]
            for offset, word in enumerate(words, start):
                self.builder.store(word, _slot(self.builder, address, offset, word.type))

    def extent(self, kind: Any, source: Any) -> list[Any]:
        """The address and the length of an array."""
        builder, dtype = self.builder, np.dtype(str(kind.dtype))
        # A type can go by two letters, as long and long long do. Unaligned arrays have neither.
        letters = [_BYTE(ord(letter)) for letter in "?bBhHiIlLqQ" if np.dtype(letter) == dtype]
        self.require(builder.call(self.view_of, [source, self.view, letters[0], letters[-1]]))
        pointer = self.context.get_data_type(kind.dtype).as_pointer()
        data = builder.bitcast(_buffer_field(builder, self.view, _DATA), pointer)
        return [
            data,
            builder.udiv(_buffer_field(builder, self.view, _BYTES), _SIZE(dtype.itemsize)),
        ]


def _write_view_of(module: Any) -> Any:
    """A function that fills in a buffer, and tells if it is flat and has one of two formats."""
    kind = ir.FunctionType(ir.IntType(1), [_POINTER, _BUFFER.as_pointer(), _BYTE, _BYTE])
    function = ir.Function(module, kind, "view_of")
    function.attributes.add("noinline")
    source, view, *letters = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    status = _call(builder, "PyObject_GetBuffer", _INT, source, view, _INT(_CONTIGUOUS_WITH_FORMAT))
    with builder.if_then(cgutils.is_not_null(builder, status)):
        builder.ret(cgutils.false_bit)
    letter = builder.load(_buffer_field(builder, view, _FORMAT))
    is_known = builder.or_(*(builder.icmp_signed("==", letter, known) for known in letters))
    is_flat = builder.icmp_signed("==", _buffer_field(builder, view, _DIMENSIONS), _INT(1))
    # The caller's tuple keeps the array alive.
    _call(builder, "PyBuffer_Release", ir.VoidType(), view)
    builder.ret(builder.and_(is_known, is_flat))
    return function


def _buffer_field(builder: Any, view: Any, index: int) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, view, 0, index))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
