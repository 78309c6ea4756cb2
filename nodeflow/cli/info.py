"""nodeflow info"""

from typing import Annotated

import typer

from nodeflow import loading, report
from nodeflow.cli.arguments import GraphArgument, JsonFlag
from nodeflow.cli.output import say_notes, show
from nodeflow.cli.progress import follow
from nodeflow.monitor import Monitor
from nodeflow.options import Reading


def info(
    graph: GraphArgument,
    *,
    as_json: JsonFlag = False,
    cache: Annotated[bool, typer.Option(help="Keep the parsed graph on disk.")] = True,
    reading: Reading,
) -> None:
    """Say what a graph holds, and how it was understood."""
    monitor = Monitor()
    facts = follow(lambda: loading.load(graph, reading, cache, monitor).info(), monitor)
    say_notes(monitor.notes)
    if as_json:
        print(report.as_json(facts), end="")
        return
    degree = facts.pop("degree")
    shown = {name: value for name, value in facts.items() if name not in ("schema", "notes")} | {
        "degree": f"mean {degree['mean']:.1f}, max {degree['max']:,}",
        "degree skew": (
            f"max / mean {degree['skew']:,.1f}; "
            f"the top 1% of nodes hold {degree['top_percent_share']:.0%} of the edge ends"
        ),
    }
    for name, value in shown.items():
        text = (
            ("yes" if value else "no") if isinstance(value, bool) else f"{value:,}" if isinstance(value, int) else value
        )
        show(f"{name:<12} {text}")
    say_notes(facts["notes"])
