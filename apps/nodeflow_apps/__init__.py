"""The built-in apps, in folders by topic. They are written in the language that users have.

To add one, write its file and list it here: the CLI, `nf.*`, sweeps and the dashboard read this table.
"""

from nodeflow_apps.centrality.pagerank import pagerank
from nodeflow_apps.centrality.ppr import ppr
from nodeflow_apps.communities.cdlp import cdlp
from nodeflow_apps.communities.detect import communities as detect_communities
from nodeflow_apps.links.katz import katz
from nodeflow_apps.links.pref_attach import pref_attach
from nodeflow_apps.paths.bfs import bfs
from nodeflow_apps.paths.sssp import sssp
from nodeflow_apps.paths.walks import walks
from nodeflow_apps.structure.components import components
from nodeflow_apps.structure.lcc import lcc
from nodeflow_apps.structure.scc import scc

APPS = {
    app.name: app
    for app in (pagerank, components, scc, bfs, sssp, detect_communities, cdlp, lcc, katz, pref_attach, ppr, walks)
}
