"""Signs that a file is cut short, where its format has no count and no last word to show it.

Each reader holds a file against what its format offers. These are the checks, and the cuts that none can see.

- HFSS .ffd, CST .ffs, GRASP .grd, MSI: the counts of rows and of blocks.
- NEC-2: the rows that the RP cards ask for, and the closing EN card or RUN TIME line. Unseen: a whole run missing from
  joined listings.
- FEKO .ffe: each block's counts, and that the last configuration, request or frequency does not stop before the others.
  Unseen: a whole last one missing.
- GRASP .cut: each cut's count, and that the last set has as many cuts as the first. Unseen: whole cuts missing from the
  only set, or whole last sets.
- CST ASCII, HFSS reports and our own tables: that the directions form a grid, and that every frequency, variation or
  element has as many. Unseen: a cut at the end of a sweep or between rows of the first, or whole last elements missing.
- HFSS index: XML and JSON must be complete, and every listed file there. Unseen: last rows missing from a text index.
- .npz, gzip and xz: the checksum and the ending.
- Touchstone: every matrix must be whole, and version 2 must match its count of frequencies or reach [End]. Unseen: last
  frequencies missing from version 1.

A file that stops inside its very last number is refused if the numbers above it all have more digits. A table without
exponents may have been typed so, and only draws a warning. Where the numbers vary in length, such a cut cannot be seen.
"""

import re
from collections.abc import Hashable, Iterable
from itertools import groupby

MID_NUMBER = (
    "the file ends in the middle of a number; it is cut short, so export it again (if it is whole, add a line break "
    "at its end)"
)
_TAIL_CHARACTERS = 20_000
_MOST_ROWS = 100  # that are looked at to see how the numbers of the last column are written
_FEWEST_ROWS, _FEWEST_WITH_EXPONENTS = 8, 3  # Fewer may be alike by chance.
_NUMBER = re.compile(r"[+-]?\d*(\.\d*)?(e[+-]?\d*)?")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(e[+-]?\d*)?")


def ends_in_mid_number(text: str) -> bool:
    """Whether the last line has no line break, and its last number lacks digits that all those above it have.

    Numbers that are written with as few digits as they need give no such sign.
    """
    if not text[-1:].strip():
        return False
    *above, last_line = map(str.strip, text[-_TAIL_CHARACTERS:].lower().split("\n")[-_MOST_ROWS:])
    shape, last = _shape(last_line), _last_number(last_line)
    cells = [cell for line in above if _shape(line) == shape and (cell := _last_number(line))]
    have_exponents = all("e" in cell and "." in cell for cell in cells[-_FEWEST_ROWS:])
    cells = cells[-_FEWEST_ROWS:] if have_exponents else cells
    if not last or len(cells) < (_FEWEST_WITH_EXPONENTS if have_exponents else _FEWEST_ROWS):
        return False
    if have_exponents and "e" not in last and last.strip("+-0."):
        return True
    lengths = set(map(_fraction_length, cells))
    return len(lengths) == 1 and _fraction_length(last) < lengths.pop()


def _shape(line: str) -> tuple[int, bool]:
    """What tells rows from the lines between them: the number of cells, and whether the first is a word."""
    return len(re.split(r"[\s;]+" if re.search(r"[\s;]", line) else ",", line)), line[:1].isalpha()


def _fraction_length(cell: str) -> int:
    """The characters from the decimal point on."""
    return len(cell.lstrip("+-0123456789"))


def _last_number(line: str) -> str:
    """The line's last cell, with a decimal point. It is empty unless it is a number or the start of one."""
    *others, cell = re.split(r"[\s;]", line[-80:])
    cell = cell.replace(",", ".") if others and _DECIMAL_COMMA.fullmatch(cell) else cell.rpartition(",")[2]
    return cell if _NUMBER.fullmatch(cell) else ""


def last_group_is_short(blocks: Iterable[tuple[Hashable, Hashable]]) -> bool:
    """Whether the last group of blocks goes as the one before it does, but stops sooner.

    Each block is given, in the file's order, as its group and its name within that group.
    """
    groups = [list(dict.fromkeys(name for _, name in run)) for _, run in groupby(blocks, lambda block: block[0])]
    return len(groups) > 1 and groups[-1] != groups[-2] and groups[-1] == groups[-2][: len(groups[-1])]
