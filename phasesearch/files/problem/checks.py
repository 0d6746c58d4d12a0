"""Refuses a problem whose array, mask and limits are each sound, but do not fit one another."""

import numpy as np

from phasesearch.antenna.arrays import ModelArray, Polarization
from phasesearch.antenna.elements import Isotropic
from phasesearch.antenna.tabulated.array import table_of
from phasesearch.antenna.units import directions_from_angles
from phasesearch.errors import InputError
from phasesearch.files.limits import (
    MAX_CUT_EXTENT_WAVELENGTHS,
    MAX_FLAT_EXTENT_WAVELENGTHS,
    MAX_OTHER_EXTENT_WAVELENGTHS,
    MAX_SPHERE_EXTENT_WAVELENGTHS,
)
from phasesearch.files.problem.document import at, region_place
from phasesearch.problem.constraints.base import UPPER
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Mask, Reference
from phasesearch.problem.regions import Beyond, Disc, Points, Region
from phasesearch.problem.state import State
from phasesearch.problem.symmetry import mirrored_feed

_SILENT = 1e-7  # of the strongest field in the region
_MOST_PROBES = 2000


def check_problem(problem: Problem) -> None:
    _check_goal(problem)
    _check_extent(problem)
    _check_absolute(problem)
    array, mask, sites = problem.array, problem.mask, problem.array.components[0].array
    if not (mask.domain.is_far and isinstance(sites, ModelArray) and isinstance(sites.element, Isotropic)):
        with at("[array]"):
            for each in problem.states:
                _check_covered(each)
        for name in ("shaped", "coverage"):
            for index, beam in enumerate(getattr(mask, name)):
                with at(region_place(name, index)):
                    _check_radiates(problem, _probes(mask, beam.region))
    _check_floors(problem)
    for index, ceiling in enumerate(mask.ceilings):
        if isinstance(ceiling.region, Beyond) and not len(mask.ceiling_zones[index].points):
            place = region_place("sidelobes", index)
            raise InputError(f"{place}: no visible direction is that far beyond the beams; lower beyond")
    for limit in problem.form.limits_on(Polarization.CROSS):
        with at(f"[limits]: {limit.name}"):
            if not mask.domain.is_far:
                raise InputError("it applies to far fields only; take it out")
            if len(array.components) > 1:
                raise InputError("the mask is on the power of both polarisations, so neither is cross-polar")
            problem.cross_fields(_probes(mask, mask.footprints[0].region)[:1])
    mirrored_feed(problem)


def _check_goal(problem: Problem) -> None:
    aim, form = problem.aim, problem.form
    if not problem.mask.shaped:
        if aim.is_ripple or problem.limits.max_ripple_db or problem.limits.overshoot_db:
            raise InputError(
                'goal = "ripple", max_ripple_db and overshoot_db need a [[shaped]] region; a [[coverage]] has '
                "no upper side"
            )
    elif aim.spends_ripple and form.most_ripple_db is None:
        raise InputError(f'goal = "{problem.goal}" needs a limit on the ripple; add max_ripple_db to [limits]')
    if not problem.has_figure_of(aim):
        raise InputError(f'goal = "{problem.goal}" needs {aim.needs}')


def _check_absolute(problem: Problem) -> None:
    for index, ceiling in enumerate(problem.mask.ceilings):
        if not ceiling.reference.is_absolute:
            continue
        with at(f"{region_place('sidelobes', index)}: a ceiling in {ceiling.reference.unit}"):
            if not problem.domain.is_far:
                raise InputError("the near field has no gain; give max_db, about the beam's level")
            if not problem.is_in_dbi:
                raise InputError(
                    "the patterns have no absolute scale; export them in volts or as gain, or if their squares are "
                    "gains already, add patterns_are_gain = true to [array]"
                )
            if ceiling.reference is Reference.EIRP and problem.feed.fixed is not None:
                raise InputError("the design must choose its own scale, and [feed] fixed sets that; take one out")


