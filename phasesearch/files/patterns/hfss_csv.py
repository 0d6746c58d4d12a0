"""HFSS report tables: columns such as re(rETheta) [mV], with sweeps in columns of their own or in the headings."""

import csv
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasesearch.antenna.tabulated.polarization import from_circular, from_ludwig3
from phasesearch.files.limits import MAX_ELEMENTS
from phasesearch.files.patterns.hfss_ffd import USUAL_DRIVE
from phasesearch.files.patterns.lines import Lines, first_lines, parse_value
from phasesearch.files.patterns.pattern import (
    HERTZ,
    LARGEST_NUMBER,
    Pattern,
    PatternFile,
    Quantity,
    from_either_circular,
    from_polar,
    is_whole_grid,
)
from phasesearch.files.tables.cells import TYPOGRAPHY

FORMAT = "HFSS report"
_MOST_TITLES = 10
_MOST_DB = 600
_HEADING = re.compile(r"([^\[]*)(?:\[([^\]]*)\])?(.*)", re.DOTALL)
_FIELD = re.compile(r"(?:(\w+)\()?(?:\w+[.:])?re(total|theta|phi|l3x|l3y|rhcp|lhcp)\)?")
_GAIN = re.compile(r"(?:(db|db10|mag|abs)\()?((?:realizedgain|gain|dir)(?:total|theta|phi|l3x|l3y|rhcp|lhcp))\)?")
_QUANTITIES: dict[str, Quantity] = {"realizedgain": "gain", "gain": "gain", "dir": "directivity", "": "volts"}
_SETTING = re.compile(r"(?<![\w$])([\w$]+)='([^']*)'")
_WITH_UNIT = re.compile(r"(.{1,40}?)\s*([a-z]*)")
_PAIRS = (("theta", "phi"), ("l3x", "l3y"), ("rhcp", "lhcp"))
_NAMES = {"l3x": "ludwig3-x", "l3y": "ludwig3-y"}
_VOLTS = {"": 1.0, "v": 1.0, "kv": 1e3, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "pv": 1e-12, "fv": 1e-15}
_DEGREES = {"": 1.0, "deg": 1.0, "rad": 180 / np.pi}
_SWEEP_UNITS = {"theta": _DEGREES, "phi": _DEGREES, "freq": HERTZ}
_PARTS = {"re": "re", "im": "im", "": "size", "mag": "size", "abs": "size", "db": "db", "db20": "db"}
_PARTS |= dict.fromkeys(("ang", "ang_deg", "ang_rad", "cang_deg", "cang_rad", "arg", "phase"), "phase")
_NO_PHASE = "has no field and no gain; add re() and im() of rETheta and rEPhi to the report and export it again"

Settings = tuple[tuple[str, str], ...]
Sets = dict[tuple[float | None, str], list[tuple[np.ndarray, ...]]]


@dataclass(frozen=True)
class _Headings:
    """Each sweep's column, and for each heading's settings the column of each (component, part)."""

    sweeps: dict[str, int]
    fields: dict[Settings, dict[tuple[str, str], int]]
    scales: np.ndarray


def recognises(head: str) -> bool:
    return any(map(_is_header, first_lines(head, _MOST_TITLES + 1, ("#",))))


def _is_header(line: str) -> bool:
    first = line.lower()
    return "theta" in first and bool(
        re.search(r"\bre(theta|phi|l3|[lr]hcp|total)|(gain|dir)(total|theta|phi|l3|[lr]hcp)", first)
    )


def read(text: str, path: Path) -> PatternFile:
    lines = Lines(text, path, ("#",))
    while not _is_header(header := lines.take("the header")):
        continue
    lines.drop_empty_rows()
    separator = max(",\t;", key=header.count)
    headings = _read_headings(header.translate(TYPOGRAPHY), separator, lines)
    warnings = [
        f"{path}: the column {name!r} is text, and is not used" for name in _blank_text(headings, separator, lines)
    ]
    pair = _best_pair(headings, lines)
    line = lines.number()
    rows = lines.rows(lines.left, len(headings.scales), list(headings.sweeps.values()), separator)
    rows = _finite_or_empty(rows, headings, pair, lines) * headings.scales
    sets = _split_sets(rows, headings, pair, lines)
    patterns, notes = [], []
    for (frequency_hz, port), parts in sets.items():
        theta, phi, values = (np.concatenate(column) for column in zip(*parts, strict=True))
        if not is_whole_grid(theta, phi):
            raise lines.error("not every Theta has a field at every Phi; the file is cut short, or has NaN cells")
        if len(pair) == 1:
            notes.append("the report has no phase, so one size is read as a scalar pattern")
        elif "rhcp" in pair and "lhcp" in pair:
            values, note = from_either_circular(values, theta, phi)
            notes.append(note)
        elif {"rhcp", "lhcp"} & set(pair):
            values = from_circular(values)
        elif {"l3x", "l3y"} & set(pair):
            values = from_ludwig3(values, phi)
        only = None if all(pair) else _NAMES.get("".join(pair), "".join(pair))
        patterns.append(
            Pattern(
                theta_deg=theta, phi_deg=phi, values=values, line=line, port=port, frequency_hz=frequency_hz, only=only
            )
        )
    if "phi" not in {*headings.sweeps, *dict(next(iter(headings.fields)))}:
        warnings.append(f"{path}: the report does not give Phi, so it is taken as 0")
    if not _kind(pair[0]) and any(
        (name, "db") in columns and (name, "re") not in columns for columns in headings.fields.values() for name in pair
    ):
        notes.append("dB(rE) is taken as relative to 1 V")
    return PatternFile(
        path=path,
        format=FORMAT,
        patterns=patterns,
        quantity=_QUANTITIES[_kind(pair[0])],
        usual_drive=USUAL_DRIVE,
        basis=", ".join(_NAMES.get(name, name) for name in pair if name),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(warnings),
        ports_are_sure=False,
    )


