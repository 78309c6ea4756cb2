"""How Python functions become machine code.

    jit, primitives   the decorators, and the operations that Python cannot express
    frames            a call's arguments, as a row of words
    piece             a function with the types of its arguments: the unit that is compiled, stored and loaded
    loader            finds a piece's code: in `shipped`, in the `store`, or else through the `compiler`
    linker            puts code into this process
    stamp, target     what code depends on: its source, and the CPU and settings that it is made for

Only `compiler` imports numba, so a job whose code is stored does without it.
"""
