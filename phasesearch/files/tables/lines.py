"""Finds a table in lines of text: its separator, its header, and the cells of each row."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.tables.cells import is_number, is_quantity, split_unit
from phasesearch.files.tables.headings import Columns, match_heading
from phasesearch.files.tables.marked_rows import Row

Unnamed = Mapping[int, Sequence[str]]

_SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", _SPACES)
_COMMENTS = ("#", "%", "!", "//", "```")
_MARKS = "#%!/"
_FILLER = " \t\xa0\ufeff,;|\"'-=+:"  # a row of nothing else is empty, or a rule under the header
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: ?[(\[][^()\[\]]{0,20}[)\]])?)')
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r'\s*"?#([A-Z/0]+[!?]|N/A)')  # #REF! is a cell, not a comment
_HEAD_LINES = 200


@dataclass(frozen=True)
class Header:
    headings: list[str]
    separator: str
    start: int  # the index of the first line after it
    in_file: bool = True


def _split(line: str, separator: str) -> list[str]:
    """A line's cells, without the empty ones at its end."""
    if separator == _SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    cells = [cell.strip() for cell in cells or line.split(separator)]
    cells = [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_data(line: str) -> bool:
    """Whether a line is neither empty nor marked as a comment."""
    return bool(line.strip(_FILLER)) and not line.lstrip(' \t"').startswith(_COMMENTS)


def _head(lines: list[str]) -> Iterator[tuple[int, str]]:
    return islice(((index, line) for index, line in enumerate(lines) if line.strip(_FILLER)), _HEAD_LINES)


def _numeric_separator(line: str) -> str | None:
    """The separator that cuts a line into nothing but numbers, or None."""
    for separator in ("\t", ";", "|", _SPACES, ","):
        cells = [cell for cell in _split(line, separator) if cell]
        if len(cells) > 1 and all(map(is_number, cells)):
            return separator
    return "\t" if is_number(line.strip(' \t,;"')) else None


def even_width(text: str) -> int | None:
    """The number of columns, if the first lines of data are all rows of so many numbers with one separator."""
    rows = [line for _, line in _head(text.split("\n")[:-1] or [text]) if is_data(line)]
    if not rows or (separator := _numeric_separator(rows[0])) is None:
        return None
    widths = {len(cells) if all(map(is_number, cells)) else 0 for cells in (_split(row, separator) for row in rows)}
    return widths.pop() or None if len(widths) == 1 else None


def find_header(lines: list[str], columns: Columns) -> Header | None:
    """The line above the data that names the most known columns. It may be written as a comment."""
    best, best_score, has_rows = None, (0, False), False
    for index, line in _head(lines):
        if _numeric_separator(line):
            break
        if best and is_data(line):
            cells = _split(line, best.separator)
            has_rows |= len(cells) == len(best.headings) and any(map(is_quantity, cells))
        bare = line if is_data(line) else line.lstrip(" \t" + _MARKS)
        below = next((row for row in lines[index + 1 : index + _HEAD_LINES] if is_data(row)), bare)
        for separator in reversed(_SEPARATORS):
            headings = _split(bare, separator)[:1000]
            known = {match[0] for heading in headings if (match := match_heading(heading, columns))}
            fits = len(headings) == len(_split(below, separator))
            # A title may hold a known word by chance, but then it is mostly other words.
            likely = 2 * len(known) > len(headings) or (fits and (len(known) > 1 or separator != _SPACES))
            # A header that is repeated further down must not hide the rows above it.
            is_better = len(known) > best_score[0] if has_rows else (len(known), fits) >= best_score
            if known and likely and is_better:
                best, best_score, has_rows = Header(headings, separator, index + 1), (len(known), fits), False
    if best and len(best.headings) == 1:
        return Header(best.headings, "\t", best.start)
    return best


def supply_header(lines: list[str], label: str, columns: Columns, unnamed: Unnamed) -> Header:
    """The columns of a table with no header, from the number of its cells."""
    fix = f"add a header row with the column names ({', '.join(columns)})"
    above = ""
    for index, line in _head(lines):
        if (separator := _numeric_separator(line)) is None:
            above = line if is_data(line) else above
            continue
        cells, before = _split(line, separator), _split(above, separator)
        if before and (sum(map(is_number, before)) >= len(cells) / 2 or len(before) == len(cells) > 1):
            raise InputError(
                f"{label}, above line {index + 1}: {listed(before)} is neither a known header nor a row of "
                f"numbers; mend it, or {fix}"
            )
        if len(cells) not in unnamed:
            raise InputError(f"{label}, line {index + 1}: cannot tell what its {len(cells)} columns are; {fix}")
        rows = [row.strip() for row in lines[index : index + _HEAD_LINES] if is_data(row)]
        if 1 in unnamed and len(cells) == 2 and all(re.fullmatch(r"[+-]?\d+(,\d+)?", row) for row in rows):
            raise InputError(f"{label}, line {index + 1}: {line!r} may be two numbers or one with a comma; {fix}")
        return Header(list(unnamed[len(cells)]), separator, index, in_file=False)
    if not any(_head(lines)):
        raise InputError(f"{label}: the file is empty")
    raise InputError(f"{label}: found no known header and no row of numbers; check that it is the right file, or {fix}")


def plain_numbers(lines: list[str], header: Header) -> np.ndarray | None:
    """The quick way to read full rows of plain numbers. None if the table holds anything else."""
    end = len(lines)
    while end > header.start and not lines[end - 1].strip():
        end -= 1
    if end == header.start:
        return None
    delimiter = None if header.separator == _SPACES else header.separator
    try:
        values = np.loadtxt(islice(lines, header.start, end), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape == (end - header.start, len(header.headings)) else None


def data_rows(lines: list[str], header: Header, label: str) -> Iterator[Row]:
    """The rows, with as many cells as there are headings. Those that may be comments are marked."""
    width, separator = len(header.headings), header.separator
    numbered = enumerate(islice(lines, header.start, None), header.start + 1)
    for number, line in numbered:
        if not is_data(line) and not _SPREADSHEET_ERROR.match(line):
            row = _cells(line, separator)
            if line.strip(_FILLER) and row and row[0].strip(_MARKS) and _is_full(row, line, header):
                yield Row(number, row + [""] * (width - len(row)), True, line.lstrip().startswith('"'))
            continue
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})"[^"]*$', line):
            line = _close_quote(line, numbered, f"{label}, line {number}")
        row = _cells(line, separator)
        if row == header.headings or not row:
            continue
        # A spreadsheet's sums are bare numbers, so "Sum,1V,0deg" is a port's row. A beam is often called "sum" too.
        is_total = _TOTAL.fullmatch(next(filter(None, row), "")) and not any(split_unit(cell)[1] for cell in row)
        if is_total and not (row[0] and "beam" in header.headings[0].casefold()):
            raise InputError(f"{label}, line {number}: this row holds totals, not data; delete it")
        if not _is_full(row, line, header):
            hint = "; if its numbers have decimal commas, save it with semicolons between cells"
            raise InputError(
                f"{label}, line {number}: has {len(row)} cells where {width} are expected ({listed(header.headings)})"
                + (hint if separator == "," and len(row) > width else "")
            )
        yield Row(number, row + [""] * (width - len(row)))


def _cells(line: str, separator: str) -> list[str]:
    """Those before any comment at the line's end."""
    return _split(line if '"' in line else re.split(r"\s#\s", line)[0], separator)


def _is_full(row: list[str], line: str, header: Header) -> bool:
    """Whether it has a cell for each heading, counting the empty ones at its end."""
    width, separator = len(header.headings), header.separator
    return len(row) == width or (len(row) < width and separator != _SPACES and line.count(separator) >= width - 1)


def _close_quote(line: str, numbered: Iterator[tuple[int, str]], place: str) -> str:
    """A row whose quoted cell holds line breaks, as one line."""
    for _, more in islice(numbered, 20):
        line += " " + more
        if line.count('"') % 2 == 0:
            return line
    raise InputError(f"{place}: a quotation mark is never closed")


def listed(cells: Sequence[str]) -> str:
    return ", ".join(repr(cell[:30]) for cell in cells[:12])
