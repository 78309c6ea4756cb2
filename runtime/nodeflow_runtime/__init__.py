"""Runs loops over a graph on pinned worker processes. Knows arrays, but no labels and no files.

machine/    what the hardware offers, and where workers go
native/     how Python functions become machine code
pool/       the processes, their shared memory, and the protocol of a step
language/   what an algorithm is written in
"""
