"""Whole NetworkX scripts on synthetic graphs, in fresh processes, with and without NETWORKX_BACKEND_PRIORITY."""

import os
import sys
import textwrap
from functools import partial

from harness import NODEFLOW, Bench, command, table, target
from nodeflow.sweep.timing import Timed
from nodeflow_dashboard.wording import duration

START = """
import random, time, networkx as nx
random.seed(1)
def top(scores): return [(v, round(s, 9)) for v, s in sorted(scores.items(), key=lambda item: -item[1])[:5]]
def social(nodes, links=5): return nx.powerlaw_cluster_graph(nodes, links, 0.3, seed=1)
def weighed(G):
    for _, _, data in G.edges(data=True): data["weight"] = random.randint(1, 99)
    return G
"""
SCRIPTS = {
    "clustering, a node at a time": "G = social(20_000); print(round(sum(nx.clustering(G, v) for v in G), 9))",
    "many small graphs": """
        graphs = (nx.gnm_random_graph(25, 60, seed) for seed in range(2000))
        print(round(sum(nx.number_connected_components(G) + nx.transitivity(G) + nx.density(G) for G in graphs), 9))
    """,
    "edit, and count components": """
        G, counts = social(3000, 2), []
        for edge in random.sample(list(G.edges), 1200):
            G.remove_edge(*edge)
            counts.append(nx.number_connected_components(G))
        print(counts[::100])
    """,
    "karate": "G = nx.karate_club_graph(); print(top(nx.pagerank(G)), top(nx.betweenness_centrality(G)))",
    "routes between pairs": """
        G = weighed(nx.grid_2d_graph(60, 60))
        print(sum(len(nx.shortest_path(G, *random.sample(list(G), 2), weight="weight")) for _ in range(400)))
    """,
    "ego networks": "G = social(5000); print(sum(nx.transitivity(nx.ego_graph(G, v)) for v in range(2000)))",
    "Dijkstra from many depots": """
        G = weighed(nx.grid_2d_graph(150, 150))
        print(sum(max(nx.single_source_dijkstra_path_length(G, v).values()) for v in random.sample(list(G), 400)))
    """,
    "a report on one network": """
        G = social(60_000)
        print(top(nx.pagerank(G)), top(nx.degree_centrality(G)), round(nx.average_clustering(G), 9))
        print(max(nx.core_number(G).values()), nx.is_connected(G), round(nx.degree_assortativity_coefficient(G), 9))
    """,
    "the largest component's centres": """
        G = nx.gnm_random_graph(1500, 2500, seed=1)
        G = G.subgraph(max(nx.connected_components(G), key=len))
        print(top(nx.closeness_centrality(G)), nx.diameter(G))
    """,
}
HEAVY = {
    "betweenness": "top(nx.betweenness_centrality(G))",
    "closeness": "top(nx.closeness_centrality(G))",
    "all-pairs hops": "sum(sum(row.values()) for _, row in nx.all_pairs_shortest_path_length(G))",
    "all-pairs Dijkstra": "sum(sum(row.values()) for _, row in nx.all_pairs_dijkstra_path_length(G))",
}
# NetworkX would take ten minutes for each of these, so its time is that for a twentieth of the sources, times 20.
SAMPLED = {
    HEAVY["betweenness"]: "top(nx.betweenness_centrality(G, k=500))",
    HEAVY["all-pairs Dijkstra"]: "sum(sum(nx.single_source_dijkstra_path_length(G, v).values()) for v in range(500))",
}
TIMED = "G = weighed(social(10_000, 10)); t = time.perf_counter(); answer = {}; print(time.perf_counter() - t, answer)"


def python(script: str, priority: str) -> str:
    settings = os.environ | {"NETWORKX_BACKEND_PRIORITY": priority}
    return command(sys.executable, "-c", START + textwrap.dedent(script), env=settings)


def call_alone(call: str, priority: str) -> Timed:
    is_sampled = not priority and call in SAMPLED
    seconds, answer = python(TIMED.format(SAMPLED[call] if is_sampled else call), priority).split(maxsplit=1)
    return Timed(20 * float(seconds)) if is_sampled else Timed(float(seconds), answer)


def compare(bench: Bench, title: str, run, work: dict[str, str], repeats: int) -> list[float]:
    rows, ratios = [], []
    for name, code in work.items():
        plain, ours = bench.race(
            {"NetworkX": partial(run, code, ""), "nodeflow": partial(run, code, "nodeflow")}, repeats
        ).values()
        ratios.append(min(plain.times) / min(ours.times))
        same = "(extrapolated)" if plain.answer is None else "the same" if plain.answer == ours.answer else "DIFFERENT"
        rows.append((name, duration(min(plain.times)), duration(min(ours.times)), f"{ratios[-1]:.2f}", same))
    table(title, ("", "NetworkX", "nodeflow", "ratio", "answers"), rows)
    return ratios


def run(bench: Bench) -> None:
    command(NODEFLOW, "cache", "warm")
    target("the worst script", min(compare(bench, "Whole scripts, best run", python, SCRIPTS, bench.repeats)), 1 / 1.1)
    target("the worst heavy call", min(compare(bench, "100,000 edges, start-up included", call_alone, HEAVY, 1)), 20)
