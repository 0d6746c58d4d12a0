"""The frequencies and matrices of a Touchstone file as it lists them, held against its counts and its ending."""

from array import array
from typing import NamedTuple

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.files.patterns.pattern import HERTZ, LARGEST_NUMBER, complex_pairs, from_polar
from phasesearch.files.touchstone.sections import NumberedText, Sections

_NOISE_NUMBERS = 5
_MOST_DB = 600


class ListedMatrices(NamedTuple):
    """`matrices` (F, P, P) are of the file's own kind and modes. `starts` holds the line of each frequency."""

    frequencies_hz: np.ndarray
    matrices: np.ndarray
    starts: list[int]


def read_matrices(sections: Sections, ports: int, is_version_2: bool) -> ListedMatrices:
    shape = sections.choice("matrix format", ("full", "lower", "upper"))
    is_by_column = sections.choice("two port data order", ("21_12", "12_21")) == "21_12" and ports == 2
    entries = ports**2 if shape == "full" else ports * (ports + 1) // 2
    rows = _version_2_rows(sections) if is_version_2 else _version_1_rows(sections, ports)
    records, starts = _records(sections, rows, ports, 1 + 2 * entries)
    if is_version_2:
        _check_ending(sections, len(records))
    values = _complex_values(records, starts, sections)
    if shape == "full":
        matrices = values.reshape(-1, ports, ports)
        matrices = matrices.swapaxes(1, 2) if is_by_column else matrices
    else:  # A triangle stands for a symmetric matrix, so the order of a two-port's data makes no difference.
        row, column = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
        matrices = np.empty((len(values), ports, ports), complex)
        matrices[:, row, column] = matrices[:, column, row] = values
    return ListedMatrices(records[:, 0] * HERTZ[sections.options.unit], matrices, starts)


def _version_1_rows(sections: Sections, ports: int) -> list[NumberedText]:
    """A two-port's noise data are left out. They open with five numbers, at no more than the last frequency."""
    rows = [*sections.keywords[""], *sections.keywords.get("version", [])[1:]]
    total, last_frequency = 0, -np.inf
    for place, row in enumerate(rows if ports == 2 else ()):
        values = sections.numbers(row)
        if total % (1 + 2 * ports**2) == 0:
            if len(values) == _NOISE_NUMBERS and values[0] <= last_frequency:
                _check_noise(sections, rows[place:])
                return rows[:place]
            last_frequency = values[0]
        total += len(values)
    return rows


def _check_noise(sections: Sections, rows: list[NumberedText]) -> None:
    for row in rows:
        if len(sections.numbers(row)) != _NOISE_NUMBERS:
            raise sections.error(
                row.line, f"noise data begin on line {rows[0].line}, but this is no row of {_NOISE_NUMBERS} numbers"
            )


def _version_2_rows(sections: Sections) -> list[NumberedText]:
    if "network data" not in sections.keywords:
        raise sections.error(sections.last_line, "the file ends with no [Network Data]; it is cut short")
    for keyword in ("", "end information", "end"):
        if stray := [row for row in sections.keywords.get(keyword, []) if row.text]:
            raise sections.error(stray[0].line, f"{stray[0].text[:60]!r} is no comment, and is not in [Network Data]")
    return [row for row in sections.keywords["network data"] if row.text]


def _records(sections: Sections, rows: list[NumberedText], ports: int, size: int) -> tuple[np.ndarray, list[int]]:
    """Each frequency's numbers (F, size), and the line that it starts on."""
    numbers, starts = array("d"), []
    for row in rows:
        values, filled = sections.numbers(row), len(numbers) % size
        if filled + len(values) > size:
            raise sections.error(
                row.line, f"the numbers here do not fit a matrix of {ports} ports; check the .sNp ending"
            )
        if not filled:
            starts.append(row.line)
        numbers.extend(values)
    if len(numbers) % size or not numbers:
        raise sections.error(
            rows[-1].line if rows else sections.last_line,
            f"the file ends before a matrix of {ports} ports is whole; it is cut short",
        )
    return np.frombuffer(numbers).reshape(-1, size), starts


def _check_ending(sections: Sections, frequencies: int) -> None:
    """Many files lack the count or the ending. Either shows that no frequency is missing."""
    stated = sections.count("number of frequencies")
    if stated not in (None, frequencies):
        raise sections.keyword_error(
            "number of frequencies",
            f"{stated:,} frequencies are announced, but the file holds {frequencies:,}; it is cut short or edited",
        )
    if stated is None and not {"end", "noise data"} & set(sections.keywords):
        raise sections.error(sections.last_line, "the file has no [End]; it is cut short, or if it is whole, add that")


def _complex_values(records: np.ndarray, starts: list[int], sections: Sections) -> np.ndarray:
    form, first, second = sections.options.form, records[:, 1::2], records[:, 2::2]
    is_sound = np.abs(records) < LARGEST_NUMBER
    if form == "db":
        is_sound[:, 1::2] = first < _MOST_DB  # scikit-rf writes a zero as -inf dB
    if len(bad := np.flatnonzero(~is_sound.all(axis=1))):
        raise sections.error(starts[bad[0]], "the matrix that starts here has a value that is NaN or infinite")
    if form == "ri":
        return complex_pairs(records[:, 1:])
    return from_polar(db_to_field(first) if form == "db" else first, second)
