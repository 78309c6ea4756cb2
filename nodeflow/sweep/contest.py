"""nodeflow beside the C++ peers: the same graph, the same cores, warm and unordered, taking turns."""

import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodeflow.graph.build import edges_of
from nodeflow.graph.edges import Edges
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.job.context import Job
from nodeflow.job.execute import Finished, execute
from nodeflow.job.options import Running
from nodeflow.job.request import Request
from nodeflow.sweep.peers import Measured, Peers
from nodeflow_apps import APPS
from nodeflow_runtime.csr import NO_WEIGHTS

SCHEMA = 1
GRAPHS = ("social-l", "kronecker", "grid", "roads-s", "roads-l")  # unless the user names some
_SOURCES = 3
_LEAST_MODULARITY = 0.99  # of the peer's; less is worth a note
_HEAVIEST = 255  # of the weights drawn for a graph without whole ones, as GAP draws them
_TURN_SECONDS, _MOST_TRIALS = 0.3, 15  # a turn is several trials in a row, and its time their median


class Event(NamedTuple):
    program: str
    app: str
    values: dict[str, Any] | None = None
    undirected_only: bool = False


EVENTS = {
    "pagerank": Event("pr", "pagerank"),
    "bfs": Event("bfs", "bfs"),
    "components": Event("cc", "components"),
    "sssp": Event("sssp", "sssp"),
    "lcc": Event("tc", "lcc", undirected_only=True),
    "louvain": Event("gve-louvain", "communities", {"method": "louvain"}, undirected_only=True),
    "leiden": Event("gve-leiden", "communities", {"method": "leiden"}, undirected_only=True),
}


class Score(NamedTuple):
    graph: str
    event: str
    seconds: float  # our compute phase
    call_seconds: float  # our whole call
    peer_seconds: float
    answer: float | None  # nodes reached, components, triangles or modularity
    peer_answer: float | None

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds


class Contest:
    """On one graph. The peers drop loops and need whole weights, so both sides get the graph that way."""

    def __init__(self, job: Job, graph: GraphRecord, scratch: Path, folder: Path, workers: int) -> None:
        self._job, self._name = job, graph.origin.name
        ends, weights = edges_of(graph.in_input_order().out, graph.directed)
        keep = ends[:, 0] != ends[:, 1]
        rng = np.random.default_rng(job.shaping.seed)
        if not len(weights) or (weights % 1).any() or not 0 < weights.min() <= weights.max() < 2**24:
            weights = rng.integers(1, _HEAVIEST + 1, len(ends)).astype(np.float64)
        self._graph, self._lengths = (
            graph_from(Edges(graph.labels, ends[keep], lengths), graph.directed, "min")
            for lengths in (NO_WEIGHTS, weights[keep])
        )
        self.peers = Peers(folder, scratch, self._graph, self._lengths, workers)
        # Of some nodes drawn by degree, those that reach the most.
        drawn = rng.choice(ends[keep, 0], 4 * _SOURCES).tolist()
        self._sources = sorted(drawn, key=lambda source: -(self.ours(EVENTS["bfs"], source, 1)[0].answer or 0))[
            :_SOURCES
        ]

    def score(self, name: str, rounds: int) -> Score:
        event, turns = EVENTS[name], []
        sources = self._sources if "source" in APPS[event.app].parameters else [None]
        self.ours(event, sources[0], 1)  # loads the machine code, and shares the graph
        trials = int(np.clip(_TURN_SECONDS / self.ours(event, sources[0], 1)[1], 1, _MOST_TRIALS))
        for _ in range(rounds):
            times = np.zeros(3)
            for source in sources:
                (ours, call), theirs = self.ours(event, source, trials), self.theirs(event, source, trials)
                times += ours.seconds, call, theirs.seconds
            turns.append(times / len(sources))
        seconds, call, peer_seconds = np.median(turns, axis=0).tolist()
        return Score(self._name, name, seconds, call, peer_seconds, ours.answer, theirs.answer)

    def theirs(self, event: Event, source: int | None, trials: int) -> Measured:
        if event.values:
            return self.peers.gve(event.values["method"])
        return self.peers.gap(event.program, trials, source)

    def ours(self, event: Event, source: int | None, trials: int) -> tuple[Measured, float]:
        """Also the seconds of the whole call."""
        graph = self._lengths if event.app == "sssp" else self._graph
        values = event.values or ({} if source is None else {"source": graph.labels.take(np.array([source]))})
        computing, calling = [], []
        for _ in range(trials):
            started = time.perf_counter()
            request = Request(APPS[event.app], graph, values, running=Running("none"))
            finished = execute(request, Job(self._job.engine, self._job.shaping))
            calling.append(time.perf_counter() - started)
            computing.append(finished.report.monitor.snapshot().seconds["compute"])
        return Measured(statistics.median(computing), _answer(event, graph, finished)), statistics.median(calling)


def _answer(event: Event, graph: GraphRecord, finished: Finished) -> float | None:
    values = finished.table.value_array()
    if event.app in ("bfs", "sssp"):
        return float(np.isfinite(values).sum())
    if event.app == "lcc":
        degrees = np.diff(graph.out.offsets)
        return float(np.round(values * degrees * (degrees - 1)).sum() / 6)
    return finished.report.details.get("components", finished.report.details.get("modularity"))


def compete(
    job: Job, graph: GraphRecord, events: Sequence[str], folder: Path, workers: int, rounds: int
) -> Iterator[Score]:
    if graph.edges == graph.origin.self_loops:
        return
    with tempfile.TemporaryDirectory() as scratch:
        contest = Contest(job, graph, Path(scratch), folder, workers)
        for name in events:
            if not (graph.directed and EVENTS[name].undirected_only):
                yield contest.score(name, rounds)


def disagreement(score: Score) -> str | None:
    ours, theirs = score.answer, score.peer_answer
    if ours is None or theirs is None:
        return None
    if EVENTS[score.event].app == "communities":
        worse = ours < _LEAST_MODULARITY * theirs
        return (
            f"On {score.graph}, {score.event} reaches a modularity of {ours:.4f}, and the peer {theirs:.4f}."
            if worse
            else None
        )
    return (
        f"On {score.graph}, {score.event} counts {ours:,.0f}, and the peer {theirs:,.0f}." if ours != theirs else None
    )
