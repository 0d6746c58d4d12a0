"""What every pattern reader returns."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from phasesearch.antenna.tabulated.planes import Plane
from phasesearch.antenna.tabulated.polarization import from_circular, from_ludwig3
from phasesearch.errors import InputError

Quantity = Literal["volts", "gain", "directivity", "unscaled"]
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
LARGEST_NUMBER = 1e30
_FREQUENCY = re.compile(r"(?<![\d.])(\d{1,12}(?:\.\d{0,20})?(?:e[+-]?\d{1,3})?)\s*([kmgt]?hz)\b", re.IGNORECASE)


class Drive(NamedTuple):
    """The power behind a field in volts. `source` ends the words "the power that ..."."""

    watts: float
    kind: Literal["incident", "accepted", "radiated"]
    source: str


_ASSUMED = Drive(1.0, "incident", "is assumed, as the file states none")


@dataclass(frozen=True, kw_only=True, eq=False)
class Pattern:
    """One port at one frequency: K samples in the file's own order, with the file's own angles and signs.

    Attributes:
        phi_deg: None for a cut that does not say which plane it lies in.
        values: E_theta and E_phi (K, 2), or a scalar field (K, 1).
        line: Where the samples start, if the file has lines.
        only: The one polarisation that was exported, if the other is missing and stands as zero.
        frame: The x, y and z axes (rows) that the angles are measured from, if not the usual ones.
        plane: If the samples form a grid in other coordinates than theta and phi, which, and theirs (K, 2).
        placement: The origin in metres and two axes (3, 3) that the file says it is referred to.
    """

    theta_deg: np.ndarray
    phi_deg: np.ndarray | None
    values: np.ndarray
    line: int | None = None
    port: str = ""
    frequency_hz: float | None = None
    drive: Drive | None = None
    only: str | None = None
    frame: np.ndarray | None = None
    plane: tuple[Plane, np.ndarray] | None = None
    placement: np.ndarray | None = None

    def place(self, path: Path) -> str:
        """The file and line, for messages."""
        return f"{path}, line {self.line}" if self.line else str(path)


@dataclass(frozen=True, kw_only=True, eq=False)
class PatternFile:
    """`notes` are the conventions assumed. `ports_are_sure` is false if its patterns may be of anything else.

    `usual_drive` stands in where a pattern states none. One that `is_estimate` is known only in two planes.
    """

    path: Path
    format: str
    patterns: list[Pattern]
    quantity: Quantity
    basis: str = "theta, phi"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    ports_are_sure: bool = True
    usual_drive: Drive = _ASSUMED
    is_estimate: bool = False

    @property
    def frequencies_hz(self) -> list[float]:
        return list(dict.fromkeys(p.frequency_hz for p in self.patterns if p.frequency_hz is not None))

    def at_frequency(self, frequency_hz: float | None) -> "PatternFile":
        """The same file with only the patterns at this frequency, which may be None if it has just one."""
        if not (listed := self.frequencies_hz):
            return self
        chosen = listed[choose_frequency(listed, frequency_hz, self.path)]
        return replace(self, patterns=[p for p in self.patterns if p.frequency_hz == chosen])


def frequencies_in(text: str) -> list[float]:
    """Every number that has a unit of frequency, in hertz."""
    found_hz = (float(value) * HERTZ[unit.lower()] for value, unit in _FREQUENCY.findall(text))
    return [hertz for hertz in found_hz if 0 < hertz < LARGEST_NUMBER]


def same_frequency(first_hz: float, second_hz: float) -> bool:
    """Within the five digits that some simulators print."""
    return abs(first_hz - second_hz) <= 1e-4 * second_hz


def choose_frequency(listed_hz: list[float], wanted_hz: float | None, path: Path) -> int:
    """The place of the wanted frequency in a file's list. Nothing is interpolated."""
    if wanted_hz is None:
        if len(listed_hz) == 1:
            return 0
        shown = ", ".join(f"{hz:.9g}" for hz in listed_hz[:12]) + (", ..." if len(listed_hz) > 12 else "")
        raise InputError(f"{path}: holds {len(listed_hz)} frequencies ({shown} Hz); choose one with frequency_hz")
    nearest = np.argsort(np.abs(np.array(listed_hz) - wanted_hz), kind="stable")
    if not same_frequency(listed_hz[nearest[0]], wanted_hz):
        shown = ", ".join(f"{listed_hz[place]:.9g}" for place in sorted(nearest[:6]))
        raise InputError(f"{path}: has no data at {wanted_hz:.9g} Hz; set frequency_hz to one that it has ({shown} Hz)")
    return int(nearest[0])


def complex_pairs(columns: np.ndarray) -> np.ndarray:
    """Complex columns (K, C) from real and imaginary ones in turn (K, 2 C)."""
    return np.ascontiguousarray(columns, float).view(complex)


def from_polar(size: np.ndarray, phase_deg: np.ndarray) -> np.ndarray:
    return size * np.exp(1j * np.radians(phase_deg))


def from_either_circular(
    right_and_left: np.ndarray, theta_deg: np.ndarray, phi_deg: np.ndarray
) -> tuple[np.ndarray, str]:
    """E_theta and E_phi (K, 2), and a note, from circular components whose heading does not tell their basis.

    Built on Ludwig-3 components they are constant round the pole; built on theta and phi they turn with phi.
    """
    linear = from_circular(right_and_left)
    ring = np.abs(theta_deg) <= np.abs(theta_deg).min() + 1e-6
    if np.abs(theta_deg).min() < 10 and np.ptp(phi_deg[ring]) > 0:
        spherical = from_ludwig3(linear[ring], -phi_deg[ring])
        if linear[ring].var(axis=0).sum() < 0.25 * spherical.var(axis=0).sum():
            note = "the circular components are constant round the pole, so they are built on Ludwig-3 ones"
            return from_ludwig3(linear, phi_deg), note
    return linear, "the circular components are taken as (E_theta +/- j E_phi) / sqrt 2"


def is_whole_grid(theta_deg: np.ndarray, phi_deg: np.ndarray) -> bool:
    """Whether every theta comes with every phi."""
    return len(np.unique(theta_deg + 1j * phi_deg)) == len(np.unique(theta_deg)) * len(np.unique(phi_deg))


def merge_requests(parts: list[Pattern], path: Path) -> tuple[Pattern, list[str]]:
    """Several tables of one port and frequency: all of them if they form one grid, else the largest and a warning."""
    largest = max(parts, key=lambda part: len(part.values))
    if len(parts) == 1:
        return largest, []
    theta, phi, values = (
        np.concatenate([getattr(p, key) for p in parts]) for key in ("theta_deg", "phi_deg", "values")
    )
    alike = all(not p.plane and np.array_equal(np.array(p.placement), np.array(largest.placement)) for p in parts)
    if alike and is_whole_grid(theta, phi):
        return replace(parts[0], theta_deg=theta, phi_deg=phi, values=values), []
    return largest, [f"{largest.place(path)}: this is the largest of {len(parts)} tables of one port; only it is used"]
