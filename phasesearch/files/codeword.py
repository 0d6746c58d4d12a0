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
    """The columns re and im, from one row of pairs or from one pair on each line."""
    rows = {number: line for number, line in enumerate(text.split("\n"), 1) if is_data(line)}
    pairs: list[tuple[str, str]] = []
    lines: list[int] = []
    for number, line in rows.items():
        if left := _PAIR.sub("", line).strip(_BETWEEN_PAIRS):
            raise InputError(f"{label}, line {number}: {left[:30]!r} is not a pair (re,im) of numbers")
        own = _PAIR.findall(line)
        if len(own) > 1 and len(rows) > 1:
            raise InputError(
                f"{label}: is a codebook of {len(rows):,} rows, and one set of excitations is read at a time; "
                "save the row that you want in a file of its own"
            )
        pairs += own
        lines += [number] * len(own)
    return Table(label, {"re": [real for real, _ in pairs], "im": [imaginary for _, imaginary in pairs]}, lines)
