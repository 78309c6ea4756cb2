"""Remakes the README's picture from a real run of `nodeflow watch`."""

import asyncio
import re
from pathlib import Path

from nodeflow.cli.watch import Watch
from nodeflow.job.context import Job
from nodeflow.job.engine import Engine
from nodeflow.job.options import ScheduleOptions
from nodeflow.job.request import Request
from nodeflow_apps import APPS
from nodeflow_dashboard.app import Dashboard

KEYS = "s", "o", "s", "s", "O"  # try deg, cn and adaptive, and come back to the imbalance
SECONDS_EACH = 3


async def photograph(feed: Watch) -> str:
    screen = Dashboard(feed)
    async with screen.run_test(size=(116, 32)) as pilot:
        for key in (*KEYS, None):
            while feed.monitor.snapshot().phase != "compute" or feed.monitor.snapshot().activity.seconds < SECONDS_EACH:
                await pilot.pause(0.1)
                if feed.finished():
                    feed.work.result()
            if key:
                await pilot.press(key)
                await pilot.pause(0.5)
        return screen.export_screenshot(title="nodeflow watch pagerank")


if __name__ == "__main__":
    with Engine() as engine:
        picture = asyncio.run(
            photograph(
                Watch(
                    Request(APPS["pagerank"], "demo", schedule_options=ScheduleOptions("none", "nodes", "static")),
                    Job(engine),
                )
            )
        )
    # Without the web fonts, so that the picture loads nothing.
    Path(__file__).parent.with_name("dashboard.svg").write_text(re.sub(r"@font-face \{.*?\}", "", picture, flags=re.S))
