"""What the parts of one problem share while it loads: its folder, the files read, the warnings and the gain scales."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_SMALL_TABLE_BYTES
from phasesearch.files.tables.headings import Columns, match_heading, plain_words
from phasesearch.files.tables.lines import Unnamed
from phasesearch.files.tables.table import Table, read_table


@dataclass
class Inputs:
    folder: Path
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    scales: list[str] = field(default_factory=list)
    absolute_tables: list[tuple[str, str]] = field(default_factory=list)  # with the "dBi" or "dBW" of their levels
    patterns: Any = None  # from Python: a function, or the bytes of a .npz file

    def path(self, name: str) -> Path:
        """The file that a key names, noted as read."""
        self.files.append(self.folder / name)
        return self.files[-1]

    def exists(self, name: str) -> bool:
        try:
            return (self.folder / name).exists()
        except OSError:
            return False

    def table(
        self,
        value: str | list[Any],
        key: str,
        columns: Columns,
        unnamed: Unnamed,
        most_bytes: int = MAX_SMALL_TABLE_BYTES,
    ) -> Table:
        """The table that a key gives: a file, or rows in place, of which the first may be headings."""
        table = self._table(value, key, columns, unnamed, most_bytes)
        if table.units.get("level_db") == "dbw":
            self.absolute_tables.append((table.label, "dBW"))
            return replace(table, units={**table.units, "level_db": "db"})
        in_dbi = (each for each in table.headings if plain_words(each).endswith("_dbi"))
        if any(match_heading(each, columns) == ("level_db", "db") for each in in_dbi):
            self.absolute_tables.append((table.label, "dBi"))
        return table

    def _table(self, value: str | list[Any], key: str, columns: Columns, unnamed: Unnamed, most_bytes: int) -> Table:
        if isinstance(value, str):
            table = read_table(self.path(value), columns, unnamed=unnamed, most_bytes=most_bytes)
            self.warnings += table.unread()
            return table
        rows = [row if isinstance(row, list) else [row] for row in value]
        headed = all(isinstance(cell, str) for cell in rows[0])
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows[0]) or not row:
                raise InputError(f"{key}, row {number}: has {len(row)} values, and the first has {len(rows[0])}")
            if (number > 1 or not headed) and any(isinstance(cell, str) for cell in row):
                raise InputError(f"{key}, row {number}: must hold numbers only, with no quotes")
        if not headed and len(rows[0]) not in unnamed:
            raise InputError(
                f"{key}: cannot tell what rows of {len(rows[0])} numbers are; "
                f"put a row of headings first, in quotes, from {', '.join(columns)}"
            )
        headings, rows = (rows[0], rows[1:]) if headed else (list(unnamed[len(rows[0])]), rows)
        if not rows:
            raise InputError(f"{key}: has headings but no rows")
        return Table.from_rows(key, headings, np.array(rows, float), columns)
