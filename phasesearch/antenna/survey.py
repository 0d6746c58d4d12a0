"""What calls to a pattern function tell of it: where its ports are, how wide they are, and whether it jumps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Fields = Callable[[np.ndarray], np.ndarray]  # from unit vectors (M, 3) to fields (M, N), NaN where they are unknown

_SLOPE_TURN_RAD = 1e-6
_WIDTH_PER_RMS = np.sqrt(12)  # of an evenly lit aperture
_EDGE_RATIO = 10  # a change this many times that on a probe's other side is an edge, such as the horizon

_ARCS, _ARC_RAD, _MOST_HALVINGS = 96, 0.4, 40
_FIRST_HALVINGS = 4  # before these, an arc may end outside a narrow field of view
_ROUNDING = 1e-8  # a change of less than this share of the field is no jump
_STEPPED_SHARE = 0.25  # of the arcs: if fewer hold a jump, the function is smooth but for some edges

_LONGEST_BASELINE_RAD, _BASELINE_GROWTH = 0.5, 2.0
_FADED = 0.75  # the share of its first coherence at which a port's own width shows
_WEAK_PORT = 1e-6  # of the strongest port's power


@dataclass(frozen=True)
class PortFit:
    """Each port's phase centre (N, 3), and the width of the widest port, which is what that centre leaves.

    `coherence`, from 0 to 1, is how well the worst port's centre explains its phase from one step to the next.
    """

    centres_wavelengths: np.ndarray
    width_wavelengths: float
    coherence: float = 1.0


@dataclass(frozen=True)
class Jumps:
    """The typical angle between a function's jumps, and their typical size as a share of the field."""

    spacing_rad: float
    jump: float


def spiral(count: int) -> np.ndarray:
    """Unit vectors (count, 3), evenly spread over the sphere."""
    height, angle = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])


def ports_from_slopes(function: Fields, probes: np.ndarray) -> PortFit:
    """From the slopes of the fields at `probes` (M, 3), none of which is a pole. They say nothing of any jumps."""
    ways, probes = np.concatenate(_tangents(probes)), np.tile(probes, (2, 1))
    fields = function(probes)
    ahead, behind = (side * (function(probes + side * _SLOPE_TURN_RAD * ways) - fields) for side in (1, -1))
    at_edge = ~np.isfinite(ahead) | (np.abs(ahead) > _EDGE_RATIO * np.abs(behind))
    slopes = np.nan_to_num(np.where(at_edge, behind, ahead)) / _SLOPE_TURN_RAD / 2 / np.pi
    power = np.abs(fields) ** 2
    centres = _fitted(ways, power, (slopes * fields.conj()).imag)
    left = (np.abs(slopes - 1j * (ways @ centres.T) * fields) ** 2).sum(axis=0) / (power.sum(axis=0) + 1e-300)
    return PortFit(centres, _width_wavelengths(left.max()))


def find_steps(function: Fields, probes: np.ndarray, centres_wavelengths: np.ndarray) -> Jumps | None:
    """The steps of a function that jumps all over the sphere, as one does that looks up a table's nearest sample.

    Arcs from some of the `probes` are halved again and again, keeping the half that changes most. The change of a
    smooth function dies away, and a jump stays. The phase of the centres (N, 3) is left out, as it would hide jumps.
    """
    starts = probes[np.unique(np.linspace(0, len(probes) - 1, _ARCS).astype(int))]
    ways = _varied_ways(starts)

    def at(turns_rad: np.ndarray) -> np.ndarray:
        directions = _turned(starts, ways, turns_rad[:, None])
        return np.nan_to_num(function(directions)) * np.exp(-2j * np.pi * directions @ centres_wavelengths.T)

    low_rad, length_rad = np.zeros(len(starts)), _ARC_RAD
    low, high = at(low_rad), at(low_rad + length_rad)
    field_size = np.linalg.norm([low, high], axis=2).max(axis=0) + 1e-300
    changes = []
    for _ in range(_MOST_HALVINGS):
        changes.append(_change(low, high) / field_size)
        if len(changes) > _FIRST_HALVINGS and np.mean(changes[-1] > _ROUNDING) < _STEPPED_SHARE:
            return None
        length_rad /= 2
        middle = at(low_rad + length_rad)
        is_later = _change(middle, high) > _change(low, middle)
        low_rad += length_rad * is_later
        low, high = np.where(is_later[:, None], middle, low), np.where(is_later[:, None], high, middle)
    history = np.array(changes)[:, changes[-1] > _ROUNDING]
    # An arc that is a step long holds its own jump and no other.
    is_alone = np.abs(history - history[-1]) < 0.2 * history[-1]
    halvings = len(history) - np.cumprod(is_alone[::-1], axis=0).sum(axis=0)
    return Jumps(float(_ARC_RAD / 2 ** np.median(halvings)), float(np.median(history[-1])))


