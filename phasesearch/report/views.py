"""What report.html says of each set of excitations, and of each beam. The reader chooses one at a time."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from phasesearch.files.excitations import channels_csv, excitations_csv
from phasesearch.hardware.outcome import HardwareOutcome, Robustness
from phasesearch.hardware.tables import Table, band_table
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.report.beam_charts import SetCharts, set_charts
from phasesearch.report.beam_tables import beam_tables
from phasesearch.report.charts import Chart
from phasesearch.report.design_charts import DesignCharts, design_charts
from phasesearch.report.drawn import Drawn
from phasesearch.report.port_charts import network_charts
from phasesearch.report.tables import about_binding, band_and_beam_table, beam_table, region_table
from phasesearch.report.wording import (
    Verdict,
    about_bound,
    about_rounded,
    design_verdict,
    key_figures,
    other_figures,
    rounded_failures,
    standing,
    verdict,
)
from phasesearch.search.result import SearchResult, is_useful_bound
from phasesearch.verify.review import review

_MOST_DRAWN, _MOST_LARGE_DRAWN, _LARGE_ELEMENTS = 8, 3, 2000  # sets, and those of an array past that size
_MOST_WHOLE_BEAMS, _MOST_BEAMS = 8, 64  # Past the first, each beam has only a few charts, and past the second none.
_CODE_TITLES = {"codes.csv": "Codes of the rounded design", "channel-codes.csv": "Codes of its channels"}


class Download(NamedTuple):
    """A table to copy or download: the text of a CSV file."""

    title: str
    file_name: str
    text: str


@dataclass(frozen=True, kw_only=True, eq=False)
class PageView:
    """`lines` and `failures` stand under the verdict, and `tables`, `charts` and `sheets` under their titles."""

    name: str
    verdict: Verdict
    goal: str
    others: str
    failures: list[str]
    lines: list[str] = field(default_factory=list)
    regions: Table = field(default_factory=list)
    beam: Table = field(default_factory=list)
    binding: str = ""
    tables: dict[str, Table] = field(default_factory=dict)
    band: Table = field(default_factory=list)
    charts: dict[str, list[Chart]] = field(default_factory=dict)
    sheets: list[Download] = field(default_factory=list)


def views_of(
    result: SearchResult, hardware: HardwareOutcome | None
) -> tuple[list[PageView], Drawn, DesignCharts | SetCharts]:
    """The best set, any rounded design, the other sets, and any beams of the best; then the best and its charts."""
    problem = result.problem
    designs: dict[int | None, Drawn] = {1: Drawn.of(problem, result.designs[0], hardware)}
    if rounded := designs[1].rounded:
        designs[None] = rounded
    designs |= {number: Drawn.of(problem, each, hardware, number) for number, each in enumerate(result.designs[1:], 2)}
    views = {number: _of_set(result, hardware, number, design) for number, design in designs.items()}
    if hardware and rounded:
        views[1], views[None] = _with_rounding(problem, hardware, views[1], views[None])
    if isinstance(problem, BeamSet):
        overlays = {number: set_charts(problem, designs[number]) for number in designs if number in (1, None)}
        views |= {number: replace(views[number], charts=_overlaid(problem, each)) for number, each in overlays.items()}
        return [*views.values(), *_of_beams(problem, designs[1])], designs[1], overlays[1]
    most = _MOST_LARGE_DRAWN if problem.array.count > _LARGE_ELEMENTS else _MOST_DRAWN
    drawn = {number: design for number, design in designs.items() if (number or 0) <= most}
    charts = design_charts(problem, list(drawn.values()))
    for (number, design), own in zip(drawn.items(), charts, strict=True):
        views[number] = replace(_reviewed(views[number], problem, design), charts=_grouped(problem, design, own))
    return list(views.values()), designs[1], charts[0]


def _summary(name: str, problem: Problem, design: Drawn, robustness: Robustness | None = None) -> PageView:
    figures = design.figures
    return PageView(
        name=name,
        verdict=design_verdict(problem, figures, robustness),
        goal=key_figures(problem, figures),
        others=other_figures(problem, figures),
        failures=[each.message for each in figures.violations],
        tables=beam_tables(figures),
        band=band_table(figures),
    )


def _of_set(result: SearchResult, hardware: HardwareOutcome | None, number: int | None, design: Drawn) -> PageView:
    """The set of that number, from 1, or for None the rounded design."""
    problem, figures, robustness = result.problem, design.figures, hardware.robustness(number) if hardware else None
    name = "Rounded" if number is None else f"Set {number}"
    view = _summary(name, problem, design, robustness)
    lines = [_about_yield("Yield", robustness), about_bound(result, figures)]
    is_flat = problem.aim.is_ripple and not is_useful_bound(figures.ripple_db)
    if figures.holds and not (lines[-1] or is_flat):
        lines.append("This run has no bound, so a better design may exist.")
    if number and figures.holds:
        lines.append(standing(problem, result.designs[number - 1]))
    file_name = "quantised.csv" if number is None else f"set-{number}.csv"
    sheets = [Download("Excitations", file_name, excitations_csv(design.weights))]
    if problem.wiring and number and not problem.feed.thinning:
        sheets.append(Download("Channels", f"set-{number}-channels.csv", channels_csv(problem, design.weights)))
    if problem.feed.delays:
        sheets.append(Download("Delays", "delays.csv", problem.feed.delays.csv()))
    if number == 1:
        view = replace(view, verdict=verdict(result, hardware))
    return replace(view, lines=list(filter(None, lines)), sheets=sheets)


def _with_rounding(
    problem: Problem, hardware: HardwareOutcome, best: PageView, rounded: PageView
) -> tuple[PageView, PageView]:
    """Both views with the codes, and the best set's with how it fares once rounded."""
    quantised, texts = hardware.quantised, hardware.file_texts()
    assert quantised
    codes = [Download(title, name, texts[name]()) for name, title in _CODE_TITLES.items() if name in texts]
    summary = [
        f"{about_rounded(problem, quantised.figures)}.",
        quantised.headline(),
        *filter(None, [_about_yield("Yield once rounded", hardware.built)]),
    ]
    failures = best.failures + rounded_failures(quantised.figures)
    return (
        replace(best, lines=summary + best.lines, failures=failures, sheets=best.sheets + codes),
        replace(rounded, lines=[quantised.headline(), *rounded.lines], sheets=rounded.sheets + codes),
    )


