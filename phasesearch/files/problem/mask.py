"""Builds the mask from the [[shaped]] and [[sidelobes]] tables, and refuses one that contradicts itself."""

from dataclasses import replace
from itertools import combinations

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_REGIONS
from phasesearch.files.problem.array import Lengths
from phasesearch.files.problem.axes import AboutAxis
from phasesearch.files.problem.document import at, region_place
from phasesearch.files.problem.envelopes import read_envelope
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.levels import read_off_axis_shape, read_profile, read_sky_shape, read_sphere_shape
from phasesearch.files.problem.overlap import contact
from phasesearch.files.problem.regions import check_form
from phasesearch.files.problem.schema import CoverageTable, Document, RegionTable, ShapedTable, SidelobesTable
from phasesearch.files.problem.view import FORM_WORDS, View
from phasesearch.files.suggest import nearest_hint
from phasesearch.problem.mask import Ceiling, Mask, Reference, Shaped
from phasesearch.problem.off_axis import OffAxis
from phasesearch.problem.regions import Beyond, Bounded, Interval, Points, Region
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
    view, beams, on_sphere = View(document.view, inputs, lengths), [], document.view.sphere

    def shapes(
        table: RegionTable, stated: Bounded | Beyond, region: Bounded | Beyond, about: AboutAxis | None
    ) -> tuple[Shape, Tabulated | None]:
        if region is not stated and table.shape in _SHAPES[1:]:
            _shape(table, region, about, inputs, view)  # It must be finite over the pointing error too.
        return _shape(table, stated, about, inputs, view)

    def beam(name: str, index: int, table: CoverageTable) -> Shaped:
        with at(place := region_place(name, index)):
            check_form(table, on_sphere)
            about = None if table.axis is None else AboutAxis.of(table, on_sphere)
            stated, region = view.region(table, place, about)
            shape, half_width = shapes(table, stated, region, about)
            beams.append(stated)
            return Shaped(region, table.level_db, shape, getattr(table, "ripple_scale", 1.0), half_width)

    def ceiling(index: int, table: SidelobesTable) -> Ceiling:
        with at(place := region_place("sidelobes", index)):
            reference, max_db = _limit(table)
            inputs.absolute_tables.clear()
            stretch = lengths.stretch(max(document.band.frequencies_hz) if document.band else None)
            reference, law = read_envelope(table, lengths.wavelengths_per() * stretch) or (reference, None)
            check_form(table, on_sphere)
            about = None if table.axis is None else AboutAxis.of(table, on_sphere, law)
            stated, under = (
                view.region(table, place, about) if table.beyond is None else view.beyond(beams, table.beyond)
            )
            if law and isinstance(under, Points):
                raise InputError("an envelope needs a range of angles; widen off_axis_deg")
            shape = about.shape(law) if about and law else shapes(table, stated, under, about)[0]
            if about and isinstance(shape, OffAxis):
                shape = replace(shape, pointing_error_deg=document.view.pointing_error_deg)
            for label, unit in inputs.absolute_tables:
                inputs.warnings += _check_unit(label, unit, reference)
            return Ceiling(under, max_db, shape, reference=reference, axis=about.axis if about else None)

    shaped, coverage = (tuple(beam(name, *each) for each in enumerate(getattr(document, name))) for name in _BEAMS)
    regions = view.side_by_side(beams[: len(shaped)], [each.region for each in shaped])
    shaped = tuple(replace(each, region=region) for each, region in zip(shaped, regions, strict=True))
    form, ceilings = view.form, [ceiling(*each) for each in enumerate(document.sidelobes)]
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
        if quiet.axis is not None and not len(mask.ceiling_zones[index].points):
            inputs.warnings.append(f"{region_place('sidelobes', index)}: none of it is in view, so it limits nothing")
        if not quiet.given("points", "shape") and quiet.max_db is not None and quiet.max_db > mask.top_db:
            place = region_place("sidelobes", index)
            inputs.warnings.append(f"{place}: max_db = {quiet.max_db:g} is above the beam; is a minus sign missing?")
    return mask


