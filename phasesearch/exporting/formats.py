"""Writes a run in the format that is asked for."""

import os
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError

TRACKERS = ("optuna", "mlflow")
DEFAULT_FILES = {
    "optuna": "optuna.db",
    "mlflow": "mlflow.db",
    "npz": "excitations.npz",
    "mat": "excitations.mat",
    "hfss": "hfss-sources.csv",
    "hfss-terminal": "hfss-terminal-sources.csv",
}


def export(
    folder: str | os.PathLike[str],
    to: str,
    *,
    out: str | os.PathLike[str] | None = None,
    solution: int | None = None,
    quantised: bool = False,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write a run's log for "optuna" or "mlflow", or its excitations as "npz", "mat", "hfss" or "hfss-terminal".

    Args:
        folder: A run. For the two trackers it may be a comparison, or any folder of runs.
        out: The file to write, by default in `folder`; for a tracker, a URL will do.
        solution: Only this set of excitations, from 1.
        quantised: Only the design as rounded for [hardware].

    Returns:
        `to`, `out`, the `count` of runs or sets, and any `warnings`.
    """
    if to not in DEFAULT_FILES:
        raise InputError(f"a run can be exported to {', '.join(DEFAULT_FILES)}, not {to!r}")
    folder, warnings = Path(folder), []
    place = os.fspath(out or folder / DEFAULT_FILES[to])
    if to in TRACKERS and (solution or quantised):
        raise InputError(f"--solution and --quantised pick excitations, which --to {to} does not export")
    if solution is not None and (quantised or solution < 1):
        raise InputError("give --solution, counted from 1, or --quantised, not both")
    if to in TRACKERS:
        count = _export_runs(folder, to, place, overwrite)
    else:
        from phasesearch.exporting.designs import read_designs
        from phasesearch.exporting.excitations import export_excitations

        problem, designs, holds = read_designs(folder, solution, quantised)
        if os.path.lexists(place) and not overwrite:
            raise InputError(f"{place} already exists; name another file with --out, or pass --overwrite")
        export_excitations(problem, designs, to, place)
        count = 1 if to.startswith("hfss") else len(designs)
        warnings += ["choose Incident Voltage in Edit Sources before you load it"] * (to == "hfss-terminal")
        warnings += [] if holds else ["this is the best attempt, and it does not meet the mask"]
    # A URL may hold a password.
    place = f"{place.partition('://')[0]}://{place.rpartition('@')[2]}" if "://" in place and "@" in place else place
    return {"to": to, "out": place, "count": count, "warnings": warnings}


def _export_runs(folder: Path, to: str, place: str, overwrite: bool) -> int:
    from phasesearch.exporting.runs import tracked_runs

    runs = tracked_runs(folder)
    if to == "optuna":
        from phasesearch.exporting.to_optuna import export_optuna

        export_optuna(runs, place, overwrite)
    else:
        from phasesearch.exporting.to_mlflow import export_mlflow

        export_mlflow(runs, place, overwrite)
    return len(runs)
