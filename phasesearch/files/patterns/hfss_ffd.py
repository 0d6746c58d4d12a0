"""HFSS far-field data (.ffd): two lines of angles, then blocks of r E in volts with phi running fastest."""

import re
from pathlib import Path

import numpy as np

from phasesearch.files.patterns.lines import Lines, first_lines, parse_row, parse_value
from phasesearch.files.patterns.pattern import HERTZ, LARGEST_NUMBER, Drive, Pattern, PatternFile, complex_pairs

FORMAT = "HFSS .ffd"
USUAL_DRIVE = Drive(1.0, "incident", "is HFSS's default, as the file states none")
_FREQUENCY_LINE = re.compile(r"freq[a-z]*[\s:=,]+(\S{1,40}?)\s*([kmgt]?hz)?", re.IGNORECASE)


def recognises(head: str) -> bool:
    theta, phi, third = first_lines(head, 3)
    return bool(parse_row(theta, 3) and parse_row(phi, 3) and (third[:4].lower() == "freq" or parse_row(third, 4)))


def read(text: str, path: Path) -> PatternFile:
    lines = Lines(text, path)
    theta, phi = _axis(lines, "theta"), _axis(lines, "phi")
    labelled = lines.peek()[:4].lower() == "freq"
    blocks = lines.count(_labelled_number(lines, "Frequencies"), "the number of frequencies") if labelled else 1
    patterns: list[Pattern] = []
    for _ in range(blocks):
        frequency_hz = _labelled_number(lines, "Frequency") if labelled else None
        line, values = lines.number(), complex_pairs(lines.rows(theta[2] * phi[2], 4))
        if not patterns:  # only now are the counts known to be true
            theta_deg, phi_deg = np.repeat(np.linspace(*theta), phi[2]), np.tile(np.linspace(*phi), theta[2])
        patterns.append(
            Pattern(theta_deg=theta_deg, phi_deg=phi_deg, values=values, line=line, frequency_hz=frequency_hz)
        )
    lines.expect_end()
    return PatternFile(path=path, format=FORMAT, patterns=patterns, quantity="volts", usual_drive=USUAL_DRIVE)


def _axis(lines: Lines, name: str) -> tuple[float, float, int]:
    first, last, count = lines.numbers(3, f"the first {name}, the last and their count")
    return first, last, lines.count(count, f"the count of {name} values (the third number, which is not a step)")


def _labelled_number(lines: Lines, label: str) -> float:
    line = lines.take(f"a line '{label} ...'")
    match = _FREQUENCY_LINE.fullmatch(line)
    if not match or not 0 < (value := parse_value(match[1]) or 0) < LARGEST_NUMBER:
        raise lines.error(f"expected '{label}' and a number, but found {line[:60]!r}; check the header's counts", -1)
    return value * HERTZ[(match[2] or "hz").lower()]
