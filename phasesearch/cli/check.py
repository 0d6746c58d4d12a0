"""`phasesearch check`."""

from dataclasses import replace

import click
import numpy as np

from phasesearch.antenna.network import Network
from phasesearch.antenna.units import field_to_db
from phasesearch.cli.options import seed_option
from phasesearch.cli.output import fixed, json_option, print_json, print_lines, print_table, warn
from phasesearch.cli.results import failure_lines
from phasesearch.files.problem.load import load_problem
from phasesearch.hardware.outcome import assess
from phasesearch.hardware.tables import band_table, figures_table
from phasesearch.jobs.checking import checked
from phasesearch.report.wording import how_to_read
from phasesearch.storage.summary import port_figures


@click.command("check")
@click.argument("problem_name", metavar="PROBLEM")
@click.argument("excitations")
@seed_option
@json_option
def command(problem_name: str, excitations: str, seed: int, as_json: bool) -> int:
    """Measure anyone's excitations against a problem, with no solver.

    EXCITATIONS is a table with the columns element, amplitude and phase_deg, on any scale. If the problem has
    [tolerances], the yield is estimated too, from --seed.
    """
    problem = load_problem(problem_name)
    weights, figures = checked(problem, excitations)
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
    click.echo(f"\nThe peak is at {problem.mask.describe(np.array(figures.peak_point))}.\n{figures.checked}")
    if problem.network is not None:
        click.echo()
        _print_ports(problem.network, weights)
    print_lines(["", *outcome.lines()] if outcome else ())
    return 0 if figures.holds else 1


def _print_ports(network: Network, weights: np.ndarray) -> None:
    impedance_ohm, reflection_db = (
        network.active_impedance_ohm(weights),
        field_to_db(network.active_reflection(weights)),
    )
    values = np.column_stack([impedance_ohm.real, impedance_ohm.imag, reflection_db, network.active_vswr(weights)])
    values[weights == 0] = np.nan
    rows = [[number, *(fixed(value, 2) for value in row)] for number, row in enumerate(values.tolist(), 1)]
    print_table(["element", "active R, ohm", "active X, ohm", "reflection, dB", "VSWR"], rows)
