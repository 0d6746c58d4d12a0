"""The tables and keys of a problem file, with each value's type and range.

A key's `description` says what it takes, and completes the message "... must be" when it is refused.
"""

import math
from dataclasses import fields
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from phasesearch.antenna.units import LIGHT_SPEED_M_S
from phasesearch.files.limits import MAX_BEAMS, MAX_ELEMENTS, MAX_FREQUENCIES, MAX_TRIALS
from phasesearch.problem.goals import GOALS
from phasesearch.problem.settings import Limits

BEYOND_TAKES = "a distance in u and v, above 0 and under 2 (not degrees), or on the sphere an angle in radians"
REGION_TABLES = "shaped", "coverage", "sidelobes"
_LARGEST = 1e9
Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
Positive = Annotated[float, Field(ge=1 / _LARGEST, le=_LARGEST)]
Count = Annotated[int, Field(ge=1)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Name = Annotated[str, Field(min_length=1)]
Rows = Annotated[list[list[Number | str]], Field(min_length=1)]
NumberRows = Annotated[list[Number] | list[list[Number]], Field(min_length=1)]


def _key(takes: str, **constraints: Any) -> Any:
    return Field(None, description=takes, **constraints)


def _between(low: float, high: float, what: str = "a number", default: float | None = None) -> Any:
    return Field(default, description=f"{what} from {low:,} to {high:,}", ge=low, le=high)


def _one_of(*words: str) -> str:
    return ", ".join(f'"{word}"' for word in words[:-1]) + f' or "{words[-1]}"'


def _decibels() -> Any:
    return _between(-300, 300, "a number of dB")


class Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, frozen=True)

    def given(self, *keys: str) -> list[str]:
        """Those of the keys that the user set."""
        return [key for key in keys if key in self.model_fields_set]


class ArrayTable(Strict):
    count: Count | Annotated[list[Count], Field(min_length=2, max_length=2)] | None = _key(
        f"a whole number of elements from 1 to {MAX_ELEMENTS:,}, or a pair [nx, ny]"
    )
    spacing: Positive | Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = _key(
        "a positive length, or a pair [dx, dy]"
    )
    radius: Positive | None = _key("a positive length")
    lattice: Literal["rectangular", "triangular"] = Field(
        "rectangular", description=_one_of("rectangular", "triangular")
    )
    positions: Name | NumberRows | Rows | None = _key("a file name, or rows of numbers [[x, y, z], ...]")
    unit: Literal["wavelengths", "m", "cm", "mm", "um", "in", "mil", "ft"] | None = _key(
        _one_of("wavelengths", "m", "cm", "mm", "um", "in", "mil", "ft")
    )
    frequency_hz: float | None = _key("a frequency in hertz, such as 2.4e9", ge=1, le=1e16)
    wave_speed_m_s: float = Field(
        LIGHT_SPEED_M_S, description="a speed in metres a second, such as 343 for sound in air", ge=1, le=3e8
    )
    element: Name = Field(
        "isotropic", description='"isotropic", "cosine", "dipole", "3gpp" or the name of a pattern file'
    )
    exponent: float = _between(0, 200, default=1.0)
    element_gain_dbi: float = _between(-100, 100, "a number of dB", default=0.0)
    amplifier_dbw: float = _between(-200, 200, "a number of dBW", default=0.0)
    patterns_are_gain: bool = Field(False, description="true or false")
    dual_polarized: bool = Field(False, description="true or false")
    dipole_axis: Literal["x", "y", "z"] = Field("y", description='"x", "y" or "z"')
    patterns: Name | Annotated[list[Name], Field(min_length=1)] | None = _key(
        "a file name, a glob, or a list of file names"
    )
    polarization: str | None = _key('the name of a polarisation, such as "theta"')
    phase_origin: Literal["element", "common"] | None = _key('"element" or "common"')
    incident_power_w: Positive | None = _key("a positive number of watts")
    near_fields: Name | None = _key("a file name")
    touchstone: Name | None = _key("a file name")
    cut_phi_deg: float = _between(-360, 360, "an angle", default=0.0)
    disabled: list[Count] | None = _key("a list of element numbers, counted from 1")


