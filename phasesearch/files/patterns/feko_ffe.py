"""FEKO far fields (.ffe): blocks of keys and rows, one for each configuration, request and frequency.

Each configuration is a port. Its requests are merged if they form one grid, and otherwise the largest is used. The
scale is the power that most of the strong rows imply. A gain that does not match its field is left out, with a warning.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from phasesearch.antenna.tabulated.grid import angles_deg
from phasesearch.antenna.units import directions_from_uv
from phasesearch.errors import InputError
from phasesearch.files.patterns.endings import last_group_is_short
from phasesearch.files.patterns.lines import Lines, first_lines, parse_row, parse_value
from phasesearch.files.patterns.pattern import (
    LARGEST_NUMBER,
    Drive,
    Pattern,
    PatternFile,
    complex_pairs,
    is_whole_grid,
    merge_requests,
)
from phasesearch.files.patterns.scale import FREE_SPACE_OHM

FORMAT = "FEKO .ffe"
_PRIMES = str.maketrans("", "", "'\u2019\u2032")  # They mark angles in a request's own axes.
_POWERS: dict[str, Literal["incident", "accepted", "radiated"]] = {
    "realisedgain": "incident",
    "realizedgain": "incident",
    "gain": "accepted",
    "directivity": "radiated",
}
_STRONG_DB, _AGREES_DB = 20.0, 0.1  # Rows this near the peak must imply one power, to within the second.
_NO_GAIN_DB = -300.0  # FEKO prints -1000 dB at a null.
_ON_HORIZON = 1e-6  # in u and v
_FIELDS = ("re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_PLACEMENT = {"origin": "0 0 0", "u-vector": "1 0 0", "v-vector": "0 1 0"}


def recognises(head: str) -> bool:
    return bool(
        re.match(r"##\s*file |#(frequency|request name|configuration name):", first_lines(head, 1, ("**",))[0].lower())
    )


def read(text: str, path: Path) -> PatternFile:
    lines = Lines(text, path, ("**",))
    ports: dict[tuple[str, int, float | None], list[Pattern]] = defaultdict(list)
    repeats: Counter[tuple[str, str, float | None]] = Counter()
    blocks, doubts = [], list[str]()
    while lines.left or not ports:
        keys, columns = _read_keys(lines)
        pattern = _read_block(lines, keys, columns, doubts)
        key = (keys.get("configuration name", ""), keys.get("request name", ""), pattern.frequency_hz)
        repeats[key] += 1
        ports[key[0] or key[1], repeats[key], pattern.frequency_hz].append(pattern)
        blocks.append((*key, repeats[key]))
    _check_last_blocks(blocks, lines)
    patterns, warnings = [], []
    for (name, repeat, _), parts in ports.items():
        merged, said = merge_requests(parts, path)
        patterns.append(replace(merged, port=name if repeat == 1 else f"{name} {repeat}".strip()))
        warnings += said
    return PatternFile(
        path=path,
        format=FORMAT,
        patterns=patterns,
        quantity="volts",
        warnings=(*doubts[:1], *warnings[:1]),
        ports_are_sure=all(configuration for configuration, _, _ in repeats),
    )


def _check_last_blocks(blocks: list[tuple[str, str, float | None, int]], lines: Lines) -> None:
    """Nothing counts the blocks, but they come in like groups. Each is its configuration, request, hertz and repeat."""
    by_configuration = (((name, repeat), hertz) for name, _, hertz, repeat in blocks)
    by_request = (((name, request, repeat), hertz) for name, request, hertz, repeat in blocks)
    by_frequency = ((hertz, (name, request, repeat)) for name, request, hertz, repeat in blocks)
    if any(map(last_group_is_short, (by_configuration, by_request, by_frequency))):
        raise lines.error(
            "the last configuration, request or frequency has fewer blocks than the one before it; the file is cut "
            "short, so export it again, with the same frequencies for every request"
        )


def _read_keys(lines: Lines) -> tuple[dict[str, str], list[str]]:
    """A block's keys and column names, in lower case."""
    keys: dict[str, str] = {}
    columns: list[str] = []
    while not columns or re.match(r'#\s*"', lines.peek()):
        line = lines.take("a block's column names")
        if not line.startswith("#"):
            raise lines.error("expected a block's keys; the sample counts above do not match the rows", -1)
        if re.match(r'#\s*"', line):
            columns = columns or [
                name.translate(_PRIMES).replace(" ", "").lower() for name in re.findall(r'"([^"]*)"', line)
            ]
            continue
        key, _, value = line.lstrip("#").partition(":")
        keys[key.translate(_PRIMES).strip().lower()] = value.strip()
        if key.strip().lower() == "file type" and value.replace(" ", "").lower() != "farfield":
            raise lines.error(f"the file type is {value.strip()[:40]!r}; export a far field", -1)
    return keys, columns


