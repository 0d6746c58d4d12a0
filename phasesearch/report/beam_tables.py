"""Several beams' figures as rows of text, for the terminal and the page. The first row is the heading."""

from phasesearch.hardware.tables import Table
from phasesearch.problem.mask import Reference
from phasesearch.report.wording import one_line
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.figures import Figures

_COLUMNS = (
    ("ripple_db", "ripple, dB", ".4f"),
    ("edge_gain_db", "edge gain, {gain}", ".2f"),
    ("edge_eirp_db", "edge EIRP, {eirp}", ".2f"),
    ("served_share", "serves", ".1%"),
    ("sidelobe_margin_db", "margin, dB", ".2f"),
    ("back_off_db", "back-off, dB", ".2f"),
    ("drr", "DRR", ".2f"),
    ("directivity_db", "directivity, dBi", ".2f"),
    ("null_depth_db", "null depth, dB", ".1f"),
    ("slope_per_deg", "slope, per degree", ".4f"),
)
_OF_THE_BOOK = "edge_gain_db", "edge_eirp_db"
_DEEPEST_NULL_DB = -100.0  # A deeper one is rounding error.


def beam_tables(figures: Figures) -> dict[str, Table]:
    """By their titles: each beam's figures, and a book's percentiles. There are none for one beam."""
    if not isinstance(figures, SetFigures):
        return {}
    units, beams = {"gain": figures.unit(Reference.GAIN), "eirp": figures.unit(Reference.EIRP)}, figures.by_beam
    shown = [
        column
        for column in _COLUMNS
        if any(vars(each)[column[0]] is not None for each in beams)
        and not (figures.percentiles and column[0] in _OF_THE_BOOK)
    ]
    rows = [["beam", "holds", *(heading.format(**units) for _, heading, _ in shown)]]
    rows += [
        [
            one_line(each.name, 30),
            "yes" if each.holds else "no",
            *(_cell(name, vars(each)[name], form) for name, _, form in shown),
        ]
        for each in beams
    ]
    if not figures.percentiles:
        return {"Each beam": rows}
    shares = [
        ["share of the coverage", *(f"{100 - each.percent:g}%" for each in figures.percentiles)],
        [f"has a gain over, {units['gain']}", *(f"{each.gain_db:.2f}" for each in figures.percentiles)],
        [f"has an EIRP over, {units['eirp']}", *(f"{each.eirp_db:.2f}" for each in figures.percentiles)],
    ]
    return {"Each beam": rows, "The best beam over the coverage": shares}


def _cell(name: str, value: float | None, form: str) -> str:
    if name == "null_depth_db" and value is not None and value < _DEEPEST_NULL_DB:
        return f"under {_DEEPEST_NULL_DB:g}"
    return "-" if value is None else format(value if "%" in form else round(value, int(form[1])) + 0.0, form)
