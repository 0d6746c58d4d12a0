"""One port's pattern as its file gives it, in any direction, without scaling."""

from functools import cached_property
from pathlib import Path

import numpy as np

from phasesearch.antenna.tabulated.field import FieldTable
from phasesearch.antenna.tabulated.grid import turn_deg
from phasesearch.antenna.tabulated.phase import PhaseSurvey
from phasesearch.antenna.tabulated.polarization import PAIRS, from_ludwig3, mix, to_ludwig3
from phasesearch.antenna.units import directions_from_angles
from phasesearch.errors import InputError
from phasesearch.files.patterns.gridding import Gridded, put_on_grid
from phasesearch.files.patterns.pattern import Pattern

_SAME_ROW_DEG = 1e-4


class Probe:
    """A cut that does not name its plane is put at phi = 0."""

    def __init__(self, path: Path, pattern: Pattern) -> None:
        self.path, self.pattern = path, pattern
        self.is_scalar = pattern.values.shape[1] == 1
        self.phi_deg = np.zeros(len(pattern.values)) if pattern.phi_deg is None else pattern.phi_deg

    @cached_property
    def gridded(self) -> Gridded:
        return put_on_grid([(self.path, self.pattern)], 0.0)

    @cached_property
    def centre_wavelengths(self) -> np.ndarray:
        """Where the phase slopes put the port (3,), from the file's phase origin."""
        gridded = self.gridded
        return PhaseSurvey(gridded.grid, gridded.nodes, gridded.values).centres(np.zeros((1, 3)))[0]

    @cached_property
    def table(self) -> FieldTable:
        gridded, centres = self.gridded, self.centre_wavelengths[None]
        return FieldTable(gridded.grid, gridded.frame, gridded.values.copy(), 0 * centres, centres, gridded.dark_behind)

    def at(self, theta_deg: float, phi_deg: float) -> tuple[dict[str, complex], bool]:
        """The components that are known, by name, and whether they are interpolated between the file's rows."""
        pattern, phi = self.pattern, np.array([phi_deg])
        gaps = np.abs(pattern.theta_deg - theta_deg) + turn_deg(self.phi_deg - phi_deg)
        gaps += 1e-9 * (np.abs(self.phi_deg - phi_deg) > 1)  # of phi = 0 and 360, the one asked for
        interpolated = pattern.frame is not None or bool(gaps.min() > _SAME_ROW_DEG)
        values = self._between(theta_deg, phi_deg) if interpolated else pattern.values[gaps.argmin()]
        if self.is_scalar:
            return {"field": complex(values[0])}, interpolated
        if pattern.only is not None:
            value = mix(pattern.only, phi)[0] @ to_ludwig3(values[None], phi)[0]
            return {"e_" + pattern.only.replace("-", "_"): complex(value)}, interpolated
        return {"e_theta": complex(values[0]), "e_phi": complex(values[1])}, interpolated

    def fields(self, directions: np.ndarray, polarization: str | None, cut_phi_deg: float | None) -> np.ndarray:
        """One polarisation (M,), NaN where the file has no samples."""
        fields, covered = np.full(len(directions), np.nan, complex), self.table.covers(directions)
        fields[covered] = self.table.fields(directions[covered], polarization, cut_phi_deg)[:, 0]
        return fields

    def _between(self, theta_deg: float, phi_deg: float) -> np.ndarray:
        direction = directions_from_angles([theta_deg], phi_deg)
        if not self.table.covers(direction)[0]:
            raise InputError(
                f"{self.path}: has no samples round theta = {theta_deg:g}, phi = {phi_deg:g} deg; "
                f"it covers {self.table.grid.describe()}"
            )
        if self.is_scalar:
            return self.fields(direction, None, phi_deg)
        ludwig3 = np.column_stack([self.fields(direction, name, phi_deg) for name in PAIRS[0]])
        return from_ludwig3(ludwig3, np.array([phi_deg]))[0]
