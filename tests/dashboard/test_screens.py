"""Pilot tests on made-up counters. UPDATE_SNAPSHOTS=1 rewrites the expected screens."""

import asyncio
import os
from dataclasses import replace
from pathlib import Path

import pytest

from nodeflow_dashboard.app import Dashboard
from nodeflow_dashboard.diagnosis import diagnose
from nodeflow_dashboard.feed import LiveFeed
from nodeflow_dashboard.replay import Replay
from nodeflow_runtime.telemetry import Activity, JobFacts, Snapshot, Worker

JOB = JobFacts("pagerank", "made-up", 1000, 20_000, "none", "nodes", "static", 1, hub_share=0.001)


def snapshot(loads, per_node=8, job=JOB, **activity):
    workers = tuple(
        Worker(100 + i, i, i // per_node, load, load, int(load * 1e6), 500, 5) for i, load in enumerate(loads)
    )
    errors = tuple(10.0**-k for k in range(5))
    return Snapshot(
        job,
        "compute",
        {"read": 1.5, "order": 0.25, "start": 0.5, "compute": 8},
        Activity(workers, seconds=max(loads), progress=0.6, iterations=5, errors=errors, **activity),
    )


def many(count):
    return snapshot([3.5 if i == 11 else 1 + i * 7 % 10 / 10 for i in range(count)])


def screens(feed, size, *actions):
    """The text of the screen at first, and after each action: a key, or a new size."""
    feed = LiveFeed(lambda fixed=feed: fixed, lambda: False) if isinstance(feed, Snapshot) else feed

    async def drive():
        app, seen = Dashboard(feed), []
        async with app.run_test(size=size, notifications=True) as pilot:
            for action in (None, *actions):
                if action:
                    await (pilot.press(action) if isinstance(action, str) else pilot.resize_terminal(*action))
                await pilot.pause()
                seen.append("".join(strip.text.rstrip() + "\n" for strip in app.screen._compositor.render_strips()))
        return seen

    return asyncio.run(drive())


@pytest.mark.parametrize("size", [(80, 24), (200, 50)])
@pytest.mark.parametrize("count", [2, 32, 192])
def test_snapshots(size, count):
    [screen] = screens(snapshot([7.1, 2.9]) if count == 2 else many(count), size)
    expected = Path(__file__).with_name("snapshots") / f"{count}-workers-{size[0]}x{size[1]}.txt"
    if os.environ.get("UPDATE_SNAPSHOTS"):
        expected.write_text(screen)
    assert screen == expected.read_text()
    assert f"Worker {0 if count == 2 else 11} holds" in screen and (count == 2 or f"numa {count // 8 - 1}" in screen)


def test_no_colour_loses_nothing(monkeypatch):
    coloured = screens(many(32), (80, 24))
    monkeypatch.setenv("NO_COLOR", "1")
    assert screens(many(32), (80, 24)) == coloured and coloured[0].count("▲") == 3  # legend, cell and diagnosis


def test_drilling_down_and_resizing():
    _, _, opened, closed, measure, small = screens(many(32), (120, 40), "down", "enter", "escape", "m", (80, 24))
    assert "8 of 8 on NUMA node 1" in opened and "▲   11  11    1" in opened
    assert "time share, by NUMA node" in closed and "degree share, by NUMA node" in measure
    assert len(small.splitlines()) == 24 and "numa 3" in small and "q Quit" in small


def test_names_are_plain_text():
    [screen] = screens(snapshot([1, 1], job=replace(JOB, graph="[red]x[/]\x1b[2J"), stage="[b]"), (120, 30))
    assert "[red]x[/]\\x1b[2J" in screen and "[b]" in screen


def test_a_warning_shows_at_once_and_a_narrow_screen_keeps_the_stage():
    feed = LiveFeed(lambda: snapshot([1, 1], stage="moving nodes, level 12"), lambda: False)
    feed.unseen.append("It may take [b]9 hours.")
    *_, screen = screens(feed, (80, 24), "m")
    assert "It may take [b]9 hours." in screen and "moving nodes, level 12" in screen


def test_a_cluster_job_shows_its_parts():
    [screen] = screens(snapshot([1, 1], job=replace(JOB, parts=(10, 30, 20, 40)), stage="3 MB exchanged"), (120, 30))
    assert "Edge shares of 4 parts" in screen and "10.0% to 40.0%" in screen and "3 MB exchanged" in screen


def test_the_screen_says_when_shares_are_of_cpu_time():
    assert "shares are of CPU time" in screens(snapshot([1, 1, 1], crowded=True), (80, 24))[0]
    assert "time is CPU time" in screens(snapshot([1] * 32, crowded=True), (80, 24))[0]


@pytest.mark.parametrize(
    ("loads", "sched", "says"),
    [
        ([7.1, 2.9], "nodes", "Worker 0 holds 71.0% of the edges: try --sched deg."),
        ([1, 1.05], "deg", "The load is even"),
        ([1, 9], "deg", "try --sched adaptive"),  # no node has that many edges
        ([1], "deg", "One worker"),
    ],
)
def test_diagnoses(loads, sched, says):
    assert says in diagnose(snapshot(loads, job=replace(JOB, sched=sched)))


@pytest.mark.parametrize(
    ("tasks", "steals", "says"), [((80, 20), 30, "took 80.0% of the chunks"), ((20, 80), 0, "a hub cannot be split")]
)
def test_more_edges_mean_a_hub_only_if_the_chunks_were_larger(tasks, steals, says):
    workers = Worker(1, 0, 0, 8, 8, 800, 80, tasks[0], steals), Worker(2, 1, 0, 2, 2, 200, 20, tasks[1])
    assert says in diagnose(
        Snapshot(replace(JOB, sched="deg", dispatch="dynamic", hub_share=0.5), "done", {}, Activity(workers))
    )


def test_replay_pauses_steps_and_changes_speed():
    clock = [0.0]
    frames = [replace(snapshot([1, 1]), seconds={"compute": float(t)}) for t in range(10)]
    replay = Replay(frames, now=lambda: clock[0])
    seen = screens(replay, (120, 30), "full_stop", "full_stop", "comma", "space", "plus")
    assert [
        "replay 2/10" in seen[1],
        "replay 3/10" in seen[2],
        "2/10 at 1 s, paused" in seen[3],
        ", 2x" in seen[5],
    ] == [True] * 4
    clock[0] += 2
    assert len(replay.history()) == 6
    clock[0] += 99
    assert replay.status().endswith("cut short here")
