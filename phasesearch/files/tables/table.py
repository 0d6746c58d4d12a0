"""Tables as people save them: any common separator, decimal commas, titles, comments, empty rows, no header."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_FILE_BYTES, MAX_IRREGULAR_ROWS, MAX_LINE_CHARACTERS
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.tables.cell_units import without_units
from phasesearch.files.tables.cells import is_number, parse_number
from phasesearch.files.tables.headings import UNITS, Columns, match_heading, plain_words
from phasesearch.files.tables.lines import Unnamed, data_rows, find_header, listed, plain_numbers, supply_header
from phasesearch.files.tables.marked_rows import without_comments
from phasesearch.files.tables.workbook import Sheet, read_table_text


@dataclass(frozen=True, eq=False)
class Table:
    """The known columns of a table, by the reader's names for them. `name in table` says if one is there.

    `lines` holds each row's line in the file, `units` the units that headings or cells gave, and `ignored` the
    headings that matched no column. `doubts` are warnings about the file as a whole. Where the cells of a column
    are in several units, its `factors` take each to the one in `units`. `headings` are as the file has them.
    """

    label: str
    cells: Mapping[str, list[str] | np.ndarray]
    lines: Sequence[int]
    units: Mapping[str, str] = field(default_factory=dict)
    ignored: tuple[str, ...] = ()
    separator: str = ","
    row_word: str = "line"
    headed: bool = True
    doubts: tuple[str, ...] = ()
    factors: Mapping[str, np.ndarray] = field(default_factory=dict)
    headings: tuple[str, ...] = ()

    @classmethod
    def from_rows(cls, label: str, headings: list[str], rows: np.ndarray, columns: Columns) -> "Table":
        """A table that is in no file. Every heading must be known."""
        places, units, ignored = _place_columns(headings, label, columns)
        if len(places) < len(headings):
            unknown = next(iter(ignored), "")
            raise InputError(f"{label}: unknown heading {unknown[:30]!r}; {nearest_hint(unknown, columns)}")
        cells = {name: rows[:, place] for name, place in places.items()}
        return cls(label, cells, range(1, len(rows) + 1), units, row_word="row", headings=tuple(headings))

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, cause: str) -> InputError:
        """An error that names the file and the line of a row, counted from 0."""
        return InputError(f"{self.label}, {self.row_word} {self.lines[row]}: {cause}")

    def unread(self, *unused: str) -> list[str]:
        """Its doubts, and a warning if there are columns that no reader knows, or known ones that are `unused` here."""
        names = [*self.ignored, *(name for name in unused if name in self)]
        return [*self.doubts, *[f"{self.label}: these columns are not used: {', '.join(names)}"] * bool(names)]

    def renamed(self, names: Mapping[str, str]) -> "Table":
        cells, units, factors = (
            {names.get(name, name): value for name, value in each.items()}
            for each in (self.cells, self.units, self.factors)
        )
        return replace(self, cells=cells, units=units, factors=factors)  # type: ignore[arg-type]

    def part(self, rows: np.ndarray, label: str) -> "Table":
        """Some of its rows. They keep the whole table's decimal mark."""
        cells = {
            n: own[rows] if isinstance(own, np.ndarray) else [own[r] for r in rows] for n, own in self.cells.items()
        }
        factors = {name: own[rows] for name, own in self.factors.items()}
        part = replace(self, label=label, cells=cells, factors=factors, lines=[self.lines[row] for row in rows])
        vars(part)["_decimal_mark"] = self._decimal_mark
        return part

    def texts(self, name: str) -> list[str]:
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells[name]]

    def numbers(self, name: str) -> np.ndarray:
        """A column as finite floats. One whose name ends in _deg is in degrees, also if the file has radians."""
        cells, unit = self.cells[name], self.units.get(name)
        if isinstance(cells, np.ndarray):
            values = cells
        else:
            mark, other = (".", ",") if self._decimal_mark == "." else (",", ".")
            # A number with only the other mark may be a thousand, or a decimal typed in the other way.
            numbers = (None if other in cell and mark not in cell else parse_number(cell, mark) for cell in cells)
            values = np.array(list(numbers), float) * self.factors.get(name, 1.0)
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
            for row, cell in enumerate(() if name in ("name", "beam") or isinstance(cells, np.ndarray) else cells):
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
    return parse_table(read_table_text(path, most_bytes), str(path), columns, required=required, unnamed=unnamed)


def parse_table(
    text: str, label: str, columns: Columns, *, required: Sequence[str] = (), unnamed: Unnamed | None = None
) -> Table:
    """`read_table` for text that is already read; `label` names it in messages."""
    if not isinstance(text, Sheet):
        return _parse(text, label, columns, required, unnamed)
    table = _parse(text, f"{label}, sheet {text.name!r}", columns, required, unnamed)
    doubt = f"{table.label}: only this sheet is read, and not {listed(text.others)}"
    return replace(table, doubts=table.doubts + (doubt,) * bool(text.others))


def _parse(text: str, label: str, columns: Columns, required: Sequence[str], unnamed: Unnamed | None) -> Table:
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise InputError(f"{label}: has a line of over {MAX_LINE_CHARACTERS:,} characters, so it is not a table")
    header = find_header(lines, columns) or supply_header(lines, label, columns, unnamed or {})
    places, units, ignored = _place_columns(header.headings, f"{label}, line {header.start}", columns)
    if missing := [name for name in required if name not in places]:
        raise InputError(
            f"{label}, line {header.start}: no column is headed {missing[0]}; the headings read as "
            f"{listed(header.headings)}, and the known ones are {', '.join(columns)}"
        )
    if (plain := plain_numbers(lines, header)) is not None:
        cells = {name: plain[:, place].copy() for name, place in places.items()}
        rows = range(header.start + 1, header.start + 1 + len(plain))
        return Table(label, cells, rows, units, ignored, headed=header.in_file, headings=tuple(header.headings))
    if len(lines) > MAX_IRREGULAR_ROWS:
        raise InputError(
            f"{label}: a table of over {MAX_IRREGULAR_ROWS:,} lines must hold only full rows of numbers with "
            "decimal points; save it so, or check that it is not cut short"
        )
    texts: dict[str, list[str]] = {name: [] for name in places}
    numbers: list[int] = []
    kept, doubts = without_comments(list(data_rows(lines, header, label)), places, label)
    for number, row in ((each.line, each.cells) for each in kept):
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
    ignored += tuple(f"{name} (empty)" for name in texts if name not in filled)
    factors = {}
    for name in [name for name in filled if name not in ("name", "element")]:
        if found := without_units(filled[name], units.get(name), name, label, numbers):
            filled[name], units[name], factors[name] = found
    return Table(
        label,
        filled,
        numbers,
        units,
        ignored,
        header.separator,
        headed=header.in_file,
        doubts=tuple(doubts),
        factors=factors,
        headings=tuple(header.headings),
    )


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
            both = listed([headings[places[name]], heading])
            raise InputError(f"{label}: the headings {both} both mean {name}; keep one")
        places[name] = place
        if unit:
            units[name] = unit
    return places, units, tuple(ignored)
