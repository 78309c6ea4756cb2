"""The built-in apps as users, editors and type checkers see them: a signature and a docstring for each.

The algorithms are in `nodeflow_apps`. A test holds each signature here to the parameters there.
"""
