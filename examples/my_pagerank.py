"""PageRank in the kernel language: nodeflow run examples/my_pagerank.py demo"""

import nodeflow as nf


@nf.kernel
def pull(v, g, share, new_share, rank, base):
    rank[v] = base + 0.85 * g.in_sum(v, share)
    new_share[v] = rank[v] / max(g.out_degree(v), 1)
    return rank[v] if g.out_degree(v) == 0 else 0.0


@nf.app
def my_pagerank(run, iterations: int = 20):
    """PageRank by power iteration."""
    rank, share, new_share = run.array(), run.array(), run.array()
    base = 1 / run.nodes  # with nothing to pull yet, the first pass sets every rank to this
    for _ in range(iterations + 1):
        in_sinks = run.sum(pull, run.graph, share, new_share, rank, base)
        share, new_share, base = new_share, share, (0.15 + 0.85 * in_sinks) / run.nodes
        run.iteration()
    return rank
