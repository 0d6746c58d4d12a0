"""Excitation tables: `element,amplitude,phase_deg`, and the other ways in which people write them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from phasesearch.antenna.excitations import AMPLITUDE_DIGITS, PHASE_DIGITS, amplitude_and_phase_deg
from phasesearch.antenna.units import db_to_field
from phasesearch.errors import InputError
from phasesearch.files import codeword
from phasesearch.files.beam_tables import by_beam, with_beam_column
from phasesearch.files.limits import MAX_SMALL_TABLE_BYTES
from phasesearch.files.port_order import order_by_name
from phasesearch.files.tables.cell_units import VOLTS_PER_UNIT, WATTS_PER_UNIT
from phasesearch.files.tables.cells import is_number
from phasesearch.files.tables.table import Table, parse_table
from phasesearch.files.tables.workbook import read_table_text
from phasesearch.problem.definition import Problem

# The ways of giving a size. Any of the others counts only where there is no amplitude.
SIZES = {
    "amplitude": ("amp", "ampl", "magnitude", "mag"),
    "weight": ("taper", "voltage"),
    "gain": ("relative_gain", "channel_gain", "level", "relative_level"),
    "attenuation": ("att", "attn", "atten", "attenuator", "loss"),
    "power": ("pwr", "relative_power", "incident_power"),
}
COLUMNS = {
    "element": ("port", "n", "no", "index", "idx", "number", "element_number", "element_no"),
    **SIZES,
    "phase_deg": ("angle", "ang", "phase_shift", "phase_shifter", "phase_angle"),
    "re": ("real", "real_part"),
    "im": ("imag", "imaginary", "imag_part", "imaginary_part"),
    "i": ("in_phase", "inphase"),  # only beside q: alone, it numbers the rows
    "q": ("quadrature",),
}
_NAMED_COLUMNS = {
    **COLUMNS,
    "name": ("source", "source_name", "port_name", "terminal", "label"),
    "beam": ("beam_id", "beam_index", "beam_name", "beam_number", "codeword"),
}
_OF_SETTINGS = ("channel", "code", "attenuator_code", "phase_code")
_PARTS = (("re", "im"), ("i", "q"))
_DECIBEL_ZEROS = {"db": 0.0, "dbw": 0.0, "dbm": -30.0}
_UNNAMED = {3: ("element", "amplitude", "phase_deg")}
_LARGEST = 1e100
_TURN_RAD = 6.3  # 2 pi, however it was rounded


def read_excitations(
    path: Path | str,
    count: int,
    warnings: list[str] | None = None,
    port_names: Sequence[str] | None = None,
    impedance_ohm: np.ndarray | None = None,
    beams: Sequence[str] = (),
    refuses_settings: bool = False,
) -> np.ndarray:
    """Complex excitations (count,) in element order, on the file's own scale. Any doubts are added to `warnings`.

    Rows that name their ports are matched to `port_names`. If such rows are in volts, as those of an HFSS terminal
    design are, the ports' reference impedances (count,) turn them into waves.

    With the names of several `beams` they are (beams, count): from a column beam, or from a codebook's rows.
    Where a feed adds to what its controls are set to, `refuses_settings` keeps a table of those from being misread.
    """
    warnings = [] if warnings is None else warnings
    table, doubts = _read(path), list[str]()
    if refuses_settings and (marks := [name for name in table.ignored if name in _OF_SETTINGS]):
        raise InputError(
            f"{path}: the column {marks[0]} shows that these are settings, which leave out the delays or the "
            "amplitudes of [feed]; give the whole excitations, as a run's quantised.csv and excitations.csv hold them"
        )
    rows = [_in_order(own, count, doubts, port_names, impedance_ohm) for own in by_beam(table, beams)]
    warnings += dict.fromkeys([*_doubts(table), *doubts])
    return np.array(rows) if beams else rows[0]


def _in_order(
    table: Table, count: int, warnings: list[str], port_names: Sequence[str] | None, impedance_ohm: np.ndarray | None
) -> np.ndarray:
    """One beam's."""
    weights, path = _weights(table), table.label
    if len(table) != count:
        raise InputError(
            f"{path}: has {len(table)} excitations, but the array has {count} elements; "
            "give one row for each, with amplitude 0 for a disabled one"
            + "".join(f" ({each})" for each in table.doubts)
        )
    if not 1 / _LARGEST < np.abs(weights).max() < _LARGEST:
        raise InputError(f"{path}: the amplitudes are all zero or out of range; scale them to a peak of 1")
    if "element" in table:
        return weights[element_order(table)]
    if "name" not in table:
        return weights
    weights = weights[order_by_name(table, port_names, warnings)]
    is_in_volts = table.units.get(_value_columns(table)[0]) in VOLTS_PER_UNIT
    return weights / np.sqrt(impedance_ohm.real) if is_in_volts and impedance_ohm is not None else weights


def _read(path: Path | str) -> Table:
    text = read_table_text(path, MAX_SMALL_TABLE_BYTES)
    if codeword.recognises(text):
        return codeword.read(text, str(path))
    table = parse_table(text, str(path), _NAMED_COLUMNS, unnamed=_UNNAMED)
    if "element" in table and "name" not in table and not any(map(is_number, table.texts("element"))):
        return table.renamed({"element": "name"})
    return table


