import pytest

from nodeflow.sweep import timing
from nodeflow.sweep.timing import Timed


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(timing, "SETTLE_SECONDS", 0)


def scripted(name, seconds, log):
    """A contender that claims these times, one after the other."""
    remaining = iter(seconds)

    def contender():
        log.append(name)
        return Timed(next(remaining), len(log))

    return contender


def test_contenders_take_turns_and_only_a_slow_peer_runs_once():
    log = []
    times = {"a": [99, 30, 10, 11], "b": [7, 2, 9, 4], "c": [60]}
    found = timing.race({name: scripted(name, each, log) for name, each in times.items()}, 3, once_if_slow="bc")
    assert "".join(log) == "abcababab"
    assert {name: (each.median, each.answer) for name, each in found.items()} == {
        "a": (11, 8),
        "b": (4, 9),
        "c": (60, 3),
    }


def test_without_a_warm_up_every_turn_counts_and_a_turn_is_the_median_of_its_trials():
    contender = scripted("a", [5, 1, 2, 8, 9, 70], [])
    [found] = timing.race({"a": lambda: timing.in_a_row(contender, 3)}, 2, warm_up=False).values()
    assert found.times == [2, 9]
