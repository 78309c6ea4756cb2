"""Runs loops over a graph on pinned worker processes. Knows arrays, but no labels and no files.

language/   what an algorithm is written in
pool/       the processes, their shared memory, and the protocol of a step
native/     how Python functions become machine code
machine/    what the hardware offers, and where workers go
"""

__version__ = "0.1.0"
