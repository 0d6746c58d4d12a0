"""Our own tables: far fields as a field or a gain by direction, and near fields as element, x, y, z, re, im."""

import re
from pathlib import Path

import numpy as np

from phasesearch.antenna.tabulated.grid import angles_deg
from phasesearch.antenna.tabulated.planes import Plane, directions_of
from phasesearch.antenna.units import DIPOLE_DBI, db_to_field
from phasesearch.errors import InputError
from phasesearch.files.excitations import amplitudes_of, phase_doubts
from phasesearch.files.layout import AXES, length_unit, stacked
from phasesearch.files.limits import MAX_ELEMENTS
from phasesearch.files.patterns.endings import MID_NUMBER, ends_in_mid_number
from phasesearch.files.patterns.pattern import LARGEST_NUMBER, Pattern, PatternFile, Quantity, from_polar
from phasesearch.files.tables.lines import even_width, find_header
from phasesearch.files.tables.table import Table, parse_table
from phasesearch.files.tables.workbook import Sheet

FORMAT = "phasesearch CSV"
_FIELD_COLUMNS = {
    "element": ("port",),
    "re": ("real",),
    "im": ("imag", "imaginary"),
    "amplitude": ("amp", "ampl", "magnitude", "mag"),
    "phase_deg": (),
}
_GAINS: dict[str, Quantity] = {"realised_gain": "gain", "gain": "gain", "directivity": "directivity"}
_FAR_COLUMNS = {
    **_FIELD_COLUMNS,
    "theta_deg": ("\u03b8",),
    "angle_deg": ("ang",),  # theta if there is no other angle, and otherwise the phase
    "phi_deg": ("\u03c6",),
    "azimuth_deg": ("az",),
    "elevation_deg": ("el", "elev"),
    "realised_gain": ("realized_gain", "total_realized_gain", "realized_gain_total"),
    "gain": ("total_gain", "gain_total", "element_gain"),
    "directivity": ("dir",),
}
_HEAD_CHARACTERS = 5000
_ANGLES = (("theta_deg", "phi_deg"), ("azimuth_deg", "elevation_deg"))
_FAR_ROW_SHAPES = {4: ("element", "theta_deg", "re", "im"), 5: ("element", "theta_deg", "phi_deg", "re", "im")}


def _has_heading(head: str, *words: str) -> bool:
    """Whether some line near the top holds all these words."""
    expressions = [re.compile(rf"(?<![^\W_])(?:{word})(?![^\W_])", re.IGNORECASE) for word in words]
    return any(all(each.search(line) for each in expressions) for line in head.split("\n")[:200])


def recognises(head: str) -> bool:
    sizes = "gain|directivity|amp|amplitude|mag|magnitude"
    has_theta = _has_heading(head, "theta|\u03b8", f"element|port|re|real|phi|\u03c6|{sizes}")
    has_other = _has_heading(head, "angle|az|azimuth|el|elev|elevation", "gain|directivity|phi")
    is_pattern = has_theta or has_other or _has_heading(head, "az|azimuth|el|elev|elevation", sizes)
    return is_pattern and not _has_heading(head, "x", "y")


def holds_near_fields(head: str) -> bool:
    return _has_heading(head, "x|y|z", "re|real", "im|imag|imaginary")


