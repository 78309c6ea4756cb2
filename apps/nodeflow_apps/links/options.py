"""What all link predictors take and give."""

from typing import Annotated, Any

import numpy as np

from nodeflow_runtime.language import Node, NodePairs, Nodes, Option, Run

PerNode = Annotated[int, Option("How many targets to give for each node.", at_least=1)]
Sources = Annotated[Nodes | None, Option("Only for these nodes: labels, or a file of them.")]
Pairs = Annotated[NodePairs | None, Option("Score just these pairs of labels, or a file of them.", excludes="source")]
COLUMNS = {"target": Node, "score": float}


def pair_table(run: Run, pairs: np.ndarray, scores: np.ndarray) -> Any:
    return run.table({"source": run.as_nodes(pairs[:, 0]), "target": run.as_nodes(pairs[:, 1]), "score": scores})
