"""Arrays: anything that gives a matrix of element fields."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from phasesearch.antenna.elements import Element, Isotropic, UnitPeak, frames_from_normals
from phasesearch.antenna.lattice import Lattice, find_lattice, steering
from phasesearch.antenna.units import directions_from_angles, directions_from_uv
from phasesearch.errors import InputError

_CHUNK_ENTRIES = 1 << 19
_HIGHEST_ORDER = 500  # of the quadrature over the sphere


def in_chunks(function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, width: int, axis: int = 0) -> np.ndarray:
    """`function(rows)`, a slice at a time, so that no (rows, width) matrix is ever held whole.

    `axis` is the one along which its answers are joined.
    """
    step = max(1, _CHUNK_ENTRIES // width)
    return np.concatenate([function(rows[i : i + step]) for i in range(0, max(len(rows), 1), step)], axis)


class Polarization(Enum):
    """Which pattern a limit is on: the one that the mask shapes, or the cross-polar one beside it."""

    MAIN = "main"
    CROSS = "cross-polar"


@dataclass(frozen=True, eq=False)
class Component:
    """One component of a pattern: the field of an `array` that is driven by some `ports`, times their `factors`."""

    array: "Array"
    ports: slice = field(default_factory=lambda: slice(None))
    factors: np.ndarray | None = None

    def drive(self, weights: np.ndarray) -> np.ndarray:
        """What its array is given, for the excitations (..., N) of all the ports."""
        return weights[..., self.ports] if self.factors is None else weights[..., self.ports] * self.factors

    def over_ports(self, fields: np.ndarray, count: int) -> np.ndarray:
        """The fields (M, K) of its array's ports, as those (M, count) of all the ports."""
        fields = fields if self.factors is None else fields * self.factors
        if self.array.count == count:
            return fields
        every = np.zeros((len(fields), count), complex)
        every[:, self.ports] = fields
        return every


