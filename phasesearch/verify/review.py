"""What a design review asks of one design: how each region and limit stands, and the beam's usual figures."""

from dataclasses import dataclass, replace

import numpy as np

from phasesearch.problem.constraints.base import LOWER, UPPER
from phasesearch.problem.constraints.overshoot import Overshoot
from phasesearch.problem.constraints.ripple import MaxRipple
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import Goal
from phasesearch.problem.mask import Reference, Shaped
from phasesearch.problem.state import State
from phasesearch.problem.zones import Zone
from phasesearch.verify.figures import Figures
from phasesearch.verify.lobes import beamwidths_deg, peak_sidelobe_db
from phasesearch.verify.peaks import PeakFinder
from phasesearch.verify.traces import each_state

_REGION_WORDS = {"shaped": "shaped region", "coverage": "coverage", "sidelobes": "ceiling"}
_BINDING_DB = 0.05  # A limit binds if it has less room than this.
_BINDING_RIPPLE_SHARE = 0.02
_BINDING_YIELD_SHARE = 0.5  # of the failures that are allowed


@dataclass(frozen=True, kw_only=True)
class RegionReview:
    """A region at its worst point and frequency. Levels are in dB about the design's level there, or absolute.

    Attributes:
        table, number: "shaped", "coverage" or "sidelobes", and which of those tables, from 1.
        asked_db: Its target, floor or ceiling.
        band_db: For a shaped region, how far from the target the ripple's limit lets the pattern go, if there is one.
        room_db: How far inside its floor, ceiling or band the pattern is. With no limit, the band has no width.
        level_gain_db: What takes a level to a gain.
        reference: What its levels count from.
    """

    table: str
    number: int
    point: np.ndarray
    frequency_hz: float | None
    asked_db: float
    achieved_db: float
    band_db: float | None
    room_db: float
    level_gain_db: float
    reference: Reference = Reference.LEVEL

    @property
    def name(self) -> str:
        return f"{_REGION_WORDS[self.table]} {self.number}"


@dataclass(frozen=True, kw_only=True)
class BeamReview:
    """The far-field beam at one frequency. A width is NaN if the beam runs past the view."""

    frequency_hz: float | None
    beamwidths_deg: list[float]
    peak_sidelobe_db: float | None


@dataclass(frozen=True, kw_only=True)
class Review:
    """`binding` names regions and keys. `beams` has one entry for each frequency, and none in the near field."""

    regions: list[RegionReview]
    binding: list[str]
    beams: list[BeamReview]
    taper_loss_db: float


def review(problem: Problem, weights: np.ndarray, figures: Figures) -> Review:
    """`figures` are the verifier's, for these excitations: (N,), or (states, N) if they change over the band."""
    states = each_state(problem, figures)
    driven = dict(zip(problem.states, np.broadcast_to(weights, (len(states), problem.array.count)), strict=True))
    finders = {state: PeakFinder(state) for state, _ in states}
    by_state = [_regions(state, finders[state], driven[state], own) for state, own in states]
    regions = [
        min(
            same,
            key=lambda each: (
                each.room_db + (0 if problem.mask.shaped or each.table != "coverage" else each.level_gain_db)
            ),
        )
        for same in zip(*by_state, strict=True)
    ]
    binding = [
        name
        for state, own in states
        for name in _binding(state, problem.aim, finders[state], driven[state], own, regions)
    ]
    if problem.min_yield and 1 - (figures.yield_fraction or 0) > _BINDING_YIELD_SHARE * (1 - problem.min_yield):
        binding.append("min_yield")
    amplitudes, is_far = np.abs(driven[problem.state][problem.array.enabled]), problem.domain.is_far
    amplitudes = amplitudes[amplitudes > 0] if problem.feed.thinning else amplitudes
    return Review(
        regions=regions,
        binding=list(dict.fromkeys(binding)),
        beams=[_beam(state, finders[state], driven[state], own) for state, own in states if is_far],
        taper_loss_db=float(10 * np.log10(len(amplitudes) * (amplitudes**2).sum() / amplitudes.sum() ** 2)),
    )


def _beam(state: State, finder: PeakFinder, weights: np.ndarray, figures: Figures) -> BeamReview:
    return BeamReview(
        frequency_hz=figures.frequency_hz,
        beamwidths_deg=beamwidths_deg(state, weights, np.array(figures.peak_point)),
        peak_sidelobe_db=peak_sidelobe_db(state, finder, weights),
    )


def _regions(state: State, finder: PeakFinder, weights: np.ndarray, figures: Figures) -> list[RegionReview]:
    mask, limit_db = state.mask, state.form.most_ripple_db

    def worst(table: str, number: int, zone: Zone, side: int, shaped: Shaped | None = None) -> RegionReview:
        def band_db(points: np.ndarray) -> np.ndarray:
            return limit_db * shaped.scales(points) if shaped and limit_db else np.zeros(len(points))

        edge = replace(zone, level_db=lambda points: zone.level_db(points) + side * band_db(points))
        peaks = finder.peaks(weights, edge, side)
        reference = mask.ceilings[number - 1].reference if table == "sidelobes" else Reference.LEVEL
        point, room_db = peaks.points[:1], side * (figures.level_db - figures.level_in(reference)) - peaks.worst_db
        return RegionReview(
            table=table,
            number=number,
            point=point[0],
            frequency_hz=figures.frequency_hz,
            asked_db=float(zone.level_db(point)[0]),
            achieved_db=float(edge.level_db(point)[0]) - side * room_db,
            band_db=float(band_db(point)[0]) or None,
            room_db=room_db,
            level_gain_db=figures.gain_db - figures.level_in(reference),
            reference=reference,
        )

    found = [
        min((worst("shaped", number, zone, side, shaped) for side in (LOWER, UPPER)), key=lambda each: each.room_db)
        for number, (shaped, zone) in enumerate(zip(mask.shaped, mask.footprint_zones, strict=False), 1)
    ]
    for table, zones, side in (
        ("coverage", mask.footprint_zones[len(mask.shaped) :], LOWER),
        ("sidelobes", mask.ceiling_zones, UPPER),
    ):
        found += [worst(table, number, zone, side) for number, zone in enumerate(zones, 1) if len(zone.points)]
    return found


def _binding(
    state: State, goal: Goal, finder: PeakFinder, weights: np.ndarray, figures: Figures, regions: list[RegionReview]
) -> list[str]:
    """A goal's own bound is left out, as are the floors that define the level: they bind by definition."""
    limited = {"sidelobes", *["coverage"] * bool(state.mask.shaped)} - {goal.moves}
    names = [each.name for each in regions if each.table in limited and each.room_db < _BINDING_DB]
    for limit in state.constraints:
        room_db = figures.margins_db.get(limit.name, np.inf)
        if isinstance(limit, Overshoot) and room_db < _BINDING_DB:  # The beam's own top touches a cap of 0 dB.
            peaks = finder.peaks(weights, state.mask.view, UPPER, _BINDING_DB)
            room_db = room_db if np.isnan(state.mask.target_db(peaks.points)).any() else np.inf
        least_db = _BINDING_RIPPLE_SHARE * limit.value if isinstance(limit, MaxRipple) else _BINDING_DB
        if hasattr(state.limits, limit.name) and room_db < least_db:
            names.append(limit.name)
    return names
