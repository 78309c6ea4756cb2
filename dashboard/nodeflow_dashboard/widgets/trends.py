"""The small panels: imbalance and convergence over time, and the spread of the shares."""

import math
from collections.abc import Sequence
from itertools import pairwise

from rich.text import Text

from nodeflow_dashboard.diagnosis import BALANCED
from nodeflow_dashboard.widgets.drawing import BLUE, MUTED, ORANGE, chart
from nodeflow_dashboard.widgets.panel import Panel
from nodeflow_dashboard.widgets.workers import MEASURES
from nodeflow_dashboard.wording import counted, percent
from nodeflow_runtime.telemetry import Snapshot, imbalance, shares, spread

_AXIS = 6


def _with_axis(rows: list[Text], top: str, bottom: str) -> list[Text]:
    labels = [top, *[""] * (len(rows) - 2), bottom][-len(rows) :]
    return [Text.assemble((label.ljust(_AXIS), MUTED), row) for label, row in zip(labels, rows, strict=False)]


def imbalance_by_interval(history: Sequence[Snapshot]) -> list[float]:
    """The imbalance of the work between each snapshot and the next, in which a change shows at once."""
    values = []
    for before, after in pairwise(history):
        old, new = before.activity.times, after.activity.times
        if after.phase not in ("read", "order", "start") and any(new) and new != old:
            same_job = before.phase != "order" and len(old) == len(new) and sum(new) > sum(old)
            values.append(imbalance([max(b - a, 0) for a, b in zip(old, new, strict=True)] if same_job else new))
    return values


class Imbalance(Panel):
    def draw(self, width: int, height: int) -> list[Text]:
        now = self.snapshot.activity.imbalance
        self.titled(f"Imbalance {now:.2f}", "max / mean")
        values = imbalance_by_interval(self.history[-width - 1 :]) or [now] * any(self.snapshot.activity.times)
        high = math.ceil(max([1.5, *values]) * 2) / 2
        return _with_axis(
            chart(values, 1, high, width - _AXIS, height, ORANGE if now > BALANCED else BLUE), f"{high:.1f}", "1.0"
        )


class Convergence(Panel):
    def draw(self, width: int, height: int) -> list[Text]:
        activity = self.snapshot.activity
        errors = [math.log10(error) for error in activity.errors if error > 0]
        if not errors:
            self.titled("Convergence")
            return [Text(f"iteration {activity.iterations:,}" if activity.iterations else "not measured", MUTED)]
        self.titled(f"Error {10 ** errors[-1]:.1e}", f"iteration {activity.iterations:,}")
        low, high = math.floor(min(errors)), math.ceil(max(errors))
        return _with_axis(chart(errors, low, high, width - _AXIS, height, BLUE), f"1e{high}", f"1e{low}")


class Spread(Panel):
    """The figures of the thesis's tables 4.2 to 4.5."""

    def draw(self, width: int, height: int) -> list[Text]:
        self.titled("Shares, %")
        rows = [Text(f"{'min':>13}{'max':>7}{'stdev':>7}", MUTED)]
        for measure in MEASURES:
            figures = spread(getattr(self.snapshot.activity, f"{measure}_shares")).values()
            shown = "".join(f"{100 * figure:7.2f}" for figure in figures) if any(figures) else "   not counted"
            rows.append(Text.assemble((measure.ljust(6), MUTED), shown))
        return rows


class Parts(Panel):
    """On a cluster: each part's share of the edges. Workers take the parts in order."""

    def draw(self, width: int, height: int) -> list[Text]:
        parts = shares(self.snapshot.job.parts)
        if not parts:
            return []
        self.titled(f"Edge shares of {counted(len(parts), 'part')}", f"{percent(min(parts))} to {percent(max(parts))}")
        per_column = -(-len(parts) // max(width - _AXIS, 1))
        largest = [max(parts[start : start + per_column]) for start in range(0, len(parts), per_column)]
        return _with_axis(chart(largest, 0, max(parts), width - _AXIS, height, BLUE), percent(max(parts)), "0")
