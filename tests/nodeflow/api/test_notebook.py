"""In a real Jupyter kernel."""

import sys

import pytest
from jupyter_client import KernelManager


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """Runs code, and gives the content of all that the cell displays."""
    manager = KernelManager(transport="ipc", ip=str(tmp_path_factory.mktemp("jupyter") / "k"))
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel()
    client = manager.client()
    client.start_channels()

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=200)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [message["content"]["data"] for message in messages if "data" in message["content"]]

    try:
        client.wait_for_ready(60)
        run("import nodeflow as nf; g = nf.Graph.from_edges([('<script>', '$a$'), ('<script>', '$a$'), ('$a$', 'c')])")
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.parametrize(
    ("code", "says"),
    [("g", "Repeated edges became one"), ("nf.degree(g)", "on 1 worker"), ("nf.order(g, 'degree')", "Order degree")],
)
def test_summaries_show_labels_as_text(cell, code, says):
    page = cell(code)[-1]["text/html"]
    assert says in page and "<td>&lt;script&gt;</td>" in page and "<script>" not in page and "$a$" not in page


def test_progress_shows_in_the_cell_and_then_goes(cell):
    code = """
import time
@nf.app
def slow(run):
    run.progress(1, 4, "<waiting>")
    time.sleep(2)
    return run.array()
_ = slow(g)"""
    *during, last = (shown["text/html"] for shown in cell(code))
    assert any('<progress value="0.250"></progress> slow: compute: &lt;waiting&gt;' in page for page in during)
    assert last == ""


def test_the_balance_of_a_run_is_plotted(cell):
    assert "image/png" in cell("r = nf.degree('karate', workers=2); picture = nf.draw_balance(r); picture")[-1]
    bars = "[bar.get_height() for bar in picture.figure.axes[0].containers[0]]"
    assert cell(f"{bars} == [worker['time_share'] for worker in r.report['workers']]")[-1]["text/plain"] == "True"
