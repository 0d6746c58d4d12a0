"""TICRA GRASP cuts (.cut): a title, a line of parameters and rows of two complex components, over and over."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasesearch.antenna.tabulated.polarization import from_circular, from_ludwig3
from phasesearch.files.patterns.lines import Lines, first_lines, parse_row
from phasesearch.files.patterns.pattern import HERTZ, Pattern, PatternFile, complex_pairs

_MOST_TITLES = 3  # GRASP writes one, which may be blank; other programs write more
_BASES = {1: "theta, phi", 2: "rhcp, lhcp", 3: "ludwig3-x, ludwig3-y"}
_FREQUENCY = re.compile(r"(?<![\d.])(\d{1,12}(?:\.\d{0,20})?(?:e[+-]?\d{1,2})?)\s*([kmgt]?hz)\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class _Cut:
    """`key` is its kind (1 polar, 2 conical) and its fixed angle; `values` are E_theta and E_phi."""

    key: tuple[float, float]
    theta_deg: np.ndarray
    phi_deg: np.ndarray
    values: np.ndarray
    basis: str
    frequency_hz: float | None
    line: int


def recognises(head: str) -> bool:
    lines = first_lines(head, _MOST_TITLES + 2)
    return any(
        (found := _parameters(lines[i])) and found[2] % 1 == 0 and _is_field_row(lines[i + 1], found)
        for i in range(_MOST_TITLES + 1)
    )


def read(text: str, path: Path) -> PatternFile:
    lines = Lines(text, path)
    sets: list[dict[tuple[float, float], _Cut]] = []
    frequency_hz = None
    while lines.left:
        cut = _read_cut(lines, frequency_hz)
        if not sets or cut.key in sets[-1] or cut.frequency_hz != frequency_hz:
            sets.append({})
        frequency_hz = cut.frequency_hz
        sets[-1][cut.key] = cut
    if len(sets[-1]) < len(sets[0]):
        raise lines.error(f"the last set has {len(sets[-1])} of {len(sets[0])} cuts; the file is cut short")
    patterns = []
    for cuts in (list(found.values()) for found in sets):
        theta, phi, values = (
            np.concatenate([getattr(c, key) for c in cuts]) for key in ("theta_deg", "phi_deg", "values")
        )
        patterns.append(
            Pattern(theta_deg=theta, phi_deg=phi, values=values, line=cuts[0].line, frequency_hz=cuts[0].frequency_hz)
        )
    return PatternFile(
        path=path, format="GRASP .cut", patterns=patterns, quantity="gain", basis=cut.basis, ports_are_sure=False
    )


def _parameters(line: str) -> list[float] | None:
    """V_INI, V_INC, V_NUM, C, ICOMP, ICUT and NCOMP. Some writers leave out the last two."""
    short = parse_row(line, 5)
    return [*short, 1, 2] if short else parse_row(line, 7)


def _is_field_row(line: str, parameters: list[float]) -> bool:
    return parameters[6] in (2, 3) and parse_row(line, 2 * int(parameters[6])) is not None


def _read_cut(lines: Lines, frequency_hz: float | None) -> _Cut:
    """`frequency_hz` holds unless the title gives another."""
    title = ""
    for _ in range(_MOST_TITLES):
        if parse_row(lines.peek(), 4):
            raise lines.error("expected a cut's title and parameters, but found a row; V_NUM above does not match")
        title += "" if _parameters(lines.peek()) else lines.take("a cut's parameters")[:200] + " "
    line = lines.take("a cut's parameters")
    if (parameters := _parameters(line)) is None or not all(abs(value) < 1e9 for value in parameters):
        raise lines.error(f"expected V_INI V_INC V_NUM C ICOMP ICUT NCOMP, but found {line[:60]!r}", -1)
    first, step, count, fixed, basis, kind, components = parameters
    if components != 2:
        raise lines.error(f"NCOMP is {components:g}; only far fields (NCOMP 2) are read", -1)
    if basis not in _BASES:
        raise lines.error(f"ICOMP {basis:g} is not a field with its phase; export theta_phi, circular or linear", -1)
    if kind not in (1, 2):
        raise lines.error(f"ICUT is {kind:g}; only polar (1) and conical (2) cuts are read", -1)
    number = lines.number()
    values = complex_pairs(lines.rows(lines.count(count, "V_NUM"), 4))
    swept, held = first + step * np.arange(len(values)), np.full(len(values), fixed)
    theta, phi = (swept, held) if kind == 1 else (held, swept)
    if basis != 1:
        values = from_ludwig3(from_circular(values) if basis == 2 else values, phi)
    match = _FREQUENCY.search(title)
    frequency_hz = float(match[1]) * HERTZ[match[2].lower()] if match else frequency_hz
    return _Cut((kind, fixed), theta, phi, values, _BASES[int(basis)], frequency_hz or None, number)
