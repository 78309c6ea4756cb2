"""A whole analysis, from a file to a picture and to Gephi: python analysis.py [GRAPH [FOLDER]]"""

import sys
from pathlib import Path

import nodeflow as nf

source = sys.argv[1] if len(sys.argv) > 1 else "karate"
folder = Path(sys.argv[2] if len(sys.argv) > 2 else ".")

graph = nf.read(source, directed=False)
nf.draw_degrees(graph, folder / "degrees.png")

graph = graph.largest_component()
ranks, groups = nf.pagerank(graph), nf.communities(graph)
print(nf.join(ranks, groups, nf.degree(graph), nf.core_number(graph)))
print(f"modularity {nf.modularity(graph, groups):.3f}, diameter {nf.diameter(graph)}")

(first, _), (second, _) = ranks.top(2)
print("route:", nf.shortest_path(graph, first, second))

nf.draw(graph, folder / "top.png", size=ranks, color=groups)
graph.save(folder / "graph.graphml", rank=ranks, community=groups)
