"""Each worker's load: bars while they fit, else a heat map by NUMA node that opens into bars."""

from collections import defaultdict

from rich.text import Text

from nodeflow_dashboard.diagnosis import BALANCED, straggler
from nodeflow_dashboard.widgets.drawing import BLUE, DEEP_BLUE, MUTED, ORANGE, PALE, bar, chart
from nodeflow_dashboard.widgets.panel import Panel
from nodeflow_dashboard.wording import percent

MEASURES = ("time", "degree", "node")
MOST_BARS = 24  # beyond this, a map is easier to take in even where bars would fit
_WHO = 16  # columns for the worker's number, CPU and NUMA node
_FIGURE = 7
_TALLEST_BAR, _TALLEST_MAP, _WIDEST_CELL = 4, 6, 16


class Workers(Panel):
    measure = 0  # which of MEASURES the map shows
    cursor = 0  # a NUMA node on the map; or, once it is open, the first worker shown
    opened: int | None = None

    @property
    def by_numa_node(self) -> dict[int, list[int]]:
        groups = defaultdict(list)
        for index, worker in enumerate(self.snapshot.activity.workers):
            groups[worker.numa_node].append(index)
        return groups

    @property
    def many(self) -> bool:
        return len(self.snapshot.activity.workers) > min(MOST_BARS, max(self.content_size.height - 1, 2))

    def shares(self, measure: str) -> list[float]:
        return list(getattr(self.snapshot.activity, f"{measure}_shares"))

    def move(self, by: int) -> None:
        groups = self.by_numa_node
        last = len(groups) - 1 if self.opened is None else len(groups[self.opened]) - self.content_size.height + 1
        self.cursor = max(min(self.cursor + by, last), 0)

    def toggle(self) -> None:
        nodes = list(self.by_numa_node)
        if self.opened in nodes:
            self.cursor, self.opened = nodes.index(self.opened), None
        else:
            self.cursor, self.opened = 0, nodes[min(self.cursor, len(nodes) - 1)]

    def draw(self, width: int, height: int) -> list[Text]:
        count, groups = len(self.snapshot.activity.workers), self.by_numa_node
        title = "Workers, predicted" if self.snapshot.job.predicted else "Workers"
        title += " (more than cores: time is CPU time)" * self.snapshot.activity.crowded
        if count == 0:
            self.titled(title)
            return [Text("No worker is running yet.", MUTED)]
        fair = f"fair share {percent(1 / count)}"
        if not self.many:
            self.titled(title, f"│ {fair}")
            return self._bars(list(range(count)), width, height)
        if self.opened in groups:
            members = groups[self.opened]
            shown = members[self.cursor :][: height - 1]
            self.titled(
                f"{title}: {len(shown)} of {len(members)} on NUMA node {self.opened}",
                f"↑↓ scroll · enter back · │ {fair}",
            )
            return self._bars(shown, width, height)
        self.titled(
            f"{title}: {MEASURES[self.measure]} share, by NUMA node",
            f"↑↓ enter open · m measure · half height = {fair} · ▲ straggler",
        )
        return self._heat_map(groups, width, height)

    def _bars(self, shown: list[int], width: int, height: int) -> list[Text]:
        activity, slow = self.snapshot.activity, straggler(self.snapshot.activity)
        pitch = max(min((height - 1) // max(len(shown), 1), _TALLEST_BAR + 2), 1)
        # With room, a figure stands above its bar, which can then be twice as long.
        column, beside = (width - _WHO) // 4, pitch < 3
        length, fair = max(column - 3 - _FIGURE * beside, 1), 1 / len(activity.workers)
        shares = {measure: self.shares(measure) for measure in MEASURES}
        full = min(max(2 * fair, *(max(values) for values in shares.values())), 1.0)
        names = ["busy / waiting", f"{'CPU ' * activity.crowded}time share", "degree share", "node share"]
        rows = [Text("worker cpu numa".ljust(_WHO) + "".join(name.ljust(column) for name in names), MUTED)]
        for index in shown:
            worker, style = activity.workers[index], f"bold {ORANGE}" if index == slow else "bold"
            busy = min(worker.busy_seconds / activity.seconds, 1) if activity.seconds else 0.0
            bars = [bar(busy, length + 1, PALE, track="░")]
            bars += [bar(values[index] / full, length, BLUE, fair / full) for values in shares.values()]
            figures = [f"{busy:.0%}", *(percent(values[index]) if any(values) else "-" for values in shares.values())]
            cpu = "-" if worker.cpu is None else worker.cpu
            who = Text(f"{'▲' if index == slow else ' '}{index:>5} {cpu:>3} {worker.numa_node:>4}".ljust(_WHO), style)
            if beside:
                cells = (
                    drawn + Text(f" {figure:<{_FIGURE + 1}}", style)
                    for drawn, figure in zip(bars, figures, strict=True)
                )
                rows += [Text()] * (pitch - 1) + [Text.assemble(who, *cells)]
            else:
                rows += [Text(), who + Text("".join(figure.ljust(column) for figure in figures), style)]
                rows += [Text(" " * _WHO) + Text("  ").join(bars)] * (pitch - 2)
        return rows

    def _heat_map(self, groups: dict[int, list[int]], width: int, height: int) -> list[Text]:
        """A cell's height and colour both show its share; the fair share fills half of it."""
        shares, slow = self.shares(MEASURES[self.measure]), straggler(self.snapshot.activity)
        label, largest = len(" numa 00 "), max(map(len, groups.values()))
        across = max(min(-(-len(groups) // max(height, 1)), width // (label + 8)), 1)
        room = max(width // across - label, 1)
        cell = min(max(room // largest, 1), _WIDEST_CELL)
        per_line = max(room // cell, 1)
        strips = [
            (place, node if start == 0 else None, members[start : start + per_line])
            for place, (node, members) in enumerate(groups.items())
            for start in range(0, len(members), per_line)
        ]
        down = -(-len(strips) // across)
        pitch = max(min(height // down, _TALLEST_MAP + 1), 1)
        figures = pitch > 1
        tall, rows = pitch - figures, [Text() for _ in range(down * pitch)]
        for at, (place, node, members) in enumerate(strips):
            block = [Text(" " * label) for _ in range(pitch)]
            if node is not None:
                block[tall - 1] = Text.assemble(
                    (
                        f"{'>' if place == self.cursor else ' '}numa {node:<2}",
                        "bold reverse" if place == self.cursor else MUTED,
                    ),
                    " ",
                )
            for index in members:
                load = shares[index] * len(shares)
                colour = ORANGE if load > BALANCED else BLUE if load > 1 / BALANCED else DEEP_BLUE
                ink = max(cell - 1, 1)
                column = [Text(line.plain[0] * ink, colour) for line in chart([load], 0, 2, 1, tall, colour)]
                if figures:
                    figure = percent(shares[index]) if cell > 6 else f"{shares[index] * 100:.1f}" if cell > 4 else ""
                    column.append(Text(figure, MUTED))
                if index == slow:
                    column[-1] = Text(f"▲{column[-1].plain}"[:cell], f"bold {ORANGE}")
                for line, part in zip(block, column, strict=True):
                    line.append_text(part).append(" " * (cell - len(part)))
            for offset, line in enumerate(block):
                line.truncate(width // across, pad=True)
                rows[at % down * pitch + offset].append_text(line)
        chosen = next((at for at, strip in enumerate(strips) if strip[0] == self.cursor), 0)
        return rows[max((chosen % down + 1) * pitch - height, 0) :]
