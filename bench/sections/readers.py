"""Do the readers' time and memory grow in step with the file? Each reads a synthetic graph, and one ten times that."""

import json
import shutil
import sys
import tarfile
import tempfile
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np

import nodeflow as nf
from harness import Bench, command, table, target
from nodeflow_dashboard.wording import duration

EDGES = 40_000
READ = """
import json, re, sys, time, nodeflow as nf
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
nf.read(sys.argv[1], cache=False)  # loads the libraries and the machine code
before, started = peak(), time.perf_counter()
nf.read(sys.argv[2], cache=False)
print(json.dumps([time.perf_counter() - started, peak() - before]))
"""


def write_all(folder: Path, edges: int) -> dict[str, Path]:
    folder.mkdir()
    ends = np.random.default_rng(1).integers(edges // 8, size=(edges, 2))
    graph, files = nf.Graph.from_edges(ends), {}
    for name in ("sif", "gdf", "gexf", "graphml", "dot", "json", "npz"):
        graph.save(files.setdefault(name, folder / f"g.{name}"), format=name)
    nx.write_edgelist(graph.to_networkx(), files.setdefault("networkx", folder / "g.edgelist"))
    np.savetxt(text := folder / "g.txt", ends, "%d")
    nodes = "".join(f"{v} n{v}\n" for v in graph.labels)
    files.setdefault("tgf", folder / "g.tgf").write_text(f"{nodes}#\n{text.read_text()}")
    side = int((40 * edges) ** 0.5)
    np.savetxt(files.setdefault("matrix", folder / "m.txt"), np.eye(side, k=1), "%d")
    with zipfile.ZipFile(files.setdefault("zip", folder / "g.zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(text, "g.txt")
    with tarfile.open(files.setdefault("tar", folder / "g.tar"), "w") as archive:
        archive.add(text, "g.txt")
    files.setdefault("folder", folder / "parts").mkdir()
    for part in range(3):
        shutil.copy(text, folder / "parts" / f"part-0000{part}")
    return files


def run(bench: Bench) -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (write_all(Path(folder, str(size)), size) for size in (EDGES // 2, EDGES, 10 * EDGES))
        rows, growths = [], []
        for name in small:
            (seconds, memory), (more_seconds, more_memory) = (
                json.loads(command(sys.executable, "-c", READ, tiny[name], files[name])) for files in (small, large)
            )
            growths.append(more_seconds / seconds)
            rows.append(
                (name, duration(seconds), duration(more_seconds), f"{memory / 1e3:.0f}", f"{more_memory / 1e3:.0f}")
            )
    table(f"{EDGES:,} edges, and ten times as many", ("", "time", "", "added peak, MB", ""), rows)
    target("the worst growth of time", max(growths), at_most=15)
