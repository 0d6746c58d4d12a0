"""Builds the mask from the [[shaped]] and [[sidelobes]] tables, and refuses one that contradicts itself."""

from dataclasses import replace
from itertools import combinations

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_REGIONS
from phasesearch.files.problem.array import Lengths
from phasesearch.files.problem.document import at, region_place
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.levels import read_profile, read_sky_shape
from phasesearch.files.problem.overlap import boxes_meet, overlap, touch
from phasesearch.files.problem.regions import check_form
from phasesearch.files.problem.schema import CoverageTable, Document, RegionTable, ShapedTable
from phasesearch.files.problem.view import FORM_WORDS, View
from phasesearch.files.suggest import nearest_hint
from phasesearch.problem.mask import Ceiling, Mask, Shaped
from phasesearch.problem.regions import Beyond, Bounded, Interval, Points
from phasesearch.problem.shapes import Cosecant, Flat, Shape, Tabulated
from phasesearch.problem.zones import VISIBLE

_BEAMS = ("shaped", "coverage")
_SHAPES = ("flat", "cosecant2", "cosecant2-cos")


def build_mask(document: Document, inputs: Inputs, lengths: Lengths) -> Mask:
    if not (document.shaped or document.coverage):
        raise InputError(
            "shaped is missing; add a [[shaped]] table for a beam's shape, or a [[coverage]] table for a floor"
        )
    if len(document.shaped) + len(document.coverage) + len(document.sidelobes) > MAX_REGIONS:
        raise InputError(f"there are over {MAX_REGIONS} regions, the limit; use points")
    view, beams = View(document.view, inputs, lengths), []

    def shapes(
        table: RegionTable, stated: Bounded | Beyond, region: Bounded | Beyond
    ) -> tuple[Shape, Tabulated | None]:
        if region is not stated and table.shape in _SHAPES[1:]:
            _shape(table, region, inputs, view)  # It must be finite over the pointing error too.
        return _shape(table, stated, inputs, view)

    def beam(name: str, index: int, table: CoverageTable) -> Shaped:
        with at(place := region_place(name, index)):
            check_form(table)
            stated, region = view.region(table, place)
            shape, half_width = shapes(table, stated, region)
            beams.append(stated)
            return Shaped(region, table.level_db, shape, getattr(table, "ripple_scale", 1.0), half_width)

    shaped, coverage = (tuple(beam(name, *each) for each in enumerate(getattr(document, name))) for name in _BEAMS)
    regions = view.side_by_side(beams[: len(shaped)], [each.region for each in shaped])
    shaped = tuple(replace(each, region=region) for each, region in zip(shaped, regions, strict=True))
    form, ceilings = view.form, []
    for index, quiet in enumerate(document.sidelobes):
        with at(place := region_place("sidelobes", index)):
            check_form(quiet)
            if quiet.max_db is None and quiet.points is None and quiet.shape in _SHAPES:
                raise InputError("max_db is missing; add the ceiling in dB, such as max_db = -20")
            stated, under = view.region(quiet, place) if quiet.beyond is None else view.beyond(beams, quiet.beyond)
            ceilings.append(Ceiling(under, quiet.max_db or 0.0, shapes(quiet, stated, under)[0]))
    if form != "cut" and document.array.cut_phi_deg:
        raise InputError(f"[array]: cut_phi_deg applies to a cut, and this mask is {FORM_WORDS[form]}; take it out")
    with at("[view]"):
        domain = view.domain(document.array.cut_phi_deg)
    mask = Mask(domain, shaped, tuple(ceilings), coverage, document.view.pointing_error_deg)
    _check_apart(mask, form == "ring", ", once pointing_error_deg has grown them" * bool(mask.pointing_error_deg))
    places = [region_place(name, index) for name in _BEAMS for index in range(len(getattr(document, name)))]
    for place, zone in zip(places, mask.footprint_zones, strict=True):
        if not len(zone.points):
            raise InputError(f"{place}: it lies outside {view.words}")
    for index, quiet in enumerate(document.sidelobes):
        if not quiet.given("points", "shape") and (quiet.max_db or 0) > mask.top_db:
            place = region_place("sidelobes", index)
            inputs.warnings.append(f"{place}: max_db = {quiet.max_db:g} is above the beam; is a minus sign missing?")
    return mask


def _shape(table: RegionTable, region: Bounded | Beyond, inputs: Inputs, view: View) -> tuple[Shape, Tabulated | None]:
    """The shape, and the half-width of its band if two curves give it."""
    shape, in_phi = table.shape, view.form == "ring"
    if shape == "flat":
        return Flat(), None
    if isinstance(region, Points):
        raise InputError("points carry their own levels; take shape out")
    span = region if isinstance(region, Bounded) else VISIBLE if view.form == "sky" else Interval(-1, 1)
    if shape in _SHAPES:
        low_u, high_u = span.box[:, 0].tolist()
        if in_phi:
            raise InputError(f"{shape} is a shape in u, and this region is in phi_deg; give a table of levels")
        if low_u < 1e-6 and high_u > -1e-6:
            raise InputError(f"{shape} is infinite at u = 0, and the region reaches it; keep the region to one side")
        if shape == "cosecant2-cos" and max(-low_u, high_u) > 1 - 1e-9:
            raise InputError(f"{shape} is zero at the horizon, and the region reaches it; end the region before it")
        return Cosecant(min(low_u, high_u, key=abs), shape == "cosecant2-cos"), None
    if isinstance(shape, str) and not inputs.exists(shape):
        hint = "" if "." in shape else f"; {nearest_hint(shape, _SHAPES)}"
        raise InputError(f"shape = {shape!r} is neither a known shape nor a file in {inputs.folder}{hint}")
    coordinate = "phi_deg" if in_phi else "theta_deg" if table.theta_deg else "u"
    levels, half_width = (
        read_profile(shape, inputs, span, coordinate)
        if isinstance(span, Interval)
        else read_sky_shape(shape, inputs, region, view.stated_disc)
    )
    if half_width and not isinstance(table, ShapedTable):
        raise InputError("lower_db and upper_db give a band, which only [[shaped]] has; give level_db")
    return levels, half_width


def _check_apart(mask: Mask, in_phi: bool, when: str) -> None:
    """Shaped regions may share a border with each other. A ceiling may not even do that with one."""
    beams = [(_named("shaped", i, s.region, in_phi), s.region, s.region.box) for i, s in enumerate(mask.shaped)]
    for (name, region, box), (other_name, other, other_box) in combinations(beams, 2):
        if boxes_meet(box, other_box) and overlap(region, other):
            raise InputError(f"{other_name} overlaps {name}{when}; a direction can have only one target, so trim one")
    for index, ceiling in enumerate(mask.ceilings):
        if not isinstance(quiet := ceiling.region, Bounded):
            continue
        quiet_box = quiet.box
        for name, region, box in beams:
            if boxes_meet(box, quiet_box) and touch(region, quiet):
                verb = "overlaps" if overlap(region, quiet) else "touches"
                raise InputError(
                    f"{_named('sidelobes', index, quiet, in_phi)} {verb} {name}{when}; "
                    "leave a gap between them, of about a beamwidth, for the pattern to fall in"
                )


def _named(table: str, index: int, region: Bounded, in_phi: bool) -> str:
    name, unit = ("phi_deg", 180) if in_phi else ("u", 1)
    if not isinstance(region, Interval):
        return region_place(table, index)
    return f"{region_place(table, index)} ({name} = {region.low_u * unit:.4g} to {region.high_u * unit:.4g})"