class RegionTable(Strict):
    u: Pair | None = _key("two numbers [low, high]")
    v: Pair | None = _key("two numbers [low, high]")
    theta_deg: Pair | None = _key("two angles [low, high]")
    phi_deg: Pair | None = _key("two angles [low, high]")
    azimuth_deg: Pair | None = _key("two angles [low, high]")
    elevation_deg: Pair | None = _key("two angles [low, high]")
    polygon: list[Pair] | None = _key("a list of corners [[u, v], ...]")
    center: Pair | None = _key("two numbers [u, v]")
    radius: float | None = _key("a positive distance in u and v, or 0 for one direction", ge=0, le=_LARGEST)
    axis: Number | Annotated[list[Number], Field(min_length=1, max_length=3)] | None = _key(
        "a direction: [u, v], one u on a cut, or [x, y, z]"
    )
    off_axis_deg: Pair | None = _key("two angles [low, high]")
    points: Name | Rows | None = _key('a file name, or rows such as [["u", "v", "level_db"], [0.1, 0.2, 0], ...]')
    geojson: Name | None = _key("the name of a GeoJSON file")
    feature: Name | Annotated[list[Name], Field(min_length=1)] | None = _key(
        "the name of a feature in that file, in quotes, or a list of them"
    )
    shape: Name | Rows = Field(
        "flat", description='"flat", "cosecant2", "cosecant2-cos", a file name, or rows [[u, level_db], ...]'
    )


class CoverageTable(RegionTable):
    level_db: float = _between(-300, 300, "a number of dB", default=0.0)


class ShapedTable(CoverageTable):
    ripple_scale: float = _between(0.01, 100, default=1.0)


class SidelobesTable(RegionTable):
    beyond: float | None = _key(BEYOND_TAKES, ge=1e-6, lt=math.pi)
    max_db: float | None = _decibels()
    max_dbi: float | None = _between(-300, 300, "a number of dBi")
    max_dbw: float | None = _between(-300, 300, "a number of dBW")
    envelope: Name | None = _key('the name of a published mask, such as "itu-r-s.465"')
    diameter: Positive | None = _key("a positive length")
    bandwidth_hz: float | None = _key("a bandwidth in hertz, such as 2e6", ge=1, le=1e12)
    peak_gain_dbi: float | None = _between(0, 100, "a number of dBi")
    beamwidth_deg: float | None = _key("the whole half-power beamwidth, from 0.01 to 60 degrees", ge=0.01, le=60)
    near_sidelobe_db: float | None = _between(-100, 0, "a number of dB")


_LIMITS: dict[str, Any] = {each.name: (each.type, Field(each.default, **each.metadata)) for each in fields(Limits)}
LimitsTable: Any = create_model("LimitsTable", __base__=Strict, **_LIMITS)


class ViewTable(Strict):
    max_theta_deg: float = Field(default=90.0, description="an angle from broadside, from 0.01 to 90", ge=0.01, le=90)
    satellite_longitude_deg: float | None = Field(
        default=None, description="a longitude east, from -180 to 360", ge=-180, le=360
    )
    pointing_error_deg: float = Field(default=0.0, description="an angle from 0 to 30", ge=0, le=30)
    sphere: bool = Field(default=False, description="true or false")
    borders: Name | None = Field(default=None, description="the name of a GeoJSON file")


class BandTable(Strict):
    frequencies_hz: list[Annotated[float, Field(ge=1, le=1e16)]] = Field(
        min_length=1, max_length=MAX_FREQUENCIES, description=f"a list of up to {MAX_FREQUENCIES} frequencies in hertz"
    )


class FeedTable(Strict):
    subarray: Count | Annotated[list[Count], Field(min_length=2, max_length=2)] | None = _key(
        "a pair of whole numbers [sx, sy]"
    )
    delay_blocks: Count | Annotated[list[Count], Field(min_length=2, max_length=2)] | None = _key(
        "a pair of whole numbers [sx, sy]"
    )
    delay_toward: Pair | None = _key("two numbers [u, v]")
    amplitudes: Name | NumberRows | Rows | None = _key("a file name, or a list with one amplitude for each element")
    matrix: Name | Rows | None = _key("a file name, or rows [[element, channel, amplitude, phase_deg], ...]")
    fixed: Name | Rows | None = _key("a file name, or rows [[element, amplitude, phase_deg], ...]")
    active: int | None = _between(1, MAX_ELEMENTS, "a whole number")
    equal_phases: bool = Field(default=False, description="true or false")
    shared: Literal["amplitudes"] | None = _key('"amplitudes"')


