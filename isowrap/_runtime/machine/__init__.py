"""From kernels to machine code.

`program` writes a kernel down as plain data, whose digest names its code in the `cache`. Where that
is missing, `builds` starts the `compiler` in a process of its own, the only one to import Numba.
Code is cached once it passes a trial. The `lowering` gives it an entry that Python can call, so the
`loader` needs nothing but LLVM.
"""
