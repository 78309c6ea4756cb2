"""Community detection: interchangeable detectors, which the orderings use too."""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from nodeflow_apps.communities.aggregation import aggregation
from nodeflow_apps.communities.hierarchy import Level, flatten, modularity
from nodeflow_apps.communities.leiden import leiden
from nodeflow_apps.communities.louvain import louvain
from nodeflow_apps.communities.reference_leiden import reference_leiden
from nodeflow_apps.units import without_unit
from nodeflow_runtime.language import Csr, Option, Run, app

# A detector takes (run, undirected graph, resolution, whether sub-communities are wanted), and returns
# at least one level, the finest first.
DETECTORS: dict[str, Callable[[Run, Csr, float, bool], list[Level]]] = {
    "louvain": louvain,
    "aggregation": aggregation,
    "leiden": leiden,
    "leidenalg": reference_leiden,
}


@app(column="community", weights="non-negative", top="sizes", depends_on_order=True)
def communities(
    run: Run,
    method: Annotated[str, Option("The detector.", choices=tuple(DETECTORS))] = "louvain",
    resolution: Annotated[float, Option("Above 1 favours smaller communities.", at_least=0)] = 1.0,
) -> np.ndarray:
    """Communities of high modularity, in the graph taken as undirected.

    Nodes move to the neighbouring community that raises `modularity` most, and then whole communities do. `seed`
    decides the order. The modularity reached is `report["details"]["modularity"]`.

    Cost: some tens of passes over the edges.

    Returns:
        The columns node and community. `top` gives the largest, with their sizes.

    Examples:
        >>> two = nf.Graph.from_edges([(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4), (3, 4)], directed=False)
        >>> nf.communities(two).values.tolist()
        [0, 0, 0, 1, 1, 1]
    """
    graph = without_unit(run, run.undirected("keep"))
    levels = DETECTORS[method](run, graph, resolution, False)
    run.details.update(communities=levels[-1].groups, modularity=modularity(levels[-1], resolution))
    community = flatten(run, levels)
    return run.groups(community, by_input=True)[0] if run.graph.renumbered else community
