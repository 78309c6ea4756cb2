"""Compiling built-in code before it is called for, on all cores.

catalog     every piece that the built-in steps use
compilers   processes that put pieces in the user's store: for `nodeflow cache warm`, and ahead of a first job
shipping    the same for the build, which puts them in the package
"""
