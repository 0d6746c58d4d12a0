"""Element positions: a table, a CASA configuration, an LWA station file, or an acoular microphone file.

In six columns with no header, the last three are normals only if they are at least about 1 long and alike in length.
Otherwise the file is refused, since OSKAR keeps position errors there. Earth-centred tables can be inspected, but a
problem refuses them, and any CASA system but LOC. Earth-centred offsets cannot be told from local ones.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from phasesearch.antenna.units import METRES_PER_UNIT
from phasesearch.errors import InputError
from phasesearch.files import casa
from phasesearch.files.limits import MAX_ELEMENTS, MAX_SMALL_TABLE_BYTES
from phasesearch.files.tables.headings import plain_words
from phasesearch.files.tables.table import Table, parse_table
from phasesearch.files.tables.workbook import read_table_text

AXES = {
    "x": ("east", "easting", "pos_x", "x_pos", "x_position", "position_x", "etrs_x"),
    "y": ("north", "northing", "pos_y", "y_pos", "y_position", "position_y", "etrs_y"),
    "z": ("up", "height", "pos_z", "z_pos", "z_position", "position_z", "etrs_z"),
}
_COMPASS = {"e": "x", "n": "y", "u": "z"}  # only where there is no x: beside one, n numbers the rows
LENGTH_UNITS = ("wavelengths", *METRES_PER_UNIT)
NORMALS = ("nx", "ny", "nz")
ROW_SHAPES = {1: ("x",), 2: ("x", "y"), 3: ("x", "y", "z"), 6: ("x", "y", "z", *NORMALS)}
COLUMNS = {
    **AXES,
    **dict.fromkeys(_COMPASS, ()),
    **{name: (f"n_{name[1]}", f"normal_{name[1]}") for name in NORMALS},
    "name": ("names", "label", "port_name"),
    "flagged": ("flag", "flags", "disabled"),
    "enabled": ("active",),
}
_NUMBERING = re.compile(r"(element|port|station|ant|antenna)?_?(idx|index|id|no|numbers?|type)?")
_TRUTH = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True)
_TRUTH |= dict.fromkeys(("", "0", "0.0", "false", "f", "no", "n"), False)
# With no headings, vectors pass for normals only if they are at least about 1 long, and alike in length.
_SHORTEST_NORMAL, _MOST_NORMAL_RATIO = 0.95, 2.0
_LWA_LINE = re.compile(r"^[ \t]*STD_L([XYZ])\[(\d{1,9})\][ \t]+([^\s#]+)", re.MULTILINE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """`positions` (N, 3) are in the file's own order and unit, with flagged rows included.

    `unit` is the one that the file states (one of `LENGTH_UNITS`), if it states one. `not_local` says why the
    positions are no use as an array's, if the file says that they are not local ones.
    """

    positions: np.ndarray
    flagged: np.ndarray
    normals: np.ndarray | None = None
    names: tuple[str, ...] | None = None
    unit: str | None = None
    warnings: tuple[str, ...] = ()
    not_local: str | None = None

    @property
    def count(self) -> int:
        return len(self.positions)


def read_layout(path: Path | str) -> Layout:
    """Reads a layout, whose format is recognised by content."""
    text, label = read_table_text(path, MAX_SMALL_TABLE_BYTES), str(path)
    system = casa.coordinate_system(text)
    if "<MicArray" in text:
        table = _acoular_table(text, label)
    elif _LWA_LINE.search(text):
        table = _lwa_table(text, label)
    elif system is not None and casa.has_own_rows(text):
        table = casa.read(text, label)
    else:
        table = parse_table(text, label, COLUMNS, unnamed=ROW_SHAPES)
    layout = layout_from_table(table)
    if system in (None, casa.LOCAL):
        return layout
    cause = (
        f"{label}: has coordsys={system}, so its positions are {'Earth-centred' if system == 'XYZ' else 'not local'}; "
        f"for a problem, convert them to local east, north and up, with coordsys={casa.LOCAL}"
    )
    return replace(layout, not_local=cause, warnings=(*layout.warnings, cause))


def layout_from_table(table: Table) -> Layout:
    if "x" not in table and "e" in table:
        table = table.renamed(_COMPASS)
    if "x" not in table:
        found = ", ".join([*table.cells, *table.ignored])
        raise InputError(f"{table.label}: no column is headed x or east; it has {found}")
    if len(table) > MAX_ELEMENTS:
        raise InputError(f"{table.label}: has {len(table):,} elements, over the limit of {MAX_ELEMENTS:,}; use fewer")
    positions = stacked(table, tuple(AXES))
    counts_up = positions[0, 0] in (0, 1) and (np.diff(positions[:, 0]) == 1).all()
    if not table.headed and len(table) > 2 and counts_up and (positions[1:, 1:] != positions[0, 1:]).any():
        raise table.error(0, "the first column may be x or may number the rows; add a header row, such as element,x,y")
    flagged = np.zeros(len(table), bool)
    if "flagged" in table:
        flagged |= _truths(table, "flagged")
    if "enabled" in table:
        flagged |= ~_truths(table, "enabled")
    unused = [heading for heading in table.ignored if not _NUMBERING.fullmatch(plain_words(heading))]
    unused += [name for name in "eu" if name in table]
    return Layout(
        positions=positions,
        flagged=flagged,
        normals=_normals(table),
        names=tuple(table.texts("name")) if "name" in table else None,
        unit=length_unit(table),
        warnings=tuple(replace(table, ignored=tuple(unused)).unread()),
    )


def stacked(table: Table, names: tuple[str, ...]) -> np.ndarray:
    """Columns side by side, with zeros for those that the table lacks."""
    return np.column_stack([table.numbers(name) if name in table else np.zeros(len(table)) for name in names])


def length_unit(table: Table) -> str | None:
    """The unit that the headings give for x, y and z."""
    units = {table.units[axis] for axis in AXES if axis in table.units}
    if len(units) > 1 or not units <= set(LENGTH_UNITS):
        found = " and ".join(sorted(units))
        raise InputError(f"{table.label}: x, y and z are in {found}; give them all in one of {', '.join(LENGTH_UNITS)}")
    return units.pop() if units else None


def _normals(table: Table) -> np.ndarray | None:
    given = [name for name in NORMALS if name in table]
    if not given:
        return None
    if len(given) < 3:
        raise InputError(f"{table.label}: normals need all of nx, ny and nz, but it has only {' and '.join(given)}")
    normals = stacked(table, NORMALS)
    size = np.abs(normals).max(axis=1)
    if not table.headed and size.max() <= 1e9:
        if not normals.any():  # OSKAR's position errors, where there are none
            return None
        _check_unnamed_normals(table, np.linalg.norm(normals, axis=1))
    if len(bad := np.flatnonzero((size < 1e-9) | (size > 1e9))):
        raise table.error(bad[0], "the normal nx, ny, nz has no direction; give a unit vector, such as 0, 0, 1")
    return normals


def _check_unnamed_normals(table: Table, lengths: np.ndarray) -> None:
    """OSKAR's layouts have six columns and no header too, but their last three are errors of position."""
    if lengths.min() < max(_SHORTEST_NORMAL, lengths.max() / _MOST_NORMAL_RATIO):
        raise table.error(
            int(np.abs(lengths - 1).argmax()),
            f"columns 4 to 6 are vectors from {lengths.min():.2g} to {lengths.max():.2g} long, so they may be position "
            "errors, as in an OSKAR layout, and not normals; add a header row of x, y, z and then dx, dy, dz to leave "
            "them out, or nx, ny, nz if they are normals",
        )