def _about_yield(title: str, robustness: Robustness | None) -> str | None:
    if not robustness:
        return None
    estimate = robustness.estimate
    interval = "{:.1%} to {:.1%}".format(*estimate.interval)
    return f"{title}: {estimate.fraction:.1%} of {estimate.trials:,} simulated arrays pass (95% interval: {interval})."


def _reviewed(view: PageView, problem: Problem, design: Drawn) -> PageView:
    figures = design.figures
    reviewed = review(problem, design.weights if design.by_state is None else design.by_state, figures)
    return replace(
        view,
        regions=region_table(problem, reviewed),
        beam=beam_table(problem, figures, reviewed),
        binding=about_binding(reviewed) * figures.holds,
        band=band_and_beam_table(problem, figures, reviewed),
    )


def _overlaid(problem: BeamSet, charts: SetCharts) -> dict[str, list[Chart]]:
    others = "Coverage and excitations" if problem.is_book else "Amplitude and phase"
    return {"Maps": charts.maps, "All beams": charts.cuts, "As built": charts.as_built, others: charts.others}


def _of_beams(problem: BeamSet, best: Drawn) -> list[PageView]:
    beams, is_brief, views = best.each_beam(problem), len(problem.beams) > _MOST_WHOLE_BEAMS, []
    for index in sorted({*range(len(beams))[:_MOST_BEAMS], best.worst_beam}):
        (own, design), label = beams[index], problem.beams[index].label
        view = _summary(label[0].upper() + label[1:], own, design)
        if problem.is_book:  # A beam of a book has no edge of its own.
            view = replace(view, goal=f"one beam of a book with {key_figures(problem, best.figures)}", others="")
        elif not is_brief:
            view = _reviewed(view, own, design)
        sheets = [Download("Excitations", f"beam-{index + 1}.csv", excitations_csv(design.weights))]
        charts = _grouped(own, design, design_charts(own, [design])[0], is_brief)
        views.append(replace(view, lines=["This is a beam of the best set."], charts=charts, sheets=sheets))
    return views


def _grouped(problem: Problem, design: Drawn, charts: DesignCharts, is_brief: bool = False) -> dict[str, list[Chart]]:
    patterns = charts.close_ups + charts.cuts if problem.domain.axes == 2 else charts.cuts + charts.close_ups
    return {
        "Pattern": list(dict.fromkeys([charts.main, *(charts.cuts[:1] if is_brief else charts.off_axis + patterns)])),
        "Amplitude and phase": charts.excitations,
        "Ports": network_charts(problem, design.weights),
    }
