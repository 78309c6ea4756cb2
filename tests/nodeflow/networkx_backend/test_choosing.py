"""With NETWORKX_BACKEND_PRIORITY, in fresh processes: which calls are taken."""

import os

import networkx as nx

from helpers import python

SETTINGS = os.environ | {"NETWORKX_BACKEND_PRIORITY": "nodeflow"}


def test_what_would_not_pay_loads_nothing():
    script = """
        import sys, networkx as nx
        large = nx.barabasi_albert_graph(5000, 3, seed=1)
        [nx.clustering(large, v) for v in large]
        [nx.betweenness_centrality(nx.gnm_random_graph(20, 40, seed)) for seed in range(30)]
        for edge in list(large.edges)[:30]:
            large.remove_edge(*edge)
            nx.number_connected_components(large)
        nx.closeness_centrality(nx.disjoint_union_all([nx.path_graph(3)] * 3000))
        [nx.single_source_shortest_path_length(large, v, cutoff=1) for v in range(2000)]
        nx.community.louvain_communities(nx.ring_of_cliques(300, 4), seed=1)
        print("numpy" in sys.modules, "nodeflow.api" in sys.modules)
    """
    assert python(script, env=SETTINGS) == "False False"


def test_a_heavy_call_is_taken_without_a_warning_and_leaves_a_plain_graph():
    script = """
        import pickle, sys, networkx as nx
        graph = nx.star_graph(12_000)
        for _ in range(2):
            print(nx.betweenness_centrality(graph)[0] > 0.999999)
        print("nodeflow.api" in sys.modules, b"nodeflow_runtime" in pickle.dumps(graph))
        ours, theirs = nx.pagerank(graph), nx.pagerank(graph, backend="networkx")
        print(max(abs(ours[v] - theirs[v]) for v in graph) < 1e-11)
    """
    assert python(script, env=SETTINGS).split() == ["True"] * 3 + ["False", "True"]


def test_networkxs_docs_name_the_back_end():
    assert "nodeflow : Compiled" in nx.pagerank.__doc__ and "Not for multigraphs" in nx.transitivity.__doc__
