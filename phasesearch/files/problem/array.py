"""Builds the array, and its network, from the [array] table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasesearch.antenna.arrays import Array, ModelArray, grid_sites
from phasesearch.antenna.composite import DualPolarized
from phasesearch.antenna.elements import Cosine, Dipole, Element, Isotropic, Sector3gpp
from phasesearch.antenna.function import GIVE_THE_TABLE, FunctionArray
from phasesearch.antenna.network import Network
from phasesearch.antenna.units import LIGHT_SPEED_M_S, METRES_PER_UNIT
from phasesearch.errors import InputError
from phasesearch.files.layout import COLUMNS, ROW_SHAPES, Layout, layout_from_table, read_layout
from phasesearch.files.limits import MAX_ELEMENTS
from phasesearch.files.patterns.names import POLARIZATIONS, TOTAL
from phasesearch.files.problem.in_memory import NEEDS_FUNCTION, names_function
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.schema import ArrayTable
from phasesearch.files.suggest import nearest_hint

_MODELS = ("isotropic", "cosine", "dipole", "3gpp")
_TINY_WAVELENGTHS = 0.05
_EARTH_RADII_M = (6.3e6, 6.4e6)
_EXCLUDES = {
    "positions": ("count", "spacing", "radius", "lattice"),
    "patterns": ("element", "exponent", "dipole_axis", "element_gain_dbi"),
    "near_fields": (
        "patterns",
        "count",
        "positions",
        "element",
        "exponent",
        "dipole_axis",
        "polarization",
        "element_gain_dbi",
    ),
}
_NEEDS = {"count": "spacing", "spacing": "count", "radius": "count", "lattice": "count", "phase_origin": "patterns"}


@dataclass(frozen=True)
class Lengths:
    """The unit of the problem's lengths, and the frequency and wave speed that turn metres into wavelengths."""

    unit: str
    frequency_hz: float | None
    wave_speed_m_s: float = LIGHT_SPEED_M_S

    def wavelengths_per(self, unit: str | None = None) -> float:
        """Wavelengths in one `unit`, which by default is the problem's own."""
        unit = unit or self.unit
        if unit == "wavelengths":
            return 1.0
        if self.frequency_hz is None:
            raise InputError(f"lengths in {unit} need frequency_hz; add it to [array]")
        return METRES_PER_UNIT[unit] * self.frequency_hz / self.wave_speed_m_s

    def stretch(self, frequency_hz: float | None) -> float:
        """How many times longer, in wavelengths, every length is at this frequency."""
        return frequency_hz / self.frequency_hz if frequency_hz and self.frequency_hz else 1.0


def read_geometry(table: ArrayTable, inputs: Inputs, has_band: bool = False) -> tuple[Layout | None, Lengths]:
    """The positions, if the table gives any, and the unit of the problem's lengths."""
    _check_keys(table)
    layout = _layout(table, inputs)
    lengths = _lengths(table, layout, inputs, has_band)
    lengths.wavelengths_per()  # refuses metres without a frequency
    return layout, lengths


def build_array(
    table: ArrayTable,
    layout: Layout | None,
    lengths: Lengths,
    cut_phi_deg: float | None,
    inputs: Inputs,
    band_hz: float | None = None,
) -> tuple[Array, Network | None]:
    """`cut_phi_deg` is None unless the mask is a cut. `band_hz` is one frequency of a band, to build it at."""
    positions = None if layout is None else layout.positions * lengths.wavelengths_per() * lengths.stretch(band_hz)
    table = table.model_copy(update={"frequency_hz": band_hz}) if band_hz else table
    frequency_hz, touchstone = table.frequency_hz, None
    array: Array
    if names_function(table.patterns):
        array = _function_array(table, positions, inputs)
    elif table.patterns is not None:
        array, frequency_hz, touchstone = _pattern_array(table, positions, cut_phi_deg, inputs, bool(band_hz))
    elif table.near_fields is not None:
        from phasesearch.files.patterns.load import load_near_field_array

        path, scale = inputs.path(table.near_fields), lengths.wavelengths_per()
        array = load_near_field_array(path, scale, frequency_hz, table.wave_speed_m_s, inputs.warnings)
    elif layout is None or positions is None:
        raise InputError("there are no elements; give count and spacing, or positions, or patterns")
    else:
        array = ModelArray(
            positions,
            _element(table, cut_phi_deg, inputs),
            layout.normals,
            port_names=layout.names,
            field_scale=10 ** ((stated_gain_dbi(table) or 0.0) / 20),
        )
    if isinstance(array, ModelArray) and array.frames is not None and table.polarization == TOTAL:
        raise InputError(
            f'polarization = "{TOTAL}" needs elements that face one way, as turning one mixes its polarisations; '
            "give each port's embedded pattern as patterns"
        )
    sites, array = array, DualPolarized(array) if table.dual_polarized else array
    _check_count(array.count)
    array.enabled = _enabled(table, layout, array.count)
    if isinstance(sites, ModelArray):
        _check_apart(sites)
    if positions is not None and 0 < (across := np.linalg.norm(np.ptp(positions, axis=0))) < _TINY_WAVELENGTHS:
        inputs.warnings.append(
            f"[array] is only {across:.2g} wavelengths across, so its elements act as one; check unit and "
            "frequency_hz, and for sound set wave_speed_m_s (343 in air, 1480 in water)"
        )
    return array, _network(table, touchstone, frequency_hz, array, inputs)