def _read_block(lines: Lines, keys: dict[str, str], columns: list[str], doubts: list[str]) -> Pattern:
    if "rcs" in keys.get("result type", "").lower() or any(name.startswith("rcs") for name in columns):
        raise lines.error(
            "the result type is RCS: this field is scattered from a plane wave, and is no port's pattern; drive a port "
            "and export its far field",
            -1,
        )
    axes = ("u", "v") if "u" in columns else ("theta", "phi")
    if missing := [name for name in (*axes, *_FIELDS) if name not in columns]:
        raise lines.error(f"no column is named {missing[0]}; export the fields themselves, with their phase", -1)
    first, second = (
        lines.count(parse_value(keys.get(f"no. of {axis} samples", "")), f"'No. of {axis.title()} Samples' above")
        for axis in axes
    )
    frequency_hz = parse_value(keys.get("frequency", "")) or 0.0
    if not 0 < frequency_hz < LARGEST_NUMBER:
        raise lines.error("the block above has no positive Frequency", -1)
    placement = [parse_row(keys.get(key, usual).strip("()"), 3) for key, usual in _PLACEMENT.items()]
    if None in placement or not (np.abs(np.array(placement)) < LARGEST_NUMBER).all():
        raise lines.error("Origin, U-Vector and V-Vector above must each be (x, y, z)", -1)
    angles, fields = [columns.index(name) for name in axes], [columns.index(name) for name in _FIELDS]
    line, rows = lines.number(), lines.rows(first * second, len(columns), angles + fields * (axes[0] == "theta"))
    theta, phi = rows[:, angles].T
    if not is_whole_grid(theta, phi):
        raise lines.error(f"these rows are not a grid of {first} by {second} samples", -len(rows))
    if axes[0] == "u":
        radius, has_field = np.hypot(theta, phi), (np.abs(rows[:, fields]) < LARGEST_NUMBER).all(axis=1)
        if len(bad := np.flatnonzero(~has_field & (radius < 1 - _ON_HORIZON))):
            raise lines.error("the field in this visible direction is NaN, infinite or too large", bad[0] - len(rows))
        rows = rows[(radius <= 1 + 1e-9) & has_field]
        if not len(rows):
            raise lines.error("no row of the block has a field in a visible direction", -1)
        theta, phi = angles_deg(directions_from_uv(rows[:, angles]))
    return Pattern(
        theta_deg=theta,
        phi_deg=phi,
        values=complex_pairs(rows[:, fields]),
        line=line,
        frequency_hz=frequency_hz,
        drive=_implied_drive(rows, columns, fields, f"{lines.path}, line {line}", doubts),
        plane=("uv", rows[:, angles]) if axes[0] == "u" else None,
        placement=np.array(placement),
    )


def _implied_drive(
    rows: np.ndarray, columns: list[str], fields: list[int], place: str, doubts: list[str]
) -> Drive | None:
    """The power at which the fields have the gain or directivity that the block prints beside them.

    Most of the strong rows must agree on it, so that a few damaged ones do not change it.
    """
    with np.errstate(divide="ignore"):
        intensity_db = 10 * np.log10(2 * np.pi * (rows[:, fields] ** 2).sum(axis=1) / FREE_SPACE_OHM)
    has_field = np.isfinite(intensity_db)
    for name, kind in _POWERS.items():
        if f"{name}(total)" not in columns or not has_field.any():
            continue
        gain_db, words = rows[has_field, columns.index(f"{name}(total)")], name.replace("edgain", "ed gain")
        if not (is_finite := np.abs(gain_db) < LARGEST_NUMBER).any():
            raise InputError(f"{place}: the {words} is not finite in any row, so the fields have no scale")
        if gain_db[is_finite].max() < _NO_GAIN_DB:
            continue
        levels_db = np.array([intensity_db[has_field], gain_db])[:, is_finite]
        is_strong = (levels_db > levels_db.max(axis=1, keepdims=True) - _STRONG_DB).any(axis=0)
        powers_dbw = (levels_db[0] - levels_db[1])[is_strong]
        agrees = np.abs(powers_dbw - (power_dbw := np.median(powers_dbw))) < _AGREES_DB
        if agrees.mean() <= 0.5 or abs(power_dbw) > -_NO_GAIN_DB:
            doubts.append(
                f"{place}: the fields and their {words} imply no single power, so the {words} is not used and the "
                "scale may be far off; set incident_power_w"
            )
            continue
        if damaged := np.count_nonzero(~is_finite) + np.count_nonzero(~agrees):
            doubts.append(
                f"{place}: in {damaged:,} of this block's rows the {words} is not finite or does not match the field; "
                "the scale comes from the others"
            )
        return Drive(float(10 ** (power_dbw / 10)), kind, f"the file's {words} columns imply")
    return None
