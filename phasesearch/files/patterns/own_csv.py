"""Our own tables: far fields as element, theta_deg, phi_deg, re, im, and near fields as element, x, y, z, re, im."""

import re
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.layout import AXES, length_unit, stacked
from phasesearch.files.limits import MAX_ELEMENTS
from phasesearch.files.patterns.pattern import LARGEST_NUMBER, Pattern, PatternFile
from phasesearch.files.tables.table import Table, parse_table

_FIELD_COLUMNS = {"element": ("port",), "re": ("real",), "im": ("imag", "imaginary")}
_FAR_COLUMNS = {**_FIELD_COLUMNS, "theta_deg": ("\u03b8",), "phi_deg": ("\u03c6",)}
_FAR_ROW_SHAPES = {4: ("element", "theta_deg", "re", "im"), 5: ("element", "theta_deg", "phi_deg", "re", "im")}


def _has_heading(head: str, *words: str) -> bool:
    """Whether some line near the top holds all these words."""
    expressions = [re.compile(rf"(?<![^\W_])(?:{word})(?![^\W_])", re.IGNORECASE) for word in words]
    return any(all(each.search(line) for each in expressions) for line in head.split("\n")[:200])


def recognises(head: str) -> bool:
    return _has_heading(head, "theta|\u03b8", "element|port|re|real|phi|\u03c6") and not _has_heading(head, "x", "y")


def holds_near_fields(head: str) -> bool:
    return _has_heading(head, "x|y|z", "re|real", "im|imag|imaginary")


def read(text: str, path: Path) -> PatternFile:
    table = parse_table(text, str(path), _FAR_COLUMNS, required=("theta_deg",), unnamed=_FAR_ROW_SHAPES)
    names = [name for name in ("theta_deg", "phi_deg") if name in table]
    angles, values, rows = _by_element(table, np.column_stack([table.numbers(name) for name in names]), names)
    if len(bad := np.flatnonzero((np.abs(angles) > 720).any(axis=1))):
        raise table.error(rows[0, bad[0]], "an angle is beyond two turns; give the angles in degrees")
    theta, phi = angles[:, 0], angles[:, 1] if "phi_deg" in table else None
    patterns = [
        Pattern(theta_deg=theta, phi_deg=phi, values=own[:, None], line=table.lines[first.min()])
        for own, first in zip(values, rows, strict=True)
    ]
    unused = tuple(table.unread())
    return PatternFile(
        path=path, format="phasesearch CSV", patterns=patterns, quantity="unscaled", basis="scalar", warnings=unused
    )


def read_near_fields(text: str, path: Path, warnings: list[str]) -> tuple[np.ndarray, np.ndarray, str | None]:
    """The points (K, 3), each port's field (K, N), and the unit of length if the headings give one."""
    shapes = {6: ("element", *AXES, "re", "im")}
    table = parse_table(text, str(path), {**_FIELD_COLUMNS, **AXES}, required=tuple(AXES), unnamed=shapes)
    points, values, _ = _by_element(table, stacked(table, tuple(AXES)), list(AXES))
    warnings += table.unread()
    return points, np.ascontiguousarray(values.T), length_unit(table)


def _element_numbers(table: Table) -> np.ndarray:
    """Each row's element, counted from 0."""
    numbers = table.numbers("element") if "element" in table else np.ones(len(table))
    if len(bad := np.flatnonzero((numbers < 1) | (numbers > MAX_ELEMENTS) | (numbers % 1 != 0))):
        raise table.error(bad[0], f"element must be a whole number from 1 to {MAX_ELEMENTS:,}, not {numbers[bad[0]]:g}")
    element = numbers.astype(int) - 1
    if not (counts := np.bincount(element)).all():
        absent = int(counts.argmin())
        cause = f"element {absent + 1} has no rows; number the elements from 1, without gaps"
        raise table.error(int((element > absent).argmax()), cause)
    return element


def _by_element(table: Table, places: np.ndarray, names: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The K distinct places (K, D), and every element's field (N, K) and row (N, K) at each. Rows come in any order."""
    if "re" not in table or "im" not in table:
        raise InputError(
            f"{table.label}: needs the columns re and im; a pattern without its phase cannot be summed over an array"
        )
    element, values = _element_numbers(table), table.numbers("re") + 1j * table.numbers("im")
    if len(bad := np.flatnonzero((np.abs(values) > LARGEST_NUMBER) | (np.abs(places) > LARGEST_NUMBER).any(axis=1))):
        raise table.error(bad[0], "a value is too large")

    def named(row: int) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in zip(names, places[row], strict=True))

    order = np.lexsort((element, *places.T[::-1]))
    moved = np.r_[True, (np.diff(places[order], axis=0) != 0).any(axis=1)]
    repeated = ~moved & np.r_[False, np.diff(element[order]) == 0]
    if len(clash := np.flatnonzero(repeated & (values[order] != np.roll(values[order], 1)))):
        row, earlier = order[clash[0]], table.lines[order[clash[0] - 1]]
        raise table.error(
            row, f"element {element[row] + 1} has another value at {named(row)} on line {earlier}; keep one"
        )
    order, starts, count = order[~repeated], np.flatnonzero(moved[~repeated]), element.max() + 1
    if len(short := np.flatnonzero((sizes := np.diff(starts, append=len(order))) < count)):
        present = order[starts[short[0]] :][: sizes[short[0]]]
        absent = np.setdiff1d(np.arange(count), element[present])[0]
        raise table.error(
            present[0],
            f"element {element[present[0]] + 1} has a row at {named(present[0])}, but element {absent + 1} has none "
            f"(its last row is line {table.lines[np.flatnonzero(element == absent)[-1]]}); is the file cut short?",
        )
    rows = order.reshape(-1, count).T
    return places[rows[0]], values[rows], rows
