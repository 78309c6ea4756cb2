"""Scripted benchmarks.

spec, runner, rows    a TOML file is checked, run, and recorded as rows
page, charts          the rows as an HTML report
contest, peers        nodeflow against C++ programs of the user's
timing                how contenders take turns, here and in bench/
"""
