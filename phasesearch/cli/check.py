"""`phasesearch check`."""

from dataclasses import replace

import click
import numpy as np

from phasesearch.cli.options import seed_option
from phasesearch.cli.output import fixed, json_option, print_json, print_lines, print_table, warn
from phasesearch.cli.results import failure_lines, print_beams
from phasesearch.files.problem.load import load_problem
from phasesearch.hardware.outcome import assess
from phasesearch.hardware.tables import band_table, figures_table
from phasesearch.jobs.checking import checked
from phasesearch.report.wording import how_to_read
from phasesearch.storage.summary import port_figures
from phasesearch.verify.figures import at_frequency, hertz
from phasesearch.verify.ports import PortMatches, port_matches


@click.command("check")
@click.argument("problem_name", metavar="PROBLEM")
@click.argument("excitations")
@seed_option
@json_option
def command(problem_name: str, excitations: str, seed: int, as_json: bool) -> int:
    """Measure anyone's excitations against a problem, with no solver.

    EXCITATIONS is a table with the columns element, amplitude and phase_deg, on any scale; under a ceiling in dBW,
    amplitude 1 is full power. If the problem has [tolerances], the yield is estimated too, from --seed.

    For several beams the table has a column beam, with their numbers or names; or it is a codebook, with a row of
    (re,im) pairs for each beam.
    """
    problem = load_problem(problem_name)
    weights, figures = checked(problem, excitations, as_built=True)
    for text in figures.warnings:
        warn(text)
    outcome = assess(replace(problem, hardware=None), [weights], seed)
    if as_json:
        extras = {
            "gain_scale": problem.gain_scale,
            "warnings": figures.warnings,
            "hardware": outcome.as_dict() if outcome else None,
        }
        print_json({"problem": problem.name, **figures.as_dict(), **port_figures(problem, weights), **extras})
        return 0 if figures.holds else 1
    print_lines(
        [
            "The mask holds." if figures.holds else "The mask does not hold.",
            *failure_lines(figures),
            *how_to_read(problem),
            "",
        ]
    )
    first, *rest = band_table(figures) or figures_table({"": figures})[2:]
    print_table(first, rest)
    click.echo()
    print_beams(figures)
    if not problem.beam_names:
        peak = problem.mask.describe(np.array(figures.peak_point))
        click.echo(f"The peak{at_frequency(figures.frequency_hz)} is at {peak}.")
    click.echo(figures.checked)
    if ports := port_matches(problem, weights):
        click.echo()
        _print_ports(ports)
    print_lines(["", *outcome.lines()] if outcome else ())
    return 0 if figures.holds else 1


def _print_ports(ports: PortMatches) -> None:
    values = np.column_stack([ports.impedance_ohm.real, ports.impedance_ohm.imag, ports.reflection_db, ports.vswr])
    headings = ["element", "active R, ohm", "active X, ohm", "reflection, dB", "VSWR"]
    rows = [[number, *(fixed(value, 2) for value in row)] for number, row in enumerate(values.tolist(), 1)]
    if ports.frequencies_hz is not None:
        headings.append("worst frequency")
        for row, frequency_hz in zip(rows, ports.frequencies_hz, strict=True):
            row.append("-" if np.isnan(frequency_hz) else hertz(frequency_hz))
    if ports.beams is not None:
        headings.append("worst beam")
        rows = [[*row, beam] for row, beam in zip(rows, ports.beams.tolist(), strict=True)]
    print_table(headings, rows)
