"""MSI / Planet files (.msi, .pln): a gain, and the loss in the horizontal and in the vertical plane.

The boresight lies along +z, the horizontal plane is that of x and z, and +y is up.
"""

import re
from pathlib import Path

import numpy as np

from phasesearch.antenna.tabulated.planes import places_of
from phasesearch.antenna.units import DIPOLE_DBI, db_to_field, directions_from_angles
from phasesearch.errors import InputError
from phasesearch.files.patterns.lines import Lines, parse_value
from phasesearch.files.patterns.pattern import Pattern, PatternFile

FORMAT = "MSI / Planet"
_SECTION = re.compile(r"^[ \t]*(horizontal|vertical)[ \t,;:]+(\d{1,9})[ \t,;]*$", re.IGNORECASE | re.MULTILINE)
_UNIT = r"[(\[]?(dbi[cl]?|dbd|db)?[)\]]?"
_GAIN = re.compile(rf"gain\s*{_UNIT}[\s:=,;]+([+-]?[\d.,]{{1,20}}?)[\s,;]*{_UNIT}[\s,;]*")
_UNIT_KEY = re.compile(r"gain[\s_-]?units?\b")
_UNIT_VALUE = re.compile(rf"[\s:=,;]*{_UNIT}[\s,;]*")
_STEP_DEG = 1.0
_AGREES_DB = 0.1
_MOST_DB = 300
_NOTES = (
    "the boresight is the element's normal; the horizontal plane lies along x, with its angles growing toward +x, "
    "and the vertical plane along y, with +y up",
    "there is no phase, and off those two planes the pattern is an estimate",
)


def recognises(head: str) -> bool:
    return bool(_SECTION.search(head))


def read(text: str, path: Path) -> PatternFile:
    lines, cuts = Lines(text, path, ("#", "//")), {}
    gain_db, units, own_units = None, set[str](), set[str]()
    while lines.left:
        line = lines.take("the end").lower()
        if section := _SECTION.match(line):
            if section[1] in cuts:
                raise lines.error(f"{section[1].upper()} comes twice; keep one pattern in each file", -1)
            cuts[section[1]] = _read_cut(lines, int(section[2]))
        elif key := _UNIT_KEY.match(line):
            if not (found := _UNIT_VALUE.fullmatch(line, key.end())):
                raise lines.error(f"the gain's unit must be dBd, dBi or dBic, but found {line[:60]!r}", -1)
            units.add(found[1])
        elif re.match(r"gain(?![\w])", line):
            found = _GAIN.fullmatch(line)
            if not found or (value := parse_value(found[2])) is None or abs(value) > _MOST_DB:
                raise lines.error(f"expected GAIN and a number in dBd or dBi, but found {line[:60]!r}", -1)
            gain_db, own_units = value, {found[1], found[3]}
        elif cuts and re.match(r"[+-]?[\d.]", line):
            raise lines.error("more rows follow than the count above announces", -1)
    if missing := [name.upper() for name in ("horizontal", "vertical") if name not in cuts]:
        raise lines.error(f"the file ends with no {missing[0]} cut; it is cut short, so fetch it again")
    if gain_db is None:
        raise InputError(f"{path}: has no GAIN line; add one, such as GAIN 15 dBi")
    gain_dbi, note = _in_dbi(gain_db, units | own_units, path)
    theta, phi = (axis.ravel() for axis in np.mgrid[0 : 180 + _STEP_DEG : _STEP_DEG, 0:360:_STEP_DEG])
    azimuth, elevation = np.degrees(places_of("azimuth", directions_from_angles(theta, phi))).T
    field = db_to_field(gain_dbi - _loss_db(cuts["horizontal"], cuts["vertical"], azimuth, -elevation))
    pattern = Pattern(theta_deg=theta, phi_deg=phi, values=field[:, None] + 0j)
    return PatternFile(
        path=path,
        format=FORMAT,
        patterns=[pattern],
        quantity="gain",
        basis="scalar",
        notes=(*_NOTES, note),
        is_estimate=True,
    )


def _in_dbi(gain_db: float, units: set[str], path: Path) -> tuple[float, str]:
    """The gain, and a note on it. `units` are those that GAIN and GAIN_UNIT give."""
    is_dbi = bool(units & {"dbi", "dbic", "dbil"})
    if is_dbi and "dbd" in units:
        raise InputError(f"{path}: gives its GAIN both in dBd and in dBi; keep one unit")
    if "dbic" in units:
        return gain_db, f"GAIN is {gain_db:.4g} dBic, so gains are those of the antenna's circular polarisation"
    gain_dbi = gain_db + DIPOLE_DBI * (not is_dbi)
    return gain_dbi, f"GAIN is {gain_dbi:.4g} dBi" + ", as it is in dBd unless it says dBi" * (not is_dbi)


def _read_cut(lines: Lines, count: int) -> np.ndarray:
    """Angles and losses (2, K). Some makers write the losses with a minus sign."""
    angles_deg, losses_db = lines.rows(lines.count(count, "the number of rows"), 2).T
    if len(bad := np.flatnonzero((np.abs(angles_deg) > 360) | (np.abs(losses_db) > 10 * _MOST_DB))):
        raise lines.error("expected an angle within one turn, and a loss in dB", int(bad[0]) - count)
    return np.array([angles_deg, np.clip(losses_db if losses_db.sum() >= 0 else -losses_db, -_MOST_DB, _MOST_DB)])


def _loss_db(horizontal: np.ndarray, vertical: np.ndarray, azimuth_deg: np.ndarray, down_deg: np.ndarray) -> np.ndarray:
    """The vertical cut's front and back are blended round the azimuth, and the horizontal cut corrects that blend.

    The horizontal cut lies on the horizon if the two agree there, and otherwise at the tilt of the beam.
    """

    def along(cut: np.ndarray, angles_deg: np.ndarray | float) -> np.ndarray:
        return np.interp(angles_deg, cut[0], cut[1], period=360)

    def blend(down: np.ndarray | float) -> np.ndarray:
        front = (1 + np.cos(np.radians(azimuth_deg))) / 2
        return front * along(vertical, down) + (1 - front) * along(vertical, 180 - down)

    ahead = np.arange(-45.0, 45.1, 0.5)
    is_level = abs(along(horizontal, 0) - along(vertical, 0)) < _AGREES_DB
    tilt_deg = 0.0 if is_level else float(ahead[np.lexsort((np.abs(ahead), along(vertical, ahead)))[0]])
    share = np.minimum(np.cos(np.radians(down_deg)) / np.cos(np.radians(tilt_deg)), 1)
    least_db = min(horizontal[1].min(), vertical[1].min())
    return np.maximum(blend(down_deg) + share * (along(horizontal, azimuth_deg) - blend(tilt_deg)), least_db)