def _limit(table: SidelobesTable) -> tuple[Reference, float]:
    """The kind of a table's ceiling, and what is added to its shape."""
    keys = table.given(*(each.value for each in Reference), "envelope")
    if len(keys) > 1:
        raise InputError(f"{keys[0]} and {keys[1]} are two kinds of limit; give each a [[sidelobes]] table of its own")
    if not keys and table.points is None and table.shape in _SHAPES:
        raise InputError("max_db is missing; add the ceiling in dB, such as max_db = -20, or max_dbi or max_dbw")
    return next(
        ((each, getattr(table, each.value)) for each in Reference if each.value in keys), (Reference.LEVEL, 0.0)
    )


def _check_unit(label: str, unit: str, reference: Reference) -> list[str]:
    """Refuses a table whose levels are in another unit than its ceiling. Gains may stand for relative levels."""
    if unit == reference.unit:
        return []
    cause = f"{label}: its levels are in {unit}, and the ceiling is in {reference.unit}"
    mend = f"for a ceiling in {unit}, give it max_{unit.lower()} = 0"
    if (unit, reference) != ("dBi", Reference.LEVEL):
        raise InputError(f"{cause}; {mend}")
    return [f"{cause}, so they count from the beam's level; {mend}"]


def _shape(
    table: RegionTable, region: Bounded | Beyond, about: AboutAxis | None, inputs: Inputs, view: View
) -> tuple[Shape, Tabulated | None]:
    """The shape, and the half-width of its band if two curves give it."""
    shape, in_phi = table.shape, view.form == "ring"
    if shape == "flat":
        return Flat(), None
    if isinstance(region, Points):
        raise InputError("points carry their own levels; take shape out")
    span = region if isinstance(region, Bounded) else Interval(-1, 1) if view.form in ("cut", "ring") else VISIBLE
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
    if about:
        levels, half_width = read_off_axis_shape(shape, inputs, about)
    elif view.form == "sphere":
        levels, half_width = read_sphere_shape(shape, inputs, region, table.elevation_deg is None)
    elif isinstance(span, Interval):
        levels, half_width = read_profile(shape, inputs, span, coordinate)
    else:
        levels, half_width = read_sky_shape(shape, inputs, region, view.stated_disc)
    if half_width and not isinstance(table, ShapedTable):
        raise InputError("lower_db and upper_db give a band, which only [[shaped]] has; give level_db")
    return levels, half_width


def _check_apart(mask: Mask, in_phi: bool, when: str) -> None:
    """Shaped regions may share a border with each other. A ceiling about the level may not even do that with one."""
    zones = mask.footprint_zones[: len(mask.shaped)]
    beams = [(_named("shaped", index, zone.region, in_phi), zone) for index, zone in enumerate(zones)]
    for (name, zone), (other_name, other) in combinations(beams, 2):
        if contact(mask.domain, zone, other) == "overlaps":
            raise InputError(f"{other_name} overlaps {name}{when}; a direction can have only one target, so trim one")
    for index, (ceiling, quiet) in enumerate(zip(mask.ceilings, mask.ceiling_zones, strict=True)):
        if ceiling.reference.is_absolute or not isinstance(ceiling.region, Bounded):
            continue
        for name, zone in beams:
            if verb := contact(mask.domain, zone, quiet):
                raise InputError(
                    f"{_named('sidelobes', index, quiet.region, in_phi)} {verb} {name}{when}; "
                    "leave a gap between them, of about a beamwidth, for the pattern to fall in"
                )


def _named(table: str, index: int, region: Region, in_phi: bool) -> str:
    name, unit = ("phi_deg", 180) if in_phi else ("u", 1)
    if not isinstance(region, Interval):
        return region_place(table, index)
    return f"{region_place(table, index)} ({name} = {region.low_u * unit:.4g} to {region.high_u * unit:.4g})"
