"""`phasesearch tables`."""

from pathlib import Path

import click

from phasesearch.cli.compare_results import show_comparison
from phasesearch.cli.output import json_option


@click.command("tables")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--write", is_flag=True, help="Also bring the CSV files and comparison.html up to date.")
@json_option
def command(folder: Path, write: bool, as_json: bool) -> int:
    """Show the results of the comparison in DIR, from the runs that have ended. It may still be running."""
    from phasesearch.comparison.reading import read_comparison
    from phasesearch.comparison.running import rewrite_tables

    return show_comparison((rewrite_tables if write else read_comparison)(folder), as_json, was_written=write)
