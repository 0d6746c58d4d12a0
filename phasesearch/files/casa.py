"""CASA's antenna configuration files: a `# coordsys=` comment, then rows of `x y z diameter pad name` in metres."""

import re

from phasesearch.errors import InputError
from phasesearch.files.tables.cells import is_number
from phasesearch.files.tables.table import Table

LOCAL = "LOC"
_COORDSYS = re.compile(r"^[ \t]*#[ \t]*coordsys[ \t]*=[ \t]*(\w{0,30})", re.MULTILINE | re.IGNORECASE)
_FIRST_ROW = re.compile(r"^[ \t]*([^#\s]+)", re.MULTILINE)


def coordinate_system(text: str) -> str | None:
    """The one that the text states, in capitals: LOC, XYZ (Earth-centred), UTM and so on. None if it is not CASA's."""
    match = _COORDSYS.search(text)
    return match[1].upper() if match else None


def has_own_rows(text: str) -> bool:
    """Whether the first row is as CASA writes it, where a table would have headings or other separators."""
    first = _FIRST_ROW.search(text)
    return bool(first and is_number(first[1]))


def read(text: str, label: str) -> Table:
    """An element's name is that of its pad. CASA takes nothing from a comment that names the columns."""
    rows = {number: row for number, line in enumerate(text.split("\n"), 1) if (row := line.partition("#")[0].split())}
    width = len(next(iter(rows.values())))
    for number, row in rows.items():
        if len(row) < 3 or len(row) < 4 <= width:
            raise InputError(
                f"{label}, line {number}: has {len(row)} cells, where a CASA layout has x y z diameter pad"
            )
    cells = {axis: [row[place] for row in rows.values()] for place, axis in enumerate("xyz")}
    if all(len(row) > 4 for row in rows.values()):
        cells["name"] = [row[4] for row in rows.values()]
    return Table(label, cells, list(rows), dict.fromkeys("xyz", "m"))
