"""Single cells of a table: numbers as people write them, and text that a spreadsheet will not run."""

import re

from phasesearch.files.tables.headings import UNITS, plain_words

_FORMULA_STARTS = ("=", "+", "-", "@")
TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u2009": " ", "\u202f": " "})
TYPOGRAPHY |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width digits and signs
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.IGNORECASE | re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_WITH_UNIT = re.compile(r"(.{0,40}[\d.,])\s?([^\W\d_]{1,12})")


def safe_cell(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS) else text


def parse_number(cell: str, decimal_mark: str) -> float | None:
    """The cell's value if `decimal_mark` ("." or ",") is the decimal mark, or None if it is then no number."""
    cell = cell.translate(TYPOGRAPHY).strip().removeprefix("'").removesuffix("\xb0")
    if not _NUMBER[decimal_mark].fullmatch(cell):
        return None
    for group in ("," if decimal_mark == "." else ".", " ", "'"):
        cell = cell.replace(group, "")
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def is_number(cell: str) -> bool:
    return any(parse_number(cell, mark) is not None for mark in ".,")


def split_unit(cell: str) -> tuple[str, str | None]:
    """The number and the unit of a cell such as 0.25W or -90 deg. Any other cell is kept whole, with None."""
    match = _WITH_UNIT.fullmatch(cell) if cell[-1:].isalpha() else None
    if match and (unit := UNITS.get(plain_words(match[2]))) and is_number(match[1]):
        return match[1], unit
    return cell, None


def is_quantity(cell: str) -> bool:
    """Whether it is a number, with or without a unit."""
    return is_number(split_unit(cell)[0])
