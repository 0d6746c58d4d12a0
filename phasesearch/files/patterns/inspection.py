"""What was read from a pattern, index, layout, near-field or Touchstone file, as plain facts."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.errors import InputError
from phasesearch.files import casa, touchstone
from phasesearch.files.layout import read_layout
from phasesearch.files.patterns import hfss_ffd, own_csv
from phasesearch.files.patterns.formats import HEAD_CHARACTERS, read_if_recognised
from phasesearch.files.patterns.hfss_index import Index
from phasesearch.files.patterns.pattern import PatternFile
from phasesearch.files.patterns.probe import Probe
from phasesearch.files.patterns.scale import gain_scales
from phasesearch.files.patterns.sources import indexed_drive, read_port_file
from phasesearch.files.tables.lines import even_width

# What else a table of so many columns may be, if it has no header.
_LOOKALIKES = {2: "a pattern in one angle", 3: "a pattern or excitations", 6: "near fields"}


@dataclass(frozen=True, kw_only=True)
class Query:
    """Which port (from 1), frequency and direction to look at."""

    element: int = 1
    frequency_hz: float | None = None
    theta_deg: float | None = None
    phi_deg: float | None = None


@dataclass(eq=False)
class Inspection:
    """`facts` go into JSON as they are. `probe`, or else `points` (K, 3) with `flagged` (K,), can be drawn."""

    facts: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    probe: Probe | None = None
    points: np.ndarray | None = None
    flagged: np.ndarray | None = None


def inspect_file(path: Path, query: Query) -> Inspection:
    found = read_if_recognised(path)
    if isinstance(found, Index):
        return _index(found, query)
    if isinstance(found, PatternFile):
        return _patterns(found, query, query.element)
    if touchstone.recognises(found[:HEAD_CHARACTERS], path):
        sweep = touchstone.read_sweep(found, path)
        facts = {"count": sweep.scattering.shape[1], "ports": sweep.port_names, "frequencies_hz": sweep.frequencies_hz}
        return Inspection({"kind": "network", "format": "Touchstone", **facts}, list(sweep.warnings))
    if casa.coordinate_system(found[:HEAD_CHARACTERS]) is not None:
        return _layout(path)
    width = even_width(found[:HEAD_CHARACTERS])
    if query.theta_deg is not None or width in (4, 5):
        return _patterns(read_port_file(path), query, query.element)
    if own_csv.holds_near_fields(found[:HEAD_CHARACTERS]):
        warnings: list[str] = []
        points, values, unit = own_csv.read_near_fields(found, path, warnings)
        facts = {"count": values.shape[1], "samples": len(points), "unit": unit}
        return Inspection({"kind": "near fields", "format": own_csv.FORMAT, **facts}, warnings, points=points)
    layout = _layout(path)
    if width in _LOOKALIKES:
        layout.warnings.append(
            f"{path}: has no header, so it is read as a layout; it could also be {_LOOKALIKES[width]}"
        )
    return layout


def _layout(path: Path) -> Inspection:
    try:
        layout = read_layout(path)
    except InputError as error:
        raise InputError(f"{error} (it is in no known pattern format, so it was read as a layout)") from None
    facts = {
        "kind": "layout",
        "count": layout.count,
        "unit": layout.unit,
        "extent": np.ptp(layout.positions, axis=0).tolist(),
        "flagged": (np.flatnonzero(layout.flagged) + 1).tolist(),
        "names": layout.names,
        "positions": layout.positions.tolist(),
        "normals": None if layout.normals is None else layout.normals.tolist(),
    }
    return Inspection(facts, list(layout.warnings), points=layout.positions, flagged=layout.flagged)


def _check_element(element: int, count: int, path: Path) -> None:
    if element > count:
        raise InputError(f"{path}: has no element {element}; choose one from 1 to {count}")


def _index(index: Index, query: Query) -> Inspection:
    _check_element(query.element, len(index.ports), index.path)
    port, positions = index.ports[query.element - 1], np.array([port.position_m for port in index.ports])
    missing = [port.file_name for port in index.ports if index.find(port.file_name) is None]
    found = Inspection({"frequencies_hz": list(port.incident_power_w)})
    if port.file_name not in missing or query.theta_deg is not None:
        found = _patterns(read_port_file(index.pattern_path(port)), query, 1, port.incident_power_w)
    if missing:
        found.warnings.append(f"{index.path}: {len(missing)} of its pattern files are missing, such as {missing[0]!r}")
    own = {
        "kind": "index",
        "format": index.format,
        "count": len(index.ports),
        "element": query.element,
        "ports": [port.name for port in index.ports],
        "files": [port.file_name for port in index.ports],
        "unit": "m",
        "positions": positions.tolist(),
        "touchstone": index.touchstone_name,
        "phase_origin": "element",
    }
    if powers := port.incident_power_w:
        wanted_hz = found.facts.get("frequency_hz") or query.frequency_hz or 0.0
        own["incident_power_w"] = powers[min(powers, key=lambda hertz: abs(hertz - wanted_hz))]
    found.facts, found.points = {**own, **found.facts, **own}, positions
    return found


def _patterns(file: PatternFile, query: Query, element: int, indexed_w: dict[float, float] | None = None) -> Inspection:
    """`indexed_w` is the incident power that an index gives, by frequency."""
    frequencies_hz = file.frequencies_hz
    patterns = file.at_frequency(query.frequency_hz or next(iter(frequencies_hz), None)).patterns
    _check_element(element, len(patterns), file.path)
    pattern = patterns[element - 1]
    probe, warnings = Probe(file.path, pattern), list(file.warnings)
    if indexed_w:
        wanted_hz = pattern.frequency_hz or query.frequency_hz or 0.0
        patterns = [
            replace(pattern, drive=indexed_drive(indexed_w[min(indexed_w, key=lambda hz: abs(hz - wanted_hz))]))
        ]
    factors, scale = gain_scales([(file, each) for each in patterns], None)
    peak, drive = float(np.linalg.norm(pattern.values, axis=1).max()), patterns[element - 1].drive
    notes = ["time is exp(+j omega t)", *["fields are peak r E in volts"] * (file.quantity == "volts"), *file.notes]
    if file.format == hfss_ffd.FORMAT:
        notes.append("with an index or positions, each port's phase is taken as referred to its own position")
    if len(patterns) > 1 and not file.ports_are_sure:
        notes.append(f"the file does not say whether its {len(patterns)} patterns are ports, frequencies or variants")
    if query.frequency_hz and not frequencies_hz:
        warnings.append(f"{file.path}: states no frequency, so --frequency-hz chooses nothing; see --element")
    facts: dict[str, Any] = {
        "kind": "pattern",
        "format": file.format,
        "count": len(patterns),
        "element": element,
        "ports": [each.port for each in patterns] if pattern.port else None,
        "frequencies_hz": frequencies_hz,
        "frequency_hz": pattern.frequency_hz,
        "quantity": file.quantity,
        "basis": file.basis,
        "incident_power_w": drive.watts if drive and drive.kind == "incident" else None,
        "gain_scale": scale,
        "peak_gain_db": float(field_to_db(peak * factors[element - 1])),
        "phase_origin": "common",
        "samples": len(pattern.values),
        "peak": peak,
    }
    try:
        own_axes = "" if pattern.frame is None else ", about the Ludwig-2 grid's own pole"
        facts["coverage"] = probe.gridded.grid.describe() + own_axes
        facts["phase_centre_wavelengths"] = (np.round(probe.centre_wavelengths, 3) + 0.0).tolist()
        warnings += probe.gridded.warnings
    except InputError as error:
        warnings.append(f"{error}, so a problem cannot use it")
    if query.theta_deg is not None:
        one_plane = np.ptp(probe.phi_deg) == 0
        phi_deg = float(probe.phi_deg[0] if one_plane else 0) if query.phi_deg is None else query.phi_deg
        components, interpolated = probe.at(query.theta_deg, 0.0 if pattern.phi_deg is None else phi_deg)
        facts |= {"theta_deg": query.theta_deg, "phi_deg": phi_deg, "interpolated": interpolated}
        facts |= {name: [value.real, value.imag] for name, value in components.items()}
    return Inspection({**facts, "conventions": notes}, warnings, probe)
