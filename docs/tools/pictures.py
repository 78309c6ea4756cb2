"""Remakes the README's chart from the table in benchmarks.md, and the tutorial's picture."""

import re
from pathlib import Path

import matplotlib
import networkx as nx
from matplotlib.figure import Figure

import nodeflow as nf

DOCS = Path(__file__).parent.parent


def chart() -> None:
    section = (DOCS / "benchmarks.md").read_text().partition("## PageRank against Python's libraries")[2]
    rows = re.findall(r"^\| ([A-Za-z][\w-]*)[^|]*\| ([\d.]+) s \(", section.partition("\n## ")[0], re.M)
    names, seconds = [name for name, _ in rows], [float(time) for _, time in rows]
    figure = Figure(figsize=(7.5, 2.1), layout="constrained")
    axes = figure.add_subplot()
    bars = axes.barh(names, seconds, color=["#1f77b4", *["#b8bec6"] * (len(rows) - 1)])
    axes.bar_label(bars, [f"{time} s" for _, time in rows], padding=3)
    axes.set_title("PageRank on a real graph of 4.8 million edges, to an error below 1e-6, on two cores", fontsize=10)
    axes.set(xticks=[], xmargin=0.1, yinverted=True)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "nodeflow"}):
        figure.savefig(DOCS / "peers.svg", metadata={"Date": None})


def characters() -> None:
    graph = nf.Graph.from_networkx(nx.les_miserables_graph(), weight="weight")
    picture = nf.draw(graph, size=nf.pagerank(graph), color=nf.communities(graph))
    picture.figure.suptitle("Les Misérables", fontweight="bold")
    picture.save(DOCS / "lesmis.svg")


if __name__ == "__main__":
    chart()
    characters()
