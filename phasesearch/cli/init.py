"""`phasesearch init`."""

from pathlib import Path

import click

from phasesearch.cli.output import json_option, print_json
from phasesearch.jobs.builtins import copy_problem


@click.command("init")
@click.argument("name")
@click.option("--out", type=click.Path(path_type=Path), default=".", metavar="DIR", help="The folder to copy to (.).")
@json_option
def command(name: str, out: Path, as_json: bool) -> None:
    """Copy a built-in problem and its tables out to edit. No file is ever overwritten.

    NAME is one from `phasesearch problems`, or a job, which gives a commented example: line, satellite,
    base-station, terminal, radar, surface or thinning.
    """
    targets = copy_problem(name, out)
    if as_json:
        print_json({"files": [str(target) for target in targets]})
    else:
        click.echo(f"Wrote {', '.join(map(str, targets))}. Edit the problem, then run: phasesearch solve {targets[0]}")
