"""Prints a search's result, and gives its exit status."""

from typing import TYPE_CHECKING

import click

from phasesearch.cli.output import fixed, print_json, print_lines, print_table, warn, wrote
from phasesearch.jobs.interruption import how_to_go_on

if TYPE_CHECKING:
    from phasesearch.problem.definition import Problem
    from phasesearch.storage.result import Result
    from phasesearch.verify.figures import Figures


def show_result(result: "Result", as_json: bool) -> int:
    """Returns 0 if the design holds, also once rounded; 1 if it does not; 130 if the run was interrupted."""
    from phasesearch.report.wording import about_rounded, key_figures, verdict
    from phasesearch.storage.summary import result_summary

    for text in dict.fromkeys((*result.problem.warnings, *result.warnings)):
        if as_json or result.holds or text not in result.causes:
            warn(text)
    judged, rounded = verdict(result, result.hardware), result.hardware and result.hardware.quantised
    if as_json:
        print_json(result_summary(result))
        if result.stop_reason == "interrupted" and result.folder is not None:
            click.echo(how_to_go_on(result.folder), err=True)
    else:
        click.echo(f"{judged.headline}: {key_figures(result.problem, result.figures)}.")
        print_lines(failure_lines(result.figures))
        if rounded:
            click.echo(f"{about_rounded(result.problem, rounded.figures)}.")
        print_lines(_outlook(result))
        click.echo()
        _print_sets(result)
        click.echo()
        print_band(result.figures)
        print_beams(result.figures)
        print_lines([*result.hardware.lines(), ""] if result.hardware else ())
        if rounded and result.problem.beam_names:
            click.echo("  The beams of the rounded design:")
            print_beams(rounded.figures)
        print_lines(_account(result))
    return 130 if result.stop_reason == "interrupted" else 0 if judged.holds else 1


def print_band(figures: "Figures") -> None:
    from phasesearch.hardware.tables import aligned, band_table

    print_lines([*aligned(band_table(figures)), ""] if figures.by_frequency else ())


def print_beams(figures: "Figures") -> None:
    from phasesearch.hardware.tables import aligned
    from phasesearch.report.beam_tables import beam_tables

    for table in beam_tables(figures).values():
        print_lines([*aligned(table), ""])


def failure_lines(figures: "Figures") -> list[str]:
    return [f"  fails: {violation.message}" for violation in figures.violations]


def figure_headings(problem: "Problem") -> list[str]:
    from phasesearch.report.wording import gain_unit

    return ["ripple, dB", "DRR", f"gain, {gain_unit(problem)}", "directivity, dBi", "margin, dB"]


def figure_cells(figures: "Figures") -> list[str]:
    """A table row under `figure_headings`."""
    others = figures.drr, figures.gain_db, figures.directivity_db, figures.sidelobe_margin_db
    return [fixed(figures.ripple_db, 4), *(fixed(value, 2) for value in others)]


def _outlook(result: "Result") -> list[str]:
    """What was checked, what the bound says, and what to try if the mask is not met."""
    from phasesearch.report.wording import about_bound, how_to_read, outlook, standing

    lines = (
        [standing(result.problem, result.designs[0])]
        if result.holds
        else [f"Cause: {cause}." for cause in result.causes]
    )
    lines += [result.figures.checked, *how_to_read(result.problem)]
    lines += filter(None, [about_bound(result, result.figures), outlook(result)])
    if result.advice:
        lines += ["What would help:", *(f"  {advice}" for advice in result.advice)]
    return lines


def _print_sets(result: "Result") -> None:
    import numpy as np

    from phasesearch.problem.mask import Reference
    from phasesearch.report.wording import worst_of
    from phasesearch.verify.ports import port_matches

    rows = [[str(number), *figure_cells(design.figures)] for number, design in enumerate(result.designs, 1)]
    for row, design in zip(rows, result.designs, strict=True):
        if ports := port_matches(result.problem, design.weights):
            row.append(fixed(float(np.nanmax(ports.vswr)), 2))
    headings = ["set" if result.holds else "attempt", *figure_headings(result.problem)]
    headings += [] if result.problem.network is None else ["active VSWR"]
    gain, eirp = (result.figures.unit(each) for each in (Reference.GAIN, Reference.EIRP))
    if not result.problem.mask.shaped:
        headings[1], headings[3] = f"edge gain, {gain}", f"edge EIRP, {eirp}"
        for row, design in zip(rows, result.designs, strict=True):
            row[1], row[3] = fixed(design.figures.edge_gain_db, 3), fixed(design.figures.edge_eirp_db, 3)
    if result.problem.feed.thinning:
        headings.append("elements on")
        for row, design in zip(rows, result.designs, strict=True):
            row.append(str(design.figures.active_elements))
    print_table(headings, rows)
    if over := worst_of(result.figures):
        click.echo(f"  Each figure is the worst of {over}. Set 1 has these {'for' if 'beams' in over else 'at'} each:")


def _account(result: "Result") -> list[str]:
    from phasesearch.report.wording import why_stopped
    from phasesearch.storage.record import recorded_files

    count = len(result.evaluations)
    lines = [
        f"Strategy {result.strategy} scored {count} candidate{'s' * (count != 1)} in {result.seconds:.1f} s, "
        f"and stopped because {why_stopped(result)}."
    ]
    if result.used_view and (result.dimension or 0) < (free := len(result.evaluations[0].phases_rad) - 1):
        lines.append(f"It searched the {free} free phases through a view of {result.dimension} angles (--dimension).")
    if result.folder is not None:
        lines.append(wrote(result.folder, recorded_files(result.folder)))
        if result.stop_reason == "interrupted":
            lines.append(how_to_go_on(result.folder))
    return lines
