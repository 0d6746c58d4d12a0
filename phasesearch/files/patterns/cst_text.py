"""CST's ASCII export of a far-field plot: two angles, then the size and phase of two components."""

import re
from pathlib import Path

import numpy as np

from phasesearch.antenna.tabulated.polarization import from_circular, from_ludwig3
from phasesearch.files.patterns.cst_ffs import USUAL_DRIVE
from phasesearch.files.patterns.lines import Lines, first_lines
from phasesearch.files.patterns.pattern import (
    Pattern,
    PatternFile,
    Quantity,
    from_either_circular,
    from_polar,
    is_whole_grid,
)

FORMAT = "CST ASCII"
_COMMENTS = ("#", "//", "%", "---")
_HEADING = re.compile(r"([^\[\]]{1,60})\[([^\[\]]{0,30})\]")
_BASES = {
    ("theta", "phi"): "theta, phi",
    ("horiz", "verti"): "ludwig3-x, ludwig3-y",
    ("cross", "copol"): "ludwig3-x, ludwig3-y",
    ("right", "left"): "rhcp, lhcp",
    ("eleva", "azimu"): "elevation, azimuth",
    ("alpha", "epsil"): "alpha, epsilon",
}
# A Ludwig-2 grid is a spherical one whose pole is the y or the x axis: its axes, and the sense of its second angle.
_LUDWIG2 = {
    ("elev.", "azim."): (np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]]), 1, ("eleva", "azimu")),
    ("alpha", "epsi."): (np.array([[0.0, 0, 1], [0, -1, 0], [1, 0, 0]]), -1, ("alpha", "epsil")),
}
_POWERS: dict[str, Quantity] = {"dir.": "directivity", "gain": "gain", "grlz": "gain", "p": "unscaled"}
_FIELD_UNIT = re.compile(r"(?:db)?\(?([mu]?)v(/m)?\)?|db|")


def recognises(head: str) -> bool:
    return bool(
        re.match(r"(theta|phi|elev\.?|alpha)\s*\[deg\.?\s*\].*abs\(", first_lines(head, 1, _COMMENTS)[0].lower())
    )


def read(text: str, path: Path) -> PatternFile:
    lines = Lines(text, path, _COMMENTS)
    headings = _HEADING.findall(re.sub(r"\s", "", lines.take("the header")[:2000].lower()))
    names = [name for name, _ in headings]
    pair = next((pair for pair in _BASES if all(f"abs({name})" in names for name in pair)), None)
    if pair is None or not all(f"phase({name})" in names for name in pair):
        raise lines.error(
            "expected Abs and Phase of two components; export the plot with its phases, on theta and phi", -1
        )
    sizes, phases = ([names.index(f"{part}({name})") for name in pair] for part in ("abs", "phase"))
    quantity, factor, notes = _scale(names[2].removeprefix("abs(").removesuffix(")"), headings[sizes[0]][1], lines)
    angles = (names[0], names[1])
    frame, sense, own_pair = _LUDWIG2.get(angles, (None, 1, None))
    if frame is None and (set(angles) != {"theta", "phi"} or pair[0] in ("eleva", "alpha")):
        raise lines.error("these angles and components are not known together; export on theta and phi", -1)
    if frame is not None and pair not in (own_pair, ("right", "left")):
        raise lines.error("these components are not known on a Ludwig-2 grid; export on theta and phi", -1)
    line, rows = lines.number(), lines.rows(lines.left, len(names), [0, 1, *sizes, *phases])
    theta, phi = (rows[:, 1], rows[:, 0]) if names[0] == "phi" else (rows[:, 0], rows[:, 1])
    # A polar plot has two halves, of which one may leave out the poles.
    compared = (theta % 180 != 0) | (len(np.unique(phi)) > 2) | (np.ptp(phi) % 180 != 0)
    if not is_whole_grid(theta[compared], phi[compared]):
        raise lines.error("the rows end before the grid of angles is whole; the file is cut short, so export it again")
    size = rows[:, sizes]
    if headings[sizes[0]][1].startswith("db"):
        size = 10 ** (np.minimum(size, 600) / 20)
    elif (size < 0).any():
        raise lines.error(
            "a size is negative, but the header does not say dB", int((size < 0).any(axis=1).argmax()) - len(rows)
        )
    elif quantity != "volts":
        size = np.sqrt(size)
    values = from_polar(factor * size, rows[:, phases])
    if frame is not None:
        if pair != own_pair:
            values = _ludwig2_from_circular(values, sense)
            notes.append("the circular components are taken as built on the Ludwig-2 ones")
        theta, phi, values = 90 - theta, sense * phi, values * [-1, sense]
    elif pair == ("right", "left"):
        values, note = from_either_circular(values, theta, phi)
        notes.append(note)
    elif pair != ("theta", "phi"):
        values = from_ludwig3(values, phi)
    if pair == ("cross", "copol"):
        notes.append("Copol is taken as Ludwig-3 along y, and Cross along x")
    pattern = Pattern(theta_deg=theta.copy(), phi_deg=phi.copy(), values=values, line=line, frame=frame)
    return PatternFile(
        path=path,
        format=FORMAT,
        patterns=[pattern],
        quantity=quantity,
        basis=_BASES[pair],
        notes=tuple(notes),
        usual_drive=USUAL_DRIVE,
    )


def _scale(total: str, unit: str, lines: Lines) -> tuple[Quantity, float, list[str]]:
    """What the sizes measure, the factor that takes them to volts, and notes."""
    if total in _POWERS:
        notes = ["the gain leaves out mismatch, which realised gain includes"] if total == "gain" else []
        return _POWERS[total], 1.0, notes
    if total not in ("e", "v") or not (match := _FIELD_UNIT.fullmatch(unit)):
        raise lines.error(f"{total[:20]!r} in {unit!r} is not read; export the E-field, E-pattern or realised gain", -1)
    notes = ["V/m is taken at a reference distance of 1 m"] if total == "e" else []
    return "volts", {"m": 1e-3, "u": 1e-6}.get(match[1], 1.0), notes


def _ludwig2_from_circular(right_and_left: np.ndarray, sense: int) -> np.ndarray:
    """The components along the first and second angle. Azimuth and alpha are the horizontal ones."""
    horizontal_and_vertical = from_circular(right_and_left)
    return horizontal_and_vertical[:, ::-1] if sense == 1 else horizontal_and_vertical
