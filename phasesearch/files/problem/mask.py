"""Builds the mask from the [[shaped]] and [[sidelobes]] tables, and refuses one that contradicts itself."""

import math
from itertools import combinations
from typing import Any

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_REGIONS
from phasesearch.files.problem.array import Lengths
from phasesearch.files.problem.document import at, region_place
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.levels import read_points, read_shape
from phasesearch.files.problem.overlap import bounding_box, boxes_meet, overlap, touch
from phasesearch.files.problem.regions import build_region, check_form
from phasesearch.files.problem.schema import CoverageTable, Document, RegionTable, ShapedTable, SidelobesTable
from phasesearch.files.suggest import nearest_hint
from phasesearch.problem.mask import Ceiling, Mask, Shaped
from phasesearch.problem.regions import Beyond, Bounded, Interval, Points
from phasesearch.problem.shapes import Cosecant, Flat, Profile, Shape, Surface
from phasesearch.problem.zones import VISIBLE

_BEAMS = ("shaped", "coverage")
_SHAPES = ("flat", "cosecant2", "cosecant2-cos")
_FORM_WORDS = {
    "cut": "on a cut (u or theta_deg alone)",
    "ring": "on a 360 degree cut (phi_deg alone)",
    "sky": "in u and v",
    "near": "in the near field",
}


def build_mask(document: Document, inputs: Inputs, lengths: Lengths) -> Mask:
    if not (document.shaped or document.coverage):
        raise InputError(
            "shaped is missing; add a [[shaped]] table for a beam's shape, or a [[coverage]] table for a floor"
        )
    if len(document.shaped) + len(document.coverage) + len(document.sidelobes) > MAX_REGIONS:
        raise InputError(f"there are over {MAX_REGIONS} regions, the limit; use points")
    first_of_form: dict[str, str] = {}

    def region_of(table: RegionTable, place: str) -> Bounded:
        form: str
        if table.points is None:
            region = build_region(table)
            form = "ring" if table.phi_deg else "cut" if isinstance(region, Interval) else "sky"
        else:
            region, form, has_levels = read_points(table.points, inputs, lengths)
            if isinstance(table, SidelobesTable) and table.max_db is None and not has_levels:
                raise InputError("max_db is missing, and the points have no level_db; give one of the two")
        first_of_form.setdefault(form, place)
        if len(first_of_form) > 1:
            other, where = next(iter(first_of_form.items()))
            raise InputError(
                f"this region is {_FORM_WORDS[form]}, but {where} is {_FORM_WORDS[other]}; "
                "give all of a mask's regions in one way"
            )
        return region

    def beam(name: str, index: int, table: CoverageTable) -> Shaped:
        with at(place := region_place(name, index)):
            check_form(table)
            region = region_of(table, place)
            shape, half_width = _shape(table, region, inputs, "ring" in first_of_form)
            return Shaped(region, table.level_db, shape, getattr(table, "ripple_scale", 1.0), half_width)

    shaped, coverage = (tuple(beam(name, *each) for each in enumerate(getattr(document, name))) for name in _BEAMS)
    form, ceilings = next(iter(first_of_form)), []
    beams = [each.region for each in shaped + coverage]
    if form == "ring":  # The distance from a beam runs round through phi = 180 degrees.
        beams += [Interval(*(bounding_box(each)[:, 0] + turn)) for each in beams for turn in (-2, 2)]
    for index, quiet in enumerate(document.sidelobes):
        with at(place := region_place("sidelobes", index)):
            check_form(quiet)
            if quiet.max_db is None and quiet.points is None and quiet.shape in _SHAPES:
                raise InputError("max_db is missing; add the ceiling in dB, such as max_db = -20")
            if quiet.beyond is not None and form == "near":
                raise InputError("beyond is a distance in u and v, so a near-field mask cannot use it; list points")
            under = region_of(quiet, place) if quiet.beyond is None else Beyond(tuple(beams), quiet.beyond)
            span = under if isinstance(under, Bounded) else VISIBLE if form == "sky" else Interval(-1, 1)
            ceilings.append(Ceiling(under, quiet.max_db or 0.0, _shape(quiet, span, inputs, form == "ring")[0]))
    if form != "cut" and document.array.cut_phi_deg:
        raise InputError(f"[array]: cut_phi_deg applies to a cut, and this mask is {_FORM_WORDS[form]}; take it out")
    if form in ("ring", "near") and document.view.given("max_theta_deg"):
        raise InputError(f"[view]: max_theta_deg does not apply to a mask {_FORM_WORDS[form]}; take it out")
    kind: Any = "cut" if form == "ring" else form
    view_radius = math.sin(math.radians(document.view.max_theta_deg))
    mask = Mask(kind, shaped, tuple(ceilings), document.array.cut_phi_deg, coverage, view_radius, form == "ring")
    _check_apart(mask)
    places = [region_place(name, index) for name in _BEAMS for index in range(len(getattr(document, name)))]
    for place, zone in zip(places, mask.beam_zones, strict=True):
        if not len(zone.points):
            raise InputError(f"{place}: it lies outside [view] max_theta_deg = {document.view.max_theta_deg:g}")
    for index, quiet in enumerate(document.sidelobes):
        if not quiet.given("points", "shape") and (quiet.max_db or 0) > mask.top_db:
            place = region_place("sidelobes", index)
            inputs.warnings.append(f"{place}: max_db = {quiet.max_db:g} is above the beam; is a minus sign missing?")
    return mask


