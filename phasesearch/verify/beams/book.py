"""A book's beams as its limits read them, with and without channel errors; and how its gain is spread."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasesearch.antenna.arrays import in_chunks
from phasesearch.antenna.tabulated.planes import directions_of, places_of
from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.constraints.base import LOWER, Extremes, Measures
from phasesearch.problem.goals import PEAK
from phasesearch.problem.mask import Reference
from phasesearch.problem.state import State
from phasesearch.verify.beams.best_beam import BestBeamFinder
from phasesearch.verify.beams.figures import Percentile
from phasesearch.verify.channel_errors import Seed, built_arrays
from phasesearch.verify.reading import Reading
from phasesearch.verify.yields import Excesses, TrialJudge

PERCENTS = 5, 10, 20, 50, 80, 90, 95
_REFERENCES = Reference.GAIN, Reference.EIRP
_SHARE_SAMPLES = 4000, 160  # along a cut, and along each axis of an area
_TRIAL_PER_LOBE = 1, 64, 12  # by the axes of the domain
_TRIAL_STEPS_LOBES = np.arange(-3, 4) / 80  # round each dip, which errors move a little
_RIVAL_DB = 6.0  # A beam that is further under the best is not counted on to make up for its errors.


@dataclass(frozen=True, eq=False, kw_only=True)
class BookMeasures(Measures):
    """One beam's, whose level is the weakest of the book's best beams. Its gain and its EIRP are the book's."""

    book_gain_db: Any
    book_eirp_db: Any

    @property
    def edge_gain_db(self) -> Any:
        return self.book_gain_db

    gain_db = edge_gain_db

    @property
    def edge_eirp_db(self) -> Any:
        return self.book_eirp_db


def _in_book(problem: BeamSet, state: State, own: Measures, weakest: dict[Reference, Extremes]) -> BookMeasures:
    """`weakest` is the best beam's, when all are scaled for their gain, and for their EIRP."""
    reference = Reference.EIRP if problem.aim.moves == PEAK else Reference.GAIN
    floors = weakest[reference]._replace(
        values_db=weakest[reference].values_db - np.array(own.zero_db(reference))[..., None]
    )
    return BookMeasures(
        {(state.form.fields[0], LOWER): floors} | {key: each for key, each in own.extremes.items() if key[1] != LOWER},
        own.weights,
        own.feed,
        own.fed,
        book_gain_db=-weakest[Reference.GAIN].worst_db,
        book_eirp_db=-weakest[Reference.EIRP].worst_db,
    )


def book_readings(problem: BeamSet, state: State, finder: BestBeamFinder, alone: Sequence[Reading]) -> list[Reading]:
    """From each beam's own in one state, which lack the floors."""
    weights = np.array([each.measures.weights for each in alone])
    gain_db, eirp_db = (np.array([own.measures.zero_db(each) for own in alone]) for each in _REFERENCES)
    for_gain = finder.weakest(weights / db_to_field(gain_db)[:, None])
    if np.ptp(eirp_db - gain_db) < 1e-6:
        for_eirp = replace(for_gain, values_db=for_gain.values_db + (eirp_db - gain_db).max())
    else:
        for_eirp = finder.weakest(weights / db_to_field(eirp_db)[:, None])
    weakest = {
        reference: Extremes(each.values_db, np.zeros(len(each.points)), each.points)
        for reference, each in zip(_REFERENCES, (for_gain, for_eirp), strict=True)
    }
    is_settled = for_gain.is_settled and for_eirp.is_settled
    return [
        Reading(
            _in_book(problem, state, own.measures, weakest),
            replace(own.in_view, is_settled=own.in_view.is_settled and is_settled),
        )
        for own in alone
    ]