class Array(ABC):
    """N ports, disabled ones included. Directions are unit vectors (M, 3); excitations are complex (N,).

    `positions_wavelengths` (N, 3) sets how finely patterns are sampled and where phases are measured from;
    where a source gives no positions they are estimates.
    """

    def __init__(
        self,
        positions_wavelengths: np.ndarray,
        enabled: np.ndarray | None = None,
        port_names: tuple[str, ...] | None = None,
    ) -> None:
        self.positions_wavelengths = np.asarray(positions_wavelengths, float)
        self.count = len(self.positions_wavelengths)
        self.enabled = np.ones(self.count, bool) if enabled is None else np.asarray(enabled, bool)
        self.port_names = port_names

    @abstractmethod
    def fields(self, directions: np.ndarray) -> np.ndarray:
        """The co-polar far field of each port (M, N), with a common phase origin."""

    @abstractmethod
    def mean_power(self, weights: np.ndarray) -> float | None:
        """The radiated |F|^2 averaged over the whole sphere, or None if the data cannot tell."""

    @cached_property
    def components(self) -> tuple[Component, ...]:
        """The fields whose powers add up to the pattern that the mask shapes."""
        return (Component(self),)

    @cached_property
    def cross_components(self) -> tuple[Component, ...]:
        return (Component(CrossPolar(self)),)

    def components_of(self, polarization: Polarization) -> tuple[Component, ...]:
        return self.components if polarization is Polarization.MAIN else self.cross_components

    @cached_property
    def is_flat(self) -> bool:
        """Whether the far field is one element's times an array factor in u and v."""
        return False

    def cross_fields(self, directions: np.ndarray) -> np.ndarray:
        """The cross-polar far field of each port (M, N)."""
        raise InputError("these elements have no cross-polar data: use patterns with both polarisations")

    def near_fields(self, points_wavelengths: np.ndarray) -> np.ndarray:
        """The field of each port (M, N) at points (M, 3)."""
        raise InputError("these patterns hold far fields only, and the mask has near-field points")

    def covers(self, directions: np.ndarray) -> np.ndarray:
        """Whether the far field is known in each direction (M,)."""
        return np.ones(len(directions), bool)

    def field(self, directions: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The array's co-polar far field (M,)."""
        return in_chunks(lambda part: self.fields(part) @ weights, directions, self.count)

    def field_components(self, directions: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The far field (C, M) of each of its `components`."""
        return np.array([each.array.field(directions, each.drive(weights)) for each in self.components])

    @property
    def extent_wavelengths(self) -> float:
        """The largest side of the array's bounding box, at least 1. A lobe is 1 / extent wide in u."""
        return max(1.0, float(np.ptp(self.positions_wavelengths[self.enabled], axis=0).max()))

    @property
    def centre_wavelengths(self) -> np.ndarray:
        """The middle (3,) of the array's bounding box."""
        positions = self.positions_wavelengths[self.enabled]
        return (positions.min(axis=0) + positions.max(axis=0)) / 2

    @property
    def most_element_field(self) -> float:
        """No port's far field passes this in any direction. It is infinite unless that can be proved."""
        return np.inf

    @property
    def port_radius_wavelengths(self) -> float:
        """How far from its position a port is taken to radiate."""
        return 0.5

    def _integrated_power(self, weights: np.ndarray, port_width_wavelengths: float = 0.0) -> float | None:
        """`mean_power`, by quadrature."""
        if (rule := self._sphere_rule(port_width_wavelengths)) is None:
            return None
        directions, shares = rule
        return float(shares @ np.abs(self.field(directions, weights)) ** 2)

    def _sphere_rule(self, port_width_wavelengths: float = 0.0) -> tuple[np.ndarray, np.ndarray] | None:
        """Directions (M, 3) and their shares (M,) of a mean. The second half mirrors the first behind the array."""
        order = int(2.5 * (np.linalg.norm(np.ptp(self.positions_wavelengths, axis=0)) + port_width_wavelengths)) + 24
        if order > _HIGHEST_ORDER:
            return None
        nodes, shares = np.polynomial.legendre.leggauss(order)
        theta_deg = np.r_[45 * (nodes + 1), 45 * (3 - nodes)]  # one rule a hemisphere: the horizon has a kink
        shares = np.repeat(np.tile(shares, 2) * np.sin(np.radians(theta_deg)), 3 * order)
        phi_deg = np.linspace(0, 360, 3 * order, endpoint=False)
        directions = directions_from_angles(theta_deg[:, None], phi_deg).reshape(-1, 3)
        return (directions, shares / shares.sum()) if self.covers(directions).all() else None


class CrossPolar(Array):
    """The cross-polar fields of an array, as an array of their own."""

    def __init__(self, source: Array) -> None:
        super().__init__(source.positions_wavelengths, source.enabled, source.port_names)
        self.source = source

    def fields(self, directions: np.ndarray) -> np.ndarray:
        return self.source.cross_fields(directions)

    def mean_power(self, weights: np.ndarray) -> float | None:
        return None

    @property
    def port_radius_wavelengths(self) -> float:
        return self.source.port_radius_wavelengths


class ModelArray(Array):
    """Copies of one element at given positions, each turned to its normal (+z without `normals`).

    `field_scale` multiplies the element's field.
    """

    def __init__(
        self,
        positions_wavelengths: np.ndarray,
        element: Element | None = None,
        normals: np.ndarray | None = None,
        enabled: np.ndarray | None = None,
        port_names: tuple[str, ...] | None = None,
        field_scale: float = 1.0,
    ) -> None:
        super().__init__(positions_wavelengths, enabled, port_names)
        self.element, self.field_scale = element or Isotropic(), field_scale
        self.frames = None
        if normals is not None and not isinstance(self.element, Isotropic):
            frames = frames_from_normals(np.asarray(normals, float))
            self.frames = None if np.allclose(frames, np.eye(3), atol=1e-12) else frames

    @cached_property
    def is_flat(self) -> bool:
        return self.frames is None and bool(np.ptp(self.positions_wavelengths[:, 2]) < 1e-9)

    @property
    def most_element_field(self) -> float:
        return self.field_scale if isinstance(self.element, UnitPeak) else np.inf

    @cached_property
    def lattice(self) -> Lattice | None:
        return find_lattice(self.positions_wavelengths[:, :2]) if self.is_flat else None

    def fields(self, directions: np.ndarray) -> np.ndarray:
        paths = 2j * np.pi * (directions @ self.positions_wavelengths.T)
        elements = self._element_fields(directions[:, None])
        # On a curved array about half of the elements face away, and the exponential is most of the work.
        np.exp(paths, out=paths, where=self.frames is None or elements != 0)
        paths *= elements
        return paths

    def near_fields(self, points_wavelengths: np.ndarray) -> np.ndarray:
        """Spherical waves exp(-j 2 pi r) / r, with r in wavelengths, times the element's pattern."""
        offsets = points_wavelengths[:, None, :] - self.positions_wavelengths
        distance = np.linalg.norm(offsets, axis=2)
        if (distance < 1e-6).any():
            raise InputError(f"a near-field point lies on element {distance.min(axis=0).argmin() + 1}")
        return self._element_fields(offsets / distance[..., None]) * np.exp(-2j * np.pi * distance) / distance

    def covers(self, directions: np.ndarray) -> np.ndarray:
        covers = getattr(self.element, "covers", None)
        if covers is None:
            return super().covers(directions)
        return in_chunks(lambda part: covers(self._local(part[:, None, :])).all(axis=1), directions, self.count)

    def field(self, directions: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if not self.is_flat:
            return super().field(directions, weights)
        return self.factor(directions[:, :2], weights) * self.common_field(directions)

    def factor(self, uv: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For a flat array, the array factor (M,) at any u and v, visible or not."""
        lattice, xy = self.lattice, 2 * np.pi * self.positions_wavelengths[:, :2].T
        if lattice is None:
            return in_chunks(lambda part: np.exp(1j * (part @ xy)) @ weights, uv, self.count)
        table = lattice.spread(weights.astype(complex))

        def factor(part: np.ndarray) -> np.ndarray:
            along_x = table.T @ steering(part[:, 0], lattice.x_wavelengths).T
            return np.einsum("ym,my->m", along_x, steering(part[:, 1], lattice.y_wavelengths))

        return in_chunks(factor, uv, 8 * sum(table.shape))

    def factor_on_nets(self, u: np.ndarray, v: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For a flat array, the array factor (C, m, n) on C small nets, u (C, m) by v (C, n), which share lines."""
        (own_u, row), (own_v, column) = np.unique(u, return_inverse=True), np.unique(v, return_inverse=True)
        along_u, along_v = map(np.ascontiguousarray, self._along_axes(own_u, own_v, weights))
        row, column = row.reshape(u.shape), column.reshape(v.shape)
        return in_chunks(
            lambda part: along_u[row[part]] @ along_v[column[part]].swapaxes(1, 2),
            np.arange(len(u)),
            64 * along_u.shape[1],
        )

    def common_field(self, directions: np.ndarray) -> np.ndarray:
        """For a flat array, what multiplies the array factor (M,)."""
        height = self.positions_wavelengths[0, 2]
        field = self.element.field(directions) * self.field_scale
        return field * np.exp(2j * np.pi * height * directions[:, 2]) if height else field

    def field_on_grid(self, u: np.ndarray, v: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For a flat array, the array factor (len(u), len(v)); `common_field` is left out."""
        along_u, along_v = self._along_axes(u, v, weights)
        return along_u @ along_v.T

    def _along_axes(self, u: np.ndarray, v: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A row for each u and one for each v, whose dot product is the array factor there."""
        if lattice := self.lattice:
            return steering(u, lattice.x_wavelengths) @ lattice.spread(weights), steering(v, lattice.y_wavelengths)
        x, y, _ = 2j * np.pi * self.positions_wavelengths.T
        return np.exp(np.outer(u, x)) * weights, np.exp(np.outer(v, y))

    def mean_power(self, weights: np.ndarray) -> float | None:
        positions = self.positions_wavelengths
        if (lattice := self.lattice) and (couplings := self._lag_couplings) is not None:
            spectrum = np.fft.fft2(lattice.spread(weights + 0j), couplings.shape)
            return float((np.fft.fftshift(np.fft.ifft2(np.abs(spectrum) ** 2)) * couplings).real.sum())
        if isinstance(self.element, Isotropic):

            def coupled(part: np.ndarray) -> np.ndarray:
                squares = sum((part[:, axis, None] - positions[:, axis]) ** 2 for axis in range(3))
                return np.sinc(2 * np.sqrt(squares)) @ weights

            return float(np.vdot(weights, in_chunks(coupled, positions, self.count)).real) * self.field_scale**2
        return self._integrated_power(weights)

    @cached_property
    def _lag_couplings(self) -> np.ndarray | None:
        """The mean over the sphere of one site's field times the conjugate of another's, by the lag between them."""
        assert self.lattice
        axes = self.lattice.x_wavelengths, self.lattice.y_wavelengths
        x, y = (np.linspace(-np.ptp(axis), np.ptp(axis), 2 * len(axis) - 1) for axis in axes)
        if isinstance(self.element, Isotropic):
            return np.sinc(2 * np.hypot(x[:, None], y)) * self.field_scale**2
        if (rule := self._sphere_rule()) is None:
            return None
        powers = (rule[1] * np.abs(self.common_field(rule[0])) ** 2).reshape(2, -1).sum(axis=0)

        def summed(part: np.ndarray) -> np.ndarray:
            u, v, power = part.T
            return ((steering(u, x[len(x) // 2 :]).T * power) @ steering(v, y))[None]

        half = in_chunks(summed, np.column_stack([rule[0][: len(powers), :2], powers]), len(x) + len(y)).sum(axis=0)
        return np.concatenate([half[:0:-1, ::-1].conj(), half])

    def _local(self, directions: np.ndarray) -> np.ndarray:
        """Directions (M, 1 or N, 3) in each element's own frame."""
        if self.frames is None:
            return directions
        if directions.shape[1] == 1:
            return (directions[:, 0] @ self.frames.transpose(1, 0, 2).reshape(3, -1)).reshape(
                len(directions), self.count, 3
            )
        x, y, z = (directions[..., i, None] * self.frames[:, i, :] for i in range(3))
        return x + y + z

    def _element_fields(self, directions: np.ndarray) -> np.ndarray:
        return self.element.field(self._local(directions)) * self.field_scale


def grid_positions(
    count: tuple[int, int], spacing: tuple[float, float], radius: float = np.inf, is_triangular: bool = False
) -> np.ndarray:
    """A centred grid (N, 3) with x fastest, without the elements beyond `radius`."""
    return grid_sites(count, spacing, radius, is_triangular)[0]


def grid_sites(
    count: tuple[int, int], spacing: tuple[float, float], radius: float, is_triangular: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Those positions, and each one's column and row (N, 2). Every other row of a triangular grid is shifted."""
    sites = np.stack(np.meshgrid(*map(np.arange, count)), axis=-1).reshape(-1, 2)
    x, y = (sites - (np.array(count) - 1) / 2).T
    if is_triangular:
        x, y = x + (sites[:, 1] - (count[1] - 1) // 2) % 2 / 2, y * np.sqrt(3) / 2
    positions = np.column_stack([x * spacing[0], y * spacing[1], np.zeros(len(x))])
    kept = np.linalg.norm(positions, axis=1) <= radius * (1 + 1e-12)
    return positions[kept], sites[kept]


def cut_directions(u: np.ndarray, phi_deg: float) -> np.ndarray:
    """Unit vectors (M, 3) at u = sin(theta) in the plane `phi_deg`."""
    phi = np.radians(phi_deg)
    return directions_from_uv(np.outer(u, [np.cos(phi), np.sin(phi)]))
