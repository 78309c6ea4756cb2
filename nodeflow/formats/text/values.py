"""Fields as integers, names and weights."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow.formats.text.fields import ZERO, BadLine, Fields
from nodeflow.graph import arrow
from nodeflow.graph.names import Text, narrowed, text_of
from nodeflow_runtime.csr import offsets_from
from nodeflow_runtime.errors import Flag, InputError, Message, format_bytes
from nodeflow_runtime.native.jit import jit

MAX_LABEL_BYTES = 1 << 16
_GAPS = " \u00a0\u2009\u202f'\u2019"  # between thousands: four kinds of space, and the Swiss apostrophes
SPACED_THOUSANDS = rf"[-+]?\d{{1,3}}(?:[{_GAPS}]\d{{3}})+(?:[.,]\d*)?"
_MINUS = ord("-")
NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


@jit
def _parse_integers(fields: Fields, picks: np.ndarray, values: np.ndarray) -> int:
    """Returns how many picks are integers that print back as they are written: all, or those before the first other."""
    data = fields.data
    for i, field in enumerate(picks):
        start, end = np.int64(fields.starts[field]), np.int64(fields.ends[field])
        negative = data[start] == _MINUS
        start += negative
        value, worst = np.uint64(0), np.uint8(0)
        for at in range(start, end):
            digit = np.uint8(data[np.uint64(at)] - ZERO)
            value, worst = value * np.uint64(10) + digit, max(worst, digit)
        if worst > 9 or not 0 < end - start <= 19 or value >= np.uint64(2**63 - 1) + np.uint64(1 + negative):
            return i
        if data[start] == ZERO and (negative or end - start > 1):
            return i
        values[i] = -np.int64(value) if negative else np.int64(value)
    return len(picks)


def _leading_integers(fields: Fields, picks: np.ndarray) -> np.ndarray:
    values = np.empty(len(picks), np.int64)
    return values[: _parse_integers(fields, picks.astype(np.uint32, copy=False), values)]


def shown(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "...")


def integers(fields: Fields, picks: np.ndarray) -> np.ndarray:
    values = _leading_integers(fields, picks)
    if len(values) < len(picks):
        field = picks[len(values)]
        raise BadLine(fields.line_of(field), f"{shown(fields.text(field))} is not an integer")
    return values


class NameBatch(NamedTuple):
    names: np.ndarray | Text
    first_text: tuple[int, str] | None = None  # the line and the text of the first name that is no integer
    starts_as_text: bool = False  # that name is in the first row


def names(fields: Fields, picks: np.ndarray) -> NameBatch:
    values = _leading_integers(fields, picks)
    if len(values) == len(picks):
        return NameBatch(narrowed(values))
    starts, ends = fields.starts[picks], fields.ends[picks]
    lengths = ends - starts
    if lengths.min() == 0:
        raise BadLine(fields.line_of(picks[lengths.argmin()]), "a node is missing: fill it in or remove the row")
    if lengths.max() > MAX_LABEL_BYTES:
        problem = f"a label has {format_bytes(lengths.max())}, and the limit is {format_bytes(MAX_LABEL_BYTES)}"
        raise BadLine(fields.line_of(picks[lengths.argmax()]), problem)
    odd = picks[len(values)]
    return NameBatch(text_of(fields.data, starts, ends), (fields.line_of(odd), fields.text(odd)), len(values) < 2)


@jit
def _copy_spans(data: np.ndarray, starts: np.ndarray, offsets: np.ndarray, content: np.ndarray) -> None:
    for i, start in enumerate(starts):
        for k in range(offsets[i + 1] - offsets[i]):
            content[np.uint64(offsets[i] + k)] = data[np.uint64(start + k)]


def strings(data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> Any:
    """Spans of bytes as an Arrow array."""
    import pyarrow as pa

    offsets = offsets_from(ends - starts)
    content = np.empty(offsets[-1], np.uint8)
    _copy_spans(data, starts.astype(np.int64), offsets, content)
    return pa.LargeStringArray.from_buffers(len(starts), pa.py_buffer(offsets), pa.py_buffer(content))


def _without_gaps(text: Any) -> Any:
    """1 200,5 as 1200,5."""
    import pyarrow.compute as pc

    content = np.frombuffer(text.buffers()[2], np.uint8)
    if not len(content) or (content.min() > ord("'") and content.max() < 128):  # then it holds no such character
        return text
    is_spaced = pc.match_substring_regex(text, f"^{SPACED_THOUSANDS}$")
    return pc.if_else(is_spaced, pc.replace_substring_regex(text, f"[{_GAPS}]", ""), text)


class WeightParser:
    """Takes a comma as the decimal mark, unless the file as a whole leaves that in doubt."""

    def __init__(self, decimal: str | None) -> None:
        self._decimal = decimal
        self._examples: dict[str, str] = {}

    def __call__(self, fields: Fields, picks: np.ndarray) -> np.ndarray:
        if len(whole := _leading_integers(fields, picks)) == len(picks):
            return whole.astype(np.float64)
        import pyarrow as pa
        import pyarrow.compute as pc

        text = self.cleaned(strings(fields.data, fields.starts[picks], fields.ends[picks]))
        try:
            weights = arrow.to_numpy(text.cast(pa.float64()))
            fine = np.isfinite(weights)
        except pa.ArrowInvalid:
            fine = pc.match_substring_regex(text, NUMBER).to_numpy(zero_copy_only=False)
        if not fine.all():
            field = picks[fine.argmin()]
            hint = (
                Message("give ", Flag("decimal"))
                if "," in fields.text(field)
                else Message("correct it, or choose the column with ", Flag("columns"))
            )
            raise BadLine(
                fields.line_of(field), Message(f"the weight {shown(fields.text(field))} is not a finite number: ", hint)
            )
        return weights

    def cleaned(self, text: Any) -> Any:
        """With a decimal point, and nothing between thousands."""
        import pyarrow.compute as pc

        text = _without_gaps(text)
        if decimal := self._decimal or self._shown_by_grouping(text):
            marks = (r"\.", ",") if decimal == "comma" else (",", r"\.")
            grouped = pc.match_substring_regex(text, r"^[-+]?\d{{1,3}}({}\d{{3}})+({}\d*)?$".format(*marks))
            text = pc.if_else(grouped, pc.replace_substring(text, marks[0][-1], ""), text)
        content = np.frombuffer(text.buffers()[2], np.uint8)
        if (content == ord(".")).any():
            self._remember("point", text, r"\.")
        if self._decimal != "point" and (content == ord(",")).any():
            self._remember("comma", text, ",")
            self._remember("sure comma", text, r",(\d{0,2}|\d{4,}|.*[eE].*)$|^[-+]?(0|\d{4,})?,")
            text = pc.replace_substring(text, ",", ".")
        return text

    def _shown_by_grouping(self, text: Any) -> str | None:
        """The decimal mark, if a number such as 1,200.5 or 1.200,5 shows it. It then holds for the whole block."""
        import pyarrow.compute as pc

        if not (np.frombuffer(text.buffers()[2], np.uint8) == ord(",")).any():
            return None
        for decimal, pattern in (("point", r",\d{3}[.,]\d*$"), ("comma", r"\.\d{3},\d*$")):
            if pc.any(pc.match_substring_regex(text, pattern)).as_py():
                return decimal
        return None

    def _remember(self, kind: str, text: Any, pattern: str) -> None:
        import pyarrow.compute as pc

        if kind not in self._examples and len(found := text.filter(pc.match_substring_regex(text, pattern))):
            self._examples[kind] = found[0].as_py()

    def finish(self, name: str, notes: list[str]) -> None:
        seen = self._examples
        if self._decimal or "comma" not in seen:
            return
        if "point" in seen or "sure comma" not in seen:
            also = f" beside {shown(seen['point'])}" if "point" in seen else ""
            raise InputError(
                Message(
                    f"{name} has weights such as {shown(seen['comma'])}{also}, "
                    "whose comma may mark decimals or thousands: give ",
                    Flag("decimal", "comma"),
                    " or ",
                    Flag("decimal", "point"),
                    ".",
                )
            )
        notes.append("Weights are read with a decimal comma.")
