"""Matches a table's headings, in any letter case and with or without a unit, to the columns a reader knows."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

Columns = Mapping[str, Sequence[str]]

_SPELLINGS = {
    "m": "m meter meters metre metres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "um": "um \u03bcm micron microns micrometer micrometers micrometre micrometres",
    "in": "in inch inches",
    "mil": "mil mils thou",
    "ft": "ft foot feet",
    "wavelengths": "wavelengths wavelength lambda wl \u03bb",
    "deg": "deg degree degrees",
    "rad": "rad radian radians",
    "db": "db dbi",
    "dbd": "dbd",
    "dbm": "dbm",
    "dbw": "dbw",
    "linear": "lin linear",
    "v": "v volt volts",
    "mv": "mv",
    "w": "w watt watts",
    "mw": "mw",
    "uw": "uw \u03bcw",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_INCH_MARK = re.compile("[(\\[](?:\"|''|\u201d|\u2032\u2032)[)\\]]")
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\s*")


def plain_words(heading: str) -> str:
    """Lower-case words joined by underscores: "Phase (°)" gives "phase_deg"."""
    heading = unicodedata.normalize("NFKC", heading).casefold().replace("\xb0", " deg ")
    heading = _INCH_MARK.sub(" in ", heading)
    return "_".join(re.findall(r"[^\W_]+", heading))


def match_heading(heading: str, columns: Columns) -> tuple[str, str | None] | None:
    """The column that a heading names and the unit that it gives, if any. An unknown unit is kept as written."""
    if len(heading) > 200:
        return None
    words = plain_words(heading)
    stem, _, last = words.rpartition("_")
    readings: list[tuple[str, str | None]] = [(words, None)]
    if last in UNITS:
        readings.append((stem.removesuffix("_in"), UNITS[last]))
    elif bracketed := _BRACKETED.fullmatch(heading):
        readings.append((plain_words(bracketed[1]), plain_words(bracketed[2]) or None))
    for text, unit in readings:
        for name, aliases in columns.items():
            if text in (name, name.removesuffix("_deg").removesuffix("_db"), *aliases):
                return name, "deg" if text.endswith("_deg") else unit
    return None
