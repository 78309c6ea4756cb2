"""The job, its settings and its phases."""

from rich.text import Text

from nodeflow_dashboard.widgets.drawing import BLUE, FAINT, MUTED, ORANGE, bar
from nodeflow_dashboard.widgets.panel import Panel
from nodeflow_dashboard.wording import amount, counted, duration, printable, time_left
from nodeflow_runtime.telemetry import PHASES

_PROGRESS_WIDTH, _ROOMY = 10, 110  # columns


def _ends(left: Text, right: Text, width: int) -> Text:
    """One line with a text at each end. The left one is cut short if both do not fit."""
    left.truncate(max(width - right.cell_len - 1, 0), overflow="ellipsis", pad=True)
    return Text.assemble(left, " ", right)


class Heading(Panel):
    status = ""

    def draw(self, width: int, height: int) -> list[Text]:
        job, activity = self.snapshot.job, self.snapshot.activity
        size = f"{amount(job.nodes)} nodes, {amount(job.edges)} edges" if job.nodes else ""
        title = Text.assemble(
            (" nodeflow ", f"bold reverse {BLUE}"),
            " ",
            (printable(job.app), "bold"),
            " on ",
            (printable(job.graph), "bold"),
        )
        settings = Text()
        for name in ("order", "sched", "dispatch", "chunk"):
            settings += Text.assemble((f"{name} ", MUTED), (f"{printable(getattr(job, name))}  ", "bold"))
        speed = (
            f", {amount(activity.edges_per_second)} edges/s" if activity.edges_per_second and not job.predicted else ""
        )
        workers = Text(counted(len(activity.workers), "worker") + speed if activity.workers else "", "bold")
        status = Text(printable(self.status), f"bold {ORANGE}")
        return [
            _ends(title, Text(size, MUTED), width),
            _ends(settings, workers, width),
            _ends(self._phases(width), status, width),
        ]

    def _phases(self, width: int) -> Text:
        snapshot = self.snapshot
        if snapshot.job.predicted:
            return Text(" PREDICTED ", f"bold reverse {ORANGE}")
        now, text = [*PHASES, "done"].index(snapshot.phase), Text()
        detail = ", ".join(filter(None, (printable(snapshot.activity.stage), time_left(snapshot).lstrip(", "))))
        for index, phase in enumerate(PHASES):
            if detail and width < _ROOMY and index != now:  # leave the room to the present phase
                continue
            seconds = duration(snapshot.seconds.get(phase, 0))
            if index < now:
                roomy = width >= _ROOMY or not self.status
                text += Text.assemble(("✓ ", BLUE), f"{phase} ", (f"{seconds} " * roomy + " ", MUTED))
            elif index == now:
                text += Text(f"▶ {phase} {seconds} ", "bold")
                if snapshot.activity.progress is not None:
                    text += bar(snapshot.activity.progress, _PROGRESS_WIDTH, BLUE, track="─") + Text(" ")
                text += Text(f"{detail}  ".lstrip(), MUTED)
            elif phase != PHASES[-1]:
                text += Text(f"· {phase}  ", FAINT)
        return text
