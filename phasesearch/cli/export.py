"""`phasesearch export`."""

import os
from pathlib import Path

import click

from phasesearch.cli.output import json_option, print_json, warn
from phasesearch.errors import InputError

_TRACKERS = ("optuna", "mlflow")
_DEFAULT_FILES = {
    "optuna": "optuna.db",
    "mlflow": "mlflow.db",
    "npz": "excitations.npz",
    "mat": "excitations.mat",
    "hfss": "hfss-sources.csv",
}


@click.command("export")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--to", type=click.Choice(list(_DEFAULT_FILES)), required=True, help="The tool or format.")
@click.option("--out", metavar="FILE", help="What to write (a file in DIR); for optuna and mlflow, a URL will do.")
@click.option("--solution", type=click.IntRange(1), metavar="N", help="Only this set of excitations, from 1.")
@click.option("--quantised", is_flag=True, help="Only the design as rounded for [hardware].")
@click.option("--overwrite", is_flag=True, help="Replace an earlier export.")
@json_option
def command(
    folder: Path, to: str, out: str | None, solution: int | None, quantised: bool, overwrite: bool, as_json: bool
) -> None:
    """Write the run in DIR for another tool: its log for optuna or mlflow, or its excitations as npz, mat or hfss.

    For optuna and mlflow, DIR may be a comparison or any folder of runs.
    """
    place = out or str(folder / _DEFAULT_FILES[to])
    if to in _TRACKERS and (solution or quantised):
        raise InputError(f"--solution and --quantised pick excitations, which --to {to} does not export")
    if solution and quantised:
        raise InputError("give --solution or --quantised, not both")
    if to in _TRACKERS:
        count, unit = _export_runs(folder, to, place, overwrite), "run"
    else:
        count, unit = _export_designs(folder, to, Path(place), solution, quantised, overwrite), "set"
    # A URL may hold a password.
    place = f"{place.partition('://')[0]}://{place.rpartition('@')[2]}" if "://" in place and "@" in place else place
    if as_json:
        print_json({"to": to, "out": place, "count": count})
    else:
        click.echo(f"Wrote {count} {unit}{'' if count == 1 else 's'} to {place}.")


def _export_runs(folder: Path, to: str, place: str, overwrite: bool) -> int:
    from phasesearch.study.export_runs import tracked_runs

    runs = tracked_runs(folder)
    if to == "optuna":
        from phasesearch.study.export_optuna import export_optuna

        export_optuna(runs, place, overwrite)
    else:
        from phasesearch.study.export_mlflow import export_mlflow

        export_mlflow(runs, place, overwrite)
    return len(runs)


def _export_designs(folder: Path, to: str, path: Path, solution: int | None, quantised: bool, overwrite: bool) -> int:
    from phasesearch.hardware.exports import export_excitations
    from phasesearch.study.export_designs import read_designs

    problem, designs, holds = read_designs(folder, solution, quantised)
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} already exists; name another file with --out, or pass --overwrite")
    if not holds:
        warn("this is the best attempt, and it does not meet the mask")
    export_excitations(problem, designs, to, path)
    return 1 if to == "hfss" else len(designs)
