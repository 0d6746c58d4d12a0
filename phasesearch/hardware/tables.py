"""Figures as rows of text, for the terminal and the page. The first row is the heading."""

from collections.abc import Mapping

from phasesearch.problem.mask import Reference
from phasesearch.verify.figures import Figures, hertz

Table = list[list[str]]

_FIGURES = (
    ("ripple_db", "ripple, dB", 3),
    ("sidelobe_margin_db", "sidelobe margin, dB", 2),
    ("transition_margin_db", "transition margin, dB", 2),
    ("coverage_margin_db", "coverage margin, dB", 2),
    ("gain_db", "gain, {gain}", 2),
    ("edge_gain_db", "edge gain, {gain}", 2),
    ("edge_eirp_db", "edge EIRP, {eirp}", 2),
    ("back_off_db", "back-off, dB", 2),
    ("active_elements", "elements on", 0),
    ("drr", "DRR", 2),
    ("directivity_db", "directivity, dBi", 2),
    ("cross_polar_margin_db", "cross-polar margin, dB", 2),
    ("active_reflection_db", "active reflection, dB", 2),
)


def figures_table(columns: Mapping[str, Figures]) -> Table:
    """Designs side by side, without the figures that do not apply."""
    rows = [["", *columns], ["holds", *("yes" if figures.holds else "no" for figures in columns.values())]]
    first = next(iter(columns.values()))
    for name, label, digits in _FIGURES:
        label = label.format(gain=first.unit(Reference.GAIN), eirp=first.unit(Reference.EIRP))
        values = [getattr(figures, name) for figures in columns.values()]
        if None not in values:
            rows.append([label, *(f"{round(value, digits) + 0.0:.{digits}f}" for value in values)])
    if None not in (shares := [figures.yield_fraction for figures in columns.values()]):
        rows.append(["yield", *(f"{share:.1%}" for share in shares)])
    return rows


def band_table(figures: Figures) -> Table:
    """Each frequency of a band beside the worst; empty with no band."""
    columns = {hertz(each.frequency_hz): each for each in figures.by_frequency}
    return figures_table(columns | {"worst": figures}) if columns else []


def aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
