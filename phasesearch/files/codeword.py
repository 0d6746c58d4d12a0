"""Excitations as a beamforming codebook holds them: `(re,im)` pairs, with one row for each beam."""

import re

from phasesearch.errors import InputError
from phasesearch.files.tables.lines import is_data
from phasesearch.files.tables.table import Table

_PAIR = re.compile(r"\(([^(),]*),([^(),]*)\)")
_BETWEEN_PAIRS = ' \t,;|"[]'
_OPENING = re.compile(r'[\s"\[]*\(\s*[-+\u2212]?\.?\d')


def recognises(text: str) -> bool:
    return bool(_OPENING.match(next(filter(is_data, text.split("\n")), "")))


def read(text: str, label: str) -> Table:
    """The columns re and im, from one row of pairs or one pair on each line. Several rows of pairs have a beam too."""
    rows = {number: line for number, line in enumerate(text.split("\n"), 1) if is_data(line)}
    pairs: list[tuple[str, str]] = []
    lines: list[int] = []
    beams: list[str] = []
    for beam, (number, line) in enumerate(rows.items(), 1):
        if left := _PAIR.sub("", line).strip(_BETWEEN_PAIRS):
            raise InputError(f"{label}, line {number}: {left[:30]!r} is not a pair (re,im) of numbers")
        pairs += (own := _PAIR.findall(line))
        lines += [number] * len(own)
        beams += [str(beam)] * len(own)
    cells = {"re": [real for real, _ in pairs], "im": [imaginary for _, imaginary in pairs]}
    return Table(label, cells | ({"beam": beams} if 1 < len(rows) < len(pairs) else {}), lines)
