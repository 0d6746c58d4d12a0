"""A design's review as rows of text, for the page and for notebooks."""

import math

import numpy as np

from phasesearch.hardware.tables import band_table
from phasesearch.problem.coordinates import AzimuthElevation
from phasesearch.problem.definition import Problem
from phasesearch.report.wording import gain_unit, one_line
from phasesearch.verify.figures import Figures, at_frequency, hertz
from phasesearch.verify.review import RegionReview, Review

_NONE = "\N{EN DASH}"
_NO_LOBE = "none in view"
_AT_LEAST, _AT_MOST = "\N{GREATER-THAN OR EQUAL TO}", "\N{LESS-THAN OR EQUAL TO}"


def region_table(problem: Problem, review: Review) -> list[list[str]]:
    """The headings, and a row for each region."""
    rows = [["Region", "Requirement", "Achieved", "Margin", "Gain there", "Worst direction"]]
    for region in review.regions:
        gain = _db(region.achieved_db + region.level_gain_db, gain_unit(problem))
        place = problem.mask.describe(region.point) + f", {hertz(region.frequency_hz)}" * (len(problem.band) > 1)
        rows.append([_name(problem, region), *_standing(problem, region), gain, place])
    return rows


def beam_table(problem: Problem, figures: Figures, review: Review) -> list[list[str]]:
    """The headings, and one row. Over a band it has the least and most beamwidth, and the worst of the rest."""
    cells = {}
    for way, heading in enumerate(_width_headings(problem, review)):
        by_width = sorted(review.beams, key=lambda beam: np.nan_to_num(beam.beamwidths_deg[way], nan=math.inf))
        ends = (_width(beam.beamwidths_deg[way]) + at_frequency(beam.frequency_hz) for beam in by_width)
        narrowest, *wider = ends
        cells[heading] = " to ".join([narrowest, *wider[-1:]])
    if lobed := [beam for beam in review.beams if beam.peak_sidelobe_db is not None]:
        worst = max(lobed, key=lambda beam: beam.peak_sidelobe_db or 0.0)
        cells["Peak sidelobe"] = f"{worst.peak_sidelobe_db:.1f} dB about the peak{at_frequency(worst.frequency_hz)}"
    elif review.beams:
        cells["Peak sidelobe"] = _NO_LOBE
    cells["Taper loss"] = _db(review.taper_loss_db)
    if figures.directivity_db is not None:
        least = min(figures.by_frequency, key=lambda own: own.directivity_db or 0.0, default=figures)
        cells["Directivity"] = _db(figures.directivity_db, "dBi") + at_frequency(least.frequency_hz)
    return [list(cells), list(cells.values())]


def band_and_beam_table(problem: Problem, figures: Figures, review: Review) -> list[list[str]]:
    """The figures at each frequency, with the beam's below them; empty with no band. No beamwidth is the worst."""
    rows = band_table(figures)
    if not (rows and review.beams):
        return rows
    for way, heading in enumerate(_width_headings(problem, review)):
        rows.append([heading.lower(), *(_width(beam.beamwidths_deg[way]) for beam in review.beams), _NONE])
    lobes_db = [beam.peak_sidelobe_db for beam in review.beams]
    lobes_db.append(max((each for each in lobes_db if each is not None), default=None))
    return [*rows, ["peak sidelobe, dB", *(_NO_LOBE if each is None else f"{each:.1f}" for each in lobes_db)]]


def about_binding(review: Review) -> str:
    if not review.binding:
        return "No limit binds: each has room to spare."
    return f"These limits bind, with next to no room left: {', '.join(review.binding)}."


def _width_headings(problem: Problem, review: Review) -> list[str]:
    ways = ("east to west", "north to south") if problem.mask.is_from_orbit else ("along u", "along v")
    is_in_azimuth = isinstance(problem.mask.coordinates, AzimuthElevation)
    ways = ("in azimuth", "in elevation") if is_in_azimuth else ways
    count = len(review.beams[0].beamwidths_deg) if review.beams else 0
    return ["Half-power beamwidth" + f", {way}" * (problem.domain.axes == 2) for way in ways[:count]]


def _width(width_deg: float) -> str:
    return "past the view" if math.isnan(width_deg) else f"{width_deg:.2f}\N{DEGREE SIGN}"


def _name(problem: Problem, region: RegionReview) -> str:
    """Its table, and the GeoJSON features that it names."""
    stated = problem.source.document[region.table][region.number - 1].get("feature", []) if problem.source else []
    features = one_line(stated if isinstance(stated, str) else ", ".join(stated), 40)
    return region.name.capitalize() + f" ({features})" * bool(features)


def _standing(problem: Problem, region: RegionReview) -> tuple[str, str, str]:
    """The requirement, what is achieved, and the margin."""
    achieved, margin = _db(region.achieved_db), _db(region.room_db)
    if region.table == "shaped":
        achieved = _db(region.achieved_db, digits=3)
        if region.band_db is None:
            scale = problem.mask.shaped[region.number - 1].ripple_scale
            loose = f", within {scale:g} times the ripple" if scale != 1 else ""
            return f"as near {_db(region.asked_db, digits=3)} as possible{loose}", achieved, _NONE
        asked = f"{region.asked_db:.3f} \N{PLUS-MINUS SIGN} {region.band_db:.3f} dB"
        return asked, achieved, _db(region.room_db, digits=3)
    if region.table == "sidelobes":
        unit = region.reference.unit
        return f"{_AT_MOST} {_db(region.asked_db, unit)}", _db(region.achieved_db, unit), margin
    if problem.mask.shaped:
        return f"{_AT_LEAST} {_db(region.asked_db)}", achieved, margin
    gain_db, least_db, unit = region.achieved_db + region.level_gain_db, problem.form.least_gain_db, gain_unit(problem)
    if least_db is None:
        return "as high as possible", _db(gain_db, unit), _NONE
    least_db += region.asked_db
    return f"{_AT_LEAST} {_db(least_db, unit)}", _db(gain_db, unit), _db(gain_db - least_db)


def _db(value: float, unit: str = "dB", digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f} {unit}"
