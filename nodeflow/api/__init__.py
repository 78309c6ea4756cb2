"""What users call. These classes are thin fronts over the plain records that the layers below work on."""

from nodeflow.api.apps import App, app
from nodeflow.api.built_in.centrality import (
    betweenness,
    closeness,
    degree,
    eigenvector,
    harmonic,
    hits,
    katz_centrality,
    pagerank,
    ppr,
)
from nodeflow.api.built_in.links import adamic_adar, common_neighbors, jaccard, katz, pref_attach
from nodeflow.api.built_in.paths import bfs, diameter, eccentricity, shortest_path, sssp, walks
from nodeflow.api.built_in.structure import (
    assortativity,
    cdlp,
    communities,
    components,
    core_number,
    lcc,
    modularity,
    scc,
    spanning_forest,
    topological_order,
    transitivity,
    triangles,
)
from nodeflow.api.graph import Graph, read
from nodeflow.api.orderings import Ordering, order
from nodeflow.api.partitions import Partition, partition
from nodeflow.api.pictures import Picture, draw, draw_balance, draw_degrees
from nodeflow.api.result import Result, join
from nodeflow.api.runtime import Runtime
from nodeflow_runtime.errors import NodeflowError
from nodeflow_runtime.language import (
    Adjacency,
    Best,
    Csr,
    Frontier,
    InputError,
    Node,
    NodeGroups,
    NodePairs,
    Nodes,
    NodeValues,
    NodeWeights,
    Option,
    Rows,
    Run,
    RunError,
    Step,
    Tally,
    atomic_add,
    atomic_min,
    compare_and_swap,
    count_bits,
    dot,
    kernel,
    prefetch,
    random,
    signed,
    unsigned,
)

__all__ = [
    "Adjacency", "App", "Best", "Csr", "Frontier", "Graph", "InputError", "Node", "NodeGroups", "NodePairs",
    "NodeValues", "NodeWeights", "NodeflowError", "Nodes", "Option", "Ordering", "Partition", "Picture", "Result",
    "Rows", "Run", "RunError", "Runtime", "Step", "Tally", "adamic_adar", "app", "assortativity", "atomic_add",
    "atomic_min", "betweenness", "bfs", "cdlp", "closeness", "common_neighbors", "communities", "compare_and_swap",
    "components", "core_number", "count_bits", "degree", "diameter", "dot", "draw", "draw_balance", "draw_degrees",
    "eccentricity", "eigenvector", "harmonic", "hits", "jaccard", "join", "katz", "katz_centrality", "kernel", "lcc",
    "modularity", "order", "pagerank", "partition", "ppr", "pref_attach", "prefetch", "random", "read", "scc",
    "shortest_path", "signed", "spanning_forest", "sssp", "topological_order", "transitivity", "triangles",
    "unsigned", "walks",
]  # fmt: skip
