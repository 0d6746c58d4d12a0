"""A design's review as rows of text, for the page and for notebooks."""

import math

from phasesearch.problem.definition import Problem
from phasesearch.report.wording import gain_unit, one_line
from phasesearch.verify.figures import Figures, hertz
from phasesearch.verify.review import RegionReview, Review

_NONE = "\N{EN DASH}"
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
    """The headings, and one row."""
    cells = {}
    ways = ("east to west", "north to south") if problem.mask.is_from_orbit else ("along u", "along v")
    for way, width_deg in zip(ways, review.beamwidths_deg, strict=False):
        heading = "Half-power beamwidth" + f", {way}" * (problem.mask.kind == "sky")
        cells[heading] = "past the view" if math.isnan(width_deg) else f"{width_deg:.2f}\N{DEGREE SIGN}"
    if problem.mask.kind != "near":
        lobe_db = review.peak_sidelobe_db
        cells["Peak sidelobe"] = "none in view" if lobe_db is None else f"{lobe_db:.1f} dB about the peak"
    cells["Taper loss"] = _db(review.taper_loss_db)
    if figures.directivity_db is not None:
        cells["Directivity"] = _db(figures.directivity_db, "dBi")
    return [list(cells), list(cells.values())]


def about_binding(review: Review) -> str:
    if not review.binding:
        return "No limit binds: each has room to spare."
    return f"These limits bind, with next to no room left: {', '.join(review.binding)}."


def _name(problem: Problem, region: RegionReview) -> str:
    """Its table, and the GeoJSON features that it names."""
    stated = problem.source.document[region.table][region.number - 1].get("feature", []) if problem.source else []
    features = one_line(stated if isinstance(stated, str) else ", ".join(stated), 40)
    return region.name + f" ({features})" * bool(features)


def _standing(problem: Problem, region: RegionReview) -> tuple[str, str, str]:
    """The requirement, what is achieved, and the margin."""
    achieved, margin = _db(region.achieved_db), _db(region.room_db)
    if region.table == "shaped":
        achieved = _db(region.achieved_db, digits=3)
        if region.band_db is None:
            return f"as near {_db(region.asked_db, digits=3)} as possible", achieved, _NONE
        asked = f"{region.asked_db:.3f} \N{PLUS-MINUS SIGN} {region.band_db:.3f} dB"
        return asked, achieved, _db(region.room_db, digits=3)
    if region.table == "sidelobes":
        return f"{_AT_MOST} {_db(region.asked_db)}", achieved, margin
    if problem.mask.shaped:
        return f"{_AT_LEAST} {_db(region.asked_db)}", achieved, margin
    gain_db, least_db, unit = region.achieved_db + region.level_gain_db, problem.form.least_gain_db, gain_unit(problem)
    if least_db is None:
        return "as high as possible", _db(gain_db, unit), _NONE
    least_db += region.asked_db
    return f"{_AT_LEAST} {_db(least_db, unit)}", _db(gain_db, unit), _db(gain_db - least_db)


def _db(value: float, unit: str = "dB", digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f} {unit}"
