"""The process that compiles one program, and tries its code on a job with a known answer.

Left alone, Numba optimizes and assembles each function together with all that it calls, and so
again for each caller. Here it only translates, and LLVM optimizes the whole program once.
"""

import collections
import functools
import importlib
import marshal
import os
import pickle
import signal
import sys
import threading
import time
import types
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import binding
from numba.core import codegen

from isowrap._runtime import cache
from isowrap._runtime.machine import loader, lowering
from isowrap._runtime.machine.program import INTEGER, Call, Items, Module, Namespace, Program

KnownAnswer: TypeAlias = tuple[Callable[[], object], object]

# Wrong code may never return, and right code takes a fraction of one of these.
_SECONDS_FOR_A_TRIAL = 30


def main(
    request: bytes, known_answers: dict[str, KnownAnswer], install: Callable[[str, Any], None]
) -> None:
    """Compile a named program. The code is also printed, since the cache may be unwritable."""
    name, title, program, sole_user = pickle.loads(request)
    if sole_user:
        threading.Thread(target=_end_with, args=(sole_user,), daemon=True).start()
    with redirect_stdout(sys.stderr):
        code = object_code(program)
    entry = loader.load(code)  # if that crashes, then better here
    is_foreign = bool(numba.config.CPU_NAME or numba.config.CPU_FEATURES)
    known = known_answers.get(title)
    if known and (fault := _fault(lambda: install(title, entry), known, is_foreign)):
        cache.write(f"{name}.failed", fault.encode())
        sys.exit(fault)
    cache.write(name, code)
    with suppress(OSError):  # the caller may be long gone
        sys.stdout.buffer.write(cache.sealed(name, code))
        sys.stdout.buffer.flush()
    os._exit(0)


def object_code(program: Program) -> bytes:
    """An object file whose entry calls the program."""
    _only_translate()
    lowering.teach()
    signature = tuple(map(_numba_type, program.signature))
    dispatcher = _dispatchers(program)[0]
    dispatcher.compile(signature)
    compiled = dispatcher.overloads[signature]
    module = binding.parse_assembly(str(lowering.entry_module(compiled)))
    module.link_in(compiled.library._final_module, preserve=True)
    # Left visible, the kernel keeps its arguments, and no read of a field moves out to the entry.
    return _assembled(module, visible=(loader.ENTRY, compiled.fndesc.mangled_name))


def _fault(install: Callable[[], None], known: KnownAnswer, is_foreign: bool) -> str | None:
    """What goes wrong in the job after `install`, if anything does.

    Code that is for another processor passes if this one lacks its instructions.
    """
    job, answer = known

    def attempt() -> int:
        install()
        try:
            return int(job() != answer)
        except Exception:
            return 1

    status = _in_child(attempt)
    if status and sys.platform != "win32":
        # The job may fail for a passing reason, such as an upgrade, which must not be remembered.
        if (found := job()) != answer:
            raise AssertionError(f"the interpreter gives {found!r}, not the known {answer!r}")
        status = _in_child(attempt)
    if not status or (is_foreign and status == -signal.SIGILL):
        return None
    return "its machine code " + ("gave a wrong answer" if status > 0 else "crashed or hung")


def _in_child(function: Callable[[], int]) -> int:
    if sys.platform == "win32":  # there is no fork
        return function()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # where it is ignored, the status is lost
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS_FOR_A_TRIAL)
        os._exit(function())
    finally:
        os._exit(1)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)


def _only_translate() -> None:
    library = codegen.JITCodeLibrary
    steps = [
        (library, "_optimize_functions"),
        (library, "_optimize_final_module"),
        (library, "_finalize_specific"),
        (codegen.JITCPUCodegen, "set_env"),
    ]
    # A release of Numba that has other steps merely takes longer.
    if all(hasattr(owner, step) for owner, step in steps):
        for owner, step in steps:
            setattr(owner, step, lambda *_: None)
        library.get_pointer_to_function = lambda self, _name: self._ensure_finalized() or 0


def _assembled(module: Any, visible: tuple[str, ...]) -> bytes:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in visible:
            value.linkage = "internal"
    processor = numba.config.CPU_NAME or binding.get_host_cpu_name()
    features = "" if numba.config.CPU_NAME else codegen.get_host_cpu_features()
    machine = loader.target_machine(processor, numba.config.CPU_FEATURES or features)
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(3))
    passes.getModulePassManager().run(module, passes)
    for value in (*module.functions, *module.global_variables):
        if value.is_declaration and not value.name.startswith(("llvm.", "Py", "_Py")):
            raise TypeError(f"a kernel needs {value.name}, which only Numba's runtime has")
    code: bytes = machine.emit_object(module)
    return code


def _dispatchers(program: Program) -> list[Any]:
    """Numba's function for each routine."""
    functions, dispatchers = [], []
    for routine in program.routines:
        cells = tuple(types.CellType() for _ in routine.cells)
        scope = {"__name__": "kernels"}
        function = types.FunctionType(
            marshal.loads(routine.code), scope, None, routine.defaults, cells
        )
        functions.append(function)
        dispatchers.append(lowering.dispatcher(function, routine.is_inlined))
    for function, routine in zip(functions, program.routines, strict=True):
        function.__globals__.update(_revived(routine.names, dispatchers))
        for cell, content in zip(function.__closure__ or (), routine.cells, strict=True):
            cell.cell_contents = _revived(content, dispatchers)
    return dispatchers


def _revived(value: Any, dispatchers: list[Any]) -> Any:
    match value:
        case Call(place):
            return dispatchers[place]
        case Module(name):
            return importlib.import_module(name)
        case Namespace(names):
            module = types.ModuleType("namespace")
            vars(module).update(_revived(names, dispatchers))
            return module
        case types.FunctionType():
            return lowering.primitives().get(value, value)
        case dict():
            return {name: _revived(item, dispatchers) for name, item in value.items()}
        case Items(name, fields, None):
            return _tuple_class(name, fields)
        case Items(name, fields, tuple(items)):
            revived = [_revived(item, dispatchers) for item in items]
            return _tuple_class(name, fields)(*revived) if fields else tuple(revived)
    return value


@functools.cache
def _tuple_class(name: str, fields: tuple[str, ...]) -> Any:
    return collections.namedtuple(name, fields)


def _numba_type(kind: Any) -> Any:
    if not isinstance(kind, Items):
        return numba.int64 if kind == INTEGER else numba.from_dtype(np.dtype(kind))[::1]
    items = [_numba_type(item) for item in kind.items or ()]
    if not kind.fields:
        return numba.types.BaseTuple.from_types(items)
    return lowering.TupleAddress(kind.name, dict(zip(kind.fields, items, strict=True)))