def _check_floors(problem: Problem) -> None:
    """A floor may lie under a ceiling or a target, but not over one."""
    mask, widest_db = problem.mask, problem.form.most_ripple_db or np.inf
    points = problem.state.samples(2) if mask.coverage else np.empty((0, 2))
    for index, floor in enumerate(mask.coverage):
        inside = points[floor.region.contains(points)]
        relative = problem.form.without(Reference.GAIN, Reference.EIRP)
        for limit in (each for each in relative.limits_on(Polarization.MAIN) if UPPER in each.sides):
            over_db = (
                floor.target_db(inside) - limit.shape_db(inside) - limit.allowance_db(widest_db if limit.scale else 0)
            )
            if (over := np.nan_to_num(over_db) > limit.tolerance_db).any():
                raise InputError(
                    f"{region_place('coverage', index)}: its floor is above the {limit.label} ({limit.name}) at "
                    f"{mask.describe(inside[over.argmax()])}, where the two regions overlap; leave a gap between them, "
                    "lower its level_db, or raise that max_db or limit"
                )


def _check_extent(problem: Problem) -> None:
    array, axes = problem.array, problem.domain.axes
    most = MAX_OTHER_EXTENT_WAVELENGTHS if problem.state.chart.in_angle else MAX_FLAT_EXTENT_WAVELENGTHS
    most = MAX_SPHERE_EXTENT_WAVELENGTHS if problem.domain.fills_sphere else most
    most = int((MAX_CUT_EXTENT_WAVELENGTHS if axes == 1 else most) / problem.mask.view_radius)
    if axes and array.extent_wavelengths > most:
        raise InputError(
            f"[array]: it spans {array.extent_wavelengths:.6g} wavelengths, which needs too many directions; "
            f"the limit for this mask is {most:,}. Check spacing or positions, unit and frequency_hz"
            + ("" if axes == 1 else ", or constrain one cut only")
        )


def _probes(mask: Mask, region: Region) -> np.ndarray:
    """A coarse set of visible points in a region: its border, the horizon, and a grid in angle."""
    if isinstance(region, Points):
        return region.points
    if mask.domain.fills_sphere:
        parts = [directions_from_angles(np.arange(0, 181, 5)[:, None], np.arange(0, 360, 5)).reshape(-1, 3)]
    elif mask.domain.axes == 1:
        u = np.sin(np.radians(np.arange(-90, 90.1, 0.5)))
        parts = [np.column_stack([u, np.zeros(len(u))])]
    else:
        sine, phi = np.sin(np.radians(np.arange(0, 91, 5))), np.radians(np.arange(0, 360, 5))
        parts = [np.column_stack([np.outer(sine, np.cos(phi)).ravel(), np.outer(sine, np.sin(phi)).ravel()])]
    paths = region.border()[:_MOST_PROBES]
    parts += [path.at(np.linspace(0, 1, 17 if len(paths) < 100 else 1)) for path in paths]
    points = np.concatenate([parts[0] * mask.view_radius, *parts[1:]])
    return points[mask.domain.counts(points, mask.listed_points) & region.contains(points)]


def _check_covered(state: State) -> None:
    """The cap on overshoot holds in every visible direction, so the patterns are needed in all of them."""
    array, mask = state.array, state.mask
    if not mask.domain.is_far:
        state.field(mask.listed_points, np.ones(array.count))  # the array refuses points that it cannot serve
        return
    points = _probes(mask, mask.view.region if mask.domain.fills_sphere else Disc((0.0, 0.0), 1.0))
    if not (covered := array.covers(state.directions(points))).all():
        table, phi_deg = table_of(array), mask.domain.plane_phi_deg
        needed = (
            "the whole sphere; export theta from 0 to 180 degrees, or take sphere out of [view]"
            if mask.domain.fills_sphere
            else "the whole front hemisphere; export that range, or constrain one cut only"
            if phi_deg is None
            else f"theta from -90 to 90 degrees in the plane cut_phi_deg = {phi_deg:g}; export that range, "
            "or choose another plane"
        )
        raise InputError(
            f"the patterns have no data at {mask.describe(points[covered.argmin()])}"
            + (f" (they hold {table.grid.describe()})" if table else "")
            + f", and this mask needs {needed}"
        )


def _check_radiates(problem: Problem, points: np.ndarray) -> None:
    array = problem.array
    points = points[:: len(points) // _MOST_PROBES + 1]
    strongest = np.sqrt(problem.state.summed_powers(points, 1.0 * array.enabled) / array.enabled.sum())
    if (silent := strongest <= max(_SILENT * strongest.max(initial=0), 1e-15)).any():
        raise InputError(
            f"no element radiates at {problem.mask.describe(points[silent.argmax()])}, so no beam can reach it; "
            "trim the region, or check the element, its normals and the polarization"
        )
