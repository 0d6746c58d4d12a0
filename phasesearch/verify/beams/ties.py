"""Whether excitations keep the ties between their beams, and what a flipped beam does at its null."""

from collections.abc import Iterator

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.beams import BeamSet
from phasesearch.verify.figures import Figures, Violation
from phasesearch.verify.traces import each_state, outline

_MOST_MISS = 1e-3  # of the strongest excitation
_STEP_RAD = 1e-5


def tie_violations(problem: BeamSet, weights: np.ndarray, index: int) -> Iterator[Violation]:
    """Those of one of the beams (K, N). Phase shifters can steer only by their steps, so that counts too."""
    own, tie = weights[index], problem.beams[index].tie
    if tie:
        bits = problem.hardware.phase_bits if problem.hardware else None
        misses = min((_misses(own, weights[tie.root] * each) for each in (tie.factors, tie.on_steps(bits))), key=max)
        yield from _broken("follows", misses, f"it does not follow {problem.beams[tie.root].label}")
    elif problem.shares_amplitudes and index != (first := problem.roots[0]):
        misses = _misses(np.abs(own), np.abs(weights[first]))
        yield from _broken("shared", misses, f"it does not share the amplitudes of {problem.beams[first].label}")


def _misses(own: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """As shares (N,) of the strongest, at the scale that fits best."""
    return np.abs(own - wanted * np.vdot(wanted, own) / max(np.vdot(wanted, wanted).real, 1e-300)) / np.abs(own).max()


def _broken(limit: str, misses: np.ndarray, words: str) -> Iterator[Violation]:
    if misses.max() > _MOST_MISS:
        message = f"{words}: element {misses.argmax() + 1} is off by {misses.max():.1%} of the strongest"
        yield Violation(limit, float(field_to_db(1 + misses.max())), None, message)


def null_figures(problem: BeamSet, weights: np.ndarray, index: int, figures: Figures) -> dict[str, float]:
    """The null's depth and slope of a flipped beam with these `figures`; nothing for any other, or in the near field.

    The slope is that of two beams with the same amplitudes.
    """
    tie, own = problem.beams[index].tie, problem.each_beam[index]
    if not (tie and tie.flip and own.domain.is_far):
        return {}
    mask, leader, driven = problem.each_beam[tie.leader].mask, weights[tie.leader], tie.factors != 0
    middle = own.directions(mask.domain.middle(mask.footprints[0].region, outline(mask.footprints[0]))[None])[0]
    axis = np.eye(3)["xy".index(tie.flip)]
    across = axis - middle * (axis @ middle)
    directions = middle + np.outer([0, -1, 1], across) * _STEP_RAD / max(float(np.linalg.norm(across)), 1e-9)
    if not own.array.covers(directions).all():
        return {}
    scale, depths_db, slopes = np.linalg.norm(leader[driven]) / np.linalg.norm(weights[index]), [], []
    for state, at in each_state(own, figures):
        whole, flipped = (state.array.field_components(directions, each) for each in (leader, weights[index]))
        peak = state.sizes(np.array([at.peak_point]), weights[index])[0]
        depths_db.append(float(field_to_db(np.linalg.norm(flipped[:, 0]) / peak)))
        rise = np.linalg.norm(flipped[:, 2] - flipped[:, 1]) * scale / max(float(np.linalg.norm(whole[:, 0])), 1e-300)
        slopes.append(float(rise / np.degrees(2 * _STEP_RAD)))
    return {"null_depth_db": max(depths_db), "slope_per_deg": min(slopes)}
