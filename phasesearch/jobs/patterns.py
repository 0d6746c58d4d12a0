"""The far field of any excitations, in any directions."""

import os

import numpy as np
from numpy.typing import ArrayLike

from phasesearch.antenna.units import directions_from_angles
from phasesearch.errors import InputError
from phasesearch.files.problem.load import as_problem
from phasesearch.jobs.checking import given_weights
from phasesearch.problem.definition import Problem
from phasesearch.problem.state import State


def pattern(
    problem: Problem | str | os.PathLike[str],
    weights: ArrayLike | str | os.PathLike[str],
    theta_deg: ArrayLike | None = None,
    phi_deg: ArrayLike | None = None,
    frequency_hz: float | None = None,
) -> np.ndarray:
    """The complex co-polar far field. Its squared size over the weights' summed squares is the gain.

    Args:
        problem: A Problem, the path of a problem file, or a built-in name.
        weights: As for `check`. They are used on the scale that they have.
        theta_deg: Angles from +z; a negative one lies at phi + 180 degrees. It may be left out for a 360 degree cut.
        phi_deg: Angles from +x toward +y; by default the plane of the problem's cut.
        frequency_hz: One of a [band]'s frequencies; by default its highest.

    Returns:
        An array of the shape to which the two angles broadcast, with NaN where the patterns have no data.
        Where the mask is on the power of two polarisations, it has a first axis of 2 for their fields. Several
        beams have an axis before all of those.

    Example:
        >>> field = phasesearch.pattern("pencil-20", np.ones(20), theta_deg=[0, 30])
        >>> np.abs(field).round(3).tolist()
        [20.0, 0.0]

    Method:
        The sum of each port's pattern times its weight. Time is exp(+j omega t), so an isotropic element at p
        wavelengths radiates exp(+j 2 pi p.r) toward the unit vector r.
    """
    problem = as_problem(problem)
    array, domain, weights = _at(problem, frequency_hz).array, problem.domain, given_weights(problem, weights, [])
    if weights.shape != problem.weights_shape:
        beams = f" and {len(problem.beam_names)} beams" * bool(problem.beam_names)
        raise InputError(
            f"the array has {array.count} elements{beams}, but the excitations have the shape {weights.shape}"
        )
    if theta_deg is None and not (domain.plane_theta_deg and phi_deg is not None):
        raise InputError("theta_deg is missing; give the angles from +z, in degrees")
    try:
        angles = (
            (domain.plane_theta_deg if theta_deg is None else theta_deg),
            ((domain.plane_phi_deg or 0.0) if phi_deg is None else phi_deg),
        )
        directions = directions_from_angles(*(np.asarray_chkfinite(each, float) for each in angles))
    except (TypeError, ValueError):
        raise InputError(
            "theta_deg and phi_deg must be finite angles whose shapes broadcast; for a grid, pass theta_deg[:, None]"
        ) from None
    listed = directions.reshape(-1, 3)

    def of_beam(_: Problem, row: np.ndarray) -> np.ndarray:
        field, known = np.full((len(array.components), len(listed)), complex(np.nan)), array.covers(listed)
        field[:, known] = array.field_components(listed[known], row)
        return field.reshape(directions.shape[:-1] if len(field) == 1 else (len(field), *directions.shape[:-1]))

    return problem.by_beam(of_beam, weights)


def _at(problem: Problem, frequency_hz: float | None) -> State:
    if frequency_hz is None:
        return problem.state
    stated_hz = problem.source.document["array"].get("frequency_hz") if problem.source else None
    known = {each.frequency_hz or stated_hz: each for each in problem.states}
    for own_hz, each in known.items():
        if own_hz and np.isclose(own_hz, frequency_hz, rtol=1e-9):
            return each
    listed = ", ".join(f"{own_hz:.9g}" for own_hz in known if own_hz) or "none"
    raise InputError(f"frequency_hz = {frequency_hz:.9g} is not among the problem's frequencies ({listed})")
