"""`phasesearch quantise`."""

from dataclasses import replace
from pathlib import Path

import click

from phasesearch.antenna.problem import Hardware
from phasesearch.cli import options
from phasesearch.cli.output import json_option, print_json, print_lines, warn
from phasesearch.errors import InputError
from phasesearch.files.problem import load_problem
from phasesearch.hardware.outcome import assess
from phasesearch.study.checking import checked
from phasesearch.study.record import json_text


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
    **controls: float | None,
) -> int:
    """Fit anyone's excitations to phase shifters and attenuators.

    Searches for integer codes that still meet the mask, starting from each table of EXCITATIONS. The options
    replace the keys of the problem's [hardware] table. Exits 1 if no rounded design holds.
    """
    options.refuse_taken(out, overwrite)
    problem = load_problem(problem_name)
    given: dict = {key: value for key, value in controls.items() if value is not None}
    hardware = replace(problem.hardware or Hardware(), **given)
    if hardware == Hardware():
        raise InputError(
            f"{problem_name} has no [hardware] table; add one, or pass --phase-bits and --attenuator-step-db"
        )
    designs, measured = zip(*(checked(problem, name) for name in excitations), strict=True)
    warnings = list(dict.fromkeys(text for figures in measured for text in figures.warnings))
    for text in warnings:
        warn(text)
    with options.output_folder(out, f"{problem.name}-quantised") as folder:
        folder.mkdir(parents=True, exist_ok=True)
        outcome = assess(replace(problem, hardware=hardware), designs, seed)
        assert outcome
        summary = {"problem": problem.name, "warnings": warnings, **outcome.as_dict()}
        for name, text in {**outcome.files(), "hardware.json": json_text(summary)}.items():
            (folder / name).write_text(text, encoding="utf-8", newline="")
    if as_json:
        print_json({**summary, "folder": str(folder)})
    else:
        print_lines([*outcome.lines(), "", f"Wrote {folder}."])
    return 0 if outcome.holds else 1