def _shape(
    table: RegionTable, region: Bounded, inputs: Inputs, is_ring: bool
) -> tuple[Shape, Profile | Surface | None]:
    """The shape, and the half-width of its band if two curves give it."""
    shape = table.shape
    if shape == "flat":
        return Flat(), None
    if isinstance(region, Points):
        raise InputError("points carry their own levels; take shape out")
    if shape in _SHAPES:
        low_u, high_u = bounding_box(region)[:, 0].tolist()
        if is_ring:
            raise InputError(f"{shape} is a shape in u, and this region is in phi_deg; give a table of levels")
        if low_u < 1e-6 and high_u > -1e-6:
            raise InputError(f"{shape} is infinite at u = 0, and the region reaches it; keep the region to one side")
        if shape == "cosecant2-cos" and max(-low_u, high_u) > 1 - 1e-9:
            raise InputError(f"{shape} is zero at the horizon, and the region reaches it; end the region before it")
        return Cosecant(min(low_u, high_u, key=abs), shape == "cosecant2-cos"), None
    if isinstance(shape, str) and not inputs.exists(shape):
        hint = "" if "." in shape else f"; {nearest_hint(shape, _SHAPES)}"
        raise InputError(f"shape = {shape!r} is neither a known shape nor a file in {inputs.folder}{hint}")
    coordinate = "phi_deg" if is_ring else "theta_deg" if table.theta_deg else "u"
    levels, half_width = read_shape(shape, inputs, region if isinstance(region, Interval) else None, coordinate)
    if half_width and not isinstance(table, ShapedTable):
        raise InputError("lower_db and upper_db give a band, which only [[shaped]] has; give level_db")
    return levels, half_width


def _check_apart(mask: Mask) -> None:
    """Shaped regions may share a border with each other. A ceiling may not even do that with one."""
    beams = [(_named("shaped", i, s.region), s.region, bounding_box(s.region)) for i, s in enumerate(mask.shaped)]
    for (name, region, box), (other_name, other, other_box) in combinations(beams, 2):
        if boxes_meet(box, other_box) and overlap(region, other):
            raise InputError(f"{other_name} overlaps {name}; a direction can have only one target, so trim one")
    for index, ceiling in enumerate(mask.ceilings):
        if not isinstance(quiet := ceiling.region, Bounded):
            continue
        quiet_box = bounding_box(quiet)
        for name, region, box in beams:
            if boxes_meet(box, quiet_box) and touch(region, quiet):
                verb = "overlaps" if overlap(region, quiet) else "touches"
                raise InputError(
                    f"{_named('sidelobes', index, quiet)} {verb} {name}; "
                    "leave a gap between them, of about a beamwidth, for the pattern to fall in"
                )


def _named(table: str, index: int, region: Bounded) -> str:
    span = f" (u = {region.low_u:.4g} to {region.high_u:.4g})" if isinstance(region, Interval) else ""
    return region_place(table, index) + span
