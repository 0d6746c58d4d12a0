"""Builds the mask from the [[shaped]] and [[sidelobes]] tables, and refuses one that contradicts itself."""

from itertools import combinations

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_REGIONS
from phasesearch.files.problem.array import Lengths
from phasesearch.files.problem.document import at, region_place
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.levels import read_points, read_shape
from phasesearch.files.problem.overlap import bounding_box, boxes_meet, overlap, touch
from phasesearch.files.problem.regions import build_region, check_form
from phasesearch.files.problem.schema import Document, RegionTable, SidelobesTable
from phasesearch.files.suggest import nearest_hint
from phasesearch.problem.mask import Ceiling, Mask, Shaped
from phasesearch.problem.regions import Beyond, Bounded, Interval, Points, Region
from phasesearch.problem.shapes import Cosecant, Flat, Shape
from phasesearch.problem.zones import VISIBLE, MaskKind

_SHAPES = ("flat", "cosecant2", "cosecant2-cos")
_KIND_WORDS = {"cut": "on a cut (u or theta_deg alone)", "sky": "in u and v", "near": "in the near field"}


def build_mask(document: Document, inputs: Inputs, lengths: Lengths) -> Mask:
    if len(document.shaped) + len(document.sidelobes) > MAX_REGIONS:
        raise InputError(f"there are over {MAX_REGIONS} [[shaped]] and [[sidelobes]] tables, the limit; use points")
    first_of_kind: dict[MaskKind, str] = {}

    def region_of(table: RegionTable, place: str) -> Bounded:
        if table.points is None:
            region = build_region(table)
            kind: MaskKind = "cut" if isinstance(region, Interval) else "sky"
        else:
            region, kind, has_levels = read_points(table.points, inputs, lengths)
            if isinstance(table, SidelobesTable) and table.max_db is None and not has_levels:
                raise InputError("max_db is missing, and the points have no level_db; give one of the two")
        first_of_kind.setdefault(kind, place)
        if len(first_of_kind) > 1:
            other, where = next(iter(first_of_kind.items()))
            raise InputError(
                f"this region is {_KIND_WORDS[kind]}, but {where} is {_KIND_WORDS[other]}; "
                "give all of a mask's regions in one way"
            )
        return region

    shaped, ceilings = [], []
    for index, beam in enumerate(document.shaped):
        with at(place := region_place("shaped", index)):
            check_form(beam)
            region = region_of(beam, place)
            shaped.append(Shaped(region, beam.level_db, _shape(beam, region, inputs), beam.ripple_scale))
    for index, quiet in enumerate(document.sidelobes):
        with at(place := region_place("sidelobes", index)):
            check_form(quiet)
            if quiet.max_db is None and quiet.points is None and quiet.shape in _SHAPES:
                raise InputError("max_db is missing; add the ceiling in dB, such as max_db = -20")
            if quiet.beyond is None:
                under: Region = region_of(quiet, place)
            elif "near" in first_of_kind:
                raise InputError("beyond is a distance in u and v, so a near-field mask cannot use it; list points")
            else:
                under = Beyond(tuple(s.region for s in shaped), quiet.beyond)
            span = under if isinstance(under, Bounded) else Interval(-1, 1) if "cut" in first_of_kind else VISIBLE
            ceilings.append(Ceiling(under, quiet.max_db or 0.0, _shape(quiet, span, inputs)))
    mask = Mask(next(iter(first_of_kind)), tuple(shaped), tuple(ceilings), document.array.cut_phi_deg)
    if mask.kind != "cut" and mask.cut_phi_deg:
        raise InputError(
            f"[array]: cut_phi_deg applies to a cut, and this mask is {_KIND_WORDS[mask.kind]}; take it out"
        )
    _check_apart(mask)
    for index, quiet in enumerate(document.sidelobes):
        if not quiet.given("points", "shape") and quiet.max_db is not None and quiet.max_db > mask.top_db:
            place = region_place("sidelobes", index)
            inputs.warnings.append(f"{place}: max_db = {quiet.max_db:g} is above the beam; is a minus sign missing?")
    return mask


def _shape(table: RegionTable, region: Bounded, inputs: Inputs) -> Shape:
    shape = table.shape
    if shape == "flat":
        return Flat()
    if isinstance(region, Points):
        raise InputError("points carry their own levels; take shape out")
    if shape in _SHAPES:
        low_u, high_u = bounding_box(region)[:, 0].tolist()
        if low_u < 1e-6 and high_u > -1e-6:
            raise InputError(f"{shape} is infinite at u = 0, and the region reaches it; keep the region to one side")
        if shape == "cosecant2-cos" and max(-low_u, high_u) > 1 - 1e-9:
            raise InputError(f"{shape} is zero at the horizon, and the region reaches it; end the region before it")
        return Cosecant(min(low_u, high_u, key=abs), shape == "cosecant2-cos")
    if isinstance(shape, str) and not inputs.exists(shape):
        hint = "" if "." in shape else f"; {nearest_hint(shape, _SHAPES)}"
        raise InputError(f"shape = {shape!r} is neither a known shape nor a file in {inputs.folder}{hint}")
    return read_shape(shape, inputs, region if isinstance(region, Interval) else None, table.theta_deg is not None)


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
