"""Excitation tables: `element,amplitude,phase_deg`, and the other ways in which people write them."""

from pathlib import Path

import numpy as np

from phasesearch.antenna.excitations import AMPLITUDE_DIGITS, PHASE_DIGITS, amplitude_and_phase_deg
from phasesearch.antenna.units import db_to_field
from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_SMALL_TABLE_BYTES
from phasesearch.files.tables.table import Table, read_table

COLUMNS = {
    "element": ("port", "n", "no", "index", "idx", "number", "element_number", "element_no"),
    "amplitude": ("amp", "ampl", "magnitude", "mag"),
    "phase_deg": ("angle", "ang"),
    "re": ("real",),
    "im": ("imag", "imaginary"),
}
_UNNAMED = {3: ("element", "amplitude", "phase_deg")}
_LARGEST = 1e100
_TURN_RAD = 6.3  # 2 pi, however it was rounded


def read_excitations(path: Path | str, count: int, warnings: list[str] | None = None) -> np.ndarray:
    """Complex excitations (count,) in element order, on the file's own scale. Any doubts are added to `warnings`."""
    table = read_table(path, COLUMNS, unnamed=_UNNAMED, most_bytes=MAX_SMALL_TABLE_BYTES)
    weights = _weights(table)
    if len(table) != count:
        raise InputError(
            f"{path}: has {len(table)} excitations, but the array has {count} elements; "
            "give one row for each, with amplitude 0 for a disabled one"
        )
    if not 1 / _LARGEST < np.abs(weights).max() < _LARGEST:
        raise InputError(f"{path}: the amplitudes are all zero or out of range; scale them to a peak of 1")
    if warnings is not None:
        warnings += _doubts(table)
    return weights[element_order(table)] if "element" in table else weights


def excitations_csv(weights: np.ndarray, keep_scale: bool = False, heading: str = "element") -> str:
    """The text of an excitation file: elements from 1, and peak amplitude 1 unless it is to `keep_scale`."""
    amplitudes, phases_deg = amplitude_and_phase_deg(weights)
    rows = enumerate(zip(np.abs(weights) if keep_scale else amplitudes, phases_deg, strict=True), 1)
    lines = [f"{n},{amplitude:.{AMPLITUDE_DIGITS}f},{phase:.{PHASE_DIGITS}f}\n" for n, (amplitude, phase) in rows]
    return f"{heading},amplitude,phase_deg\n" + "".join(lines)


def values_of(table: Table, warnings: list[str]) -> np.ndarray:
    """The complex value of each row of another table with these columns."""
    values = _weights(table)
    warnings += _doubts(table) if table.row_word == "line" else []
    if np.abs(values).max() > _LARGEST:
        raise InputError(f"{table.label}: an amplitude is out of range")
    return values


def _weights(table: Table) -> np.ndarray:
    if "amplitude" in table and "phase_deg" in table:
        return amplitudes_of(table) * np.exp(1j * np.radians(table.numbers("phase_deg")))
    if "re" in table and "im" in table:
        return table.numbers("re") + 1j * table.numbers("im")
    found = ", ".join([*table.cells, *table.ignored])
    raise InputError(f"{table.label}: needs the columns amplitude and phase_deg, or re and im; it has {found}")


def _doubts(table: Table) -> list[str]:
    if "amplitude" not in table or "phase_deg" not in table:
        return table.unread("amplitude", "phase_deg")
    return table.unread("re", "im") + phase_doubts(table)


def phase_doubts(table: Table) -> list[str]:
    """A warning if phases with no unit could be radians."""
    has_unit = table.headed and "phase_deg" in table.units
    if has_unit or not 0 < np.abs(table.numbers("phase_deg")).max() <= _TURN_RAD:
        return []
    return [
        f"{table.label}: the phases have no unit and are read as degrees, but all lie within 2 pi; "
        "head the column phase_rad if they are radians, or phase_deg if they are not"
    ]


def amplitudes_of(table: Table) -> np.ndarray:
    amplitudes, unit = table.numbers("amplitude"), table.units.get("amplitude", "linear")
    if unit == "db":
        return db_to_field(np.minimum(amplitudes, 3000))
    if unit != "linear":
        raise InputError(f"{table.label}: the amplitude is in {unit!r}; give it as a linear field or in dB")
    if len(negative := np.flatnonzero(amplitudes < 0)):
        fix = "head the column amplitude_db if it is in dB, or add 180 degrees to the phase"
        raise table.error(negative[0], f"the amplitude is negative; {fix}")
    return amplitudes


def element_order(table: Table) -> np.ndarray:
    """The rows in element order. Numbers may count from 0 or from 1."""
    numbers = table.numbers("element")
    first = 0 if numbers.min() == 0 and numbers.max() < len(table) else 1
    seen: set[float] = set()
    for row, number in enumerate(numbers):
        if number in seen:
            raise table.error(row, f"element {number:g} is listed twice")
        if number % 1 or not first <= number < first + len(table):
            raise table.error(row, f"element must be a whole number from 1 to {len(table)}, not {number:g}")
        seen.add(number)
    return np.argsort(numbers)