def ports_across_steps(function: Fields, probes: np.ndarray, steps: Jumps, guess_wavelengths: np.ndarray) -> PortFit:
    """From the phases at the two ends of ever longer baselines, each of which refines the centres of the last."""
    probes = np.tile(probes, (2, 1))
    ways, fields = _varied_ways(probes), function(probes)
    power = (np.abs(fields) ** 2).sum(axis=0)
    centres, variances = guess_wavelengths.copy(), np.zeros(len(power))

    def compared(baseline_rad: float, ports: np.ndarray) -> np.ndarray:
        """Refines the centres of these ports (N,), and gives every port's coherence about its centre."""
        ends = _turned(probes, ways, baseline_rad)
        moves, far = ends - probes, function(ends)
        known = np.isfinite(far).all(axis=1)
        moves, near, far = moves[known], fields[known], far[known]
        products = far * near.conj() * np.exp(-2j * np.pi * moves @ centres.T)
        shifts = _fitted(moves, np.abs(products), np.abs(products) * np.angle(products) / (2 * np.pi))
        centres[ports] += shifts[ports]
        products *= np.exp(-2j * np.pi * moves @ shifts.T)
        return 2 * products.real.sum(axis=0) / ((np.abs(near) ** 2 + np.abs(far) ** 2).sum(axis=0) + 1e-300)

    is_open = power > _WEAK_PORT * power.max()
    baseline_rad = min(steps.spacing_rad, _LONGEST_BASELINE_RAD / _BASELINE_GROWTH)
    compared(baseline_rad / _BASELINE_GROWTH, power > 0)
    first = compared(baseline_rad, power > 0).clip(1e-3)
    coherence = float(first[is_open].min())
    while is_open.any() and (baseline_rad := baseline_rad * _BASELINE_GROWTH) <= _LONGEST_BASELINE_RAD:
        # The steps cost the same coherence on every baseline, so what more is lost is the port's own width.
        kept = (compared(baseline_rad, is_open) / first).clip(1e-3, 1)
        variances[is_open] = 2 * np.log(1 / kept[is_open]) / (2 * np.pi * baseline_rad) ** 2
        is_open &= kept > _FADED
    return PortFit(centres, _width_wavelengths(variances.max()), coherence)


def _fitted(moves: np.ndarray, weights: np.ndarray, weighted_turns: np.ndarray) -> np.ndarray:
    """The positions (N, 3) whose phases best fit the turns (M, N) that moves of direction (M, 3) bring."""
    normal = (weights.T @ (moves[:, :, None] * moves[:, None, :]).reshape(-1, 9)).reshape(-1, 3, 3)
    return (np.linalg.pinv(normal) @ (weighted_turns.T @ moves)[..., None])[..., 0]


def _width_wavelengths(variance: float) -> float:
    """A line source shows half of its own variance, on average over the ways of crossing it."""
    return float(_WIDTH_PER_RMS * np.sqrt(2 * variance))


def _change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The size (M,) of the change. A port that goes dark has met its horizon, not a step, and is left out."""
    return np.linalg.norm((after - before) * ((before != 0) & (after != 0)), axis=1)


def _tangents(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    across = np.cross(directions, [0.0, 0.0, 1.0])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    return across, np.cross(directions, across)


def _varied_ways(directions: np.ndarray) -> np.ndarray:
    """A tangent (M, 3) at each direction, at angles that line up with no table's grid."""
    (across, along), angles_rad = _tangents(directions), np.arange(len(directions))[:, None] + 0.5
    return across * np.cos(angles_rad) + along * np.sin(angles_rad)


def _turned(directions: np.ndarray, ways: np.ndarray, turn_rad: np.ndarray | float) -> np.ndarray:
    return directions * np.cos(turn_rad) + ways * np.sin(turn_rad)