def stated_gain_dbi(table: ArrayTable) -> float | None:
    """The peak gain of the element's model, if the problem gives one or the model has its own."""
    if table.given("element_gain_dbi"):
        return table.element_gain_dbi
    return Sector3gpp.GAIN_DBI if table.element == "3gpp" else None


def _network(
    table: ArrayTable, indexed: Path | None, frequency_hz: float | None, array: Array, inputs: Inputs
) -> Network | None:
    """One that only an index names was not asked for, so nothing that is wrong with it stops the problem."""
    if (path := indexed if table.touchstone is None else inputs.folder / table.touchstone) is None:
        return None
    from phasesearch.files.touchstone import read_network

    inputs.files.append(path)
    try:
        return read_network(path, frequency_hz, array.port_names, array.count, inputs.warnings)
    except InputError as error:
        if table.touchstone is not None:
            raise
        inputs.warnings.append(f"the index's network is not used, so there are no active impedances: {error}")
        return None


def _check_keys(table: ArrayTable) -> None:
    for key in table.given(*_EXCLUDES):
        if clash := table.given(*_EXCLUDES[key]):
            raise InputError(f"{key} and {clash[0]} cannot go together; keep one")
    for key in table.given(*_NEEDS):
        if not table.given(_NEEDS[key]):
            raise InputError(f"{key} needs {_NEEDS[key]} beside it; add that")
    for key, element in (("exponent", "cosine"), ("dipole_axis", "dipole")):
        if table.given(key) and table.element != element:
            raise InputError(f'{key} applies only to element = "{element}"; add that, or take {key} out')
    if (
        table.patterns is None
        and table.element in _MODELS
        and (idle := table.given("polarization", "incident_power_w"))
    ):
        raise InputError(f"{idle[0]} applies only to pattern files; take it out")
    if table.polarization not in (None, TOTAL, *POLARIZATIONS):
        hint = nearest_hint(str(table.polarization), (*POLARIZATIONS, TOTAL))
        raise InputError(f"unknown polarization {table.polarization!r}; {hint}")
    if table.dual_polarized and table.patterns is not None and table.polarization == TOTAL:
        raise InputError(f'dual_polarized and polarization = "{TOTAL}" cannot go together; give every port in patterns')


def grid_of(table: ArrayTable) -> tuple[np.ndarray, np.ndarray]:
    """The positions (N, 3) that count and spacing give, and each one's column and row (N, 2)."""
    assert table.count and table.spacing
    nx, ny = (table.count, 1) if isinstance(table.count, int) else table.count
    dx, dy = table.spacing if isinstance(table.spacing, list) else (table.spacing, table.spacing)
    if table.radius is None or nx * ny > 4 * MAX_ELEMENTS:
        _check_count(nx * ny)
    return grid_sites((nx, ny), (dx, dy), table.radius or np.inf, table.lattice == "triangular")


def _layout(table: ArrayTable, inputs: Inputs) -> Layout | None:
    if table.count is not None and table.spacing is not None:
        positions = grid_of(table)[0]
        if not len(positions):
            raise InputError(f"radius = {table.radius:g} leaves no elements; give it in the unit of spacing")
        return Layout(positions=positions, flagged=np.zeros(len(positions), bool))
    if table.positions is None:
        return None
    if isinstance(table.positions, str):
        layout = read_layout(inputs.path(table.positions))
    else:
        layout = layout_from_table(inputs.table(table.positions, "positions", COLUMNS, ROW_SHAPES))
    if layout.not_local:
        raise InputError(layout.not_local)
    inputs.warnings += layout.warnings
    if np.abs(layout.positions).max() > 1e9:
        raise InputError("positions has a coordinate over 1e9; check its numbers and their unit")
    low, high = _EARTH_RADII_M
    if low < np.linalg.norm(layout.positions, axis=1).min() < high:
        raise InputError("the positions are Earth-centred; convert them to local east, north and up")
    return layout


