"""`phasesearch runs`."""

from pathlib import Path
from typing import Any

import click

from phasesearch.cli.output import fixed, json_option, print_json, print_table
from phasesearch.storage.folders import RUNS_FOLDER
from phasesearch.storage.listing import COLUMNS, STATUSES, list_runs

_DIGITS = {"ripple_db": 4, "sidelobe_margin_db": 2, "drr": 2, "gain_db": 2, "edge_gain_db": 2, "seconds": 1}


@click.command("runs")
@click.argument("top", metavar="[DIR]", required=False, type=click.Path(path_type=Path))
@click.option("--problem", metavar="NAME", help="Only this problem; * and ? are wildcards.")
@click.option("--strategy", metavar="NAME", help="Only this strategy; * and ? are wildcards.")
@click.option("--status", type=click.Choice(STATUSES), help="Only runs that stand so.")
@click.option("--sort", type=click.Choice(COLUMNS), default="created", help="The column to sort by (created).")
@click.option("--reverse", is_flag=True, help="Largest or newest first.")
@json_option
def command(top: Path | None, sort: str, reverse: bool, as_json: bool, **wanted: str | None) -> None:
    """List the runs under DIR (runs, or else the current folder)."""
    top = top or (RUNS_FOLDER if RUNS_FOLDER.is_dir() else Path())
    rows = list_runs(top, sort=sort, reverse=reverse, **wanted)
    if as_json:
        print_json({"runs": rows})
    elif rows:
        print_table(COLUMNS, ([_cell(column, row[column]) for column in COLUMNS] for row in rows))
    else:
        click.echo(f"No {'such ' if any(wanted.values()) else ''}runs under {top.absolute()}.")


def _cell(column: str, value: Any) -> str:
    if value is None or column in _DIGITS:
        return fixed(value, _DIGITS.get(column, 0))
    return value[:16].replace("T", " ") + "Z" if column == "created" else str(value)
