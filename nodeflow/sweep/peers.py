"""The C++ peers, as programs in a folder of the user's: how to give them a graph, and how to read their times."""

import os
import re
import statistics
import struct
import subprocess
from pathlib import Path

import numpy as np

from nodeflow.formats import matrix_market
from nodeflow.formats.exchange import Export
from nodeflow.graph.record import GraphRecord
from nodeflow.sweep.timing import Timed
from nodeflow_runtime.errors import InputError, RunError
from nodeflow_runtime.lazy import cached_property

# The GAP Benchmark Suite's programs, under their own names; and GVE's, which build as a.out and need renaming.
PROGRAMS = ("pr", "bfs", "cc", "sssp", "tc", "gve-louvain", "gve-leiden")
_DELTA_FACTOR = 3  # between the values of delta that are tried
_GVE_LINE = r"\{{([\d.]+)ms,.* ([-\d.]+) modularity.*{}StaticOmp"


def find_programs(folder: Path) -> list[str]:
    if not folder.is_dir():
        raise InputError(f"--peers must be a folder of programs, and {folder} is none.")
    return [name for name in PROGRAMS if (folder / name).is_file() and os.access(folder / name, os.X_OK)]


class Peers:
    """Runs the peers on one graph, which has no loops and is in input order. Its files go to `scratch`."""

    def __init__(self, folder: Path, scratch: Path, graph: GraphRecord, lengths: GraphRecord, threads: int) -> None:
        """`lengths` is the same graph with whole weights."""
        self._folder, self._scratch, self._threads = folder.resolve(), scratch, threads
        self._graph, self._lengths = graph, lengths
        self._delta: int | None = None

    def gap(self, program: str, trials: int, source: int | None = None) -> Timed:
        """The answer is the number of nodes reached, of components or of triangles, if the program prints one."""
        options = ["-f", self._weighted if program == "sssp" else self._unweighted, "-n", trials, "-a"]
        if source is not None:
            options += ["-r", source]
        if program == "pr":
            options += ["-t", "1e-6", "-i", 1000]
        if program == "sssp":
            self._delta = self._delta or self._best_delta(source)
            options += ["-d", self._delta]
        output = self._run(program, *options)
        count = re.search(r"(?:Tree has|Tree reaches|There are) (\d+)|(\d+) triangles", output)
        return Timed(self._trial_time(program, output), float(count[1] or count[2]) if count else None)

    def gve(self, method: str) -> Timed:
        """The answer is the modularity."""
        output = self._run(f"gve-{method}", self._matrix, 1, 0)
        built_for = re.search(r"OMP_NUM_THREADS=(\d+)", output)
        if built_for and int(built_for[1]) != self._threads:
            raise InputError(
                f"gve-{method} was built for {built_for[1]} threads: build it with MAX_THREADS={self._threads}."
            )
        if not (line := re.search(_GVE_LINE.format(method), output)):
            raise RunError(f"gve-{method} printed no time: check that it is the program of that name.")
        return Timed(float(line[1]) / 1000, float(line[2]))

    def _best_delta(self, source: int | None) -> int:
        """GAP's sssp leaves its bucket width to the user, so find a good one for it.

        Start from the mean weight over the mean degree, and make it larger or smaller while that is faster.
        """
        rows, times = self._lengths.out, dict[int, float]()

        def seconds(delta: int) -> float:
            if delta not in times:
                output = self._run("sssp", "-f", self._weighted, "-n", 3, "-r", source, "-d", delta)
                times[delta] = self._trial_time("sssp", output)
            return times[delta]

        delta = max(1, int(rows.weights.mean() * self._graph.nodes / len(rows.targets)))
        while True:
            best = min(delta, max(1, delta // _DELTA_FACTOR), min(delta * _DELTA_FACTOR, 2**30), key=seconds)
            if best == delta:
                return delta
            delta = best

    def _trial_time(self, program: str, output: str) -> float:
        if not (times := re.findall(r"Trial Time:\s+([\d.]+)", output)):
            raise RunError(f"{self._folder / program} printed no time: check that it is GAP's program of that name.")
        return statistics.median(map(float, times))

    def _run(self, program: str, *args: object) -> str:
        command = [str(self._folder / program), *map(str, args)]
        done = subprocess.run(
            command,
            env=os.environ | {"OMP_NUM_THREADS": str(self._threads)},
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            last_words = (done.stderr or done.stdout).strip().rpartition("\n")[2]
            raise RunError(f"{command[0]} failed with status {done.returncode}: {last_words or 'it printed nothing'}.")
        return done.stdout

    @cached_property
    def _unweighted(self) -> Path:
        return _serialise(self._graph, self._scratch / "graph.sg")

    @cached_property
    def _weighted(self) -> Path:
        return _serialise(self._lengths, self._scratch / "graph.wsg")

    @cached_property
    def _matrix(self) -> Path:
        with (path := self._scratch / "graph.mtx").open("wb") as file:
            matrix_market.write(Export(self._graph, path), file)
        return path


def _serialise(graph: GraphRecord, path: Path) -> Path:
    """GAP's binary format: whether directed, the arcs, the nodes; then for each direction offsets and int32 targets."""
    with path.open("wb") as file:
        file.write(struct.pack("=?qq", graph.directed, len(graph.out.targets), graph.nodes))
        for rows in (graph.out, graph.into) if graph.directed else (graph.out,):
            file.write(rows.offsets.data)
            file.write(
                np.column_stack((rows.targets, rows.weights.astype(np.uint32))).data
                if graph.weighted
                else rows.targets.data
            )
    return path
