"""nodeflow beside the C++ peers: the same graph, the same cores, warm and unordered, taking turns."""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodeflow.graph.build import edges_of
from nodeflow.graph.edges import Edges
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.job.collect import Finished
from nodeflow.job.context import Job
from nodeflow.job.engine import Engine
from nodeflow.job.execute import execute
from nodeflow.job.options import ScheduleOptions, WorkerOptions
from nodeflow.job.request import Request
from nodeflow.job.routine import routine_for
from nodeflow.sweep.disturbance import Lookout, is_disturbed
from nodeflow.sweep.peers import Peers
from nodeflow.sweep.timing import Contender, Timed, Timing, in_a_row, race, trials_within
from nodeflow_apps import APPS
from nodeflow_runtime.csr import NO_WEIGHTS
from nodeflow_runtime.machine.placement import default_workers

SCHEMA = 2
GRAPHS = ("social-l", "kronecker", "grid", "roads-s", "roads-l")  # unless the user names some
_SOURCES = 3  # from which a search is timed
_DRAWN_PER_SOURCE = 4
_LEAST_MODULARITY = 0.99  # as a share of the peer's; a lower one is reported
_HEAVIEST = 255  # a graph without whole weights gets random ones from 1 to this, as in GAP
_TURN_SECONDS = 0.3  # a quicker run is repeated for this long, and the median is taken
_MOST_TRIALS = 15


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
    ratio: float  # the peer's time over ours
    ratio_min: float  # within one round
    ratio_max: float
    disturbed: int | None  # how many of our turns; None if that is unknown


class Contest:
    """The races on one graph. The peers drop loops and need whole weights, so both sides get the graph that way."""

    def __init__(self, job: Job, graph: GraphRecord, scratch: Path, folder: Path, workers: int) -> None:
        self._job, self._name = job, graph.origin.name
        ends, weights = edges_of(graph.in_input_order().out, graph.directed)
        keep = ends[:, 0] != ends[:, 1]
        rng = np.random.default_rng(job.ordering_options.seed)
        if not len(weights) or (weights % 1).any() or not 0 < weights.min() <= weights.max() < 2**24:
            weights = rng.integers(1, _HEAVIEST + 1, len(ends)).astype(np.float64)
        self._graph, self._lengths = (
            graph_from(Edges(graph.labels, ends[keep], lengths), graph.directed, "min")
            for lengths in (NO_WEIGHTS, weights[keep])
        )
        self.peers = Peers(folder, scratch, self._graph, self._lengths, workers)
        # A search from a node that reaches little says nothing, so draw some by degree and keep the farthest-reaching.
        drawn = rng.choice(ends[keep, 0], _DRAWN_PER_SOURCE * _SOURCES).tolist()
        self._sources = sorted(drawn, key=self._nodes_reached, reverse=True)[:_SOURCES]

    def _nodes_reached(self, source: int) -> float:
        return _answer(EVENTS["bfs"], self._graph, self._ours(EVENTS["bfs"], source).answer) or 0

    def score(self, name: str, rounds: int) -> Score:
        """Each side's time is its median over the rounds. For a search, it is the mean of those over the sources."""
        event = EVENTS[name]
        sources = self._sources if "source" in APPS[event.app].parameters else [None]
        trials = trials_within(_TURN_SECONDS, partial(self._ours, event, sources[0]), _MOST_TRIALS)
        disturbed: list[bool | None] = []

        def our_turn(source: int | None) -> Timed:
            lookout = Lookout(self._job.engine)
            turn = in_a_row(partial(self._ours, event, source), trials)
            seconds = trials * turn.seconds
            disturbed.append(is_disturbed(lookout.lost_seconds(turn.answer, seconds), seconds))
            return turn

        contenders: dict[tuple[str, int], Contender] = {}
        for number, source in enumerate(sources):
            contenders["ours", number] = partial(our_turn, source)
            contenders["theirs", number] = partial(self._theirs, event, source, trials)
        timings = race(contenders, rounds, warm_up=False)  # ours is warm by now, and a peer starts afresh each time
        ours = [timings["ours", number] for number in range(len(sources))]
        theirs = [timings["theirs", number] for number in range(len(sources))]
        seconds, peer_seconds = (statistics.mean(timing.median for timing in side) for side in (ours, theirs))
        ratios = [peer_seconds / seconds, *(_of_round(theirs, k) / _of_round(ours, k) for k in range(rounds))]
        return Score(
            self._name,
            name,
            seconds=seconds,
            call_seconds=statistics.mean(timing.median_call for timing in ours),
            peer_seconds=peer_seconds,
            answer=_answer(event, self._graph, ours[-1].answer),
            peer_answer=theirs[-1].answer,
            ratio=ratios[0],
            ratio_min=min(ratios),
            ratio_max=max(ratios),
            disturbed=None if set(disturbed) == {None} else disturbed.count(True),
        )

    def _theirs(self, event: Event, source: int | None, trials: int) -> Timed:
        if event.values:
            return self.peers.gve(event.values["method"])
        return self.peers.gap(event.program, trials, source)

    def _ours(self, event: Event, source: int | None) -> Timed:
        """The seconds of the compute phase, with the finished job as the answer."""
        graph = self._lengths if event.app == "sssp" else self._graph
        algorithm, engine, options = APPS[event.app], self._job.engine, self._job.ordering_options
        given = event.values or ({} if source is None else {"source": graph.labels.take(np.array([source])).item()})
        values = algorithm.checked(given)
        if routine := routine_for(engine, algorithm, graph, values, "none", options.seed):  # as a call from Python
            finished = routine.run(engine, graph, values)
        else:
            request = Request(algorithm, graph, given, schedule_options=ScheduleOptions("none"))
            finished = execute(request, Job(engine, options))
        return Timed(finished.report.monitor.snapshot().seconds["compute"], finished)


def _of_round(timings: list[Timing], number: int) -> float:
    return statistics.mean(timing.times[number] for timing in timings)


def _answer(event: Event, graph: GraphRecord, finished: Finished) -> float | None:
    """The figure that the peer prints too, by which the two results are compared."""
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
    # With all cores, each job runs where a call from Python would: alone, on threads or on the workers.
    options = WorkerOptions(None if workers == default_workers(job.engine.machine) else workers)
    with tempfile.TemporaryDirectory() as scratch, Engine(options) as engine:
        contest = Contest(Job(engine, job.ordering_options), graph, Path(scratch), folder, workers)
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
