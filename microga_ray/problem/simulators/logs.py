"""Reading a solver's output of any size, a piece at a time."""

import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from microga_ray.problem import text

_PIECE = 2**20  # characters, which is also the longest line that stays whole
_OVERLAP = 2**14  # the longest match that is sure to be found
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_PLAIN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_PLAIN |= {0x2212: "-", 0xA0: " ", 0xDCA0: " ", 0x202F: " ", 0xFEFF: "", 0x200B: ""}


class Line(NamedTuple):
    number: int
    text: str

    def __str__(self) -> str:
        return f"line {self.number}: {shorten(self.text)}"


def shorten(line: str, longest: int = 120) -> str:
    line = " ".join(line[: 20 * longest].split())
    return line if len(line) <= longest else f"{line[: longest - 3]}..."


def pieces(path: Path) -> Iterator[str]:
    """The text, without colours or unusual spaces. Bytes that are not UTF-8 are Windows-1252."""
    with open(path, "rb") as raw:
        encoding = text.encoding_of(raw.read(400))
    wide = encoding.startswith(("utf-16", "utf-32"))
    encoding, errors = (encoding, "replace") if wide else ("utf-8", "surrogateescape")
    with open(path, encoding=encoding, errors=errors, newline="") as file:
        while piece := file.read(_PIECE):
            piece += file.readline(_PIECE)
            if "\r" in piece:
                piece = piece.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            piece = piece if piece.isascii() else piece.translate(_PLAIN)
            yield _COLOUR.sub("", piece).replace("\x1a", "")


def lines(path: Path, first: int = 1) -> Iterator[Line]:
    """The lines from number `first` on. Of a very long one, only the start."""
    number, continued = 1, False
    for piece in pieces(path):
        ends = piece.count("\n")
        if number + ends >= first:
            own = piece.removesuffix("\n").split("\n")
            skipped = max(first - number, int(continued))
            yield from map(Line, range(number + skipped, number + len(own)), own[skipped:])
        number, continued = number + ends, not piece.endswith("\n")


def matches(path: Path, pattern: re.Pattern[str]) -> Iterator[tuple[int, re.Match[str]]]:
    """Each match, with the number of the line where it starts."""
    source = pieces(path)
    window, position, number = next(source, ""), 0, 1  # `number` is that of the line at `position`
    while window:
        following = next(source, None)
        limit = len(window) if following is None else max(len(window) - _OVERLAP, position)
        counted = position
        for match in pattern.finditer(window, position):
            if match.start() >= limit:
                break
            number += window.count("\n", counted, match.start())
            counted, position = match.start(), match.end()
            yield number, match
        if following is None:
            return
        position = max(position, limit)
        number += window.count("\n", counted, position)
        dropped = max(position - _OVERLAP, 0)
        window, position = window[dropped:] + following, position - dropped


def line_of(number: int, match: re.Match[str]) -> Line:
    start, window = match.start(), match.string
    before = window[max(start - 60, 0) : start].rpartition("\n")[2]
    return Line(number, before + window[start : start + 200].partition("\n")[0])


def literally(words: str) -> str:
    """A pattern for plain text, however wide the gaps between its words."""
    gapped = r"[ \t]++".join(map(re.escape, words.split()))
    return r"(?<!\S)" * words[0].isspace() + gapped + r"(?!\S)" * words[-1].isspace()


def last_line_with(path: Path, words: str) -> Line | None:
    found = deque(matches(path, re.compile(literally(words))), maxlen=1)
    return line_of(*found[0]) if found else None


def end_of(path: Path, size: int) -> str:
    """The text of about the last `size` bytes."""
    with open(path, "rb") as file:
        file.seek(max(path.stat().st_size - size, 0) // 4 * 4)
        return text.decode(file.read())
