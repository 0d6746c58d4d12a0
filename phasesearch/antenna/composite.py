"""Arrays that are made from another array's fields."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasesearch.antenna.arrays import Array, Component


class Composite(Array):
    """Its pattern is the summed power of some components, which all draw on one `source`."""

    def __init__(self, source: Array, components: Sequence[Component], copies: int = 1) -> None:
        """It has `copies` of each of the source's ports: all of the first, and then all of the next."""
        self.source, self.components = source, tuple(components)
        names = source.port_names
        if names and copies > 1:
            names = tuple(f"{name}_{number + 1}" for number in range(copies) for name in names)
        super().__init__(np.tile(source.positions_wavelengths, (copies, 1)), np.tile(source.enabled, copies), names)

    @property
    def enabled(self) -> np.ndarray:
        return self._enabled

    @enabled.setter
    def enabled(self, enabled: np.ndarray) -> None:
        self._enabled = enabled
        for array in {self.source, *(each.array for each in self.components)}:
            array.enabled = np.logical_or.reduce(enabled.reshape(-1, array.count))

    def fields(self, directions: np.ndarray) -> np.ndarray:
        (only,) = self.components
        return only.over_ports(only.array.fields(directions), self.count)

    def covers(self, directions: np.ndarray) -> np.ndarray:
        return self.source.covers(directions)

    @property
    def most_element_field(self) -> float:
        return self.source.most_element_field

    @property
    def port_radius_wavelengths(self) -> float:
        return self.source.port_radius_wavelengths


class Turned(Composite):
    """An array whose excitations are each multiplied by a factor (N,) of size 1, as true time delays do."""

    def __init__(self, source: Array, factors: np.ndarray) -> None:
        def turned(components: Sequence[Component]) -> tuple[Component, ...]:
            return tuple(replace(each, factors=factors[each.ports]) for each in components)

        super().__init__(source, turned(source.components))
        self._factors, self.cross_components = factors, turned(source.cross_components)

    def mean_power(self, weights: np.ndarray) -> float | None:
        return self.source.mean_power(weights * self._factors)


class DualPolarized(Composite):
    """Two ports at each site, with the same pattern and orthogonal polarisations."""

    def __init__(self, sites: Array) -> None:
        halves = slice(sites.count), slice(sites.count, None)
        super().__init__(sites, [Component(sites, ports) for ports in halves], copies=2)

    def mean_power(self, weights: np.ndarray) -> float | None:
        first, second = (self.source.mean_power(each.drive(weights)) for each in self.components)
        return None if first is None or second is None else first + second


class TotalPower(Composite):
    """Both polarisations of patterns from files, whose powers add."""

    def __init__(self, source: Array) -> None:
        super().__init__(source, [*source.components, *source.cross_components])

    def mean_power(self, weights: np.ndarray) -> float | None:
        return self.source.mean_power(weights)
