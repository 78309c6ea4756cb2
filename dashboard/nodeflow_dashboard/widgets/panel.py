"""The base of every panel."""

from collections.abc import Sequence

from rich.text import Text
from textual.widget import Widget

from nodeflow_dashboard.widgets.drawing import lines
from nodeflow_runtime.telemetry import Snapshot


class Panel(Widget):
    history: Sequence[Snapshot] = (Snapshot(),)
    _drawn: list[Text] | None = None

    @property
    def snapshot(self) -> Snapshot:
        return self.history[-1]

    def draw(self, width: int, height: int) -> list[Text]:
        raise NotImplementedError

    def show(self, history: Sequence[Snapshot]) -> None:
        self.history = history
        self.redraw()

    def redraw(self) -> None:
        """Updating the screen costs far more than making the text, so it happens only when the text changes."""
        drawn = self.draw(*self.content_size)
        if drawn != self._drawn:
            self._drawn = drawn
            self.refresh()

    def titled(self, title: str, subtitle: str = "") -> None:
        if (title, subtitle) != (self.border_title, self.border_subtitle or ""):
            self.border_title, self.border_subtitle = title, subtitle

    def on_resize(self) -> None:
        self.redraw()

    def render(self) -> Text:
        return lines(self._drawn or [])