def _lengths(table: ArrayTable, layout: Layout | None, inputs: Inputs, has_band: bool) -> Lengths:
    stated = layout.unit if layout else None
    if stated and table.unit and stated != table.unit:
        raise InputError(f'unit = "{table.unit}", but the positions say that they are in {stated}; take unit out')
    has_use = has_band or table.given("patterns", "near_fields", "touchstone") or table.element not in _MODELS
    if table.frequency_hz and not (stated or table.unit or has_use):
        inputs.warnings.append(
            '[array] has frequency_hz but no unit, so lengths are in wavelengths; is unit = "m" meant?'
        )
    if table.given("wave_speed_m_s") and not (table.frequency_hz or table.given("patterns")):
        inputs.warnings.append("[array] has wave_speed_m_s but no frequency_hz, so it is not used")
    return Lengths(stated or table.unit or "wavelengths", table.frequency_hz, table.wave_speed_m_s)


def _element(table: ArrayTable, cut_phi_deg: float | None, inputs: Inputs) -> Element:
    models: dict[str, Element] = dict(
        zip(_MODELS, (Isotropic(), Cosine(table.exponent), Dipole(table.dipole_axis), Sector3gpp()), strict=True)
    )
    if table.element in models:
        return models[table.element]
    if not inputs.exists(table.element):
        hint = nearest_hint(table.element, _MODELS)
        raise InputError(f"element = {table.element!r} is neither a model nor a file in {inputs.folder}; {hint}")
    from phasesearch.files.patterns.load import load_element

    element = load_element(
        inputs.path(table.element),
        polarization=table.polarization,
        frequency_hz=table.frequency_hz,
        incident_power_w=table.incident_power_w,
        cut_phi_deg=cut_phi_deg,
    )
    inputs.warnings += element.warnings
    inputs.scales.append(element.scale)
    return element


def _function_array(table: ArrayTable, positions_wavelengths: np.ndarray | None, inputs: Inputs) -> FunctionArray:
    if not callable(inputs.patterns):
        raise InputError(NEEDS_FUNCTION)
    if idle := table.given("polarization", "phase_origin", "incident_power_w"):
        raise InputError(f"{idle[0]} does not apply to patterns from a function; take it out")
    array = FunctionArray(inputs.patterns, table.frequency_hz, positions_wavelengths)
    if array.steps:
        inputs.warnings.append(
            f"the patterns' function jumps by about {100 * array.steps.jump:.2g}% of the field, as if it looked up the "
            "nearest sample of a table. The figures are those of these steps, from which the real antenna differs "
            f"between the samples; {GIVE_THE_TABLE}"
        )
    return array


def _pattern_array(
    table: ArrayTable,
    positions_wavelengths: np.ndarray | None,
    cut_phi_deg: float | None,
    inputs: Inputs,
    in_band: bool,
) -> tuple[Array, float | None, Path | None]:
    """The array, the patterns' frequency, and the Touchstone file that their index names."""
    from phasesearch.files.patterns.load import load_pattern_array

    assert table.patterns is not None
    loaded = load_pattern_array(
        inputs.patterns or table.patterns,
        inputs.folder,
        polarization=table.polarization,
        phase_origin=table.phase_origin,
        frequency_hz=table.frequency_hz,
        incident_power_w=table.incident_power_w,
        positions_wavelengths=positions_wavelengths,
        wave_speed_m_s=table.wave_speed_m_s,
        cut_phi_deg=cut_phi_deg,
    )
    if in_band and not loaded.states_frequency:
        raise InputError(
            "the patterns state no frequency, so they cannot serve [band] frequencies_hz; export all of the band"
        )
    inputs.files += loaded.files
    inputs.warnings += loaded.warnings
    inputs.scales.append(loaded.scale)
    return loaded.array, loaded.frequency_hz or table.frequency_hz, loaded.touchstone


def _check_count(count: int) -> None:
    if count > MAX_ELEMENTS:
        shown = f"{count:,}" if count < 10**15 else "too many"
        raise InputError(
            f"the count of elements is {shown}, over the limit of {MAX_ELEMENTS:,}; "
            "use fewer, or treat each subarray as one element"
        )


def _enabled(table: ArrayTable, layout: Layout | None, count: int) -> np.ndarray:
    enabled = np.ones(count, bool) if layout is None else np.resize(~layout.flagged, count)
    for number in table.disabled or ():
        if number > count:
            raise InputError(f"disabled names an element past the last; they are numbered from 1 to {count}")
        enabled[number - 1] = False
    if not enabled.any():
        raise InputError("there are no elements left: every one is disabled or flagged")
    return enabled


def _check_apart(array: ModelArray) -> None:
    """Two copies of an element in one place, turned the same way, are one element with two ports."""
    poses = array.positions_wavelengths
    if array.frames is not None:
        poses = np.column_stack([poses, array.frames[:, :, 2]])
    first_at: dict[tuple[float, ...], int] = {}
    for index in np.flatnonzero(array.enabled).tolist():
        first = first_at.setdefault(tuple(np.round(poses[index], 6).tolist()), index)
        if first != index:
            raise InputError(
                f"elements {first + 1} and {index + 1} are in the same place; "
                "remove or disable one, or check unit, frequency_hz and wave_speed_m_s"
            )
