"""Ids and values that come from other libraries' objects keep their meaning."""

from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nodeflow as nf
from helpers import edge_set

HASHES = [(2**64 - 1, 5), (5, 2**63), (2**63, 2**63 + 1), (2**63 + 1, 2**63 - 1)]
TABLE = pd.DataFrame(np.array(HASHES, np.uint64), columns=["source", "target"])


def through(ending, folder):
    path = folder / f"graph.{ending}"
    if ending == "csv":
        TABLE.to_csv(path, index=False)
    elif ending == "parquet":
        TABLE.to_parquet(path)
    elif ending == "graphml":
        nx.write_graphml(nx.DiGraph(HASHES), path)
    else:
        nf.Graph.from_edges(HASHES).save(path)
    return nf.read(path)


@pytest.mark.parametrize("way", ["list", "array", "pandas", "networkx", "csv", "parquet", "graphml", "nfg"])
def test_hashed_ids_stay_integers(way, tmp_path):
    makers = {
        "list": lambda: nf.Graph.from_edges(HASHES),
        "array": lambda: nf.Graph.from_edges(TABLE.to_numpy(), nodes=[2**63]),
        "pandas": lambda: nf.Graph.from_pandas(TABLE),
        "networkx": lambda: nf.Graph.from_networkx(nx.DiGraph(HASHES)),
    }
    graph = makers[way]() if way in makers else through(way, tmp_path)
    assert set(edge_set(graph)) == set(HASHES) and not any("as text" in note for note in graph.notes)
    hops = nf.bfs(graph, str(2**64 - 1))
    assert TABLE.merge(hops.to_pandas(), left_on="target", right_on="node").distance.tolist() == [1, 2, 3, 4]
    assert (hops[2**63 + 1], hops[str(2**63)], -1 in hops, 2**63 + 2 in hops) == (3, 2, False, False)
    assert graph.subgraph(TABLE.source.to_numpy()[2:]).edges == graph.subgraph(np.array([5, 2**63 - 1])).nodes - 1 == 1
    with pytest.raises(nf.InputError, match="Unknown node -1"):
        graph.subgraph(np.array([-1]))


def test_text_that_looks_like_hashes_stays_text():
    assert nf.Graph.from_pandas(TABLE.astype(str)).labels[0] == str(2**64 - 1)


def test_a_missing_value_among_hashes_is_refused(saved):
    with pytest.raises(nf.InputError, match="NA is a missing value"):
        nf.read(saved(f"{2**63} 1\n1 NA\n"))


def test_pandas_goes_by_its_index():
    edges = pd.DataFrame({"source": ["a", "b", "c"], "target": ["b", "c", "a"]})
    graph = nf.Graph.from_edges(edges, pd.Series([3.0, 2.0, 1.0], [2, 1, 0]))
    assert edge_set(graph) == {("a", "b"): 1, ("b", "c"): 2, ("c", "a"): 3}
    assert list(edge_set(graph.filter_edges(graph.to_pandas().sort_values("weight", ascending=False).weight > 2))) == [
        ("c", "a")
    ]
    assert nf.order(graph, pd.Series({"c": 0, "a": 2, "b": 1})).to_dict() == {"c": 0, "b": 1, "a": 2}
    assert nf.common_neighbors(graph, pairs=edges).values.tolist() == [1, 1, 1]
    with pytest.raises(nf.InputError, match="different indexes"):
        nf.Graph.from_edges(edges, pd.Series([1, 2, 3], list("abc")))


def test_nothing_is_dropped_in_silence(tmp_path):
    assert "values are not used" in nf.Graph.from_edges(Counter([(1, 2), (1, 2)])).notes[0]
    with pytest.raises(nf.InputError, match="masked"):
        nf.Graph.from_edges(np.ma.masked_equal([[1, 2], [2, -9]], -9))
    with pytest.raises(nf.InputError, match="Edge 2 of the edges has a missing"):
        nf.Graph.from_edges([(1, 2), (2, 3)], np.ma.masked_equal([1, -9], -9))
    with pytest.raises(nf.InputError, match="list of labels"):
        nf.Graph.from_edges([("a", "b")], nodes="carol")
    pd.DataFrame({"source": [1], "target": [2], "weight": np.array([90], "m8[s]")}).to_parquet(tmp_path / "g.parquet")
    assert "units of 1 s" in " ".join(nf.read(tmp_path / "g.parquet", weighted=True).notes)


def test_a_saved_graph_keeps_the_least_of_parallel_edges(tmp_path):
    graph = nf.Graph.from_edges([("a", "b"), ("a", "b"), ("c", "b")], [40, 90, 1])
    nf.order(graph, ["c", "b", "a"]).graph.save(tmp_path / "g.nfg")
    assert nf.degree(tmp_path / "g.nfg")["a"] == 130 and nf.sssp(tmp_path / "g.nfg", "a")["b"] == 40
    assert nf.sssp(nf.read(tmp_path / "g.nfg", directed=False), "a")["c"] == 41
