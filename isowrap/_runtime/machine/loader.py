"""Making machine code callable. That takes LLVM, but not Numba, which is slow to start."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

from isowrap._base.scope import call_locked, new_lock

ENTRY = "isowrap_entry"

# The code is freed with its engine, so these stay.
_engines: list[Any] = []
_lock = new_lock()


def target_machine(processor: str = "", features: str = "") -> Any:
    """LLVM's description of a processor of this machine's family."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    # LLVM's loader takes the relocations of only one model for each family.
    model = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(processor, features, opt=3, reloc=model, jit=True)


def load(code: bytes) -> Callable[[tuple[Any, ...]], Any]:
    """The entry of an object file; see `lowering.entry_module`."""
    address = call_locked(_lock, _linked, code)
    entry = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)(address)
    return functools.partial(entry, ctypes.py_object(AssertionError))


def _linked(code: bytes) -> int:
    from llvmlite import binding

    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(ENTRY))
