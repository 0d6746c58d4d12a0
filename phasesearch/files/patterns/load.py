"""Arrays and elements from pattern files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.antenna.composite import TotalPower
from phasesearch.antenna.tabulated.array import TabulatedArray, TabulatedElement
from phasesearch.antenna.tabulated.field import FieldTable
from phasesearch.antenna.tabulated.near import NearFieldArray
from phasesearch.antenna.tabulated.phase import PhaseSurvey
from phasesearch.antenna.units import LIGHT_SPEED_M_S, METRES_PER_UNIT
from phasesearch.errors import InputError
from phasesearch.files.patterns import conventions, hfss_ffd, own_csv, revolving
from phasesearch.files.patterns.gridding import put_on_grid
from phasesearch.files.patterns.names import PHASE_ORIGINS, POLARIZATIONS, TOTAL
from phasesearch.files.patterns.scale import gain_scales
from phasesearch.files.patterns.sources import Ports, expand, ports_of_arrays, read_ports
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.tables.workbook import read_table_text


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadedPatterns:
    """`files` are all that were read. `touchstone` is the one that an index names, if it is there."""

    array: Array
    scale: str
    files: tuple[Path, ...]
    frequency_hz: float | None
    phase_origin: str
    warnings: tuple[str, ...]
    touchstone: Path | None
    states_frequency: bool = True


def load_pattern_array(
    patterns: str | list[str] | bytes,
    folder: Path,
    *,
    polarization: str | None = None,
    phase_origin: str | None = None,
    frequency_hz: float | None = None,
    incident_power_w: float | None = None,
    positions_wavelengths: np.ndarray | None = None,
    cut_phi_deg: float | None = None,
    wave_speed_m_s: float = LIGHT_SPEED_M_S,
) -> LoadedPatterns:
    """The array whose ports have these patterns.

    Args:
        patterns: An index, a file of many ports, or names and globs of files in port order; relative to `folder`.
            Bytes are those of a .npz file.
        positions_wavelengths: The ports' positions (N, 3), in place of any that the files give.
        cut_phi_deg: The plane of the mask if it is a cut, else None.
    """
    if phase_origin not in (None, *PHASE_ORIGINS):
        raise InputError(f"phase_origin {phase_origin!r} is unknown; {nearest_hint(str(phase_origin), PHASE_ORIGINS)}")
    if isinstance(patterns, bytes):
        ports = ports_of_arrays(patterns, frequency_hz)
    else:
        ports = read_ports(expand(patterns, folder), frequency_hz)
    if len(ports.sources) == 1:
        _check_single(ports, positions_wavelengths)
    positions = _positions(ports, positions_wavelengths, phase_origin, wave_speed_m_s)
    if phase_origin is None:
        per_element = ports.positions_m is not None or ports.sources[0][0].format == hfss_ffd.FORMAT
        phase_origin = "element" if per_element and positions is not None else "common"
    array, scale = _build(ports, positions, phase_origin, polarization, incident_power_w, cut_phi_deg)
    return LoadedPatterns(
        array=array,
        scale=scale,
        files=tuple(ports.files),
        frequency_hz=ports.frequency_hz,
        phase_origin=phase_origin,
        warnings=tuple(ports.warnings),
        touchstone=ports.touchstone,
        states_frequency=all(pattern.frequency_hz for _, pattern in ports.sources),
    )


def load_element(
    path: Path,
    *,
    polarization: str | None = None,
    frequency_hz: float | None = None,
    incident_power_w: float | None = None,
    cut_phi_deg: float | None = None,
) -> TabulatedElement:
    """One pattern as an element model. The file's phase origin is put at each element's position."""
    ports = read_ports([path], frequency_hz)
    if len(ports.sources) > 1:
        raise InputError(
            f"{path}: holds {len(ports.sources)} patterns, but an element needs one; export one port at one "
            "frequency, or give the file as patterns"
        )
    file, pattern = ports.sources[0]
    is_scalar_cut = pattern.phi_deg is None and pattern.values.shape[1] == 1 and np.ptp(pattern.theta_deg) > 0
    if is_scalar_cut and (cut_phi_deg is None or revolving.is_one_sided(pattern)):
        ports.sources[0] = file, revolving.revolved(pattern, cut_phi_deg or 0.0)
        ports.warnings.append(f"{path}: gives one angle only, so its pattern is turned about the element's normal")
    if file.is_estimate and (cut_phi_deg is None or cut_phi_deg % 90):
        ports.warnings.append(
            f"{path}: gives two planes only, along x and along y; off them the pattern is an estimate"
        )
    array, scale = _build(ports, None, "common", polarization, incident_power_w, cut_phi_deg)
    return TabulatedElement(array, tuple(ports.warnings), scale)


def load_near_field_array(
    path: Path,
    wavelengths_per_unit: float,
    frequency_hz: float | None = None,
    wave_speed_m_s: float = LIGHT_SPEED_M_S,
    warnings: list[str] | None = None,
) -> NearFieldArray:
    """The array whose ports have the tabulated near fields. A unit in the headings overrides the problem's."""
    points, values, unit = own_csv.read_near_fields(read_table_text(path), path, [] if warnings is None else warnings)
    if unit in METRES_PER_UNIT and frequency_hz is not None:
        wavelengths_per_unit = METRES_PER_UNIT[str(unit)] * frequency_hz / wave_speed_m_s
    elif unit in METRES_PER_UNIT and wavelengths_per_unit == 1:
        raise InputError(f"{path}: x, y and z are in {unit}, so the problem needs frequency_hz")
    if len(silent := np.flatnonzero(~values.any(axis=0))):
        raise InputError(f"{path}: the field of element {silent[0] + 1} is zero everywhere")
    return NearFieldArray(points * (1.0 if unit == "wavelengths" else wavelengths_per_unit), values, str(path))


