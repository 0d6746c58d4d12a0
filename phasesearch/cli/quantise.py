"""`phasesearch quantise`."""

from pathlib import Path
from typing import Any

import click

from phasesearch.cli import options
from phasesearch.cli.output import json_option, print_json, print_lines, warn, wrote
from phasesearch.files.problem.load import load_problem
from phasesearch.jobs.rounding import SUMMARY_FILE, quantise, rounding_summary
from phasesearch.storage.folders import output_folder, refuse_taken


def _decibels(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value != value:
        raise click.BadParameter("it must be a number of dB")
    return value


@click.command("quantise")
@click.argument("problem_name", metavar="PROBLEM")
@click.argument("excitations", nargs=-1, required=True)
@click.option("--phase-bits", type=click.IntRange(1, 16), metavar="N", help="The phase shifters' bits.")
@click.option(
    "--attenuator-step-db", type=click.FloatRange(0.001, 60), callback=_decibels, metavar="DB", help="One step."
)
@click.option(
    "--attenuator-range-db", type=click.FloatRange(0, 200), callback=_decibels, metavar="DB", help="All steps."
)
@options.seed_option
@options.out_option
@options.overwrite_option
@json_option
def command(
    problem_name: str,
    excitations: tuple[str, ...],
    seed: int,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    **controls: Any,
) -> int:
    """Fit anyone's excitations to phase shifters and attenuators.

    Searches for integer codes that still meet the mask, starting from each table of EXCITATIONS. The options
    replace the keys of the problem's [hardware] table. Exits 1 if no rounded design holds.
    """
    refuse_taken(out, overwrite)
    problem = load_problem(problem_name)
    with output_folder(out, f"{problem.name}-quantised") as folder:
        outcome = quantise(problem, *excitations, seed=seed, out=folder, overwrite=overwrite, **controls)
    for text in outcome.warnings:
        warn(text)
    if as_json:
        print_json({**rounding_summary(problem, outcome), "folder": str(folder)})
    else:
        print_lines([*outcome.lines(), "", wrote(folder, [*outcome.file_texts(), SUMMARY_FILE])])
    return 0 if outcome.holds else 1
