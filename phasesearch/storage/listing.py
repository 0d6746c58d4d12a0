"""Finding runs again."""

import os
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.storage.folders import RUNS_FOLDER
from phasesearch.storage.log import EVALUATIONS
from phasesearch.storage.record import RESULT, RUN_RECORD, read_record
from phasesearch.storage.store import is_busy

FIGURES = ("ripple_db", "sidelobe_margin_db", "drr", "gain_db", "edge_gain_db", "evaluations", "seconds")
COLUMNS = ("folder", "created", "problem", "strategy", "seed", "status", *FIGURES)
STATUSES = ("holds", "not_found", "proved_impossible", "running", "unfinished", "damaged")


def list_runs(
    top: str | os.PathLike[str] = RUNS_FOLDER,
    *,
    problem: str | None = None,
    strategy: str | None = None,
    status: str | None = None,
    sort: str = "created",
    reverse: bool = False,
) -> list[dict[str, Any]]:
    """One row for each run at or under `top`.

    Args:
        problem, strategy, status: Keep only the runs that match these, in which * and ? are wildcards.
        sort, reverse: The key to order by, and whether the largest comes first.

    Returns:
        Dicts of `folder`, `created`, `problem`, `strategy`, `seed`, `status`, `ripple_db`, `sidelobe_margin_db`, `drr`,
        `gain_db`, `edge_gain_db`, `evaluations` and `seconds`. What a run does not have is None.

    Example:
        >>> _ = phasesearch.solve("flat-13-narrow", budget=4, solutions=1, workers=1, out="runs/first")
        >>> [row["status"] for row in phasesearch.list_runs(problem="flat-*")]
        ['holds']
    """
    if sort not in COLUMNS:
        raise InputError(f"sort must be one of {', '.join(COLUMNS)}, not {sort!r}")
    rows = list(map(describe_run, run_folders(Path(top))))
    for key, pattern in {"problem": problem, "strategy": strategy, "status": status}.items():
        rows = [row for row in rows if pattern is None or row[key] == pattern or fnmatchcase(row[key] or "", pattern)]
    known = sorted((row for row in rows if row[sort] is not None), key=lambda row: row[sort], reverse=reverse)
    return known + [row for row in rows if row[sort] is None]


def run_folders(top: Path) -> Iterator[Path]:
    """Every folder with a run's record at or under `top`, a comparison's cells included."""
    if not top.is_dir():
        raise InputError(f"{top} is not a folder")
    for folder, subfolders, names in os.walk(top):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        if RUN_RECORD in names and EVALUATIONS in names:
            yield Path(folder)


def describe_run(folder: Path) -> dict[str, Any]:
    """One row of COLUMNS. An unfinished run has the figures that it last wrote, if any."""
    row: dict[str, Any] = dict.fromkeys(COLUMNS) | {"folder": str(folder), "status": "damaged"}
    try:
        record = read_record(folder, RUN_RECORD)
        row |= {key: record[key] for key in ("created", "problem", "strategy")}
        row["seed"] = record["settings"].get("seed")
        if record["state"] == "finished" or (folder / RESULT).exists():
            result = read_record(folder, RESULT)
            row |= {key: result.get(key) for key in ("status", *FIGURES)}
        if record["state"] != "finished":
            with (folder / EVALUATIONS).open("rb") as log:
                row["evaluations"] = sum(line.endswith(b"\n") for line in log)
            row["status"] = "running" if is_busy(folder) else "unfinished"
    except (InputError, OSError):
        pass
    return row
