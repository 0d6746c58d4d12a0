"""A sheet of an .xlsx workbook as text with tabs, so that it is read as any other table is. openpyxl unpacks it."""

import io
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_FILE_BYTES, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, MEBIBYTE
from phasesearch.files.tables.cells import is_quantity
from phasesearch.files.text import decode, read_bytes
from phasesearch.process_state import ignored_warnings

_ZIP = b"PK\x03\x04"
_ROWS_LOOKED_AT = 300  # of each sheet, to tell whether it holds a table of numbers
_LEAST_NUMBER_SHARE = 0.25
_MOST_SHEETS = 50


class Sheet(str):
    """The text, with one line for each row. `others` are the further sheets that hold numbers."""

    name: str
    others: list[str]


def read_table_text(path: Path | str, most_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file that may be a workbook."""
    return table_text(read_bytes(path, most_bytes), path)


def table_text(data: bytes, path: Path | str) -> str:
    if not data.startswith(_ZIP):
        return decode(data, path)
    try:
        _check_archive(data, path)
        with ignored_warnings():  # about styles and extensions, which are not read
            return _first_table(data, path)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        cause = str(error).partition("\n")[0][:120] or type(error).__name__
        raise InputError(f"{path}: the workbook is damaged or cut short ({cause}); save it again") from None


def _check_archive(data: bytes, path: Path | str) -> None:
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise InputError(f"{path}: this is a zip archive, or a workbook that is not .xlsx; save it as .xlsx or CSV")
    if sum(member.file_size for member in members if member.filename.endswith((".xml", ".rels"))) > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{path}: the workbook unpacks to over {MAX_WORKBOOK_BYTES // MEBIBYTE} MiB, the limit; save it as CSV"
        )


def _first_table(data: bytes, path: Path | str) -> Sheet:
    """The first visible sheet that is largely numbers, or else the first."""
    from openpyxl import load_workbook

    values, formulas = (load_workbook(io.BytesIO(data), True, False, only, False) for only in (True, False))
    visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"][:_MOST_SHEETS]
    tables = [sheet for sheet in visible if _holds_numbers(sheet)]
    if not visible:
        raise InputError(f"{path}: the workbook has no visible sheet")
    chosen = (tables or visible)[0]
    place = f"{path}, sheet {chosen.title!r}"
    rows = [[_text(value) for value in row] for row in _rows(chosen, place)]
    if any("" in row for row in rows):
        _check_formulas(formulas[chosen.title], rows, place)
    left = min((next(n for n, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    right = max((len(row) - next(n for n, cell in enumerate(row[::-1]) if cell) for row in rows if any(row)), default=0)
    if sum(map(any, rows)) * (right - left) > MAX_WORKBOOK_CELLS:
        raise InputError(f"{place}: its table spans over {MAX_WORKBOOK_CELLS:,} cells; delete what lies far outside it")
    sheet = Sheet("\n".join("\t".join((row + [""] * right)[left:right]) if any(row) else "" for row in rows) + "\n")
    sheet.name, sheet.others = chosen.title, [each.title for each in tables[1:]]
    return sheet


def _rows(sheet: Any, place: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Writers often state them wrongly.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if (cells := cells + max(len(row), 1)) > MAX_WORKBOOK_CELLS:
            raise InputError(
                f"{place}, row {number}: the sheet runs past {MAX_WORKBOOK_CELLS:,} cells, the limit; save it as CSV"
            )
        yield row


def _holds_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), _ROWS_LOOKED_AT)
    filled = [_text(value) for row in rows for value in row if value is not None]
    return sum(map(is_quantity, filled)) >= max(2, _LEAST_NUMBER_SHARE * len(filled))


def _check_formulas(sheet: Any, rows: list[list[str]], place: str) -> None:
    """A program that writes a formula does not work it out, and its cell then reads as empty."""
    sheet.reset_dimensions()
    for cells, row in zip(sheet.iter_rows(), rows, strict=False):
        for cell, text in zip(cells, row, strict=False):
            if not text and cell.data_type == "f" and '""' not in str(cell.value):
                raise InputError(
                    f"{place}, cell {cell.coordinate}: its formula has no stored value; open the workbook in a "
                    "spreadsheet program and save it"
                )


def _text(value: Any) -> str:
    text = "" if value is None else " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
