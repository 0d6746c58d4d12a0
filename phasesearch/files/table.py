"""Tables as people save them: any common separator, decimal commas, titles, comments, empty rows, no header."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.cells import is_number, parse_number
from phasesearch.files.headings import UNITS, Columns, match_heading, plain_words
from phasesearch.files.limits import MAX_FILE_BYTES, MAX_IRREGULAR_ROWS, MAX_LINE_CHARACTERS
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.text import read_text

Unnamed = Mapping[int, Sequence[str]]

_SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", _SPACES)
_COMMENTS = ("#", "%", "!", "//")
_FILLER = " \t\xa0\ufeff,;|\"'-=+:"  # a row of nothing else is empty, or a rule under the header
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: ?[(\[][^()\[\]]{0,20}[)\]])?)')
_HEAD_LINES = 200


@dataclass(frozen=True, eq=False)
class Table:
    """The known columns of a table, by the reader's names for them. `name in table` says if one is there.

    `lines` holds each row's line in the file, `units` the units that headings gave, and `ignored` the
    headings that matched no column.
    """

    label: str
    cells: Mapping[str, list[str] | np.ndarray]
    lines: Sequence[int]
    units: Mapping[str, str] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    separator: str = ","
    row_word: str = "line"

    @classmethod
    def from_rows(cls, label: str, headings: list[str], rows: np.ndarray, columns: Columns) -> "Table":
        """A table that is in no file. Every heading must be known."""
        places, units, ignored = _place_columns(headings, label, columns)
        if len(places) < len(headings):
            unknown = next(iter(ignored), "")
            raise InputError(f"{label}: unknown heading {unknown[:30]!r}; {nearest_hint(unknown, columns)}")
        cells = {name: rows[:, place] for name, place in places.items()}
        return cls(label, cells, range(1, len(rows) + 1), units, row_word="row")

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, cause: str) -> InputError:
        """An error that names the file and the line of a row, counted from 0."""
        return InputError(f"{self.label}, {self.row_word} {self.lines[row]}: {cause}")

    def texts(self, name: str) -> list[str]:
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells[name]]

    def numbers(self, name: str) -> np.ndarray:
        """A column as finite floats. One whose name ends in _deg is in degrees, also if the file has radians."""
        cells, unit = self.cells[name], self.units.get(name)
        if isinstance(cells, np.ndarray):
            values = cells
        else:
            values = np.array([parse_number(cell, self._decimal_mark) for cell in cells], float)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            cell = str(cells[bad[0]])[:40]
            if not cell:
                raise self.error(bad[0], f"the {name} cell is empty; fill it in or delete the row")
            if is_number(cell) and np.isnan(values[bad[0]]):
                raise self.error(bad[0], f"{name} = {cell!r}: the file mixes decimal points and commas; use one")
            raise self.error(bad[0], f"{name} must be a finite number, not {cell!r}")
        for ending, allowed in (("_deg", ("deg", "rad")), ("_db", ("db",))):
            if name.endswith(ending) and unit not in (None, *allowed):
                raise InputError(f"{self.label}: the {name} column is in {unit!r}; give it in {' or '.join(allowed)}")
        return np.degrees(values) if name.endswith("_deg") and unit == "rad" else values

    @cached_property
    def _decimal_mark(self) -> str:
        """The mark that the first telling cell shows. 1,234 alone does not tell: it may be a thousand."""
        doubt = None
        for name, cells in self.cells.items():
            for row, cell in enumerate(() if name == "name" else cells):
                point, comma = parse_number(cell, "."), parse_number(cell, ",")
                if (point is None) != (comma is None):
                    return "." if comma is None else ","
                if point != comma and "," in cell:
                    doubt = doubt or (row, cell)
        if doubt and self.separator != ";":
            cause = f"the comma in {doubt[1]!r} may mark decimals or thousands; save the table with decimal points"
            raise self.error(doubt[0], cause)
        return "," if doubt else "."


def read_table(
    path: Path | str,
    columns: Columns,
    *,
    required: Sequence[str] = (),
    unnamed: Unnamed | None = None,
    most_bytes: int = MAX_FILE_BYTES,
) -> Table:
    """Reads a table with at least one row.

    Args:
        columns: Each known column's name, and its other spellings in lower case with underscores. A heading
            may add a unit, and may leave out a name's _deg or _db.
        required: The columns that must be there.
        unnamed: For a file with no header, the columns that each number of cells stands for.
    """
    return parse_table(read_text(path, most_bytes), str(path), columns, required=required, unnamed=unnamed)


def parse_table(
    text: str, label: str, columns: Columns, *, required: Sequence[str] = (), unnamed: Unnamed | None = None
) -> Table:
    """`read_table` for text that is already read; `label` names it in messages."""
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise InputError(f"{label}: has a line of over {MAX_LINE_CHARACTERS:,} characters, so it is not a table")
    header = _find_header(lines, columns) or _supply_header(lines, label, columns, unnamed or {})
    places, units, ignored = _place_columns(header.headings, f"{label}, line {header.start}", columns)
    if missing := [name for name in required if name not in places]:
        raise InputError(
            f"{label}, line {header.start}: no column is headed {missing[0]}; the headings read as "
            f"{_listed(header.headings)}, and the known ones are {', '.join(columns)}"
        )
    if (plain := _plain_numbers(lines, header)) is not None:
        cells = {name: plain[:, place].copy() for name, place in places.items()}
        return Table(label, cells, range(header.start + 1, header.start + 1 + len(plain)), units, ignored)
    if len(lines) > MAX_IRREGULAR_ROWS:
        raise InputError(
            f"{label}: a table of over {MAX_IRREGULAR_ROWS:,} lines must hold only full rows of numbers with "
            "decimal points; save it so, or check that it is not cut short"
        )
    texts: dict[str, list[str]] = {name: [] for name in places}
    numbers: list[int] = []
    for number, row in _rows(lines, header, label):
        words = {name: UNITS.get(plain_words(row[place])) for name, place in places.items()} if not numbers else {}
        if any(words.values()) and not any(map(is_number, row)):
            units |= {name: unit for name, unit in words.items() if unit}
            continue
        numbers.append(number)
        for name, place in places.items():
            texts[name].append(row[place])
    if not numbers:
        raise InputError(f"{label}: has a header but no rows")
    filled = {name: cells for name, cells in texts.items() if any(cells) or name in required}
    return Table(label, filled, numbers, units, ignored, header.separator)


@dataclass(frozen=True)
class _Header:
    headings: list[str]
    separator: str
    start: int  # the index of the first line after it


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


def _is_data(line: str) -> bool:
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


def _find_header(lines: list[str], columns: Columns) -> _Header | None:
    """The line above the data that names the most known columns. It may be written as a comment."""
    best, best_score = None, (0, False)
    for index, line in _head(lines):
        if _numeric_separator(line):
            break
        bare = line if _is_data(line) else line.lstrip(" \t#%!/")
        below = next((row for row in lines[index + 1 : index + _HEAD_LINES] if _is_data(row)), bare)
        for separator in reversed(_SEPARATORS):
            headings = _split(bare, separator)[:1000]
            known = {match[0] for heading in headings if (match := match_heading(heading, columns))}
            fits = len(headings) == len(_split(below, separator))
            # A title may hold a known word by chance, but then it is mostly other words.
            likely = 2 * len(known) > len(headings) or (fits and (len(known) > 1 or separator != _SPACES))
            if known and likely and (len(known), fits) >= best_score:
                best, best_score = _Header(headings, separator, index + 1), (len(known), fits)
    if best and len(best.headings) == 1:
        return _Header(best.headings, "\t", best.start)
    return best


def _supply_header(lines: list[str], label: str, columns: Columns, unnamed: Unnamed) -> _Header:
    """The columns of a table with no header, from the number of its cells."""
    fix = f"add a header row with the column names ({', '.join(columns)})"
    above = ""
    for index, line in _head(lines):
        if (separator := _numeric_separator(line)) is None:
            above = line if _is_data(line) else above
            continue
        cells, before = _split(line, separator), _split(above, separator)
        if before and (sum(map(is_number, before)) >= len(cells) / 2 or len(before) == len(cells) > 1):
            raise InputError(
                f"{label}, above line {index + 1}: {_listed(before)} is neither a known header nor a row of "
                f"numbers; mend it, or {fix}"
            )
        if len(cells) not in unnamed:
            raise InputError(f"{label}, line {index + 1}: cannot tell what its {len(cells)} columns are; {fix}")
        rows = [row.strip() for row in lines[index : index + _HEAD_LINES] if _is_data(row)]
        if 1 in unnamed and len(cells) == 2 and all(re.fullmatch(r"[+-]?\d+(,\d+)?", row) for row in rows):
            raise InputError(f"{label}, line {index + 1}: {line!r} may be two numbers or one with a comma; {fix}")
        return _Header(list(unnamed[len(cells)]), separator, index)
    if not any(_head(lines)):
        raise InputError(f"{label}: the file is empty")
    raise InputError(f"{label}: found no known header and no row of numbers; check that it is the right file, or {fix}")


def _place_columns(
    headings: list[str], label: str, columns: Columns
) -> tuple[dict[str, int], dict[str, str], tuple[str, ...]]:
    places: dict[str, int] = {}
    units, ignored = {}, []
    for place, heading in enumerate(headings):
        if (match := match_heading(heading, columns)) is None:
            ignored += [heading] if heading else []
            continue
        name, unit = match
        if name in places:
            both = _listed([headings[places[name]], heading])
            raise InputError(f"{label}: the headings {both} both mean {name}; keep one")
        places[name] = place
        if unit:
            units[name] = unit
    return places, units, tuple(ignored)


def _plain_numbers(lines: list[str], header: _Header) -> np.ndarray | None:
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


def _rows(lines: list[str], header: _Header, label: str) -> Iterator[tuple[int, list[str]]]:
    """Each data row's line number and cells, as many as there are headings."""
    width, separator = len(header.headings), header.separator
    numbered = enumerate(islice(lines, header.start, None), header.start + 1)
    for number, line in numbered:
        if not _is_data(line) and not re.match(r'\s*"?#[A-Z/0]+[!?A]', line):  # #REF! is a cell, not a comment
            continue
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})"[^"]*$', line):
            line = _close_quote(line, numbered, f"{label}, line {number}")
        row = _split(line if '"' in line else re.split(r"\s#\s", line)[0], separator)
        if row == header.headings:
            continue
        if len(row) > width or (len(row) < width and (separator == _SPACES or line.count(separator) < width - 1)):
            hint = "; if its numbers have decimal commas, save it with semicolons between cells"
            raise InputError(
                f"{label}, line {number}: has {len(row)} cells where {width} are expected ({_listed(header.headings)})"
                + (hint if separator == "," and len(row) > width else "")
            )
        yield number, row + [""] * (width - len(row))


def _close_quote(line: str, numbered: Iterator[tuple[int, str]], place: str) -> str:
    """A row whose quoted cell holds line breaks, as one line."""
    for _, more in islice(numbered, 20):
        line += " " + more
        if line.count('"') % 2 == 0:
            return line
    raise InputError(f"{place}: a quotation mark is never closed")


def _listed(cells: Sequence[str]) -> str:
    return ", ".join(repr(cell[:30]) for cell in cells[:12])