def _read_headings(header: str, separator: str, lines: Lines) -> _Headings:
    try:
        cells = next(csv.reader([header], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise lines.error(f"the header cannot be read ({error})", -1) from None
    headings = _Headings({}, defaultdict(dict), np.ones(len(cells)))
    for place, cell in enumerate(cells):
        match = _HEADING.fullmatch(cell[:2000].lower())
        assert match  # every part of the expression is optional
        name, unit = match[1].partition(" - ")[0].strip(), (match[2] or "").strip()
        units: dict[str, float] | None = None
        if (field := _FIELD.fullmatch(name)) and (part := _PARTS.get(field[1] or "")):
            settings = tuple(sorted(_SETTING.findall(match[0])))
            headings.fields[settings].setdefault((field[2], part), place)
            units = {"phase": _DEGREES, "db": None}.get(part, _VOLTS)
            unit = unit or ("rad" if "_rad" in name or field[1] == "arg" else "")
        elif gain := _GAIN.fullmatch(name):
            part = "db" if "db" in (gain[1] or unit) else "power"
            headings.fields[tuple(sorted(_SETTING.findall(match[0])))].setdefault((gain[2], part), place)
        elif name and "(" not in name and not re.match(r"(realized)?gain|dir|re[txyz]|axial|polar", name):
            name = "freq" if name == "frequency" else name
            headings.sweeps[name], units = place, _SWEEP_UNITS.get(name)
        if units is not None:
            if unit not in units:
                known = ", ".join(filter(None, units))
                raise lines.error(f"the unit of {cell[:60]!r} must be one of {known}", -1)
            headings.scales[place] = units[unit]
    return headings


def _blank_text(headings: _Headings, separator: str, lines: Lines) -> list[str]:
    """Empties the cells of any column of remarks, which would pass for a sweep, and gives their names."""
    first = lines.peek().split(separator)
    others = {name: place for name, place in headings.sweeps.items() if name not in _SWEEP_UNITS and place < len(first)}
    remarks = {name: place for name, place in others.items() if parse_value(first[place].strip(' "')) is None}
    for index in range(lines.position, len(lines.texts)) if remarks else ():
        cells = enumerate(lines.texts[index].split(separator))
        lines.texts[index] = separator.join("nan" if place in remarks.values() else cell for place, cell in cells)
    for name in remarks:
        del headings.sweeps[name]
    return list(remarks)


def _has_phase(columns: dict[tuple[str, str], int], name: str) -> bool:
    parts = {part for component, part in columns if component == name}
    return {"re", "im"} <= parts or ("phase" in parts and bool({"size", "db"} & parts))


def _best_pair(headings: _Headings, lines: Lines) -> tuple[str, ...]:
    """The two components to read; a missing one is an empty name. With no phase, the one size that tells most.

    The columns of any other sweep are dropped from the headings.
    """
    if any(_has_phase(columns, name) for columns in headings.fields.values() for pair in _PAIRS for name in pair):
        for settings in [key for key, columns in headings.fields.items() if all(_kind(name) for name, _ in columns)]:
            del headings.fields[settings]
    groups = headings.fields.values()
    found = [tuple(name * all(_has_phase(columns, name) for columns in groups) for name in pair) for pair in _PAIRS]
    best = min(found, key=lambda pair: pair.count(""))
    if groups and any(best):
        return best
    sizes = [{name for name, part in columns if part in ("size", "db", "power")} for columns in groups]
    if not (names := sorted(set.intersection(*sizes) if sizes else ())):
        raise lines.error(f"the report {_NO_PHASE}", -1)
    if len(names) > 1 and not any(name.endswith("total") for name in names):
        raise lines.error(f"the report has no phase, and several sizes ({', '.join(names)}); keep one", -1)
    return (min(names, key=lambda name: (not name.endswith("total"), list(_QUANTITIES).index(_kind(name)))),)


def _kind(name: str) -> str:
    """The kind of gain that a column is, or an empty name for a field."""
    return next(kind for kind in _QUANTITIES if name.startswith(kind))


def _finite_or_empty(rows: np.ndarray, headings: _Headings, pair: tuple[str, ...], lines: Lines) -> np.ndarray:
    """The rows, with NaN for anything that is not finite.

    Where one sweep lacks an angle that another has, HFSS leaves all its cells there empty or NaN. Only that is allowed
    in the columns that are read, and a null of minus infinity dB.
    """
    for columns in headings.fields.values():
        used = {place: part for (name, part), place in columns.items() if name in pair}
        for place in (place for place, part in used.items() if part == "db"):
            rows[rows[:, place] == -np.inf, place] = -_MOST_DB
        cells = rows[:, list(used)]
        is_sound = (np.abs(cells) < LARGEST_NUMBER).all(axis=1) | np.isnan(cells).all(axis=1)
        if len(bad := np.flatnonzero(~is_sound)):
            raise lines.error(
                "a value is missing, NaN or infinite; the file is cut short or damaged", bad[0] - len(rows)
            )
    return np.where(np.abs(rows) < LARGEST_NUMBER, rows, np.nan)


def _component(rows: np.ndarray, columns: dict[tuple[str, str], int], name: str) -> np.ndarray:
    parts = {part: rows[:, place] for (component, part), place in columns.items() if component == name}
    if not name:
        return np.zeros(len(rows), complex)
    if "re" in parts and "im" in parts:
        return parts["re"] + 1j * parts["im"]
    if "size" not in parts:
        parts["size"] = (
            10 ** (np.minimum(parts["db"], _MOST_DB) / 20) if "db" in parts else np.sqrt(parts["power"].clip(0))
        )
    return from_polar(parts["size"], parts.get("phase", np.zeros(1)))


def _sweep(name: str, rows: np.ndarray, headings: _Headings, settings: Settings, lines: Lines) -> np.ndarray | None:
    """Theta, phi or the frequency of each row, from its own column or from a field's heading."""
    if name in headings.sweeps:
        return rows[:, headings.sweeps[name]]
    if (text := dict(settings).get(name)) is None:
        return None
    match = _WITH_UNIT.fullmatch(text.strip())
    value = parse_value(match[1]) if match and match[2] in _SWEEP_UNITS[name] else None
    if match is None or value is None or not abs(value) < LARGEST_NUMBER:
        raise lines.error(f"a heading has {name} = {text[:40]!r}, which is not a number with a unit", -len(rows) - 1)
    return np.full(len(rows), value * _SWEEP_UNITS[name][match[2]])


def _split_sets(rows: np.ndarray, headings: _Headings, pair: tuple[str, ...], lines: Lines) -> Sets:
    """Theta, phi and values, by frequency and by any other variable that is swept. Empty rows are dropped."""
    swept = {name: place for name, place in headings.sweeps.items() if name not in _SWEEP_UNITS}
    swept = {name: place for name, place in swept.items() if np.ptp(rows[:, place]) > 0}
    common = set.intersection(*(set(settings) for settings in headings.fields))
    sets: Sets = defaultdict(list)
    for settings, columns in headings.fields.items():
        theta, phi, hertz = (_sweep(name, rows, headings, settings, lines) for name in _SWEEP_UNITS)
        if theta is None:
            raise lines.error("the report has no Theta; sweep Theta in it", -len(rows) - 1)
        phi, hertz = (np.zeros(len(rows)) if sweep is None else sweep for sweep in (phi, hertz))
        values = np.column_stack([_component(rows, columns, name) for name in pair])
        is_known = np.isfinite(values).all(axis=1)
        labels = [
            f"{name}={text}" for name, text in settings if name not in _SWEEP_UNITS and (name, text) not in common
        ]
        keys, group = np.unique(np.column_stack([hertz, rows[:, list(swept.values())]]), axis=0, return_inverse=True)
        if len(keys) + len(sets) > MAX_ELEMENTS:
            raise lines.error(
                f"{', '.join(swept) or 'Freq'} takes too many values to be a sweep; delete it", -len(rows) - 1
            )
        if np.ptp(sizes := np.bincount(group)):
            raise lines.error(
                f"the frequencies or variations have {sizes.min():,} to {sizes.max():,} rows; the file is cut short"
            )
        for key, members in zip(keys, np.split(np.argsort(group, kind="stable"), len(keys)), strict=True):
            if not len(chosen := members[is_known[members]]):
                continue
            is_beside_others = len(headings.fields) > 1 or len(keys) > 1
            if len(chosen) < len(members) and not (is_beside_others and _is_evenly_swept(theta[chosen], phi[chosen])):
                row = members[is_known[members].argmin()]
                raise lines.error("the field in this row is empty or NaN; export it again", row - len(rows))
            port = " ".join([*labels, *(f"{name}={value:g}" for name, value in zip(swept, key[1:], strict=True))])
            sets[float(key[0]) if key[0] > 0 else None, port].append((theta[chosen], phi[chosen], values[chosen]))
    if not sets:
        raise lines.error("every row of the report has an empty or NaN field", -len(rows))
    return sets


def _is_evenly_swept(*axes_deg: np.ndarray) -> bool:
    """Whether the angles that a sweep is left with have even steps, as when its empty rows are other sweeps' angles."""
    steps = (np.diff(np.unique(axis)) for axis in axes_deg)
    return all(np.allclose(each, each[:1], rtol=0.01) for each in steps)
