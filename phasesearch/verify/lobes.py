"""The width of a pattern's main beam, and the height of its highest sidelobe."""

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import UPPER
from phasesearch.problem.definition import Problem
from phasesearch.problem.sampling import Projection
from phasesearch.verify.peaks import PeakFinder
from phasesearch.verify.traces import middle_of_nearest, outline

_HALF_POWER_DB = 10 * np.log10(2)
_PER_LOBE, _FINER = 16, 64
_DEPTHS_DB = (25.0, 50.0, 100.0)  # under the peak, to which sidelobes are sought in turn
_DIP_DB = 1.0  # A lobe is apart from the beam if the pattern falls this far under it on the way there.
_DIP_SAMPLES, _MOST_TRIED = 65, 200


def beamwidths_deg(problem: Problem, weights: np.ndarray, peak: np.ndarray) -> list[float]:
    """The angle between the half-power points: on the cut, or along u and along v. NaN if one is out of view.

    The lines pass through the middle of the beam that is nearest the peak, unless that is under half power.
    """
    mask = problem.mask
    centre = middle_of_nearest(mask, peak)
    peak_db, centre_db = field_to_db(problem.field(np.array([peak, centre]), weights))
    edge_db = peak_db - _HALF_POWER_DB
    start, step = centre if centre_db > edge_db else peak, 1 / (_PER_LOBE * Projection.of(problem).lobes_per_unit)

    def edge(way: np.ndarray) -> np.ndarray:
        reach = np.arange(0, 2 * mask.view_radius, step)
        for _ in range(2):
            points = start + np.outer(reach, way)
            points = points if mask.is_ring else points[mask.visible(points)]
            if not (is_under := field_to_db(problem.field(points, weights)) < edge_db).any():
                return np.full(2, np.nan)
            first = int(is_under.argmax())
            reach = np.linspace(reach[max(first - 1, 0)], reach[first], _FINER)
        return points[first]

    ends = [np.array([edge(-way), edge(way)]) for way in np.eye(2)[: 1 if mask.kind == "cut" else 2]]
    if mask.is_ring:
        return [float(180 * np.ptp(ends[0][:, 0]))]
    return [float(np.degrees(np.arccos(np.clip(np.dot(*problem.directions(each)), -1, 1)))) for each in ends]


def peak_sidelobe_db(problem: Problem, finder: PeakFinder, weights: np.ndarray) -> float | None:
    """The highest lobe in view that lies outside the beams and apart from them, in dB about the pattern's peak."""
    mask = problem.mask
    borders, shares = np.concatenate([outline(beam) for beam in mask.beams]), np.linspace(0, 1, _DIP_SAMPLES)
    if mask.is_ring:
        borders = np.concatenate([borders + np.array([turn, 0]) for turn in (-2, 0, 2)])
    for depth_db in _DEPTHS_DB:
        peaks = finder.peaks(weights, mask.view, UPPER, depth_db)
        for index in np.flatnonzero(np.isnan(mask.beam_db(peaks.points)))[:_MOST_TRIED]:
            point, lobe_db = peaks.points[index], peaks.values_db[index]
            way = borders[np.linalg.norm(borders - point, axis=1).argmin()] - point
            on_way_db = field_to_db(problem.field(point + np.outer(shares, way), weights))
            if on_way_db.min() < lobe_db - _DIP_DB and on_way_db.argmin() < _DIP_SAMPLES - 1:
                return float(lobe_db - peaks.worst_db)
    return None
