"""Bars and charts made of characters. Shape carries the meaning; colour only repeats it."""

from collections.abc import Sequence

from rich.text import Text

# Blue against orange, which all common kinds of colour blindness tell apart.
BLUE, DEEP_BLUE, ORANGE = "#56b4e9", "#35688a", "#ffa630"
PALE, MUTED, FAINT = "#c9d4de", "#8593a1", "#4a5562"
_EIGHTHS_ACROSS, _EIGHTHS_UP = " ▏▎▍▌▋▊▉█", " ▁▂▃▄▅▆▇█"


def bar(fraction: float, width: int, colour: str, mark: float | None = None, track: str = " ") -> Text:
    """A bar with a line at `mark`. Whatever lies beyond the line is orange."""
    at = round(mark * width) if mark else 0
    # Scaled so that the line falls exactly between two cells.
    cells = fraction * (at / mark if mark and at else width)
    full, eighths = divmod(round(min(max(cells, 0), width) * 8), 8)
    drawn = "█" * full + _EIGHTHS_ACROSS[eighths].strip()
    text = Text.assemble((drawn, colour), (track * (width - len(drawn)), FAINT))
    if 0 < at < width:
        text.stylize(ORANGE, at, max(len(drawn), at))
        return Text.assemble(text[:at], ("│", PALE), text[at:])
    return text + Text(" " if mark is not None else "")


def chart(values: Sequence[float], low: float, high: float, width: int, height: int, colour: str) -> list[Text]:
    """Columns of the latest values, widened if there are few. Returns the lines, top first."""
    values = values[-width:] if width > 0 else []
    stretch = min(max(width // max(len(values), 1), 1), 4)
    levels = [max(1, round((value - low) / (high - low or 1) * height * 8)) for value in values]
    return [
        Text("".join(_EIGHTHS_UP[min(max(level - 8 * row, 0), 8)] * stretch for level in levels), colour)
        for row in reversed(range(height))
    ]


def lines(rows: Sequence[Text]) -> Text:
    return Text("\n", no_wrap=True, overflow="ellipsis").join(rows)
