"""The width of a pattern's main beam, and the height of its highest sidelobe."""

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import UPPER
from phasesearch.problem.state import State
from phasesearch.verify.peaks import PeakFinder
from phasesearch.verify.traces import middle_of_nearest, outline

_HALF_POWER_DB = 10 * np.log10(2)
_PER_LOBE, _FINER = 16, 64
_DEPTHS_DB = (18.0, 30.0, 50.0, 100.0)  # under the peak, to which sidelobes are sought in turn
_DIP_DB = 1.0  # A lobe is apart from the beam if the pattern falls this far under it on the way there.
_DIP_SAMPLES, _MOST_TRIED = 65, 200


def beamwidths_deg(state: State, weights: np.ndarray, peak: np.ndarray) -> list[float]:
    """The angle between the half-power points: along each of the domain's axes. NaN if one is out of view.

    The lines pass through the middle of the beam that is nearest the peak, unless that is under half power.
    """
    mask = state.mask
    centre = middle_of_nearest(mask, peak)
    peak_db, centre_db = field_to_db(state.sizes(np.array([peak, centre]), weights))
    edge_db = peak_db - _HALF_POWER_DB
    start, step = centre if centre_db > edge_db else peak, 1 / (_PER_LOBE * state.chart.lobes_per_unit)

    def edge(way: np.ndarray) -> np.ndarray:
        reach = np.arange(0, mask.domain.longest_walk, step)
        for _ in range(2):
            points = mask.domain.moved(start, np.outer(reach, way))
            points = points[mask.domain.reachable(points)]
            if not (is_under := field_to_db(state.sizes(points, weights)) < edge_db).any():
                return np.full(len(start), np.nan)
            first = int(is_under.argmax())
            reach = np.linspace(reach[max(first - 1, 0)], reach[first], _FINER)
        return points[first]

    return [mask.domain.angle_deg(edge(-way), edge(way), start) for way in np.eye(2)[: mask.domain.axes]]


def peak_sidelobe_db(state: State, finder: PeakFinder, weights: np.ndarray) -> float | None:
    """The highest lobe in view that lies outside the beams and apart from them, in dB about the pattern's peak."""
    mask = state.mask
    borders, shares = np.concatenate([outline(beam) for beam in mask.footprints]), np.linspace(0, 1, _DIP_SAMPLES)
    borders = mask.domain.images(borders)
    for depth_db in _DEPTHS_DB:
        peaks = finder.peaks(weights, mask.view, UPPER, depth_db)
        for index in np.flatnonzero(np.isnan(mask.footprint_db(peaks.points)))[:_MOST_TRIED]:
            point, lobe_db = peaks.points[index], peaks.values_db[index]
            way = borders[np.linalg.norm(borders - point, axis=1).argmin()] - point
            on_way_db = field_to_db(state.sizes(point + np.outer(shares, way), weights))
            if on_way_db.min() < lobe_db - _DIP_DB and on_way_db.argmin() < _DIP_SAMPLES - 1:
                return float(lobe_db - peaks.worst_db)
    return None
