"""Maps of a pattern over the whole sphere, in azimuth and elevation."""

from dataclasses import dataclass, replace

import numpy as np

from phasesearch.antenna.units import wrap_rad
from phasesearch.problem.coordinates import AllRound, Coordinates
from phasesearch.report.charts import Chart, Layer, Line, Range, columns, span
from phasesearch.report.map_charts import MOST_STRETCH, ROUND_BEAM_LOBES, SkyMaps
from phasesearch.report.sky_grid import SkyGrid
from phasesearch.verify.figures import Figures
from phasesearch.verify.traces import outline

_LONGEST_STEP_DEG = 90  # of a border's azimuth, past which it has left the map by one side or crossed a pole


@dataclass(frozen=True)
class _Facing(AllRound):
    """Azimuths within half a turn of `azimuth_deg`, so that a beam across the back is drawn in one piece."""

    azimuth_deg: float

    def spots(self, points: np.ndarray) -> np.ndarray:
        spots = super().spots(points)
        spots[:, 0] = self.azimuth_deg + np.degrees(wrap_rad(np.radians(spots[:, 0] - self.azimuth_deg)))
        return spots


class SphereMaps(SkyMaps):
    def pattern(self, index: int, figures: Figures) -> Chart:
        chart = super().pattern(index, figures)
        return replace(chart, title=chart.title.replace("Whole view", "Whole sphere"), aspect=2.0)

    def _whole_ranges(self) -> tuple[Range, Range]:
        return (-180.0, 180.0), (-90.0, 90.0)

    def _round_beams(self) -> tuple[Coordinates, tuple[Range, Range]]:
        mask, (azimuths, elevations) = self.problem.mask, self._whole_ranges()
        middles = np.array([mask.domain.middle(beam.region, outline(beam)) for beam in mask.footprints])
        coordinates = _Facing(float(np.round(AllRound().spots(middles.sum(axis=0, keepdims=True))[0, 0])))
        lit = self.whole.points[~np.isnan(mask.footprint_db(self.whole.points))]
        spots = coordinates.spots(np.concatenate([lit, *mask.outlines]))
        room_deg = np.degrees(ROUND_BEAM_LOBES / self.problem.array.extent_wavelengths)
        spots = np.r_[spots - room_deg, spots + room_deg]
        across, up = (span(each, 0, float(np.ptp(spots, axis=0).max()) / MOST_STRETCH) for each in spots.T)
        across = np.clip(across, *np.add(azimuths, coordinates.azimuth_deg)).tolist()
        return coordinates, (tuple(across), tuple(np.clip(up, *elevations).tolist()))  # type: ignore[return-value]

    def _outline(
        self, grid: SkyGrid, points: np.ndarray, colour: str, label: str = "", dashed: bool = False
    ) -> list[Layer]:
        spots = grid.coordinates.spots(points)
        spots[np.abs(spots[:, 1]) > 90 - 1e-6] = np.nan  # A pole has no azimuth.
        spots = np.insert(spots, np.flatnonzero(np.abs(np.diff(spots[:, 0])) > _LONGEST_STEP_DEG) + 1, np.nan, axis=0)
        return [] if np.isnan(spots).all() else [Line(*columns(spots), colour, label, dashed)]
