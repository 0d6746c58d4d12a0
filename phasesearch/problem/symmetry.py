"""Mirror symmetries that a problem may ask its excitations to have."""

import numpy as np

from phasesearch.errors import InputError
from phasesearch.problem.definition import Problem
from phasesearch.problem.feed import Feed

_U, _V, _DIAGONAL = (1.0, 0.0), (0.0, 1.0), (0.5**0.5, -(0.5**0.5))

# Each symmetry is a set of mirrors, each mirror given by its unit normal in (u, v).
SYMMETRIES = {
    "mirror": (_U,),
    "mirror-v": (_V,),
    "quadrant": (_U, _V),
    "diagonal": (_DIAGONAL,),
    "octant": (_U, _V, _DIAGONAL),
}


def in_wedge(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Whether each point lies in the part of the mask whose mirror images make up the rest."""
    normals = np.reshape(SYMMETRIES.get(problem.control.symmetry or "", ()), (-1, 2))
    return (points[:, :2] @ normals.T >= -1e-12).all(axis=1)


def into_wedge(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Each point's mirror image in that part."""
    points = points.copy()
    for normal in np.reshape(SYMMETRIES.get(problem.control.symmetry or "", ()), (-1, 2)):
        points[:, :2] -= 2 * np.outer(np.minimum(points[:, :2] @ normal, 0), normal)
    return points


def mirrored_feed(problem: Problem) -> Feed:
    """The problem's feed, with mirrored elements on one channel.

    Raises InputError if the array or the mask lacks the symmetry that the problem asks for.
    """
    if (name := problem.control.symmetry) is None:
        return problem.feed
    images, labels = [_images(problem, name, np.array(normal)) for normal in SYMMETRIES[name]], problem.feed.groups
    for image in images * len(images):
        labels = np.minimum(labels, labels[image])
    feed, together = problem.feed, problem.feed.joined(labels)
    splits_channels = (together.groups != together.groups[feed.leaders][feed.groups])[feed.driven].any()
    is_uneven = any(not np.allclose(feed.factors, feed.factors[image], atol=1e-4) for image in images)
    if feed.matrix is not None or feed.fixed is not None or splits_channels or is_uneven:
        raise InputError(f'control.symmetry = "{name}" does not fit: the [feed] does not have it; take one of them out')
    return together


def _images(problem: Problem, name: str, normal: np.ndarray) -> np.ndarray:
    """The element that each element is mirrored onto."""
    from scipy.spatial import KDTree

    array, mask = problem.array, problem.mask
    refusal = f'control.symmetry = "{name}" does not fit: '
    if mask.domain.axes < (1 if name == "mirror" else 2):
        raise InputError(refusal + 'a cut can only have "mirror", and a near-field mask has none')
    points = problem.state.samples(3)
    mirrored = points.copy()
    mirrored[:, :2] -= 2 * np.outer(points[:, :2] @ normal, normal)
    for level_db in (limit.shape_db for limit in problem.form.fields):
        differs = ~np.isclose(level_db(points), level_db(mirrored), rtol=0, atol=1e-6, equal_nan=True)
        if differs.any():
            here, there = (mask.describe(p[differs.argmax()]) for p in (points, mirrored))
            raise InputError(refusal + f"the mask differs between {here} and {there}")
    axis = mask.domain.mirror_axis(normal)
    offsets = array.positions_wavelengths - array.centre_wavelengths
    own = np.zeros(array.count)  # A port's image is among those of its own component.
    for number, component in enumerate(array.components):
        own[component.ports] = number
    places = np.column_stack([offsets, own])
    gap, image = KDTree(places).query(places - 2 * np.outer(offsets @ axis, np.r_[axis, 0]))
    image = np.where(array.enabled, image, np.arange(array.count))
    lacking = array.enabled & ((gap > 0.05) | ~array.enabled[image])
    some = slice(None, None, max(1, len(points) // 200))
    for state in () if lacking.any() else (problem.states[0], problem.state):
        near, far = (state.centred_fields(p[some]) for p in (points, mirrored))
        lacking |= array.enabled & (np.abs(near - far[..., image]).max(axis=(0, 1)) > 1e-3 * np.abs(near).max())
    if lacking.any():
        raise InputError(refusal + f"element {lacking.argmax() + 1} has no mirror image in the array")
    return image
