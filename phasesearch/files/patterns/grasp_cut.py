"""TICRA GRASP cuts (.cut): a title, a line of parameters and rows of complex components, over and over."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasesearch.files.patterns import grasp
from phasesearch.files.patterns.lines import Lines, first_lines, parse_row
from phasesearch.files.patterns.pattern import Pattern, PatternFile, complex_pairs, frequencies_in

FORMAT = "GRASP .cut"
_MOST_TITLES = 3  # GRASP writes one, which may be blank; other programs write more
_ROWS_LOOKED_AT = 3


@dataclass(frozen=True, eq=False)
class _Cut:
    """`key` is its kind (1 polar, 2 conical) and its fixed angle. `values` are the file's own components."""

    key: tuple[float, float]
    theta_deg: np.ndarray
    phi_deg: np.ndarray
    values: np.ndarray
    basis: int
    frequency_hz: float | None
    line: int

    def repeats(self, other: "_Cut") -> bool:
        is_alike = (self.key, self.frequency_hz) == (other.key, other.frequency_hz)
        return is_alike and np.array_equal(self.values, other.values)


def recognises(head: str) -> bool:
    """A line of parameters that GRASP could have written, and then rows as wide as it says."""
    lines = first_lines(head, _MOST_TITLES + 1 + _ROWS_LOOKED_AT)
    for index in range(_MOST_TITLES + 1):
        if found := _parameters(lines[index]):
            _, _, count, _, basis, kind, components = found
            if not (count >= 1 and count % 1 == 0 and abs(basis) in range(1, 10) and kind in (1, 2, 3)):
                continue
            rows = lines[index + 1 :][: int(min(count, _ROWS_LOOKED_AT))]
            if components in (2, 3) and all(
                parse_row(row, 2 * int(components)) for row in [rows[0], *filter(None, rows)]
            ):
                return True
    return False


def read(text: str, path: Path) -> PatternFile:
    lines = Lines(text, path)
    sets: list[dict[tuple[float, float], _Cut]] = []
    last = None
    while lines.left:
        cut = _read_cut(lines, last)
        if last and cut.repeats(last):
            continue
        if not last or cut.key in sets[-1] or cut.frequency_hz != last.frequency_hz:
            sets.append({})
        sets[-1][cut.key] = last = cut
    if len(sets[-1]) < len(sets[0]):
        raise lines.error(f"the last set has {len(sets[-1])} of {len(sets[0])} cuts; the file is cut short")
    patterns = []
    for cuts in (list(found.values()) for found in sets):
        theta, phi, values = (
            np.concatenate([getattr(c, key) for c in cuts]) for key in ("theta_deg", "phi_deg", "values")
        )
        first = cuts[0]
        values = grasp.far_field(values, first.basis, theta, phi, f"{path}, line {first.line}")
        patterns.append(
            Pattern(theta_deg=theta, phi_deg=phi, values=values, line=first.line, frequency_hz=first.frequency_hz)
        )
    return PatternFile(
        path=path, format=FORMAT, patterns=patterns, quantity="gain", basis=grasp.BASES[cut.basis], ports_are_sure=False
    )


def _parameters(line: str) -> list[float] | None:
    """V_INI, V_INC, V_NUM, C, ICOMP, ICUT and NCOMP. Some writers leave out the last two."""
    short = parse_row(line, 5)
    return [*short, 1, 2] if short else parse_row(line, 7)


def _read_cut(lines: Lines, last: _Cut | None) -> _Cut:
    """The frequency of the `last` cut holds unless the title gives another."""
    title = ""
    for _ in range(_MOST_TITLES):
        if parse_row(lines.peek(), 4) or parse_row(lines.peek(), 6):
            raise lines.error("expected a cut's title and parameters, but found a row; V_NUM above does not match")
        title += "" if _parameters(lines.peek()) else lines.take("a cut's parameters")[:200] + " "
    line = lines.take("a cut's parameters")
    if (parameters := _parameters(line)) is None or not all(abs(value) < 1e9 for value in parameters):
        raise lines.error(f"expected V_INI V_INC V_NUM C ICOMP ICUT NCOMP, but found {line[:60]!r}", -1)
    first, step, count, fixed, basis, kind, components = parameters
    grasp.check_components(basis, components, lines)
    if kind not in (1, 2):
        raise lines.error(f"ICUT is {kind:g}; only polar (1) and conical (2) cuts are read", -1)
    if last and (basis, components) != (last.basis, last.values.shape[1]):
        raise lines.error("ICOMP or NCOMP differs from that of the cut above; export all cuts alike", -1)
    number = lines.number()
    values = complex_pairs(lines.rows(lines.count(count, "V_NUM"), 2 * int(components)))
    swept, held = first + step * np.arange(len(values)), np.full(len(values), fixed)
    theta, phi = (swept, held) if kind == 1 else (held, swept)
    frequency_hz = next(iter(frequencies_in(title)), last.frequency_hz if last else None)
    return _Cut((kind, fixed), theta, phi, values, int(basis), frequency_hz or None, number)
