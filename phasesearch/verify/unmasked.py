"""Warnings about what a design radiates where its mask does not look."""

import numpy as np

from phasesearch.antenna.arrays import ModelArray
from phasesearch.antenna.elements import Cosine, Isotropic
from phasesearch.antenna.units import angles_rad, directions_from_uv, field_to_db
from phasesearch.problem.cones import Cone
from phasesearch.problem.coordinates import Coordinates, ThetaPhi
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask
from phasesearch.problem.off_axis import OffAxis
from phasesearch.problem.shapes import Flat
from phasesearch.problem.state import State
from phasesearch.verify.figures import Figures, at_frequency
from phasesearch.verify.traces import each_state

_PER_LOBE = 4.0
_MOST_ACROSS = 128  # samples from broadside to the horizon
_HIGHER_OFF_CUT_DB = 0.1
_HIGHER_BEHIND_DB = 0.5  # A pattern that meets its ceiling at the horizon may rise a little just past it.

_Finding = tuple[float, str]  # an excess in dB, and its warning


def unmasked_warnings(problem: Problem, weights: np.ndarray, figures: Figures) -> list[str]:
    """Over a band, each is of the frequency where it is worst."""
    if not problem.domain.is_in_uv or problem.mask.view_radius < 1:
        return []
    states, unit_power = each_state(problem, figures), weights / np.linalg.norm(weights)
    findings = ([look(state, unit_power, own) for state, own in states] for look in (_off_cut, _behind))
    return [max(filter(None, found))[1] for found in findings if any(found)]


def _off_cut(state: State, weights: np.ndarray, figures: Figures) -> _Finding | None:
    if state.domain.fills_uv:
        return None
    top_db, (u, v, _) = _highest(state, weights, _sky(state))
    excess_db = top_db - field_to_db(state.sizes(np.array([figures.peak_point]), weights))[0]
    if excess_db <= _HIGHER_OFF_CUT_DB:
        return None
    place = (ThetaPhi() if state.mask.coordinates.are_angles else Coordinates()).words(np.array([u, v]))
    return excess_db, (
        f"the pattern peaks {excess_db:.1f} dB higher off the cut{at_frequency(figures.frequency_hz)}, at {place}"
    )


def _behind(state: State, weights: np.ndarray, figures: Figures) -> _Finding | None:
    """Isotropic elements are an idealisation, whose mirror image behind the array surprises no one.

    The weights have unit power, so their pattern is the gain.
    """
    array, mask = state.array.components[0].array, state.mask
    element = array.element if isinstance(array, ModelArray) else None
    if not mask.ceilings or isinstance(element, Isotropic) or (isinstance(element, Cosine) and array.is_flat):
        return None
    front = _sky(state) if state.domain.fills_uv else state.directions(state.samples(_PER_LOBE))
    front = np.concatenate([front, state.directions(np.array([figures.peak_point]))])
    behind = front * [1, 1, -1]
    if not len(behind := behind[state.array.covers(behind)]):
        return None
    over_db = _pattern_db(state, weights, behind) - figures.gain_db - _ceiling_behind_db(mask, behind, figures)
    if (excess_db := float(over_db.max())) <= _HIGHER_BEHIND_DB:
        return None
    u, v, height = behind[over_db.argmax()]
    return excess_db, (
        f"behind the array, where the mask does not look, the pattern is {excess_db:.1f} dB over the highest ceiling"
        f"{at_frequency(figures.frequency_hz)}, "
        f"at theta = {np.degrees(np.arccos(height)):.0f} deg, phi = {np.degrees(np.arctan2(v, u)) % 360:.0f} deg; "
        "add a ground plane to the element's model if the real array has one, or limit the back with [view] "
        "sphere = true"
    )


def _ceiling_behind_db(mask: Mask, directions: np.ndarray, figures: Figures) -> np.ndarray:
    """In dB about the level (M,): the highest ceiling, or where it is lower, one whose angles reach so far back."""
    seen = [(each, zone) for each, zone in zip(mask.ceilings, mask.ceiling_zones, strict=True) if len(zone.points)]
    tops_db = [zone.level_db(zone.points).max() - figures.level_in(each.reference) for each, zone in seen]
    ceiling_db = np.full(len(directions), max(tops_db, default=np.inf))
    for each in mask.ceilings:
        if isinstance(each.region, Cone) and isinstance(each.shape, Flat | OffAxis):
            angles, (near_rad, far_rad) = angles_rad(directions, each.region.axis), each.region.angles_rad
            own_db = np.where((angles >= near_rad) & (angles <= far_rad), each.ceiling_db(directions), np.inf)
            ceiling_db = np.minimum(ceiling_db, own_db - figures.level_in(each.reference))
    return ceiling_db


def _sky(state: State) -> np.ndarray:
    grid = state.chart.grid(min(_PER_LOBE, _MOST_ACROSS / state.array.extent_wavelengths))
    return directions_from_uv(grid[state.mask.visible(grid)])


def _highest(state: State, weights: np.ndarray, directions: np.ndarray) -> tuple[float, np.ndarray]:
    """The highest level in dB, and its direction, among those in which the field is known."""
    directions = directions[state.array.covers(directions)]
    if not len(directions):
        return -np.inf, np.zeros(3)
    pattern_db = _pattern_db(state, weights, directions)
    return float(pattern_db.max()), directions[pattern_db.argmax()]


def _pattern_db(state: State, weights: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return field_to_db(np.linalg.norm(state.array.field_components(directions, weights), axis=0))
