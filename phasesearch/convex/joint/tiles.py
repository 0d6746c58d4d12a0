"""Goes between a book's beams and a candidate: the centre of each beam's tile, and how its phase front curves."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.convex import tuning
from phasesearch.convex.control import nyquist_spacing
from phasesearch.convex.joint.coverage import Mesh
from phasesearch.fields.operators import sizes
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Shaped
from phasesearch.problem.regions import Points

_REACH_RAD = 3.0  # The coverage's box runs from minus this angle to plus it.
_WHOLE_CURVE_RAD = 2.0  # the angle of a front whose rays come from the whole aperture


class TileAngles(NamedTuple):
    """Views of a candidate's angles, by beam: one (..., K, 1), and one (..., K, d) for each of d axes.

    A beam's tile is what lies nearer to its centre than to any other. Its front curves along each axis. Its scatter is
    the rms of a noise on its channels' phases, which breaks it into several lobes. Where a few beams must cover many
    beamwidths, lobes that interleave cross higher than whole tiles do.
    """

    scatters_rad: np.ndarray
    curves_rad: np.ndarray
    centres_rad: np.ndarray


class Tiles:
    """A candidate has `size` angles, which `parts` names.

    Attributes:
        places: The mesh's points (M, d), in Nyquist spacings from the middle, along the axes in which they spread.
        per_rad: What takes a centre's angles (d,) to a place.
        needs: The share (M,) of a beam's power that each point would take.
    """

    def __init__(self, problem: BeamSet, mesh: Mesh) -> None:
        self._problem, self._mesh, self.count = problem, mesh, len(problem.beams)
        places, state = mesh.points / nyquist_spacing(problem), mesh.state
        extents = np.ptp(places, axis=0)
        places = places[:, (extents > 1e-6) | (np.arange(len(extents)) == extents.argmax())]
        self.places = places - (places.max(axis=0) + places.min(axis=0)) / 2
        self.per_rad = np.maximum(np.ptp(places, axis=0), 1e-6) / (2 * _REACH_RAD)
        self.size = self.count * (1 + 2 * self.places.shape[1])
        self._powers = state.summed_powers(mesh.points, 1.0 * state.feed.driven) / db_to_field(
            2 * state.mask.floor_db(mesh.points)
        )
        self.needs = 1 / np.maximum(self._powers, 1e-3 * self._powers.max())
        self.needs /= self.needs.sum()

    def parts(self, angles_rad: np.ndarray) -> TileAngles:
        axes = self.places.shape[1]
        rows = np.reshape(angles_rad, (*np.shape(angles_rad)[:-1], self.count, 1 + 2 * axes))
        return TileAngles(*np.split(rows, [1, 1 + axes], axis=-1))

    def scattered(self, angles_rad: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """Channels (K, n) with the candidate's noise on their phases. It changes smoothly with the other angles."""
        scatters_rad, curves_rad, centres_rad = self.parts(angles_rad)
        noise = np.random.default_rng(0).normal(size=(2, *channels.shape, 2)) @ [1, 1j]
        turns = np.exp(1j * np.array([each.sum(axis=1, keepdims=True) for each in (curves_rad, centres_rad)]))
        return channels * np.exp(1j * scatters_rad * (noise * turns).real.sum(axis=0) / 2**0.5)

    def spread(self, angles_rad: np.ndarray) -> np.ndarray:
        """Channels (K, n) that each light their own tile, with its front."""
        masks, phases_rad = self._fronts(angles_rad)
        wanted = (masks * np.exp(1j * phases_rad) * self.needs).astype(np.complex64)
        field, feed = self._mesh.field, self._problem.feed
        # A second polarisation curves the other way, so that the two can fill one another's dips.
        fields = np.stack([wanted, wanted.conj()][: field.shape[0]], axis=1)
        return field.adjoint(fields * self._mesh.centring).astype(complex) / feed.norms**2

    def ended(self, angles_rad: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """The candidate with the centres of what these beams serve. It keeps its other angles."""
        best = sizes(self._mesh.field.forward(channels.astype(np.complex64))).argmax(axis=0)
        ended_rad, masks = angles_rad.copy(), best == np.arange(self.count)[:, None]
        serves = masks.any(axis=1)
        centres = (masks @ self.places)[serves] / masks[serves].sum(axis=1, keepdims=True)
        self.parts(ended_rad).centres_rad[serves] = centres / self.per_rad
        return ended_rad

    def alone(self, angles_rad: np.ndarray) -> list[tuple[Problem, np.ndarray]]:
        """Each beam's problem over the points of its own tile, and its front at that problem's control points."""
        own, found = self._problem.each_beam[0], []
        for mask, phases_rad in zip(*self._fronts(angles_rad), strict=True):
            points = self._mesh.points[mask]
            tile = Shaped(Points(points, own.mask.floor_db(points)))
            some = np.unique(np.round(self.places[mask]), axis=0, return_index=True)[1]
            control = replace(own.control, points=points[some])
            found.append(
                (own.changed(mask=replace(own.mask, coverage=(tile,)), control=control), phases_rad[mask][some])
            )
        return found

    def _fronts(self, angles_rad: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which points (K, M) are in each tile, and the phases there. A tile has at least its nearest point."""
        _, curves_rad, centres_rad = self.parts(angles_rad)
        gaps = ((self.places - (centres_rad * self.per_rad)[:, None]) ** 2).sum(axis=-1)
        masks = (gaps == gaps.min(axis=0)) | (gaps == gaps.min(axis=1, keepdims=True))
        shares = masks / masks.sum(axis=1, keepdims=True)
        offsets = self.places - (shares @ self.places)[:, None]
        widths = np.sqrt(12 * np.einsum("km,kmd->kd", shares, offsets**2)).clip(tuning.BOOK_LEAST_WIDTH)
        return masks, np.pi * np.einsum("kmd,kd->km", offsets**2, curves_rad / _WHOLE_CURVE_RAD / widths)
