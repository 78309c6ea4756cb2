"""nodeflow bench"""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from nodeflow.cli.output import say, show_table
from nodeflow.cli.progress import Work
from nodeflow.formats import files
from nodeflow.formats.reading import Reading
from nodeflow.sweep import page, rows, spec
from nodeflow.sweep.runner import Runner
from nodeflow_dashboard.wording import duration
from nodeflow_runtime.errors import InputError, RunError

_SUMMARY = (
    "schema",
    *spec.Cell._fields,
    "runs",
    "median",
    "min",
    "max",
    "gain",
    "imbalance",
    "order_seconds",
    "break_even",
    "error",
)
_POLL_SECONDS = 0.5


def bench(
    sweep_file: Annotated[Path, typer.Argument(metavar="SWEEP.toml", help="What to run.")],
    *,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where results go. Run again to resume.")
    ],
    graphs: Annotated[
        list[str] | None, typer.Option("--graph", help="Use this graph instead of the file's; may be repeated.")
    ] = None,
    reading: Reading,
) -> None:
    if reading != Reading() and not graphs:
        raise InputError(
            "Options for reading apply to --graph: for the file's own graphs, put them in its table of each."
        )
    sweep = spec.load(sweep_file, graphs or (), reading)
    with closing(rows.Ledger(output)) as ledger, Runner(sweep, ledger, say) as runner:
        work = Work(runner.run)
        while not work.finished(_POLL_SECONDS):
            pass
        work.result()
    cells = rows.summarise(runner.runs)
    files.write_text(
        output / "summary.csv", rows.as_csv([_SUMMARY, *([cell[name] for name in _SUMMARY] for cell in cells)])
    )
    files.write_text(output / "report.html", page.render(sweep.title, runner.runs, runner.orderings))
    lines = [
        (*rows.cell_of(c), duration(c["median"]), f"{duration(c['min'])} to {duration(c['max'])}", f"{c['gain']:.0%}")
        for c in cells
    ]
    show_table([(*spec.Cell._fields, "median", "spread", "saved"), *lines])
    say(f"Wrote {output / 'report.html'}, with results.jsonl, results.csv and summary.csv beside it.")
    if problems := [row for row in runner.runs if row["status"] != "ok"]:
        raise RunError(
            f"{len(problems)} of {len(runner.runs)} runs failed or were wrong; the first: "
            f"{problems[0]['problem'].rstrip('.')}."
        )
