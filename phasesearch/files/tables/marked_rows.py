"""Tells a row whose name starts as a comment does, such as `#3,1,0`, from a comment and from a commented-out row.

Where the first column holds names, a full row such as `#3,1,0` is data, with a warning unless the name is in double
quotes; a space after the mark makes it a comment. Where that column numbers the rows, it is skipped with a warning.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from phasesearch.files.tables.cells import is_quantity

_MOST_NAMED = 5
_MARK_AND_SPACE = re.compile(r"[#%!/]+\s")


@dataclass(frozen=True)
class Row:
    """`is_marked` if its line starts with a comment's mark, and `is_quoted` if that mark is inside quotation marks."""

    line: int
    cells: list[str]
    is_marked: bool = False
    is_quoted: bool = False


def without_comments(rows: list[Row], places: Mapping[str, int], label: str) -> tuple[list[Row], list[str]]:
    """The rows that are data, and a warning for those that could be read either way.

    A marked row is data if it is shaped like the others and the first column holds names. `places` gives the
    position of each known column.
    """
    plain = [row for row in rows if not row.is_marked]
    first = next((name for name, place in places.items() if place == 0), None)
    if len(plain) == len(rows) or first not in (None, "name", "element", "beam"):  # No value starts with a mark.
        return plain, []
    alike = [row for row in rows if row.is_marked and _is_alike(row, plain[0] if plain else None, places)]
    holds_names = first == "name" or not any(is_quantity(row.cells[0]) for row in plain)
    if not holds_names:
        return plain, _doubt(
            label, alike, "skipped as a comment", "remove the mark if it is data, or put a space after the mark if not"
        )
    unsure = [row for row in alike if plain and not row.is_quoted]
    return sorted([*plain, *alike], key=lambda row: row.line), _doubt(
        label, unsure, "read as data", "put the name in double quotes if it is, or a space after the mark to skip it"
    )


def _is_alike(row: Row, model: Row | None, places: Mapping[str, int]) -> bool:
    """Whether it has numbers where a plain row has them. A space after the mark makes it a comment in any case."""
    if _MARK_AND_SPACE.match(row.cells[0]) or not any(map(is_quantity, row.cells[1:])):
        return False
    values = [place for name, place in places.items() if place and name not in ("name", "beam")]
    return model is None or all(is_quantity(row.cells[place]) for place in values if is_quantity(model.cells[place]))


def _doubt(label: str, rows: list[Row], outcome: str, fix: str) -> list[str]:
    if not rows:
        return []
    lines = ", ".join(str(row.line) for row in rows[:_MOST_NAMED]) + ", ..." * (len(rows) > _MOST_NAMED)
    return [
        f"{label}, line{'s' * (len(rows) > 1)} {lines}: {rows[0].cells[0][:30]!r} may be the name of a row or the "
        f"start of a comment, and such a row is {outcome}; {fix}"
    ]
