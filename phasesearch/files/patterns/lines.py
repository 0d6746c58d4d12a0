"""Reads a simulator's export line by line, and blocks of numbers at speed. Every error names its line."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_IRREGULAR_ROWS, MAX_LINES
from phasesearch.files.patterns.endings import MID_NUMBER, ends_in_mid_number
from phasesearch.files.patterns.pattern import LARGEST_NUMBER
from phasesearch.files.tables.cells import TYPOGRAPHY

_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[+-]\d{3}$)")  # Fortran drops the E from a three-digit exponent


class Lines:
    """A cursor over the lines that are neither empty nor begin with one of `comments`."""

    def __init__(self, text: str, path: Path, comments: tuple[str, ...] = ()) -> None:
        self.path, self.position = path, 0
        stripped = list(map(str.strip, text.split("\n")))
        kept = [index for index, line in enumerate(stripped) if line and not line.startswith(comments)]
        self.texts, self._indices = [stripped[index] for index in kept], kept
        self._is_cut_in_a_number = ends_in_mid_number(text)

    @property
    def left(self) -> int:
        return len(self.texts) - self.position

    def number(self, offset: int = 0) -> int:
        """The file's number for the next line, or for one `offset` from it."""
        return self._indices[min(self.position + offset, len(self._indices) - 1)] + 1 if self._indices else 1

    def error(self, cause: str, offset: int = 0) -> InputError:
        return InputError(f"{self.path}, line {self.number(offset)}: {cause}")

    def drop_empty_rows(self) -> None:
        """Passes over the lines of nothing but separators and dashes that a spreadsheet leaves."""
        kept = [index for index, line in enumerate(self.texts) if index < self.position or line.strip(',;\t "-`')]
        self.texts, self._indices = [self.texts[index] for index in kept], [self._indices[index] for index in kept]

    def peek(self) -> str:
        return self.texts[self.position] if self.left else ""

    def take(self, what: str) -> str:
        if not self.left:
            raise self.error(f"the file ends here, before {what}; it is cut short, so export it again")
        self.position += 1
        return self.texts[self.position - 1]

    def numbers(self, width: int, what: str) -> list[float]:
        """The next line, which must be `width` numbers."""
        line = self.take(what)
        if (values := parse_row(line, width)) is None or not all(abs(value) < LARGEST_NUMBER for value in values):
            raise self.error(f"expected {what}, but found {line[:60]!r}", -1)
        return values

    def count(self, value: float | None, what: str) -> int:
        """A count that the last line gave."""
        if value is None or not 1 <= value <= MAX_LINES or value != int(value):
            raise self.error(f"{what} must be a whole number from 1 to {MAX_LINES:,}", -1)
        return int(value)

    def rows(
        self, count: int, width: int, used: Sequence[int] | None = None, separator: str | None = None
    ) -> np.ndarray:
        """The next `count` lines (count, width). The columns `used` (by default all) must be finite.

        With a `separator`, a cell may be quoted or empty; an empty one is NaN.
        """
        block = self.texts[self.position : self.position + count]
        values = _plain_rows(block, width, separator)
        if values is None:
            values = self._irregular_rows(block, width, separator)
        if len(block) < count or not count:
            raise self.error(
                f"the file ends after {len(block):,} of {count or 'the'} rows; it is cut short, so export it again",
                len(block),
            )
        sizes = np.abs(values if used is None else values[:, list(used)])
        if len(bad := np.flatnonzero(~(sizes < LARGEST_NUMBER).all(axis=1))):
            raise self.error(f"a value is missing, infinite or too large in {block[bad[0]][:80]!r}", bad[0])
        self.position += count
        if not self.left:
            self.expect_whole_number()
        return values

    def expect_whole_number(self) -> None:
        """For a file whose last line is a row of data."""
        if self._is_cut_in_a_number:
            raise self.error(MID_NUMBER, self.left)

    def expect_end(self) -> None:
        if self.left:
            raise self.error(
                f"{self.left:,} more lines follow the data that the header announces; its counts are wrong"
            )

    def _irregular_rows(self, block: list[str], width: int, separator: str | None) -> np.ndarray:
        rows = []
        # Plain stretches go the quick way, so finding one bad line in millions stays fast.
        for first in range(0, len(block), 4096):
            part = block[first : first + 4096]
            if (plain := _plain_rows(part, width, separator)) is not None:
                rows.append(plain)
                continue
            parsed = [parse_row(line, width, separator) for line in part]
            if None in parsed:
                offset = first + parsed.index(None)
                raise self.error(
                    f"expected a row of {width} numbers, but found {block[offset][:60]!r}; the file is cut short, "
                    "or does not match its header",
                    offset,
                )
            if first > MAX_IRREGULAR_ROWS:
                raise self.error(f"over {MAX_IRREGULAR_ROWS:,} rows must be plain numbers with decimal points", first)
            rows.append(np.array(parsed))
        return np.concatenate(rows) if rows else np.empty((0, width))


def parse_value(cell: str) -> float | None:
    """A number as C or Fortran prints it, in any locale."""
    try:
        return float(cell)
    except ValueError:
        cell = _BARE_EXPONENT.sub("e", cell[:60].translate(TYPOGRAPHY).lower().replace("d", "e").replace(",", "."))
    try:
        return float(cell)
    except ValueError:
        return None


def parse_row(line: str, width: int, separator: str | None = None) -> list[float] | None:
    """The line's numbers, or None unless it holds just `width` of them."""
    if separator:
        cells = [cell.strip(' "') or "nan" for cell in line.split(separator, width)]
        if separator == "\t":  # trailing tabs went with the line's other white space
            cells += ["nan"] * (width - len(cells))
    else:
        cells = [cell.rstrip(",;") for cell in line.split(None, width)]
        cells = cells if len(cells) == width else re.split(r"[\s,;]+", line.strip(" \t,;"), maxsplit=width)
    values = [value for cell in cells if (value := parse_value(cell)) is not None]
    return values if len(values) == len(cells) == width else None


def first_lines(head: str, count: int, comments: tuple[str, ...] = ()) -> list[str]:
    """The first `count` lines that are neither empty nor comments, filled up with empty ones."""
    return (Lines(head, Path(), comments).texts + [""] * count)[:count]


def _plain_rows(block: list[str], width: int, separator: str | None) -> np.ndarray | None:
    if not block:
        return None
    try:
        values = np.loadtxt(block, delimiter=separator, comments=None, ndmin=2, quotechar='"' if separator else None)
    except ValueError:
        return None
    return values if values.shape == (len(block), width) else None
