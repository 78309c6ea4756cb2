"""Times contenders against each other, for `nodeflow bench --peers` and for the benchmarks in bench/.

A contender is a function without arguments. Contenders take turns, so a slow minute of the machine hits them all.
"""

import statistics
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, TypeVar

from nodeflow_dashboard.wording import duration

Name = TypeVar("Name")
Contender = Callable[[], Any]

ONCE_ABOVE_SECONDS = 8  # beside such a run, a warm-up and the noise of the machine are small
SETTLE_SECONDS = 0.05  # threads and workers spin for a while after a call, which would slow the next contender


class Timed(NamedTuple):
    """One run. A contender returns this itself if only a part of its call should count."""

    seconds: float
    answer: Any = None
    call_seconds: float = 0.0  # the whole call, as `timed` saw it from outside


class Timing(NamedTuple):
    """Several runs of one contender."""

    runs: list[Timed]

    @property
    def times(self) -> list[float]:
        return [run.seconds for run in self.runs]

    @property
    def median(self) -> float:
        return statistics.median(self.times)

    @property
    def median_call(self) -> float:
        return statistics.median(run.call_seconds for run in self.runs)

    @property
    def answer(self) -> Any:
        return self.runs[-1].answer

    def add(self, run: Timed) -> None:
        """Only the last answer is kept, since answers can be as large as the graph."""
        if self.runs:
            self.runs[-1] = self.runs[-1]._replace(answer=None)
        self.runs.append(run)

    def __str__(self) -> str:
        spread = f"{duration(min(self.times))} to {duration(max(self.times))}"
        return f"{duration(self.median)} ({spread}, {len(self.runs)} runs)"


def timed(contender: Contender) -> Timed:
    started = time.perf_counter()
    answer = contender()
    elapsed = time.perf_counter() - started
    if isinstance(answer, Timed):
        return answer._replace(call_seconds=answer.call_seconds or elapsed)
    return Timed(elapsed, answer, elapsed)


def in_a_row(contender: Contender, trials: int) -> Timed:
    """The medians of several runs without a pause. This is one turn of a contender too quick to time just once."""
    timing = Timing([])
    for _ in range(trials):
        timing.add(timed(contender))
    return Timed(timing.median, timing.answer, timing.median_call)


def trials_within(seconds: float, contender: Contender, most: int) -> int:
    """How many runs fill that time. It runs the contender twice, as the first run may have to load code."""
    contender()
    return max(1, min(most, int(seconds / timed(contender).call_seconds)))


def race(
    contenders: Mapping[Name, Contender], rounds: int, warm_up: bool = True, once_if_slow: Collection[Name] = ()
) -> dict[Name, Timing]:
    """Each round runs every contender once. A round for warming up comes first, and does not count.

    A contender in `once_if_slow` whose first run takes over ONCE_ABOVE_SECONDS is judged by that run alone.
    """
    timings = {name: Timing([]) for name in contenders}
    remaining = dict(contenders)
    for turn in range(warm_up + rounds):
        for name, contender in list(remaining.items()):
            time.sleep(SETTLE_SECONDS)
            run = timed(contender)
            is_only_run = turn == 0 and name in once_if_slow and run.seconds > ONCE_ABOVE_SECONDS
            if is_only_run:
                del remaining[name]
            if is_only_run or turn > 0 or not warm_up:
                timings[name].add(run)
    return timings
