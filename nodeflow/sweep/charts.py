"""Small SVG charts, so that a report needs neither a library nor a network."""

import math
from collections.abc import Callable, Mapping, Sequence
from html import escape

# Okabe and Ito's palette, which stays distinct under colour blindness.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999", "#b8a000")
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 440, 250, 58, 430, 12, 205
_MOST_LABELS = 16

Series = Mapping[str, Sequence[float | None]]


def _ticks(low: float, high: float) -> list[float]:
    rough = (high - low or 1) / 4
    unit = 10 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    first = math.floor(low / step)
    return [k * step for k in range(first, max(math.ceil(high / step), first + 1) + 1)]


def chart(
    title: str, across: str, labels: Sequence[object], series: Series, show: Callable[[float], str], bars: bool = False
) -> str:
    """Lines, or groups of bars, over evenly spaced labels."""
    values = [0.0, *(value for row in series.values() for value in row if value is not None)]
    ticks, slot = _ticks(min(values), max(values)), (_RIGHT - _LEFT) / max(len(labels), 1)

    def y(value: float) -> float:
        return _BOTTOM - (value - ticks[0]) / (ticks[-1] - ticks[0]) * (_BOTTOM - _TOP)

    marks = [
        f'<path d="M{_LEFT} {y(t):.1f}H{_RIGHT}" stroke="#{"888" if t == 0 else "e3e3e3"}"/><text '
        f'x="{_LEFT - 6}" y="{y(t) + 4:.1f}" text-anchor="end">{show(t)}</text>'
        for t in ticks
    ]
    for i in range(0, len(labels), len(labels) // _MOST_LABELS + 1):
        marks.append(
            f'<text x="{_LEFT + (i + 0.5) * slot:.1f}" y="{_BOTTOM + 16}" '
            f'text-anchor="middle">{escape(str(labels[i]))}</text>'
        )
    marks.append(f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 8}" text-anchor="middle">{escape(across)}</text>')
    legend = []
    for k, (name, row) in enumerate(series.items()):
        colour, thick = _COLOURS[k % len(_COLOURS)], 0.8 * slot / len(series)
        points = [(_LEFT + (i + 0.5) * slot, value) for i, value in enumerate(row) if value is not None]
        if not bars:
            marks.append(
                f'<polyline points="{" ".join(f"{x:.1f},{y(v):.1f}" for x, v in points)}" '
                f'fill="none" stroke="{colour}" stroke-width="2"/>'
            )
        for x, value in points:
            box = (
                f'x="{x - 0.4 * slot + k * thick:.1f}" y="{min(y(value), y(0)):.1f}" '
                f'width="{thick:.1f}" height="{abs(y(value) - y(0)):.1f}"'
            )
            shape, place = ("rect", box) if bars else ("circle", f'cx="{x:.1f}" cy="{y(value):.1f}" r="3.5"')
            marks.append(f'<{shape} {place} fill="{colour}"><title>{escape(name)}: {show(value)}</title></{shape}>')
        legend.append(f'<span><i style="background:{colour}"></i>{escape(name)}</span>')
    drawing = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">{"".join(marks)}</svg>'
    return f"<figure><figcaption>{escape(title)}</figcaption>{drawing}<p>{' '.join(legend)}</p></figure>"
