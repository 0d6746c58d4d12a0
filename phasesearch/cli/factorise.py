"""`phasesearch factorise`."""

from pathlib import Path

import click

from phasesearch.cli import options
from phasesearch.cli.output import json_option, print_json, print_lines, print_table, warn, wrote
from phasesearch.cli.results import failure_lines, figure_cells, figure_headings
from phasesearch.files.problem.load import load_problem
from phasesearch.jobs.proving import write_factors
from phasesearch.storage.folders import output_folder, refuse_taken


@click.command("factorise")
@click.argument("problem_name", metavar="PROBLEM")
@click.option("--solutions", type=int, default=8, metavar="N", help="The most different sets to write (8).")
@options.out_option
@options.overwrite_option
@json_option
def command(problem_name: str, solutions: int, out: Path | None, overwrite: bool, as_json: bool) -> int:
    """Design an equispaced line by spectral factorisation, with no search.

    Finds the power pattern with the least possible ripple, and writes the different excitation sets that give
    it as set-01.csv, set-02.csv and so on, by rising DRR. Exits 1 if none of them holds.
    """
    refuse_taken(out, overwrite)
    problem = load_problem(problem_name)
    with output_folder(out, f"{problem.name}-factors") as folder:
        factors, warnings = write_factors(problem, solutions, folder)
    for text in warnings:
        warn(text)
    best = next(iter(factors.values()))
    if as_json:
        sets = [{"file": name, **figures.as_dict()} for name, figures in factors.items()]
        about = {"problem": problem.name, "folder": str(folder), "warnings": warnings}
        print_json({**about, **best.as_dict(), "solutions": sets})
    else:
        verdict = "The mask holds" if best.holds else "No set with the least ripple holds"
        print_lines([f"{verdict}: ripple +/-{best.ripple_db:.4f} dB.", *failure_lines(best)])
        print_lines([""] if best.holds else ["`phasesearch solve` can trade ripple against the other limits.", ""])
        rows = [[name, *figure_cells(figures)] for name, figures in factors.items()]
        print_table(["file", *figure_headings(problem)], rows)
        print_lines(["", wrote(folder, factors)])
    return 0 if best.holds else 1