def _check_single(ports: Ports, positions: np.ndarray | None) -> None:
    """One pattern is seldom meant as a whole array's."""
    advice = "to put a copy of it at every position, give it as element in place of patterns"
    if positions is None:
        ports.warnings.append(f"{ports.label}: holds one pattern, so the array has one element; {advice}")
    elif len(positions) > 1:
        raise InputError(f"{ports.label}: holds one pattern, but there are {len(positions)} positions; {advice}")


def _positions(
    ports: Ports, given: np.ndarray | None, phase_origin: str | None, wave_speed_m_s: float
) -> np.ndarray | None:
    """The ports' positions in wavelengths, if anything states them."""
    if given is not None:
        if len(given) != len(ports.sources):
            raise InputError(f"{ports.label}: has {len(ports.sources)} ports, but there are {len(given)} positions")
        return np.asarray(given, float)
    if ports.positions_m is not None and ports.frequency_hz is not None:
        return ports.positions_m * (ports.frequency_hz / wave_speed_m_s)
    if ports.positions_m is not None and phase_origin != "common":
        raise InputError(f"{ports.label}: gives positions in metres but no frequency; set frequency_hz")
    if phase_origin == "element":
        raise InputError(f'{ports.label}: gives no positions, which phase_origin = "element" needs; add positions')
    return None


def _build(
    ports: Ports,
    positions: np.ndarray | None,
    phase_origin: str,
    polarization: str | None,
    incident_power_w: float | None,
    cut_phi_deg: float | None,
) -> tuple[Array, str]:
    """The array, and its gain scale in words."""
    if polarization not in (None, TOTAL, *POLARIZATIONS):
        raise InputError(f"polarization {polarization!r} is unknown; {nearest_hint(str(polarization), POLARIZATIONS)}")
    label, count = ports.label, len(ports.sources)
    gridded = put_on_grid([(file.path, pattern) for file, pattern in ports.sources], cut_phi_deg or 0.0)
    conventions.check_content(ports, gridded.values, needs_phase=phase_origin == "common")
    factors, scale = gain_scales(ports.sources, incident_power_w)
    gridded.values *= factors
    ports.warnings += conventions.scale_warnings(ports, incident_power_w)
    survey = PhaseSurvey(gridded.grid, gridded.nodes, gridded.values)
    stated = np.zeros((count, 3)) if positions is None else positions
    origins = stated if phase_origin == "element" else np.zeros((count, 3))
    centres = origins + survey.centres(stated - origins)
    table = FieldTable(gridded.grid, gridded.frame, gridded.values, origins, centres, gridded.dark_behind)
    ports.warnings += gridded.warnings
    ports.warnings += conventions.origin_warnings(label, survey, phase_origin, positions, count) or _drift_warnings(
        label, centres, positions
    )
    ports.warnings += conventions.coarseness_warnings(label, table, survey.roughness(centres - origins), cut_phi_deg)
    if positions is not None:
        # Phases are measured from the array's centre, so it must lie where the export has it.
        offset = np.median(centres - positions, axis=0)
        positions = positions + offset * (np.abs(offset) > 0.5)
    first = ports.sources[0][1]
    if polarization == TOTAL and (first.only is not None or first.values.shape[1] == 1):
        raise InputError(f'{label}: holds one component of the field, and polarization = "{TOTAL}" needs both')
    if polarization != TOTAL:
        polarization = conventions.choose_polarization(ports, table, gridded.nodes, polarization, cut_phi_deg)
    array = TabulatedArray(
        table,
        np.round(centres, 6) if positions is None else positions,
        polarization="ludwig3-x" if polarization == TOTAL else polarization,
        has_cross=first.only is None,
        cut_phi_deg=cut_phi_deg,
        port_names=ports.names,
    )
    return TotalPower(array) if polarization == TOTAL else array, scale


def _drift_warnings(label: str, centres: np.ndarray, positions: np.ndarray | None) -> list[str]:
    if positions is None:
        return []
    drift = np.linalg.norm(centres - positions - np.median(centres - positions, axis=0), axis=1)
    if drift.max() <= 0.75:
        return []
    return [
        f"{label}: port {drift.argmax() + 1} radiates from {drift.max():.2g} wavelengths away from its stated "
        "position; check the order of the ports, the unit and the frequency"
    ]
