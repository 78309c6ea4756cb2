"""Block partitioning (Li, Constantin and du Mouza, 2017): edges gather around hubs, and blocks fill the parts."""

import heapq
from dataclasses import dataclass

import numpy as np

from nodeflow.partitioning import closeness
from nodeflow.partitioning.closeness import NONE, Closeness
from nodeflow.partitioning.incidence import PART, SLACK, Change, EdgeSet, Placement, incidence
from nodeflow_runtime.csr import NODE

SEEDS_PER_PART = 3
# Sizes as fractions of a part's fair load: larger blocks are split, smaller ones dissolved.
LARGEST = 1.0
SMALLEST = 0.2
STUBBORN = 0.95  # a split that leaves more than this in one piece has failed


@dataclass
class Blocks:
    ends: np.ndarray
    directed: bool
    parts: int
    near: Closeness
    block_of: np.ndarray  # per edge
    part_of: np.ndarray  # per block; NONE until it is allocated

    def placement(self) -> Placement:
        near = {"near_block": self.near.block, "near_score": self.near.score}
        return Placement(self.part_of[self.block_of], near | {"block_of": self.block_of, "part_of": self.part_of})

    @property
    def fair(self) -> float:
        return max(len(self.ends) / self.parts, 1)

    def sizes(self) -> np.ndarray:
        return np.bincount(self.block_of, minlength=len(self.part_of))

    def settle(self) -> None:
        """Place the edges that have no block, then split, merge and allocate until the parts are even."""
        self._place()
        tiny = self.sizes() < SMALLEST * self.fair
        if tiny[self.block_of].any() and not tiny.all():
            self.block_of[tiny[self.block_of]] = NONE
            forgotten = (self.near.block != NONE) & tiny[self.near.block]
            self.near.block[forgotten] = NONE
            self.near.score[forgotten] = 0
            self._place()
        while len(large := np.flatnonzero(self.sizes() > LARGEST * self.fair)):
            for block in large.tolist():
                self._split(block)
        self._allocate()
        self._even_out()

    def _place(self) -> None:
        closeness.join_closest(self.ends, self.near, self.block_of)
        if (self.block_of == NONE).any():
            lists = incidence(self.ends, len(self.near.block))
            closeness.attach_rest(
                self.ends, lists, self.block_of, len(self.part_of), int(self.fair / SEEDS_PER_PART) + 1
            )
            self._count_new_blocks()

    def _count_new_blocks(self) -> None:
        new = max(int(self.block_of.max(initial=NONE)) + 1 - len(self.part_of), 0)
        self.part_of = np.append(self.part_of, np.full(new, NONE, PART))

    def _split(self, block: int) -> None:
        """Run the method inside the block. Its first piece keeps its number, and so its part."""
        edges = np.flatnonzero(self.block_of == block)
        nodes, ends = np.unique(self.ends[edges], return_inverse=True)
        ends = ends.astype(NODE)
        wanted = int(len(edges) / (LARGEST * self.fair)) + 2
        lists = incidence(ends, len(nodes))
        piece_of = np.full(len(edges), NONE, PART)
        seeds = closeness.choose_seeds(lists, wanted, depth=0)
        near = closeness.closeness_to(seeds, ends, len(nodes), self.directed)
        closeness.join_closest(ends, near, piece_of)
        closeness.attach_rest(ends, lists, piece_of, len(seeds), len(edges))
        if np.bincount(piece_of).max() > STUBBORN * len(edges):
            # One hub dominates, as in a star. Halve by the other ends, so that only hubs are replicated.
            degrees = np.diff(lists.offsets)[ends]
            lesser = np.where(degrees[:, 0] < degrees[:, 1], ends[:, 0], ends[:, 1])
            piece_of[np.argsort(lesser, kind="stable")] = np.arange(len(edges)) * 2 // len(edges)
        number_of = np.append(block, len(self.part_of) + np.arange(piece_of.max())).astype(PART)
        self.block_of[edges] = number_of[piece_of]
        self._count_new_blocks()
        # A node that was close to the block is now as close to the piece that has most of its edges.
        pairs, counts = np.unique(ends.astype(np.int64) * len(number_of) + piece_of[:, None], return_counts=True)
        pairs = pairs[np.argsort(counts, kind="stable")]
        home = np.empty(len(nodes), PART)
        home[pairs // len(number_of)] = number_of[pairs % len(number_of)]
        self.near.block[nodes] = np.where(self.near.block[nodes] == block, home[:, None], self.near.block[nodes])

    def _loads(self, sizes: np.ndarray) -> np.ndarray:
        return np.bincount(self.part_of + 1, sizes, self.parts + 1)[1:]

    def _allocate(self) -> None:
        """Blocks go, largest first, to the lightest part."""
        sizes = self.sizes()
        lightest = sorted(zip(self._loads(sizes).tolist(), range(self.parts), strict=True))
        for block in np.argsort(-sizes, kind="stable"):
            if self.part_of[block] == NONE:
                load, part = lightest[0]
                self.part_of[block] = part
                heapq.heapreplace(lightest, (load + sizes[block], part))

    def _even_out(self) -> None:
        """Move blocks from the heaviest part to the lightest, splitting one where none is small enough."""
        sizes = self.sizes()
        while (loads := self._loads(sizes)).max() > max(SLACK * self.fair, loads.min() + 1):
            gap = loads.max() - loads.min()
            held = np.flatnonzero((self.part_of == loads.argmax()) & (sizes > 0))
            block = held[np.abs(sizes[held] - gap / 2).argmin()]  # moving half of the gap would close it
            if sizes[block] < gap:
                self.part_of[block] = loads.argmin()
            else:
                self._split(block)
                self.part_of[self.part_of == NONE] = loads.argmax()
                sizes = self.sizes()


def grow_blocks(edges: EdgeSet, parts: int, seed: int) -> Placement:
    seeds = closeness.choose_seeds(incidence(edges.ends, edges.nodes), SEEDS_PER_PART * parts)
    near = closeness.closeness_to(seeds, edges.ends, edges.nodes, edges.directed)
    unplaced = np.full(len(edges.ends), NONE, PART), np.full(len(seeds), NONE, PART)
    blocks = Blocks(edges.ends, edges.directed, parts, near, *unplaced)
    blocks.settle()
    return blocks.placement()


def update_blocks(old: Placement, change: Change, parts: int, seed: int) -> Placement:
    edges = change.edges
    state = old.state
    near = closeness.unreached(change.edges.nodes)
    near.block[change.node_now] = state["near_block"]
    near.score[change.node_now] = state["near_score"]
    # New nodes take their closeness from their neighbours; nobody else's is computed again.
    strangers = (near.block == NONE).all(axis=1)
    closeness.propagate(edges.ends, edges.directed, near, np.flatnonzero(strangers), len(state["part_of"]))
    blocks = Blocks(edges.ends, edges.directed, parts, near, change.carried(state["block_of"]), state["part_of"].copy())
    blocks.settle()
    return blocks.placement()
