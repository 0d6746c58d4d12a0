"""Columns whose cells carry their own units, such as 0.25W, 500mW and -90deg."""

from collections.abc import Mapping, Sequence

import numpy as np

from phasesearch.antenna.units import METRES_PER_UNIT
from phasesearch.errors import InputError
from phasesearch.files.tables.cells import parse_number, split_unit

WATTS_PER_UNIT = {"w": 1.0, "mw": 1e-3, "uw": 1e-6}
VOLTS_PER_UNIT = {"v": 1.0, "mv": 1e-3}
_FAMILIES: tuple[Mapping[str, float], ...] = (
    METRES_PER_UNIT,
    WATTS_PER_UNIT,
    VOLTS_PER_UNIT,
    {"deg": 1.0, "rad": 180 / np.pi},
)
# The only columns, beside those whose names end in _deg or _db, whose readers heed a unit.
_MEASURED = ("x", "y", "z", "amplitude", "weight", "gain", "attenuation", "power")


def without_units(
    cells: list[str], heading_unit: str | None, name: str, label: str, lines: Sequence[int]
) -> tuple[list[str], str, np.ndarray] | None:
    """The bare numbers, the column's unit, and the factor that takes each number to it. None if no cell has a unit."""
    if not (name in _MEASURED or name.endswith(("_deg", "_db"))):
        return None
    parts = [split_unit(cell) for cell in cells]
    if (first := next((unit for _, unit in parts if unit), None)) is None:
        return None
    unit = heading_unit or first
    family = next((each for each in _FAMILIES if unit in each), {unit: 1.0})
    factors = np.ones(len(cells))
    for row, (number, own) in enumerate(parts):
        own = "deg" if number.endswith("\xb0") else own
        if own and own in family:
            factors[row] = family[own] / family[unit]
        elif own or not (heading_unit or parse_number(number, ".") in (0, None)):
            raise InputError(
                f"{label}, line {lines[row]}: {name} is {cells[row][:40]!r}, but the column is in {unit}; "
                "give all of it in one unit"
            )
    return [number for number, _ in parts], unit, factors
