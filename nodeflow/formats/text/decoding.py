"""Text in any encoding, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator

from nodeflow.formats.source import Source
from nodeflow_runtime.errors import Flag, InputError, Message, format_bytes
from nodeflow_runtime.thresholds import BLOCK_BYTES

MAX_LINE_BYTES = 1 << 26
_LEGACY = "cp1252"
_QUOTED_LINES = 64  # how far back a block's end is moved to keep a quoted field whole

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_UTF8_SEQUENCE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:512:2].count(0), head[1:512:2].count(0)
    if max(even, odd) > len(head[:512]) // 4 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None


def check_encoding(encoding: str) -> None:
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, TypeError):
        raise InputError(f"Unknown encoding {encoding!r}: use a name such as utf-8, cp1252 or shift_jis.") from None


def count_lines(data: bytes) -> int:
    return data.count(b"\n") + data.count(b"\r") - data.count(b"\r\n")


class Decoder:
    def __init__(self, source: Source, encoding: str | None, notes: list[str]) -> None:
        self._source, self._notes = source, notes
        self._encoding = encoding or marked_encoding(source.head)
        self._guessed: str | None = None  # UTF-8 or the legacy encoding, once a byte beyond ASCII has shown which
        self._offset = 0
        check_encoding(self._encoding or "ascii")

    def blocks(self) -> Iterator[bytes]:
        held: list[bytes] = []
        for chunk in self._chunks():
            if end := _end_of_rows(chunk, b"".join(held) if len(held) == 1 else b""):
                yield self._checked(b"".join([*held, chunk[:end]]))
                held = []
            held.append(chunk[end:])
            if sum(map(len, held)) > MAX_LINE_BYTES:
                raise InputError(
                    f"{self._source.name} has a line of more than {format_bytes(MAX_LINE_BYTES)}, the limit "
                    f"(the file has {format_bytes(self._source.size)}): is it really a graph in text form?"
                )
        if rest := b"".join(held).rstrip(b"\x1a"):  # DOS's end-of-file mark
            yield self._checked(rest)

    def _chunks(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._encoding)() if self._encoding else None
        with self._source.open() as stream:
            try:
                if decoder and self._source.head.startswith(codecs.BOM_UTF8):
                    stream.read(len(codecs.BOM_UTF8))  # another encoding would make three letters of it
                while chunk := stream.read(BLOCK_BYTES):
                    yield decoder.decode(chunk).encode() if decoder else chunk
                if decoder:
                    yield decoder.decode(b"", final=True).encode()
            except UnicodeError as error:
                raise InputError(
                    Message(
                        f"{self._source.name} is not valid {self._encoding} ({error}): give its ", Flag("encoding"), "."
                    )
                ) from None

    def _checked(self, block: bytes) -> bytes:
        if b"\0" in block:
            raise self._refusal(
                block,
                block.index(0),
                Message("holds a zero byte, so this is not text: give its ", Flag("format"), " or ", Flag("encoding")),
            )
        converted = block if self._encoding or block.isascii() else self._from_unknown(block)
        self._offset += len(block)
        # Remove byte-order marks at the start of any line: files joined with cat each bring their own.
        return converted if converted.isascii() else re.sub(rb"(?<![^\r\n])(\xef\xbb\xbf)+", b"", converted)

    def _from_unknown(self, block: bytes) -> bytes:
        if self._guessed != _LEGACY:
            try:
                block.decode()
            except UnicodeDecodeError as error:
                if self._guessed or _UTF8_SEQUENCE.search(block, 0, error.start):
                    problem = Message(
                        "is not UTF-8, though earlier lines are: save the file in one encoding, or give ",
                        Flag("encoding"),
                    )
                    raise self._refusal(block, error.start, problem) from None
                self._notes.append(
                    Message(
                        "The text is not UTF-8, so it is read as Windows-1252 (", Flag("encoding"), " changes that)."
                    )
                )
            else:
                self._guessed = "utf-8"
                return block
        self._guessed = _LEGACY
        if odd := _NOT_WESTERN.search(block) or _UTF8_SEQUENCE.search(block):
            problem = Message(
                "is neither UTF-8 nor Western European text: give its ",
                Flag("encoding"),
                ", such as cp1251 or shift_jis",
            )
            raise self._refusal(block, odd.start(), problem)
        return block.decode(_LEGACY).encode()

    def _refusal(self, block: bytes, at: int, problem: str) -> InputError:
        """An error that names the line. The file is read again to count lines, so that good files never pay for it."""
        line, left = count_lines(block[:at]) + 1, self._offset
        for chunk in self._chunks():
            if left <= 0:
                break
            line, left = line + chunk[:left].count(b"\n"), left - len(chunk)
        return InputError(Message(f"{self._source.name}, line {line}: this ", problem, "."))


def _end_of_rows(chunk: bytes, before: bytes) -> int:
    """Where the last whole row ends. A line break inside quotes ends none."""
    last = end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
    if b'"' not in chunk:
        return end
    quotes = before.count(b'"') + chunk.count(b'"', 0, end)
    for _ in range(_QUOTED_LINES):
        if quotes % 2 == 0 or end == 0:
            return end or last
        earlier = chunk.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - chunk.count(b'"', earlier, end), earlier
    return last


def opening(source: Source, encoding: str | None) -> tuple[bytes, bool]:
    """The first two blocks, and whether they are the whole text."""
    blocks = Decoder(source, encoding, []).blocks()
    parts = [next(blocks, b""), next(blocks, b"")]
    return b"".join(parts), next(blocks, None) is None
