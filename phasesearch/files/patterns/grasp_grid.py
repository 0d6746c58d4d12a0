"""TICRA GRASP grids (.grd): free text down to ++++, then one grid of complex components for each set."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from phasesearch.antenna.tabulated.grid import angles_deg
from phasesearch.antenna.tabulated.planes import Plane, directions_of
from phasesearch.files.limits import MAX_ELEMENTS, MAX_LINES
from phasesearch.files.patterns import grasp
from phasesearch.files.patterns.lines import Lines, parse_value
from phasesearch.files.patterns.pattern import HERTZ, Pattern, PatternFile, complex_pairs, frequencies_in

FORMAT = "GRASP .grd"
_MARK = re.compile(r"^[ \t]*\+{4}.*\n\s*\d+\s*\n\s*\d+(?:[ \t,]+-?\d+){3}", re.MULTILINE)
_FREQUENCY_NOT_FINITE = re.compile(
    r"^FREQUENC(Y|IES)\b[^:\n]{0,20}:[\s\d.,ed+-]*(nan|inf(inity)?)\b", re.IGNORECASE | re.MULTILINE
)
_THETA_PHI = 7
# By IGRID: the coordinates, and the sign of X in them.
_PLANES: dict[float, tuple[Plane, int]] = {
    1: ("uv", 1),
    4: ("azimuth", -1),
    5: ("polar", -1),
    6: ("elevation", -1),
    9: ("azimuth", 1),
    10: ("elevation", 1),
}


def recognises(head: str) -> bool:
    return bool(_MARK.search(head) or re.match(r"\s*VERSION: TICRA-EM-FIELD.*\n\s*Field data in grid", head))


def read(text: str, path: Path) -> PatternFile:
    lines, header = Lines(text, path), []
    while not (line := lines.take("the line ++++")).startswith("++++"):
        header.append(line)
    if _FREQUENCY_NOT_FINITE.search("\n".join(header)):
        raise lines.error("a frequency above this line is NaN or infinite", -1)
    if (kind := lines.numbers(1, "KTYPE")[0]) != 1:
        raise lines.error(f"KTYPE is {kind:g}; only the standard grid (1) is read", -1)
    count, basis, components, grid = lines.numbers(4, "NSET ICOMP NCOMP IGRID")
    if (count := lines.count(count, "NSET")) > MAX_ELEMENTS:
        raise lines.error(f"NSET is over the limit of {MAX_ELEMENTS:,} sets", -1)
    if grid not in (_THETA_PHI, *_PLANES):
        known = ", ".join(map(str, sorted([_THETA_PHI, *_PLANES])))
        raise lines.error(
            f"IGRID {grid:g} is no grid of directions ({known}), but a near field; export a far field", -1
        )
    grasp.check_components(basis, components, lines)
    centres = [lines.numbers(2, "a set's IX IY") for _ in range(count)]
    patterns = [_read_set(lines, centre, int(basis), int(components), grid) for centre in centres]
    lines.expect_end()
    listed_hz, warnings = _frequencies("\n".join(header)), []
    if len(listed_hz) in (1, count):
        patterns = [replace(each, frequency_hz=hz) for each, hz in zip(patterns, listed_hz * count, strict=False)]
    elif listed_hz:
        warnings.append(f"{path}: lists {len(listed_hz)} frequencies for {count} sets, so no set is given one")
    return PatternFile(
        path=path,
        format=FORMAT,
        patterns=patterns,
        quantity="gain",
        basis=grasp.BASES[int(basis)],
        warnings=tuple(warnings),
        ports_are_sure=False,
    )


def _frequencies(header: str) -> list[float]:
    """From a list under FREQUENCIES [GHz]:, or from an older line FREQUENCY: with a list or a range."""
    if listed := re.search(
        r"FREQUENCIES\s*\[\s*([kmgt]?hz)\s*\]\s*:([\s\d.,ed+-]*)$", header, re.IGNORECASE | re.MULTILINE
    ):
        values = [parse_value(cell) or 0.0 for cell in listed[2].split()]
        return [value * HERTZ[listed[1].lower()] for value in values if 0 < value < 1e20]
    if not (line := re.search(r"^FREQUENCY\s*:(.*)", header, re.IGNORECASE | re.MULTILINE)):
        return []
    found_hz, steps = frequencies_in(line[1]), re.search(r"number_of_frequencies\D{0,9}(\d{1,5})", line[1])
    return np.linspace(found_hz[0], found_hz[-1], int(steps[1])).tolist() if steps and found_hz else found_hz


def _read_set(lines: Lines, centre: list[float], basis: int, components: int, grid: float) -> Pattern:
    start, end = np.reshape(lines.numbers(4, "XS YS XE YE"), (2, 2))
    *counts, is_limited = lines.numbers(3, "NX NY KLIMIT")
    across, down = (lines.count(count, name) for count, name in zip(counts, ("NX", "NY"), strict=True))
    if is_limited not in (0, 1) or (across * down > MAX_LINES and not is_limited):
        raise lines.error(f"KLIMIT must be 0 or 1, and NX times NY at most {MAX_LINES:,}", -1)
    line = lines.number()
    if is_limited:
        steps, rows = _short_rows(lines, across, down, 2 * components)
    else:
        rows = lines.rows(across * down, 2 * components)
        steps = np.column_stack(np.divmod(np.arange(len(rows)), across)[::-1])
    places = start + (end - start) / np.maximum(np.array([across, down]) - 1, 1) * (steps + centre)
    plane, sign = _PLANES.get(grid, (None, 1))
    if plane is None:
        phi, theta = places.T
    else:
        places = (places if plane == "uv" else np.radians(places)) * [sign, 1]
        seen = np.hypot(*places.T) <= {"uv": 1 + 1e-9, "polar": np.pi}.get(plane, np.inf)
        if not seen.any():
            raise lines.error("no sample of the set above lies in a visible direction", -1)
        places, rows = places[seen], rows[seen]
        theta, phi = angles_deg(directions_of(plane, places))
    values = grasp.far_field(complex_pairs(rows), basis, theta, phi, f"{lines.path}, line {line}")
    return Pattern(theta_deg=theta, phi_deg=phi, values=values, line=line, plane=plane and (plane, places))


def _short_rows(lines: Lines, across: int, down: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's column and row (K, 2) and its numbers, where each row opens with its first column and length."""
    steps, rows = [np.empty((0, 2))], [np.empty((0, width))]
    for row in range(down):
        first, count = lines.numbers(2, "a row's IS IN")
        if count and not (first % 1 == count % 1 == 0 and first >= 1 and 0 < count <= across - first + 1):
            raise lines.error(f"IS IN must pick some of the {across} columns", -1)
        if count:
            rows.append(lines.rows(int(count), width))
            steps.append(np.column_stack([first - 1 + np.arange(count), np.full(int(count), row)]))
    if len(rows) == 1:
        raise lines.error("every row of the set above is empty", -1)
    return np.concatenate(steps), np.concatenate(rows)
