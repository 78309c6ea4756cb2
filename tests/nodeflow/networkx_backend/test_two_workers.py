"""The back end's own kernels, with their loops shared. Small graphs would otherwise run in the calling thread."""

from itertools import pairwise

import networkx as nx
import pytest

from helpers import random_graph
from nodeflow.api.front import record_of
from nodeflow.job.options import ScheduleOptions
from nodeflow.networkx_backend.adapters import operands

GRAPH = random_graph(1, False, nodes=150, edges=900, loops=False)


def jaccard(graph, **options):
    return {(u, v): score for u, v, score in nx.jaccard_coefficient(graph, list(pairwise(graph)), **options)}


@pytest.mark.parametrize(
    ("app", "function", "options"),
    [
        ("distance-totals", nx.harmonic_centrality, {}),
        ("distance-totals", nx.closeness_centrality, {"distance": "weight"}),
        ("raw-betweenness", nx.edge_betweenness_centrality, {"weight": "weight"}),
        ("iterate", nx.katz_centrality, {"alpha": 0.02}),
        ("closed-walks", nx.clustering, {"weight": "weight"}),
        ("square-shares", nx.square_clustering, {}),
        ("common-worth", jaccard, {}),
    ],
)
def test_as_networkx_has_it(app, function, options, pool, monkeypatch):
    reports = {}

    def execute(request, job, original=operands.execute):
        finished = original(request, job)
        reports[request.algorithm.name] = finished.report
        return finished

    monkeypatch.setattr(operands, "execute", execute)
    monkeypatch.setattr(operands, "DEFAULT_ENGINE", record_of(pool))
    monkeypatch.setattr(operands, "_AS_IT_IS", ScheduleOptions("none", dispatch="static"))
    assert function(GRAPH, **options, backend="nodeflow") == pytest.approx(function(GRAPH, **options))
    assert [worker["edges"] > 0 for worker in reports[app].as_dict()["workers"]] == [True, True]
