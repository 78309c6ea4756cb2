"""nodeflow replay"""

import json
from typing import Annotated

import typer

from nodeflow.cli.output import say, show
from nodeflow.cli.progress import has_screen, open_dashboard
from nodeflow.cli.summary import workers_summary
from nodeflow.formats import files
from nodeflow.job import trace
from nodeflow_dashboard.replay import Replay
from nodeflow_dashboard.wording import duration


def replay(
    trace_file: Annotated[str, typer.Argument(metavar="TRACE", help="From nodeflow run --trace.")],
    speed: Annotated[float, typer.Option(min=0.001, help="How many times faster than it ran.")] = 1,
    chrome: Annotated[
        str | None, typer.Option(metavar="FILE", help="Export in Chrome's trace format, for Perfetto, instead.")
    ] = None,
) -> None:
    files.check_outputs([chrome], [trace_file])
    snapshots = trace.load(trace_file)
    if chrome:
        files.write_text(chrome, json.dumps(trace.as_chrome_trace(snapshots)))
        say(f"Wrote {chrome}.")
    elif has_screen():
        open_dashboard(Replay(snapshots, speed))
    else:
        last = snapshots[-1]
        ending = "ended" if last.phase == "done" else f"was cut short in the phase {last.phase}"
        show(f"{last.job.app} on {last.job.graph} {ending} after {duration(last.clock)}.", *workers_summary(last))
