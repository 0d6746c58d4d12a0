"""One thing that the antenna does: its array, feed and network at one frequency, under a mask and limits."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from phasesearch.antenna.arrays import Array, ModelArray, Polarization, in_chunks
from phasesearch.antenna.network import Network
from phasesearch.problem.constraints import KINDS
from phasesearch.problem.constraints.base import Constraint, Form, Given
from phasesearch.problem.constraints.floors import Floors
from phasesearch.problem.constraints.ripple import RippleBand
from phasesearch.problem.domains import Domain
from phasesearch.problem.feed import Feed
from phasesearch.problem.mask import Mask, Reference
from phasesearch.problem.sampling import Projection, area_points
from phasesearch.problem.settings import Limits

MAIN = Polarization.MAIN


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """Points are those of the mask's domain. A field has C components: one, or two whose powers add.

    Attributes:
        wiring: The feed of a [feed] table.
        frequency_hz: None unless it is one of a [band].
        stretch: Near-field points are given in the wavelengths of one frequency, and this takes them to its own.
        keeps_scale: Whether amplitude 1 is an amplifier's full power even with no ceiling in dBW.
    """

    array: Array
    mask: Mask
    limits: Limits = field(default_factory=Limits)
    wiring: Feed | None = None
    network: Network | None = None
    frequency_hz: float | None = None
    stretch: float = 1.0
    amplifier_dbw: float = 0.0
    keeps_scale: bool = False

    @property
    def domain(self) -> Domain:
        return self.mask.domain

    @cached_property
    def feed(self) -> Feed:
        """The feed as it is built. `symmetry.mirrored_feed` adds the symmetry that the search is asked to keep."""
        feed = self.wiring or Feed.of_elements(self.array.enabled)
        return replace(
            feed,
            is_phase_only=feed.is_phase_only or self.limits.max_drr == 1,
            amplifier_dbw=self.amplifier_dbw,
            keeps_scale=self.keeps_scale or Reference.EIRP in self.mask.references,
        )

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """Every limit that a design must meet."""
        return tuple(constraint for kind in KINDS if (constraint := kind.stated(self._given)))

    @cached_property
    def form(self) -> Form:
        """The same limits as bounds on sizes, which is all that solvers know of them."""
        form = Form(fields=[*RippleBand.of(self.mask)] or [Floors(self._given)])
        for constraint in self.constraints:
            constraint.restrict(form)
        return form

    @property
    def _given(self) -> Given:
        return Given(self.mask, self.limits, self.network, self.wiring)

    @cached_property
    def chart(self) -> Projection:
        return self.domain.chart(self.array)

    @property
    def has_uv_grid(self) -> bool:
        """Whether its samples cover an area, and a flat array's lie on a grid in u and v."""
        return self.domain.fills_uv or (self.domain.fills_sphere and not self.chart.in_angle)

    def samples(self, per_lobe: float, border_per_lobe: float | None = None) -> np.ndarray:
        """Visible points, `per_lobe` to a lobe's width, with all of the mask's borders and listed points."""
        mask = self.mask
        return self.domain.sample(self.chart, mask.zones, mask.listed_points, per_lobe, border_per_lobe or 2 * per_lobe)

    def samples_on_lines(self, per_lobe: float, border_per_lobe: float) -> np.ndarray:
        """The same for a flat array's disc, with most of the borders' points on the grid's rows and columns."""
        grid, step = self.chart.grid(per_lobe), np.diff(self.chart.axis(per_lobe))[0]
        rest = area_points(self.chart, self.mask.zones, self.mask.listed_points, border_per_lobe, step)
        return np.concatenate([grid[self.domain.visible(grid)], rest])

    def footprint_samples(self, per_lobe: float) -> np.ndarray:
        """Those that have a target or a floor."""
        points = self.samples(per_lobe)
        return points[~np.isnan(self.mask.footprint_db(points))]

    def directions(self, points: np.ndarray) -> np.ndarray:
        """Unit vectors (M, 3)."""
        return self.domain.directions(points)

    def fields(self, points: np.ndarray, polarization: Polarization = MAIN) -> np.ndarray:
        """Each port's field (C, M, N)."""
        parts = [
            each.over_ports(self.domain.fields(each.array, points, self.stretch), self.array.count)
            for each in self.array.components_of(polarization)
        ]
        return parts[0][None] if len(parts) == 1 else np.array(parts)

    def centred_fields(self, points: np.ndarray, polarization: Polarization = MAIN) -> np.ndarray:
        """The same with phases measured from the array's centre, where they vary slowest."""
        lead = self.domain.lead_wavelengths(self.array.centre_wavelengths, points, self.stretch)
        return self.fields(points, polarization) * np.exp(-2j * np.pi * lead)[:, None]

    def field(self, points: np.ndarray, weights: np.ndarray, polarization: Polarization = MAIN) -> np.ndarray:
        """The field (C, M) of excitations (N,)."""
        components = self.array.components_of(polarization)
        return np.array(
            [self.domain.field(each.array, points, self.stretch, each.drive(weights)) for each in components]
        )

    def sizes(self, points: np.ndarray, weights: np.ndarray, polarization: Polarization = MAIN) -> np.ndarray:
        """The root of its power (M,)."""
        return np.linalg.norm(self.field(points, weights, polarization), axis=0)

    def summed_powers(self, points: np.ndarray, shares: np.ndarray, polarization: Polarization = MAIN) -> np.ndarray:
        """The sum (M,) of the ports' own powers, each times its share (N,)."""

        def summed(array: Array, own: np.ndarray) -> np.ndarray:
            if isinstance(array, ModelArray) and array.is_flat and self.domain.is_far:
                return np.abs(array.common_field(self.directions(points))) ** 2 * own.sum()
            return in_chunks(
                lambda part: np.abs(self.domain.fields(array, part, self.stretch)) ** 2 @ own, points, array.count
            )

        return np.sum([summed(each.array, shares[each.ports]) for each in self.array.components_of(polarization)], 0)
