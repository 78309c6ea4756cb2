"""How Python functions become machine code.

`jit` and `primitives` are light. The other modules import numba, so they load only when a process
first needs compiled code.
"""