def read(text: str, path: Path) -> PatternFile:
    head = text[:_HEAD_CHARACTERS]
    if (width := even_width(head)) in (2, 3) and not find_header(head.split("\n"), _FAR_COLUMNS):
        raise InputError(
            f"{path}: has {width} columns and no header, so it may be a layout, or a pattern in dB or as a field; add "
            "a header row, such as theta_deg,gain_db or theta_deg,amplitude,phase_deg"
        )
    table = parse_table(text, str(path), _FAR_COLUMNS, unnamed=_FAR_ROW_SHAPES)
    warnings = _last_number_doubts(text, table)
    if "angle_deg" in table:
        means = "phase_deg" if any(name in table for name in ("theta_deg", *_ANGLES[1])) else "theta_deg"
        table = table if means in table else table.renamed({"angle_deg": means})
    names = next((own for pair in _ANGLES if (own := [name for name in pair if name in table])), [])
    if names in ([], ["phi_deg"]):
        found = ", ".join([*table.cells, *table.ignored])
        raise InputError(f"{table.label}: no column is headed theta_deg, azimuth_deg or elevation_deg; it has {found}")
    field, quantity, used = _field(table)
    angles, values, rows = _by_element(table, np.column_stack([table.numbers(name) for name in names]), names, field)
    if len(bad := np.flatnonzero((np.abs(angles) > 720).any(axis=1))):
        raise table.error(rows[0, bad[0]], "an angle is beyond two turns; give the angles in degrees")
    theta, phi = angles[:, 0], angles[:, 1] if len(names) == 2 else None
    plane: tuple[Plane, np.ndarray] | None = None
    if tuple(names) == _ANGLES[1]:
        if len(bad := np.flatnonzero(np.abs(angles[:, 1]) > 90)):
            raise table.error(rows[0, bad[0]], "the elevation must lie within 90 degrees of the boresight")
        places = np.radians(angles)
        plane, (theta, phi) = ("azimuth", places), angles_deg(directions_of("azimuth", places))
    patterns = [
        Pattern(theta_deg=theta, phi_deg=phi, values=own[:, None], line=table.lines[first.min()], plane=plane)
        for own, first in zip(values, rows, strict=True)
    ]
    warnings += table.unread(*(name for name in _FAR_COLUMNS if name not in ("element", *names, *used)))
    warnings += phase_doubts(table) if "phase_deg" in used else []
    return PatternFile(
        path=path, format=FORMAT, patterns=patterns, quantity=quantity, basis="scalar", warnings=tuple(warnings)
    )


def _last_number_doubts(text: str, table: Table) -> list[str]:
    """A person may type the last number with fewer digits. A program that writes exponents does not."""
    if isinstance(text, Sheet) or not ends_in_mid_number(text):
        return []
    if re.search(r"\de[+-]?\d+\s*$", text[: text.rindex("\n")][-40:], re.IGNORECASE):
        raise table.error(len(table) - 1, MID_NUMBER)
    cause = "the last number has fewer digits than those above it, and no line break follows; is the file cut short?"
    return [str(table.error(len(table) - 1, cause))]


def _field(table: Table) -> tuple[np.ndarray, Quantity, list[str]]:
    """Each row's complex value, what it measures, and the columns that it comes from."""
    if "re" in table and "im" in table:
        return table.numbers("re") + 1j * table.numbers("im"), "unscaled", ["re", "im"]
    if (name := next((name for name in (*_GAINS, "amplitude") if name in table), None)) is None:
        found = ", ".join([*table.cells, *table.ignored])
        raise InputError(f"{table.label}: needs the columns re and im, or amplitude, or gain_db; it has {found}")
    size = amplitudes_of(table) if name == "amplitude" else _root_of_gain(table, name)
    if "phase_deg" not in table:
        return size + 0j, _GAINS.get(name, "unscaled"), [name]
    return from_polar(size, table.numbers("phase_deg")), _GAINS.get(name, "unscaled"), [name, "phase_deg"]


def _root_of_gain(table: Table, name: str) -> np.ndarray:
    gains, unit = table.numbers(name), table.units.get(name)
    if unit in ("db", "dbd") or (unit is None and gains.min() < 0):
        return db_to_field(np.minimum(gains, 3000) + DIPOLE_DBI * (unit == "dbd"))
    if unit != "linear" or gains.min() < 0:
        raise InputError(f"{table.label}: cannot tell the unit of {name}; head the column {name}_db or {name}_linear")
    return np.sqrt(gains)


def read_near_fields(text: str, path: Path, warnings: list[str]) -> tuple[np.ndarray, np.ndarray, str | None]:
    """The points (K, 3), each port's field (K, N), and the unit of length if the headings give one."""
    shapes = {6: ("element", *AXES, "re", "im")}
    table = parse_table(text, str(path), {**_FIELD_COLUMNS, **AXES}, required=tuple(AXES), unnamed=shapes)
    warnings += _last_number_doubts(text, table)
    field, _, used = _field(table)
    if len(used) < 2:
        raise InputError(f"{table.label}: needs the columns re and im; a field without its phase cannot be summed")
    points, values, _ = _by_element(table, stacked(table, tuple(AXES)), list(AXES), field)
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


def _by_element(
    table: Table, places: np.ndarray, names: list[str], values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The K distinct places (K, D), and every element's field (N, K) and row (N, K) at each. Rows come in any order."""
    element = _element_numbers(table)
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
