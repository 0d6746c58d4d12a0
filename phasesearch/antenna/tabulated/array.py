"""Arrays and elements whose far fields come from tables."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.arrays import Array, in_chunks
from phasesearch.antenna.tabulated.field import FieldTable
from phasesearch.antenna.tabulated.polarization import CROSS
from phasesearch.antenna.units import directions_from_angles

_MOST_RINGS = 1024


class TabulatedArray(Array):
    """One sampled pattern a port. `has_cross` is false if the source left the other polarisation out."""

    def __init__(
        self,
        table: FieldTable,
        positions_wavelengths: np.ndarray,
        *,
        polarization: str | None,
        has_cross: bool,
        cut_phi_deg: float | None,
        port_names: tuple[str, ...] | None = None,
    ) -> None:
        super().__init__(positions_wavelengths, port_names=port_names)
        self.table, self.polarization, self.cut_phi_deg = table, polarization, cut_phi_deg
        self.cross_polarization = CROSS[polarization] if polarization and has_cross else None

    def covers(self, directions: np.ndarray) -> np.ndarray:
        return self.table.covers(directions)

    def fields(self, directions: np.ndarray) -> np.ndarray:
        return self.table.fields(directions, self.polarization, self.cut_phi_deg)

    def cross_fields(self, directions: np.ndarray) -> np.ndarray:
        if self.cross_polarization is None:
            return super().cross_fields(directions)
        return self.table.fields(directions, self.cross_polarization, self.cut_phi_deg)

    def field(self, directions: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self._field(directions, weights, self.polarization)

    def mean_power(self, weights: np.ndarray) -> float | None:
        """Of both polarisations together. None unless the samples cover the whole sphere."""
        order = int(8 * self.table.radius_wavelengths) + 48
        all_round = self.covers(np.r_[np.eye(3), -np.eye(3)]).all()
        if not all_round or order > _MOST_RINGS or (self.polarization and not self.cross_polarization):
            return None
        heights, shares = np.polynomial.legendre.leggauss(order)
        theta_deg, phi_deg = np.degrees(np.arccos(heights)), np.arange(2 * order) * (180 / order)
        directions = directions_from_angles(theta_deg[:, None], phi_deg).reshape(-1, 3)
        if not self.covers(directions).all():
            return None
        parts = {self.polarization, self.cross_polarization}
        power = sum(np.abs(self._field(directions, weights, part)) ** 2 for part in parts)
        return float(shares @ np.reshape(power, (order, -1)).mean(axis=1) / 2)

    def _field(self, directions: np.ndarray, weights: np.ndarray, polarization: str | None) -> np.ndarray:
        table, cut_phi_deg = self.table, self.cut_phi_deg
        if table.can_sum(len(directions)):
            return table.summed_field(directions, polarization, cut_phi_deg, weights)
        width = max(self.count, 16)
        return in_chunks(lambda part: table.fields(part, polarization, cut_phi_deg) @ weights, directions, width)


@dataclass(frozen=True, eq=False)
class TabulatedElement:
    """The only port of `source`, as an element model. `warnings` are those of reading it, and `scale` says its own."""

    source: Array
    warnings: tuple[str, ...] = ()
    scale: str = ""

    def field(self, directions: np.ndarray) -> np.ndarray:
        """Of two polarisations it is the size of their total, which all like elements that face one way share."""
        parts = [each.array.fields(directions.reshape(-1, 3)) for each in self.source.components]
        return (parts[0] if len(parts) == 1 else np.linalg.norm(parts, axis=0)).reshape(directions.shape[:-1])

    def covers(self, directions: np.ndarray) -> np.ndarray:
        return self.source.covers(directions.reshape(-1, 3)).reshape(directions.shape[:-1])


def table_of(array: Array) -> FieldTable | None:
    """The samples behind an array's patterns, or behind its element's."""
    first = array.components[0].array
    source = getattr(getattr(first, "element", None), "source", first)
    source = source.components[0].array
    return source.table if isinstance(source, TabulatedArray) else None
