"""The built-in algorithms, one file each, written in the kernel language.

To add one, write its file and list it here: the CLI, `nf.*`, sweeps and the dashboard read this table.
"""

from nodeflow_apps import bfs, cdlp, communities, components, katz, lcc, pagerank, ppr, pref_attach, scc, sssp, walks
from nodeflow_runtime.language import Algorithm

APPS: dict[str, Algorithm] = {
    "pagerank": pagerank.pagerank,
    "components": components.components,
    "scc": scc.scc,
    "bfs": bfs.bfs,
    "sssp": sssp.sssp,
    "communities": communities.communities,
    "cdlp": cdlp.cdlp,
    "lcc": lcc.lcc,
    "katz": katz.katz,
    "pref-attach": pref_attach.pref_attach,
    "ppr": ppr.ppr,
    "walks": walks.walks,
}
