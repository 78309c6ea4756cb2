"""Power iteration: the formula, applied to all nodes at once, again and again."""

from collections.abc import Iterator

from nodeflow_apps.centrality.pagerank.ranks import Ranks, update


def power_sweeps(ranks: Ranks) -> Iterator[None]:
    spare = ranks.run.array()
    while True:
        ranks.sweep(update, new_share=spare)
        ranks.share, spare = spare, ranks.share
        yield
