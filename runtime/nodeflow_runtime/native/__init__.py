"""How Python functions become machine code.

jit, primitives     the decorators, and the operations that Python cannot express
stamp, store        what a piece of code depends on, and the folder that keeps it
frames              a kernel's arguments, as words in shared memory
compiler, lowering, tasks      the parts that import numba, which load only when machine code is first needed
"""
