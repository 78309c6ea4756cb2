"""examples/analysis.py with NetworKit, for comparison: python analysis_in_networkit.py GRAPH FOLDER"""

import sys
from pathlib import Path

import igraph
import networkit as nk
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

folder = Path(sys.argv[2])
graph = nk.graphio.EdgeListReader("\t", 0).read(sys.argv[1])
figure = Figure()
figure.add_subplot().loglog(*np.unique(nk.centrality.DegreeCentrality(graph).run().scores(), return_counts=True), ".")
figure.savefig(folder / "degrees.png")

graph = nk.components.ConnectedComponents.extractLargestConnectedComponent(graph, True)
ranks = np.array(nk.centrality.PageRank(graph, tol=1e-8).run().scores())
groups, cores = nk.community.PLM(graph).run().getPartition(), nk.centrality.CoreDecomposition(graph).run().scores()
print(nk.community.Modularity().getQuality(groups, graph))
print(nk.distance.Diameter(graph, nk.distance.DiameterAlgo.EXACT).run().getDiameter())
top = np.argsort(-ranks)[:300]
print(nk.distance.BidirectionalBFS(graph, top[0], top[1]).run().getPath())

ends = np.array(list(nk.graphtools.subgraphFromNodes(graph, top.tolist(), compact=True).iterEdges()))
places, figure = np.array(igraph.Graph(len(top), ends.tolist()).layout("fr").coords), Figure(figsize=(9, 9))
axes = figure.add_subplot()
axes.add_collection(LineCollection(places[ends]))
axes.scatter(*places.T, 1e6 * ranks[top], np.array(groups.getVector())[top])
figure.savefig(folder / "top.png")

# igraph writes GraphML many times as fast as NetworKit does.
attributes = {"rank": ranks.tolist(), "community": groups.getVector()}
whole = igraph.Graph(graph.numberOfNodes(), list(graph.iterEdges()), vertex_attrs=attributes)
whole.write_graphml(str(folder / "graph.graphml"))