def _truths(table: Table, name: str) -> np.ndarray:
    texts = table.texts(name)
    for row, text in enumerate(texts):
        if text.lower() not in _TRUTH:
            raise table.error(row, f"{name} must be true or false (or 1 or 0), not {text!r}")
    return np.array([_TRUTH[text.lower()] for text in texts])


def _lwa_table(text: str, label: str) -> Table:
    """Lines such as `STD_LX[1] -1.006`, among other keys."""
    stands: dict[int, dict[str, str]] = {}
    lines: dict[int, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if match := _LWA_LINE.match(line):
            stands.setdefault(int(match[2]), {})[match[1].lower()] = match[3]
            lines.setdefault(int(match[2]), number)
    order = sorted(stands)
    cells = {axis: [stands[stand].get(axis, "") for stand in order] for axis in AXES}
    cells["name"] = [str(stand) for stand in order]
    return Table(label, cells, [lines[stand] for stand in order], dict.fromkeys(AXES, "m"))


def _acoular_table(text: str, label: str) -> Table:
    """Elements such as `<pos Name="1" x="0.1" y="0.2" z="0"/>`."""
    from xml.parsers import expat

    rows: list[tuple[int, dict[str, str]]] = []
    parser = expat.ParserCreate("utf-8")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "pos":
            rows.append((parser.CurrentLineNumber, {key.lower(): value.strip() for key, value in attributes.items()}))

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{label}, line {parser.CurrentLineNumber}: a layout may not declare XML entities")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise InputError(f"{label}: the XML is damaged or cut short ({error})") from None
    if not rows:
        raise InputError(f"{label}: the MicArray has no <pos> elements")
    cells = {name: [attributes.get(name, "") for _, attributes in rows] for name in (*AXES, "name")}
    return Table(label, cells, [line for line, _ in rows], dict.fromkeys(AXES, "m"))
