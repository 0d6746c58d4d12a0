"""CST far-field sources (.ffs): a header that is read by order, then a block of r E in volts a frequency."""

from pathlib import Path

import numpy as np

from phasesearch.files.patterns.lines import Lines, first_lines, parse_row
from phasesearch.files.patterns.pattern import Drive, Pattern, PatternFile, complex_pairs, is_whole_grid

FORMAT = "CST .ffs"
USUAL_DRIVE = Drive(0.5, "incident", "is CST's default, as the file states none")
_COMMENTS = ("//",)


def recognises(head: str) -> bool:
    version, kind = first_lines(head, 2, _COMMENTS)
    named = head.lstrip()[:40].lower().startswith("// cst farfield source")
    return named or (parse_row(version, 1) is not None and kind.lower() in ("farfield", "multipoles"))


def read(text: str, path: Path) -> PatternFile:
    lines = Lines(text, path, _COMMENTS)
    lines.numbers(1, "the version")
    if (kind := lines.take("the data type")).lower() != "farfield":
        raise lines.error(f"the data type is {kind[:40]!r}; export the source with the type Farfield", -1)
    count = lines.count(lines.numbers(1, "the number of frequencies")[0], "the number of frequencies")
    origin, z_axis, x_axis = (lines.numbers(3, f"the {name}'s x, y and z") for name in ("position", "z axis", "x axis"))
    placement = np.array([origin, x_axis, np.cross(z_axis, x_axis)])
    drives = [_drive(lines) for _ in range(count)]
    patterns = []
    for drive, frequency_hz in drives:
        phi_count, theta_count = (lines.count(n, "a count") for n in lines.numbers(2, "the counts of phi and theta"))
        line, rows = lines.number(), lines.rows(phi_count * theta_count, 6)
        if not is_whole_grid(rows[:, 1], rows[:, 0]):
            raise lines.error(f"these rows are not a grid of {phi_count} phi by {theta_count} theta", -len(rows))
        patterns.append(
            Pattern(
                theta_deg=rows[:, 1].copy(),
                phi_deg=rows[:, 0].copy(),
                values=complex_pairs(rows[:, 2:]),
                line=line,
                frequency_hz=frequency_hz,
                drive=drive,
                placement=placement,
            )
        )
    lines.expect_end()
    return PatternFile(path=path, format=FORMAT, patterns=patterns, quantity="volts", usual_drive=USUAL_DRIVE)


def _drive(lines: Lines) -> tuple[Drive | None, float]:
    """The most telling of one frequency's powers, which are negative if unknown, and the frequency in hertz."""
    names = ("radiated power", "accepted power", "stimulated power", "frequency")
    radiated_w, accepted_w, stimulated_w, frequency_hz = (lines.numbers(1, f"the {name}")[0] for name in names)
    if frequency_hz <= 0:
        raise lines.error("the frequency must be positive", -1)
    drives = (
        Drive(stimulated_w, "incident", "the file states"),
        Drive(accepted_w, "accepted", "the file states"),
        Drive(radiated_w, "radiated", "the file states"),
    )
    return next((drive for drive in drives if drive.watts > 0), None), frequency_hz