def book_excesses(problem: BeamSet, state: State, readings: Sequence[Reading], seed: Seed) -> Excesses:
    """Those of the trials in one state, from each beam's error-free reading."""
    tolerances = problem.tolerances
    assert tolerances
    if all(each.is_on_settings for each in state.constraints):
        return Excesses(np.zeros(tolerances.trials), {})
    points = _trial_points(state, readings[0].measures.extremes[state.form.fields[0], LOWER].points)
    nominal_db = _levels_db(state, points, [each.measures for each in readings], Reference.GAIN)
    served = [np.flatnonzero(own_db > nominal_db.max(axis=0) - _RIVAL_DB) for own_db in nominal_db]
    judges, floors = [TrialJudge(state, each) for each in readings], db_to_field(state.mask.floor_db(points))
    sources = [built_arrays(tolerances, state.feed, own.measures.weights, seed, tolerances.trials) for own in readings]

    def batches() -> Iterator[list[BookMeasures]]:
        for built in zip(*sources, strict=True):
            designs = [judge.measure(own) for judge, own in zip(judges, built, strict=True)]
            best = {each: np.zeros((len(points), len(built[0].fed)), np.float32) for each in _REFERENCES}
            for design, at in zip(designs, served, strict=True):
                fields = (state.fields(points[at]) / floors[at, None]).astype(np.complex64)
                sizes = np.linalg.norm(fields @ design.weights.T, axis=0)
                for reference, own in best.items():
                    own[at] = np.maximum(own[at], sizes / db_to_field(design.zero_db(reference)).astype(np.float32))
            weakest = {key: Extremes(-field_to_db(own.min(axis=0))[:, None], np.zeros(1)) for key, own in best.items()}
            yield [_in_book(problem, state, design, weakest) for design in designs]

    parts = [Excesses.worst(Excesses.of(state, [design]) for design in designs) for designs in batches()]
    by_limit = {
        name: (np.concatenate([part.by_limit[name][0] for part in parts]), tolerance_db)
        for name, (_, tolerance_db) in parts[0].by_limit.items()
    }
    return Excesses(np.zeros(tolerances.trials), by_limit)


def _trial_points(state: State, dips: np.ndarray) -> np.ndarray:
    domain, points = state.domain, state.footprint_samples(_TRIAL_PER_LOBE[state.domain.axes])
    if not domain.axes:
        return points
    along = _TRIAL_STEPS_LOBES * domain.lobe_width(state.array)
    steps = np.stack(np.meshgrid(along, along if domain.axes == 2 else [0.0]), axis=-1).reshape(-1, 2)
    near = domain.moved(dips[:, None], steps).reshape(-1, domain.width)
    return np.concatenate([points, near[state.mask.visible(near) & ~np.isnan(state.mask.floor_db(near))]])


def _levels_db(state: State, points: np.ndarray, designs: Sequence[Measures], reference: Reference) -> np.ndarray:
    """Each beam's gain or EIRP (K, M)."""
    scaled = np.array([each.weights / db_to_field(each.zero_db(reference)) for each in designs])
    sizes = in_chunks(lambda part: np.linalg.norm(state.fields(part) @ scaled.T, axis=0), points, state.array.count)
    return field_to_db(sizes.T)


def coverage_shares(
    problem: BeamSet, by_state: Sequence[Sequence[Reading]]
) -> tuple[tuple[Percentile, ...], list[float]]:
    """The percentiles, and the share that each beam serves. Over a band, each direction has its worst frequency."""
    points, areas = even_samples(problem.state)
    levels_db = {
        reference: np.array(
            [
                _levels_db(state, points, [each.measures for each in readings], reference)
                for state, readings in zip(problem.states, by_state, strict=True)
            ]
        )
        for reference in _REFERENCES
    }
    gains_db, eirps_db = (
        np.percentile(levels_db[each].max(axis=1).min(axis=0), PERCENTS, weights=areas, method="inverted_cdf").tolist()
        for each in _REFERENCES
    )
    servers = levels_db[Reference.EIRP if problem.aim.moves == PEAK else Reference.GAIN][-1].argmax(axis=0)
    shares = np.bincount(servers, areas, len(problem.beams)) / areas.sum()
    return tuple(map(Percentile, PERCENTS, gains_db, eirps_db)), shares.tolist()


def even_samples(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Points of the coverage, each with its share of the angle. If it has no extent, its own points count alike."""
    mask, domain = state.mask, state.domain
    corners, areas = np.concatenate(mask.outlines), np.empty(0)
    if domain.axes == 1:
        ends = np.array([corners[:, 0].min(), corners[:, 0].max()])
        u = _middles(np.arcsin(ends) if domain.is_in_uv else ends, _SHARE_SAMPLES[0])
        points, areas = np.column_stack([np.sin(u) if domain.is_in_uv else u, 0 * u]), np.ones(len(u))
    elif domain.axes == 2:
        points = np.concatenate([corners, state.footprint_samples(4)])
        places = places_of("azimuth", state.directions(points))
        azimuths, elevations = (_middles(each, _SHARE_SAMPLES[1]) for each in places.T)
        places = np.stack(np.meshgrid(azimuths, elevations), axis=-1).reshape(-1, 2)
        points, areas = directions_of("azimuth", places)[:, : domain.width], np.cos(places[:, 1])
    inside = mask.visible(points) & ~np.isnan(mask.floor_db(points)) if len(areas) else np.zeros(0, bool)
    return (points[inside], areas[inside]) if inside.any() else (corners, np.ones(len(corners)))


def _middles(spanning: np.ndarray, count: int) -> np.ndarray:
    return spanning.min() + np.ptp(spanning) * (np.arange(count) + 0.5) / count
