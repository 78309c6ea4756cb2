"""The diagnosis, and the table of settings that have been tried."""

import textwrap

from rich.text import Text

from nodeflow_dashboard.diagnosis import caveat, diagnose, straggler
from nodeflow_dashboard.feed import Comparison
from nodeflow_dashboard.widgets.drawing import BLUE, MUTED, ORANGE
from nodeflow_dashboard.widgets.panel import Panel
from nodeflow_dashboard.wording import align, printable


class Diagnosis(Panel):
    def draw(self, width: int, height: int) -> list[Text]:
        uneven = straggler(self.snapshot.activity) is not None and self.snapshot.phase != "order"
        sentence = textwrap.wrap(
            f"{'▲' if uneven else '●'} {diagnose(self.snapshot)}", max(width, 20), subsequent_indent="  "
        )
        rows = [Text(line, f"bold {ORANGE if uneven else BLUE}") for line in sentence]
        return [*rows, Text(f"  {caveat(self.snapshot)}", MUTED)][:height]


class Tried(Panel):
    comparison = Comparison()

    def draw(self, width: int, height: int) -> list[Text]:
        header, rows, current = self.comparison
        head, *lines = align([header or [""], *([printable(cell) for cell in row] for row in rows)])
        first = max(min(current, len(lines) - height + 1), 0)
        self.titled("Settings, predicted" if self.snapshot.job.predicted else "Settings tried")
        body = [Text(f"> {line}", "bold") if i == current else Text(f"  {line}") for i, line in enumerate(lines)]
        return [Text(f"  {head}", MUTED), *body[first:]]
