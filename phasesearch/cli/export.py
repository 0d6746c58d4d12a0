"""`phasesearch export`."""

from pathlib import Path
from typing import Any

import click

from phasesearch.cli.output import json_option, print_json, warn, wrote
from phasesearch.exporting.formats import DEFAULT_FILES, PICTURES, TRACKERS, export


@click.command("export")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--to", type=click.Choice(list(DEFAULT_FILES)), required=True, help="The tool or format.")
@click.option("--out", metavar="FILE", help="What to write (in DIR); for optuna and mlflow, a URL will do.")
@click.option("--solution", type=click.IntRange(1), metavar="N", help="Only this set of excitations, from 1.")
@click.option("--quantised", is_flag=True, help="Only the design as rounded for [hardware].")
@click.option("--map", "only_map", is_flag=True, help="For png, svg and pdf: the gain contours alone.")
@click.option("--overwrite", is_flag=True, help="Replace an earlier export.")
@json_option
def command(as_json: bool, **settings: Any) -> None:
    """Write the run in DIR for another tool: its log for optuna or mlflow, or its excitations as npz, mat or hfss.

    positions lists the elements that are on.

    png, svg and pdf draw its picture. hfss is for a modal design, and hfss-terminal for a terminal one. For optuna and
    mlflow, DIR may be a comparison or any folder of runs.

    For a comparison, latex writes its tables, and png, svg and pdf write each figure alone, into a folder in DIR.
    """
    done = export(**settings)
    for text in done["warnings"]:
        warn(text)
    if as_json:
        print_json(done)
    elif "files" in done:
        click.echo(wrote(Path(done["out"]), done["files"]))
    else:
        unit = "run" if done["to"] in TRACKERS else "picture" if done["to"] in PICTURES else "set"
        unit += "s" * (done["count"] != 1)
        click.echo(f"Wrote {done['count']} {unit} to {done['out']}.")
