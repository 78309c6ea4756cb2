"""The screen: it polls a feed, and hands one frozen history to every panel."""

from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.theme import Theme
from textual.widgets import Footer

from nodeflow_dashboard.feed import Feed
from nodeflow_dashboard.widgets.drawing import BLUE, FAINT, ORANGE, PALE
from nodeflow_dashboard.widgets.heading import Heading
from nodeflow_dashboard.widgets.panel import Panel
from nodeflow_dashboard.widgets.trends import Convergence, Imbalance, Parts, Spread
from nodeflow_dashboard.widgets.verdict import Diagnosis, Tried
from nodeflow_dashboard.widgets.workers import MEASURES, Workers
from nodeflow_dashboard.wording import printable

# The screen shares the cores with the workers: this rate looks live and takes a few percent of one.
REFRESH_SECONDS = 0.4
_FINISH_POLL_SECONDS, _WARNING_SECONDS = 0.1, 120
_THEME = Theme(
    "nodeflow", primary=BLUE, secondary=FAINT, accent=ORANGE, foreground=PALE, background="#10151b", panel="#1c242e"
)


class Dashboard(App[bool]):
    """Exits with True if the feed finished, and False if the user left."""

    ENABLE_COMMAND_PALETTE = False
    TITLE = "nodeflow"
    CSS = """
    Heading { height: 3; padding: 0 1; }
    Workers { height: 1fr; }
    #trends { height: 6; }
    .tall #trends { height: 12; }
    Imbalance, Convergence { width: 1fr; }
    Spread { width: 31; }
    Diagnosis { height: 2; padding: 0 1; }
    Tried, Parts { display: none; height: 4; }
    Workers, Imbalance, Convergence, Spread, Tried, Parts {
        border: round $secondary; padding: 0 1;
        border-title-color: $foreground; border-title-style: bold; border-subtitle-color: $text-muted;
    }
    """
    VERTICAL_BREAKPOINTS = [(0, "short"), (40, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("q", "leave", "Quit"),
        Binding("ctrl+c", "leave", show=False, priority=True),
        Binding("up,left", "map('up')", show=False),
        Binding("down,right", "map('down')", show=False),
        Binding("enter", "map('toggle')", show=False),
        Binding("escape", "map('close')", show=False),
        Binding("m", "map('measure')", show=False),
    ]

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self._feed = feed
        self.stopping = False  # for a signal handler to set
        self.register_theme(_THEME)
        self.theme = _THEME.name
        for index, key in enumerate(feed.keys):
            self.bind(key.key, f"feed({index})", description=key.description, show=key.shown)

    def compose(self) -> ComposeResult:
        yield Heading()
        yield Workers()
        yield Diagnosis()
        yield Horizontal(Imbalance(), Convergence(), Spread(), id="trends")
        yield Tried()
        yield Parts()
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self._panels = list(self.query(Panel))
        self.poll()
        self.set_interval(REFRESH_SECONDS, self.poll)
        self.set_interval(_FINISH_POLL_SECONDS, self._close_when_done)

    def _close_when_done(self) -> None:
        if self.stopping or self._feed.finished():
            self.exit(not self.stopping)

    def poll(self) -> None:
        history, comparison = self._feed.history(), self._feed.comparison()
        for warning in self._feed.warnings():
            self.notify(printable(warning), severity="warning", timeout=_WARNING_SECONDS, markup=False)
        for panel in self._panels:
            if isinstance(panel, Heading):
                panel.status = self._feed.status()
            elif isinstance(panel, Parts):
                panel.display = bool(history[-1].job.parts)
            elif isinstance(panel, Tried):
                panel.comparison, panel.display = comparison, bool(comparison.rows)
                most = self.size.height // 6 - (2 if len(history[-1].activity.workers) > 4 else 0)
                panel.styles.height = 3 + min(len(comparison.rows), max(most, 1))
            panel.show(history)

    def action_feed(self, index: int) -> None:
        self._feed.keys[index].press()
        self.poll()

    def action_map(self, what: str) -> None:
        workers = self.query_one(Workers)
        if not workers.many:
            return
        if what in ("up", "down"):
            workers.move(1 if what == "down" else -1)
        elif what == "measure":
            workers.measure = (workers.measure + 1) % len(MEASURES)
        elif what == "toggle" or workers.opened is not None:
            workers.toggle()
        workers.redraw()

    def action_leave(self) -> None:
        self.exit(False)
