"""What a new user waits for: the install, and a first run against a later one.

It installs the last commit of this checkout from its git URL, into a fresh environment.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nodeflow as nf
from harness import HERE, REAL, Bench, command, table, target
from nodeflow.sweep.timing import race, timed

SIX_STEPS = """
import sys
import nodeflow as nf

graph = nf.read(sys.argv[1], directed=False)
measures = nf.pagerank(graph), nf.communities(graph), nf.core_number(graph), nf.lcc(graph), nf.bfs(graph, "n1")
print(nf.join(*measures).top(3))
"""

# The csv module with TupleList is quicker here than importing pandas.
SIX_STEPS_IN_IGRAPH = """
import csv, sys
import igraph

with open(sys.argv[1]) as file:
    rows = csv.reader(file)
    next(rows)
    graph = igraph.Graph.TupleList(rows)
measures = (
    graph.pagerank(), graph.community_multilevel().membership, graph.coreness(),
    graph.transitivity_local_undirected(mode="zero"), graph.distances("n1")[0],
)
print(sorted(zip(*measures, graph.vs["name"]))[-3:])
"""


def install(folder: Path) -> Path:
    """Returns the environment's folder of programs."""
    command(sys.executable, "-m", "venv", folder / "venv")
    pip = folder / "venv/bin/pip", "install", "--no-cache-dir"
    url = f"git+{HERE.parent.resolve().as_uri()}"
    command(*pip, url, "igraph", env=os.environ | {"NODEFLOW_SHIP": "none"})
    again = *pip, "--force-reinstall", "--no-deps", url
    without = timed(lambda: command(*again, env=os.environ | {"NODEFLOW_SHIP": "none"})).seconds
    target("seconds that compiling adds to the install", timed(lambda: command(*again)).seconds - without, at_most=90)
    return folder / "venv/bin"


def first_and_later(folder: Path, *args: Any) -> dict[str, Callable[[], str]]:
    """A first run has an empty home. With `no code` it also passes over the code that came with the package."""

    def start(home: Path, is_new: bool, **settings: str) -> str:
        if is_new:
            shutil.rmtree(home, ignore_errors=True)
        return command(*args, cwd=folder, env={"PATH": os.defpath, "HOME": str(home), **settings})

    return {
        "first": lambda: start(folder / "new-home", is_new=True),
        "later": lambda: start(folder / "old-home", is_new=False),
        "no code": lambda: start(folder / "new-home", is_new=True, NUMBA_OPT="3"),  # numba's default, but a setting
    }


def time_main_job(bench: Bench, programs: Path, folder: Path, file: Path) -> None:
    job = programs / "nodeflow", "run", "pagerank", file, "--order", "cn", "--sched", "deg", "-o", "scores.csv"
    timings = race(first_and_later(folder, *job, "--no-cache"), bench.repeats)
    table(f"The main job on {file.name}, parsed and ordered each time", ("", "whole command"), timings.items())
    target("first run over a later one", timings["first"].median / timings["later"].median, at_most=1.3)


def time_script(bench: Bench, programs: Path, folder: Path, name: str, graph: nf.Graph) -> None:
    ends = graph.to_scipy().tocoo()
    rows = (f"n{source},n{target}\n" for source, target in zip(ends.row, ends.col, strict=True) if source < target)
    (folder / "edges.csv").write_text("source,target\n" + "".join(rows))
    contenders = first_and_later(folder, programs / "python", "-c", SIX_STEPS, "edges.csv")
    contenders["igraph"] = lambda: command(programs / "python", "-c", SIX_STEPS_IN_IGRAPH, "edges.csv", cwd=folder)
    del contenders["no code"]
    timings = race(contenders, 2 * bench.repeats + 1)
    table(f"Six steps on {name} as a CSV with text labels", ("", "whole script"), timings.items())
    target("first run over a later one", timings["first"].median / timings["later"].median, at_most=1.3)
    target("times as fast as igraph, on the first run", timings["igraph"].median / timings["first"].median, 2.5)


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = install(folder)
        if bench.real:
            time_main_job(bench, programs, folder, (bench.real / REAL["cnr-2000"]).resolve())
        if bench.file:
            time_main_job(bench, programs, folder, bench.file.resolve())
        for name, graph in bench.real_graphs("email-Enron", "delhi-roads", directed=False):
            time_script(bench, programs, folder, name, graph)
