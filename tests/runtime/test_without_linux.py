import gzip
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pexpect
import pytest

from helpers import python

COMMAND = [sys.executable, "-c", "import not_linux, nodeflow.cli; nodeflow.cli.main()"]


@pytest.fixture
def elsewhere(tmp_path):
    (tmp_path / "temporary").mkdir()
    yield {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(Path(__file__).parent), "TMPDIR": str(tmp_path / "temporary")},
    }
    assert not list((tmp_path / "temporary").iterdir())


def test_a_job_runs_in_one_process_and_says_so(elsewhere, tmp_path):
    reference = nx.gnm_random_graph(3000, 30_000, seed=1)
    text = "\n".join(nx.generate_edgelist(reference, data=False)).encode()
    job = [*COMMAND, "run", "degree", "-", "--undirected", "--workers", "2", "-o", "out.csv"]
    for _ in ("parsed", "from the cache"):
        done = subprocess.run(job, input=gzip.compress(text), capture_output=True, **elsewhere)
        assert done.returncode == 0 and b"not Linux, so algorithms run on one core" in done.stderr, done.stderr
        assert dict(pd.read_csv(tmp_path / "out.csv").to_numpy().tolist()) == dict(reference.degree)


def test_other_commands(elsewhere, tmp_path):
    (tmp_path / "sweep.toml").write_text('graphs = ["karate"]\napps = ["degree"]\norders = ["none"]\nrepeats = 1')
    for line, status in [
        ("machine", 0),
        ("bench sweep.toml -o out", 0),
        ("convert karate k.nfg", 0),
        ("info k.nfg", 0),
        ("watch pagerank", 2),
    ]:
        done = subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True, **elsewhere)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    elsewhere["env"]["TERM"] = "xterm"
    screen, status = pexpect.run(f"{COMMAND[0]} -c '{COMMAND[2]}' run pagerank karate", 100, True, **elsewhere)
    assert status == 0 and b"\x1b[?1049h" in screen


def test_a_users_kernel_and_its_errors(elsewhere):
    script = """
        import not_linux, psutil, nodeflow as nf

        @nf.kernel
        def invert(v, g, out):
            out[v] = 16 // (g.degree(v) - 1)
            if g.degree(v) == 1:
                raise ValueError("a leaf")

        @nf.app
        def inverse(run):
            run.for_each(invert, run.graph, out := run.array())
            return out

        result = inverse(nf.Graph.from_edges([(1, 2), (2, 3), (3, 1)]))
        print(result.values.tolist(), psutil.Process().children(), 0 < result.report["workers"][0]["busy_seconds"] < 9)
        try:
            inverse("karate")
        except nf.RunError as error:
            print(error)
    """
    answer, error = python(script, **elsewhere).splitlines()
    assert answer == "[16.0, 16.0, 16.0] [] True" and error.endswith("at node 11.")
