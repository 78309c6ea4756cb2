import subprocess
import sys
from pathlib import Path

import pytest

import nodeflow as nf
from nodeflow_runtime.machine.claims import Claims
from nodeflow_runtime.machine.placement import place
from nodeflow_runtime.machine.topology import MACHINES

NODEFLOW = Path(sys.executable).with_name("nodeflow")
JOB = f"{NODEFLOW} run degree karate --workers 2"


def shell(line, folder):
    return subprocess.run(["bash", "-c", line], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    "line", [f"{JOB} -o - 2>&-", f"ulimit -f 1000000; {JOB} -o -", f"NUMBA_DISABLE_JIT=1 {JOB} -o -"]
)
def test_the_results_come_alone(line, tmp_path):
    done = shell(line, tmp_path)
    assert done.returncode == 0 and done.stdout.startswith("node,degree\n0,16\n") and done.stdout.count("\n") == 35


def test_without_standard_output(tmp_path):
    assert shell(f"{JOB} -o out.csv --top 3 >&- <&-", tmp_path).returncode == 0
    assert (tmp_path / "out.csv").read_text().count("\n") == 35


def test_a_graph_outlives_its_file(tmp_path):
    nf.read("social-s").save(path := tmp_path / "graph.nfg")
    graph = nf.read(path)
    path.write_bytes(b"")
    assert nf.degree(graph).values.sum() == 2 * graph.edges


def test_two_small_runs_get_different_cores():
    machine, first, second = MACHINES["numa24"], Claims(), Claims()
    ones, others = ({cpu.core for cpu in place(machine, 30, claims.take)} for claims in (first, second))
    assert len(ones) == len(others) == 30 and ones.isdisjoint(others)
    first.release()
    second.release()