def excitations_csv(weights: np.ndarray, heading: str = "element") -> str:
    """The text of an excitation file, with the elements counted from 1, on the scale that the weights have."""
    if weights.ndim == 2:
        return with_beam_column([excitations_csv(row, heading) for row in weights])
    rows = enumerate(zip(*amplitude_and_phase_deg(weights), strict=True), 1)
    lines = [f"{n},{amplitude:.{AMPLITUDE_DIGITS}f},{phase:.{PHASE_DIGITS}f}\n" for n, (amplitude, phase) in rows]
    return f"{heading},amplitude,phase_deg\n" + "".join(lines)


def channels_csv(problem: Problem, weights: np.ndarray) -> str:
    """The same for the channels of the feed that makes these excitations."""
    return excitations_csv(problem.by_beam(lambda own, row: own.feed.channels_on_scale(row), weights), "channel")


def values_of(table: Table, warnings: list[str]) -> np.ndarray:
    """The complex value of each row of another table with these columns."""
    values = _weights(table)
    warnings += _doubts(table) if table.row_word == "line" else []
    if np.abs(values).max() > _LARGEST:
        raise InputError(f"{table.label}: an amplitude is out of range")
    return values


def size_column(table: Table) -> str | None:
    """The column that gives the amplitudes, if there is one."""
    given = [name for name in SIZES if name in table]
    if len(given) > 1 and "amplitude" not in given:
        raise InputError(f"{table.label}: {given[0]} and {given[1]} both give the amplitude; keep one")
    return given[0] if given else None


def _value_columns(table: Table) -> tuple[str, str]:
    """The two columns that give the values: a size and the phase, or the real and imaginary parts."""
    parts = [pair for pair in _PARTS if all(name in table for name in pair)]
    if "phase_deg" in table and ("amplitude" in table or not parts) and (size := size_column(table)):
        return size, "phase_deg"
    if parts:
        return parts[0]
    found = ", ".join([*table.cells, *table.ignored])
    raise InputError(f"{table.label}: needs the columns amplitude and phase_deg, or re and im; it has {found}")


def _weights(table: Table) -> np.ndarray:
    first, second = _value_columns(table)
    if second == "phase_deg":
        return amplitudes_of(table, first) * np.exp(1j * np.radians(table.numbers(second)))
    return table.numbers(first) + 1j * table.numbers(second)


def _doubts(table: Table) -> list[str]:
    used = _value_columns(table)
    doubts = table.unread(*(name for name in COLUMNS if name not in ("element", *used)))
    if "attenuation" in used and "attenuation" not in table.units:
        doubts.append(f"{table.label}: the attenuation has no unit and is read as dB; head it attenuation_db if it is")
    return doubts + (phase_doubts(table) if "phase_deg" in used else [])


def phase_doubts(table: Table) -> list[str]:
    """A warning if phases with no unit could be radians."""
    has_unit = table.headed and "phase_deg" in table.units
    if has_unit or not 0 < np.abs(table.numbers("phase_deg")).max() <= _TURN_RAD:
        return []
    return [
        f"{table.label}: the phases have no unit and are read as degrees, but all lie within 2 pi; "
        "head the column phase_rad if they are radians, or phase_deg if they are not"
    ]


def amplitudes_of(table: Table, name: str = "amplitude") -> np.ndarray:
    """The linear fields that one of the `SIZES` columns stands for."""
    values, unit = table.numbers(name), table.units.get(name)
    negative = np.flatnonzero(values < 0)
    if name == "attenuation":
        if unit not in (None, "db"):
            raise InputError(f"{table.label}: the attenuation is in {unit!r}; give it in dB")
        if len(negative):
            fix = "give a loss as a positive number, or head the column gain_db if lower numbers are weaker"
            raise table.error(negative[0], f"the attenuation is negative; {fix}")
        return db_to_field(-values)
    if unit in _DECIBEL_ZEROS:
        return db_to_field(np.minimum(values, 3000) + _DECIBEL_ZEROS[unit])
    if unit not in (None, "linear", *WATTS_PER_UNIT, *VOLTS_PER_UNIT):
        raise InputError(f"{table.label}: the {name} is in {unit!r}; give it as a linear field or in dB")
    if name == "gain" and unit in (None, "linear"):
        raise InputError(
            f"{table.label}: cannot tell whether the gain is in dB, a ratio of fields or a ratio of powers; "
            "head the column gain_db, amplitude or power"
        )
    if len(negative):
        fix = f"head the column {name}_db if it is in dB, or add 180 degrees to the phase"
        raise table.error(negative[0], f"the {name} is negative; {fix}")
    if unit in VOLTS_PER_UNIT:
        return values * VOLTS_PER_UNIT[unit]
    return (
        np.sqrt(values * WATTS_PER_UNIT.get(unit or "w", 1.0)) if name == "power" or unit in WATTS_PER_UNIT else values
    )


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
