"""Writes a run in the format that is asked for."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasesearch.errors import InputError
from phasesearch.storage.record import is_comparison

if TYPE_CHECKING:
    from phasesearch.files.problem.load import Functions

TRACKERS = ("optuna", "mlflow")
PICTURES = ("png", "svg", "pdf")
DEFAULT_FILES = {
    "optuna": "optuna.db",
    "mlflow": "mlflow.db",
    "npz": "excitations.npz",
    "mat": "excitations.mat",
    "hfss": "hfss-sources.csv",
    "hfss-terminal": "hfss-terminal-sources.csv",
    "positions": "positions.csv",
    **{kind: f"picture.{kind}" for kind in PICTURES},
    "latex": "latex",
}


def export(
    folder: str | os.PathLike[str],
    to: str,
    *,
    out: str | os.PathLike[str] | None = None,
    solution: int | None = None,
    quantised: bool = False,
    overwrite: bool = False,
    only_map: bool = False,
    patterns: "Functions" = (),
) -> dict[str, Any]:
    """Write a run's log for "optuna" or "mlflow", or its excitations as "npz", "mat", "hfss" or "hfss-terminal".

    "positions" lists the elements that are on, as a layout that `[array] positions` reads.

    "png", "svg" and "pdf" draw the picture of one design. For a comparison they draw each figure alone, and "latex"
    writes its tables.

    Args:
        folder: A run or a comparison. For the two trackers it may be any folder of runs.
        out: The file to write, or for a comparison the folder. By default it is in `folder`. For a tracker, a URL
            will do.
        solution: Only this set of excitations, from 1.
        quantised: Only the design as rounded for [hardware].
        only_map: Draw the gain contours alone.
        patterns: The function that gave the problem's patterns, if one did.

    Returns:
        `to`, `out`, the `count` of runs, sets or files, and any `warnings`. A comparison's `files` are listed too.

    Example:
        >>> _ = phasesearch.solve("flat-13-narrow", budget=4, solutions=1, workers=1, out="run")
        >>> np.load(phasesearch.export("run", "npz")["out"])["weights"].shape
        (13,)

    Method:
        docs/runs.md gives each format's units and conventions.
    """
    if to not in DEFAULT_FILES:
        raise InputError(f"a run can be exported to {', '.join(DEFAULT_FILES)}, not {to!r}")
    folder = Path(folder)
    warnings: list[str] = []
    if to == "latex" or (to in PICTURES and is_comparison(folder)):
        from phasesearch.exporting.studies import export_study

        if solution or quantised or only_map:
            raise InputError("--solution, --quantised and --map are for the design of one run, not for a comparison")
        names, warnings = export_study(folder, to, Path(out or folder / to), overwrite)
        place = os.fspath(out or folder / to)
        return {"to": to, "out": place, "count": len(names), "files": names, "warnings": warnings}
    place = os.fspath(out or folder / (f"contours.{to}" if only_map else DEFAULT_FILES[to]))
    if only_map and to not in PICTURES:
        raise InputError(f"--map is a picture, so it needs --to {' or '.join(PICTURES)}")
    if to in TRACKERS and (solution or quantised):
        raise InputError(f"--solution and --quantised pick excitations, which --to {to} does not export")
    if solution is not None and (quantised or solution < 1):
        raise InputError("give --solution, counted from 1, or --quantised, not both")
    if to in TRACKERS:
        count = _export_runs(folder, to, place, overwrite)
    else:
        from phasesearch.exporting.designs import read_designs
        from phasesearch.exporting.excitations import export_excitations, export_paths

        problem, designs, holds = read_designs(folder, solution, quantised, patterns)
        paths = export_paths(problem, to, place)
        if not overwrite and (taken := next(filter(os.path.lexists, paths), None)):
            place = place if len(paths) == 1 else str(taken)
            raise InputError(f"{place} already exists; name another file with --out, or pass --overwrite")
        if to in PICTURES:
            from phasesearch.exporting.pictures import export_picture

            export_picture(problem, designs[0], to, Path(place), only_map)
        else:
            warnings += export_excitations(problem, designs, to, place)
        count = len(designs) if to in ("npz", "mat") else 1
        place = place if len(paths) == 1 else f"{paths[0]} to {paths[-1].name}"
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
