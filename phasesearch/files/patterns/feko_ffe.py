"""FEKO far fields (.ffe): blocks of keys and rows, one for each configuration, request and frequency."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from phasesearch.antenna.tabulated.grid import angles_deg
from phasesearch.antenna.units import directions_from_uv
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
    while lines.left or not ports:
        keys, columns = _read_keys(lines)
        pattern = _read_block(lines, keys, columns)
        key = (keys.get("configuration name", ""), keys.get("request name", ""), pattern.frequency_hz)
        repeats[key] += 1
        ports[key[0] or key[1], repeats[key], pattern.frequency_hz].append(pattern)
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
        warnings=tuple(warnings[:1]),
        ports_are_sure=all(configuration for configuration, _, _ in repeats),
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


def _read_block(lines: Lines, keys: dict[str, str], columns: list[str]) -> Pattern:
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
        rows = rows[(np.hypot(theta, phi) <= 1 + 1e-9) & (np.abs(rows[:, fields]) < LARGEST_NUMBER).all(axis=1)]
        if not len(rows):
            raise lines.error("no row of the block has a field in a visible direction", -1)
        theta, phi = angles_deg(directions_from_uv(rows[:, angles]))
    return Pattern(
        theta_deg=theta,
        phi_deg=phi,
        values=complex_pairs(rows[:, fields]),
        line=line,
        frequency_hz=frequency_hz,
        drive=_implied_drive(rows, columns, fields),
        plane=("uv", rows[:, angles]) if axes[0] == "u" else None,
        placement=np.array(placement),
    )


def _implied_drive(rows: np.ndarray, columns: list[str], fields: list[int]) -> Drive | None:
    """The power at which the fields have the gain or directivity that the block prints beside them."""
    for name, kind in _POWERS.items():
        if f"{name}(total)" in columns:
            with np.errstate(divide="ignore", invalid="ignore"):
                intensity_db = 10 * np.log10(2 * np.pi * (rows[:, fields] ** 2).sum(axis=1) / FREE_SPACE_OHM)
            strong = intensity_db > intensity_db.max() - _STRONG_DB
            power_dbw = (intensity_db - rows[:, columns.index(f"{name}(total)")])[strong]
            if strong.any() and np.abs(power_dbw).max() < 300 and np.ptp(power_dbw) < _AGREES_DB:
                words = name.replace("edgain", "ed gain")
                return Drive(float(10 ** (np.median(power_dbw) / 10)), kind, f"the file's {words} columns imply")
    return None
