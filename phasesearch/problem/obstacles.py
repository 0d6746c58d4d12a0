"""What stands in the way of a mask whatever the search does: a grating lobe, a mirror image, or a forced null."""

from dataclasses import dataclass

import numpy as np

from phasesearch.antenna.arrays import ModelArray, in_chunks
from phasesearch.antenna.elements import Isotropic
from phasesearch.antenna.units import field_to_db
from phasesearch.problem.constraints.base import TOLERANCE_DB
from phasesearch.problem.constraints.ripple import RIPPLE_TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Reference
from phasesearch.problem.state import State
from phasesearch.problem.symmetry import in_wedge, mirrored_feed

USELESS_RIPPLE_DB = 3.0
_PER_LOBE = 4
_MOST_POINTS = 2000
_MOST_ORDERS = 12  # of grating lobe, either side of the beam
_SAME_PHASE_TURNS = 1e-4
_SPACING_SHARES = np.arange(99, 4, -1) / 100
_NULL_DB = -60.0
_IN_PLANE_WAVELENGTHS = 1e-9


@dataclass(frozen=True)
class Obstacle:
    """`is_hopeless` if no search can give a design worth building, and `is_proof` if none can even hold."""

    message: str
    is_hopeless: bool = True
    is_proof: bool = False


def obstacles(problem: Problem) -> tuple[Obstacle, ...]:
    """Each kind is named once, at the highest frequency at which it stands."""
    states = problem.states[::-1]
    nulls = (_forced_null(problem, state) for state in states if problem.control.symmetry)
    kinds = map(_grating_lobe, states), map(_mirror_image, states), nulls
    return tuple(filter(None, (next(filter(None, found), None) for found in kinds)))


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    return values[:: 1 + len(values) // most]


def _grating_lobe(state: State) -> Obstacle | None:
    """A lattice's array factor repeats, so a copy of the beam under a ceiling holds the beam itself down."""
    array, mask = state.array, state.mask
    if not (isinstance(array, ModelArray) and array.is_flat and mask.ceilings and mask.domain.is_in_uv):
        return None
    shifts, spacing = _periods(state)
    if not len(shifts):
        return None
    points = _thinned(state.footprint_samples(_PER_LOBE), _MOST_POINTS)
    target_db = mask.footprint_db(points) - field_to_db(array.element.field(state.directions(points)))

    def excess_db(shifts: np.ndarray) -> np.ndarray:
        """How far (shifts, points) each copy of the target stands over its ceiling."""
        copies = (points + shifts[:, None]).reshape(-1, 2)
        over_db, seen = np.full(len(copies), -np.inf), mask.visible(copies)
        over_db[seen] = field_to_db(array.element.field(state.directions(copies[seen]))) - mask.ceiling_db(copies[seen])
        return over_db.reshape(len(shifts), -1) + target_db

    over_db = excess_db(shifts)
    if over_db.max() <= TOLERANCE_DB:
        return None
    shift = shifts[over_db.max(axis=1).argmax()]
    copies = (points + shift)[over_db[over_db.max(axis=1).argmax()] > 0]
    middle = copies[np.linalg.norm(copies - copies.mean(axis=0), axis=1).argmin()]
    nearest = shifts[np.argsort(np.linalg.norm(shifts, axis=1))[:24]]
    share = next((share for share in _SPACING_SHARES if excess_db(nearest / share).max() <= 0), _SPACING_SHARES[-1])
    return _copy_over_ceiling(
        state,
        over_db.max(axis=0),
        f"a grating lobe falls under a ceiling at {mask.describe(middle)}",
        f"the elements are {spacing:.3g} wavelengths apart, and {np.floor(spacing * share * 100) / 100:.2f} or less "
        "would avoid it",
    )


def _mirror_image(state: State) -> Obstacle | None:
    """Like elements in one plane have the same array factor on its two sides, whatever their excitations."""
    array, mask = state.array.components[0].array, state.mask
    if not (isinstance(array, ModelArray) and array.frames is None and mask.domain.fills_sphere):
        return None
    positions = array.positions_wavelengths[array.enabled] - array.positions_wavelengths[array.enabled][0]
    normals = np.r_[np.eye(3)[::-1], np.linalg.eigh(positions.T @ positions)[1].T]
    normals = normals[np.abs(positions @ normals.T).max(axis=0) < _IN_PLANE_WAVELENGTHS]
    if not len(normals):
        return None
    points = _thinned(state.footprint_samples(_PER_LOBE), _MOST_POINTS)
    target_db = mask.footprint_db(points) - field_to_db(array.element.field(points))
    images = np.array([points - 2 * np.outer(points @ normal, normal) for normal in normals])
    images_db = np.array([field_to_db(array.element.field(each)) for each in images]) + target_db
    over_db, over_dbi = (
        images_db - [mask.ceiling_db(each, reference) for each in images]
        for reference in (Reference.LEVEL, Reference.GAIN)
    )
    elements = "isotropic elements" if isinstance(array.element, Isotropic) else "these elements"
    finding, places = f"a flat array of {elements} mirrors its beam behind itself", images.reshape(-1, 3)
    advice = 'use an element that radiates less to the back, such as element = "cosine", or raise that ceiling'
    if over_db.max() > TOLERANCE_DB:
        finding += f", {over_db.max():.1f} dB over a ceiling at {mask.describe(places[over_db.argmax()])}"
        return _copy_over_ceiling(state, over_db.max(axis=0), finding, advice)
    most_dbi, form = TOLERANCE_DB - float(over_dbi.max()), state.form
    if most_dbi > field_to_db(array.field_scale) - 10 * np.log10(_lit_share(state)):  # It could have no more anyway.
        return None
    sunk_db = (form.bands[-1].scale * ((form.most_ripple_db or np.inf) + RIPPLE_TOLERANCE_DB)) if form.bands else 0.0
    is_proof = form.least_gain_db is not None and form.least_gain_db > most_dbi + sunk_db + 2 * TOLERANCE_DB
    return Obstacle(
        f"{finding}, so the ceiling at {mask.describe(places[over_dbi.argmax()])} holds the edge gain to "
        f"{most_dbi:.2f} dBi at most{', under min_gain_db' * is_proof}; {advice}",
        is_hopeless=is_proof,
        is_proof=is_proof,
    )


def _lit_share(state: State) -> float:
    """About the least share of the sphere into which an array can put its beam and the mirror image."""
    points = state.chart.grid(_PER_LOBE)
    return max(2 * float(np.mean(~np.isnan(state.mask.footprint_db(points)))), 1 / state.array.enabled.sum())


def _copy_over_ceiling(state: State, over_db: np.ndarray, finding: str, advice: str) -> Obstacle:
    """`over_db` (M,) is how far the copy of each of the beam's points would stand over a ceiling."""
    is_shaped, is_whole = bool(state.mask.shaped), bool(over_db.min() > TOLERANCE_DB)
    least_ripple_db = (float(over_db.max()) - TOLERANCE_DB) / (state.form.bands[-1].scale if is_shaped else 1)
    # A floor has no band to sink in, so any copy of it over a ceiling is too much.
    most_db = state.form.most_ripple_db if is_shaped else 0.0
    is_proof = most_db is not None and least_ripple_db > most_db + RIPPLE_TOLERANCE_DB
    effect = f"it forces a ripple of at least {least_ripple_db:.2f} dB"
    return Obstacle(
        f"{finding}, and {'no excitations can lower it without the beam' if is_whole or not is_shaped else effect}; "
        + advice,
        is_hopeless=is_whole or is_proof or (most_db is None and least_ripple_db > USELESS_RIPPLE_DB),
        is_proof=is_proof,
    )


def _periods(state: State) -> tuple[np.ndarray, float]:
    """The shifts (K, 2) in view by which the array factor repeats, and the lattice's larger spacing."""
    array = state.array
    xy = array.positions_wavelengths[array.enabled, :2]
    xy = xy @ state.directions(np.eye(2))[:, :2].T  # along the domain's own axes
    gaps = (xy[:, None] - _thinned(xy, 16)).reshape(-1, 2) @ np.array([1, 1j])
    gaps = gaps[np.abs(gaps) > _SAME_PHASE_TURNS]
    if not len(gaps):
        return np.empty((0, 2)), 0.0
    first = gaps[np.abs(gaps).argmin()]
    across = gaps[np.abs((gaps / first).imag) > 0.1]
    second = across[np.abs(across).argmin()] if len(across) else 1e-3j * first
    orders = np.arange(-_MOST_ORDERS, _MOST_ORDERS + 1)
    reciprocal = np.linalg.inv(np.array([first, second])[:, None].view(float)).T
    shifts = np.stack(np.meshgrid(orders, orders), axis=-1).reshape(-1, 2) @ reciprocal
    shifts = shifts[(np.hypot(*shifts.T) <= 2 * state.mask.view_radius) & shifts.any(axis=1)]
    turns = shifts @ (xy - xy[0]).T
    return shifts[np.abs(turns - np.rint(turns)).max(axis=1) < _SAME_PHASE_TURNS], max(abs(first), abs(second))


def _forced_null(problem: Problem, state: State) -> Obstacle | None:
    """A direction in the beam in which the mirrored elements of every group cancel."""
    feed = mirrored_feed(problem)

    def left(points: np.ndarray) -> np.ndarray:
        fields = state.fields(points)
        return np.abs(feed.reduce(fields)).max(axis=(0, 2)) / np.abs(fields).max(axis=(0, 2)).clip(1e-300)

    points, reach = state.footprint_samples(_PER_LOBE), state.domain.lobe_width(state.array) / _PER_LOBE
    points = _thinned(points[in_wedge(problem, points)], _MOST_POINTS)
    along = np.linspace(-1, 1, 9)
    net = np.stack(np.meshgrid(along, along if state.domain.axes == 2 else [0.0]), axis=-1).reshape(-1, 2)
    for _ in range(6):
        shares = in_chunks(left, points, problem.array.count)
        lowest = points[shares.argmin()]
        points, reach = state.domain.moved(lowest, reach * net), reach / 4
        points = points[problem.mask.visible(points) & ~np.isnan(problem.mask.footprint_db(points))]
    if field_to_db(shares.min()) > _NULL_DB:
        return None
    return Obstacle(
        f'control.symmetry = "{problem.control.symmetry}" forces a null into the beam at '
        f"{problem.mask.describe(lowest)}, where the mirrored elements cancel; take the symmetry out"
    )
