"""NetworkX's back end `nodeflow`. Arguments mean what they mean there; `can_run` declines the rest."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from nodeflow.api import Result
from nodeflow.formats.interop import from_pairs
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.job.context import Job
from nodeflow.job.engine import DEFAULT_ENGINE
from nodeflow.job.execute import execute
from nodeflow.job.options import Running
from nodeflow.job.request import Request
from nodeflow.networkx_backend.limits import objections
from nodeflow.ordering.shaping import Shaping
from nodeflow_apps import APPS
from nodeflow_apps.structure.tarjan import sinks_first
from nodeflow_runtime.language.algorithm import Algorithm

_SINKS_FIRST = Algorithm(sinks_first)


class BackendGraph:
    """A NetworkX graph, with a nodeflow graph for each way in which its weights have been asked for."""

    __networkx_backend__ = "nodeflow"

    def __init__(self, original: Any) -> None:
        self.original, self.nodes = original, list(original)
        self._converted: dict[Any, GraphRecord] = {}

    def is_directed(self) -> bool:
        return bool(self.original.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def index_of(self) -> dict[Any, int]:
        return {node: index for index, node in enumerate(self.nodes)}

    def converted(self, weight: Any = None, parallel: str = "sum") -> GraphRecord:
        """Nodes are labelled by their index. Parallel edges add up, even without weights."""
        if (weight, parallel) not in self._converted:
            edges = list(self.original.edges() if weight is None else self.original.edges(data=weight, default=1))
            ends = np.fromiter((self.index_of[end] for edge in edges for end in edge[:2]), np.int64, 2 * len(edges))
            weights = (
                [edge[2] for edge in edges]
                if weight is not None
                else np.ones(len(edges))
                if self.is_multigraph()
                else None
            )
            read = from_pairs(ends.reshape(-1, 2), weights, np.arange(len(self)))
            self._converted[weight, parallel] = graph_from(read, self.is_directed(), parallel)
        return self._converted[weight, parallel]

    def groups(self, group_of: np.ndarray) -> list[set[Any]]:
        groups: list[set[Any]] = [set() for _ in range(len(np.unique(group_of)))]
        for node, group in zip(self.nodes, group_of.tolist(), strict=True):
            groups[group].add(node)
        return groups


def _run(app: str | Algorithm, graph: GraphRecord, seed: int = 0, **values: Any) -> Result:
    request = Request(APPS[app] if isinstance(app, str) else app, graph, values, running=Running("none"))
    return Result(*execute(request, Job(DEFAULT_ENGINE, Shaping(seed=seed, cache=False))))


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> BackendGraph:
    return BackendGraph(graph)


def convert_to_nx(value: Any, **_: Any) -> Any:
    return value.original if isinstance(value, BackendGraph) else value


def pagerank(
    G: BackendGraph,
    alpha: float = 0.85,
    personalization: Any = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Any = None,
    weight: Any = "weight",
    dangling: Any = None,
) -> dict[Any, float]:
    """NetworkX stops at a change of n x tol. We bound the error by tol itself, if `max_iter` sweeps allow."""
    if len(G) == 0:
        return {}
    if personalization is not None:
        personalization = {G.index_of[node]: value for node, value in personalization.items() if node in G.index_of}
        if not any(personalization.values()):
            raise ZeroDivisionError("the personalization has no weight on any node of the graph")
    loosest = len(G) * tol * max(alpha / (1 - alpha), 1)
    for bound in (max(tol, 1e-12), loosest):
        result = _run("pagerank", G.converted(weight), damping=alpha, tol=bound, personalization=personalization)
        if result.report["details"]["iterations"] <= max_iter:
            return dict(zip(G.nodes, result.values.tolist(), strict=True))
    raise nx.PowerIterationFailedConvergence(max_iter)


def _components(app: str, G: BackendGraph) -> Iterator[set[Any]]:
    return iter(G.groups(_run(app, G.converted()).values))


def connected_components(G: BackendGraph) -> Iterator[set[Any]]:
    return _components("components", G)


def weakly_connected_components(G: BackendGraph) -> Iterator[set[Any]]:
    return _components("components", G)


def strongly_connected_components(G: BackendGraph) -> Iterator[set[Any]]:
    """In reverse topological order, like NetworkX's, which `condensation` passes on."""
    return iter(G.groups(_run(_SINKS_FIRST, G.converted()).values))


def number_connected_components(G: BackendGraph) -> int:
    return len(list(_components("components", G)))


def number_weakly_connected_components(G: BackendGraph) -> int:
    return len(list(_components("components", G)))


def number_strongly_connected_components(G: BackendGraph) -> int:
    return len(list(_components("scc", G)))


def _lengths(G: BackendGraph, source: Any, cutoff: float | None, weight: Any = None) -> dict[Any, Any]:
    """Nearest first, as NetworkX gives them."""
    if source not in G.original:
        raise nx.NodeNotFound(f"Node {source} not found in graph")
    graph = G.converted(weight, "min")
    distance = _run("bfs" if weight is None else "sssp", graph, source=G.index_of[source]).values
    reached = np.flatnonzero(np.isfinite(distance) & (distance <= (np.inf if cutoff is None else cutoff)))
    reached = np.union1d(reached, [G.index_of[source]])
    reached = reached[np.argsort(distance[reached], kind="stable")]
    whole = (graph.out.weights % 1 == 0).all()
    return dict(
        zip((G.nodes[i] for i in reached), distance[reached].astype(int if whole else float).tolist(), strict=True)
    )


def single_source_shortest_path_length(G: BackendGraph, source: Any, cutoff: float | None = None) -> dict[Any, int]:
    return _lengths(G, source, None if cutoff is None else np.ceil(cutoff))


def single_source_dijkstra_path_length(
    G: BackendGraph, source: Any, cutoff: float | None = None, weight: Any = "weight"
) -> dict[Any, Any]:
    return _lengths(G, source, cutoff, weight)


def shortest_path_length(
    G: BackendGraph, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
) -> Any:
    return _lengths(G, source, None, weight)


def clustering(G: BackendGraph, nodes: Any = None, weight: Any = None) -> Any:
    scores = _run("lcc", G.converted()).values.tolist()
    if nodes in G.original:
        return scores[G.index_of[nodes]]
    return {node: scores[G.index_of[node]] for node in G.original.nbunch_iter(nodes)}


def louvain_communities(
    G: BackendGraph,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: int | None = None,
    seed: Any = None,
) -> list[set[Any]]:
    """Listed by their best-connected members, in node order. A seed gives our result, not NetworkX's."""
    seed = nx.utils.create_py_random_state(seed).randrange(2**31)
    groups = G.groups(_run("communities", G.converted(weight), resolution=resolution, seed=seed).values)
    return sorted(groups, key=lambda group: min((-G.original.degree[node], G.index_of[node]) for node in group)[1])


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True, or the reason why not."""
    if name not in globals():
        return "nodeflow does not implement it"
    bound = inspect.signature(globals()[name]).bind(*args, **kwargs)
    bound.apply_defaults()
    return next(objections(name, convert_to_nx(bound.arguments["G"]), bound.arguments), True)


def on_start_tests(items: list[Any]) -> None:
    """NetworkX calls this with its own tests. Four of them expect the very partition that its seed leads to."""
    import pytest

    pinned = "test_karate_club_partition", "test_undirected_selfloops", "test_none_weight_param", "test_multigraph"
    for item in items:
        if item.name in pinned and item.path.name == "test_louvain.py":
            item.add_marker(pytest.mark.xfail(reason="a seed gives nodeflow's random choices, not NetworkX's"))
