"""The k best targets of one node, in a list that each worker has to itself."""

from typing import Any, NamedTuple

from nodeflow_runtime.containers import Rows
from nodeflow_runtime.native.jit import with_compiled_methods


@with_compiled_methods
class Best(NamedTuple):
    """From `run.best`. Nodes are kept by falling score, and by input order among equals.

    Examples:
        >>> @nf.kernel
        ... def best_connected(v, rows, g, best):
        ...     for u in g.out_neighbors(v):
        ...         best.offer(u, g.degree(u))
        ...     best.emit(v, rows)
        >>> @nf.app
        ... def idols(run):
        ...     columns = {"target": nf.Node, "score": float}
        ...     return run.rows(best_connected, run.graph, run.best(1), columns=columns, per_node=1)
        >>> idols("karate")[11, 0]
        16.0
    """

    nodes: Any
    scores: Any
    held: Any  # one item: how many places are taken
    input_index: Any

    def offer(self, u: int, score: float) -> None:
        """Keep u if its score is among the best so far."""
        place = self.held[0]
        while place > 0 and score >= self.scores[place - 1]:
            if score == self.scores[place - 1] and self.input_index[u] > self.input_index[self.nodes[place - 1]]:
                break
            if place < len(self.nodes):
                self.nodes[place], self.scores[place] = self.nodes[place - 1], self.scores[place - 1]
            place -= 1
        if place < len(self.nodes):
            self.nodes[place], self.scores[place] = u, score
        self.held[0] = min(self.held[0] + 1, len(self.nodes))

    def least(self, otherwise: float) -> float:
        """The score that it takes to get a place; `otherwise` while places are free."""
        return self.scores[self.held[0] - 1] if self.held[0] == len(self.scores) else otherwise

    def emit(self, v: int, rows: Rows) -> None:
        """Output a row of target and score for each node held, and start again."""
        for place in range(self.held[0]):
            rows.emit(v, self.nodes[place], self.scores[place])
        self.held[0] = 0