class ControlTable(Strict):
    points: NumberRows | None = _key("a list of u values, of [u, v] pairs, or of near-field [x, y, z]")
    amplitudes: list[Positive] | None = _key("a list of positive linear amplitudes")
    phase_steps: int | None = _between(2, 3600, "a whole number")
    symmetry: str | None = _key('the name of a symmetry, such as "mirror"')


class HardwareTable(Strict):
    phase_bits: int | None = _between(1, 16, "a whole number")
    attenuator_step_db: float | None = _between(0.001, 60, "a number of dB")
    attenuator_range_db: float | None = _between(0, 200, "a number of dB")
    states: Name | Rows | None = _key("a file name, or rows [[code, amplitude, phase_deg], ...]")
    delay_step_s: float | None = _key("a time in seconds, such as 5e-12", ge=1e-18, le=1)
    delay_bits: int | None = _between(1, 32, "a whole number")


class TolerancesTable(Strict):
    amplitude_rms_db: float = _between(0, 20, "a number of dB", default=0.0)
    phase_rms_deg: float = _between(0, 180, "an angle", default=0.0)
    element_amplitude_rms_db: float = _between(0, 20, "a number of dB", default=0.0)
    element_phase_rms_deg: float = _between(0, 180, "an angle", default=0.0)
    failure_probability: float = Field(0.0, description="a probability from 0 to under 1 (not per cent)", ge=0, lt=1)
    trials: int = _between(1, MAX_TRIALS, "a whole number", default=1000)
    min_yield: float | None = Field(None, description="a share between 0 and 1 (not per cent)", gt=0, lt=1)


class MaskTables(Strict):
    shaped: list[ShapedTable] = Field([], description="a list of one or more tables, each headed [[shaped]]")
    coverage: list[CoverageTable] = Field([], description="a list of tables, each headed [[coverage]]")
    sidelobes: list[SidelobesTable] = Field([], description="a list of tables, each headed [[sidelobes]]")
    limits: LimitsTable = Field(LimitsTable(), description="a table, headed [limits]")


class SteerRange(Strict):
    u: Pair | None = None
    v: Pair | None = None
    count: Count | Annotated[list[Count], Field(min_length=2, max_length=2)]


class BeamTable(MaskTables):
    name: Annotated[Name, Field(max_length=60)] | None = _key("text of up to 60 characters")
    follows: Name | None = _key("the name of one other beam")
    flip: Literal["x", "y"] | None = _key(_one_of("x", "y"))
    steer: Pair | Annotated[list[Pair], Field(min_length=1)] | SteerRange | None = _key(
        "two numbers [u, v], a list of such pairs, or a range such as { u = [-0.5, 0.5], count = 11 }"
    )


class BookTable(Strict):
    beams: int = Field(description=f"a whole number from 1 to {MAX_BEAMS}, the limit", ge=1, le=MAX_BEAMS)


class Document(MaskTables):
    goal: Literal[*GOALS] = Field("ripple", description=_one_of(*GOALS))  # type: ignore[valid-type]
    array: ArrayTable = Field(description="a table, headed [array]")
    beam: list[BeamTable] = Field([], description="a list of tables, each headed [[beam]]")
    book: BookTable | None = _key("a table, headed [book]")
    control: ControlTable = Field(ControlTable(), description="a table, headed [control]")
    view: ViewTable = Field(ViewTable(), description="a table, headed [view]")
    band: BandTable | None = _key("a table, headed [band]")
    feed: FeedTable | None = _key("a table, headed [feed]")
    hardware: HardwareTable | None = _key("a table, headed [hardware]")
    tolerances: TolerancesTable | None = _key("a table, headed [tolerances]")


TABLES: dict[str, type[Strict]] = {
    "array": ArrayTable,
    "shaped": ShapedTable,
    "coverage": CoverageTable,
    "view": ViewTable,
    "band": BandTable,
    "feed": FeedTable,
    "sidelobes": SidelobesTable,
    "limits": LimitsTable,
    "control": ControlTable,
    "hardware": HardwareTable,
    "tolerances": TolerancesTable,
    "beam": BeamTable,
    "book": BookTable,
}
