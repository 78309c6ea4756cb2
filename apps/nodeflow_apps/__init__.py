"""The built-in apps, in folders by topic. They are written in the language that users have.

To add one, write its file and list it here: the CLI, `nf.*`, sweeps and the dashboard read this table.
"""

from nodeflow_apps.centrality.degree import degree
from nodeflow_apps.centrality.pagerank import pagerank
from nodeflow_apps.centrality.ppr import ppr
from nodeflow_apps.centrality.spectral import eigenvector, hits, katz_centrality
from nodeflow_apps.communities.cdlp import cdlp
from nodeflow_apps.communities.detect import communities as detect_communities
from nodeflow_apps.links.katz import katz
from nodeflow_apps.links.neighborhood import adamic_adar, common_neighbors, jaccard
from nodeflow_apps.links.pref_attach import pref_attach
from nodeflow_apps.paths.betweenness import betweenness
from nodeflow_apps.paths.bfs import bfs
from nodeflow_apps.paths.closeness import closeness, harmonic
from nodeflow_apps.paths.eccentricity import diameter, eccentricity
from nodeflow_apps.paths.shortest_path import shortest_path
from nodeflow_apps.paths.sssp import sssp
from nodeflow_apps.paths.walks import walks
from nodeflow_apps.structure.components import components
from nodeflow_apps.structure.cores import core_number
from nodeflow_apps.structure.lcc import lcc, transitivity
from nodeflow_apps.structure.mixing import assortativity, modularity
from nodeflow_apps.structure.scc import scc
from nodeflow_apps.structure.spanning_forest import spanning_forest
from nodeflow_apps.structure.topological import topological_order
from nodeflow_apps.structure.triangles import triangles

APPS = {
    app.name: app
    for app in (
        *(pagerank, ppr, degree, eigenvector, hits, katz_centrality),
        *(bfs, sssp, shortest_path, walks, betweenness, closeness, harmonic, eccentricity, diameter),
        *(components, scc, core_number, triangles, lcc, transitivity, assortativity, modularity),
        *(spanning_forest, topological_order, detect_communities, cdlp),
        *(katz, pref_attach, common_neighbors, jaccard, adamic_adar),
    )
}
