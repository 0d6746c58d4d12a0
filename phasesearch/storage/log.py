"""Append-only logs, one JSON object a line. A line counts once its newline is written."""

import json
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic_core import from_json

from phasesearch.errors import InputError
from phasesearch.search.interface import Evaluation
from phasesearch.storage.record import RUN_RECORD, read_record

if TYPE_CHECKING:
    import pandas as pd

EVALUATIONS = "evaluations.jsonl"
RESCORED = "rescored.jsonl"  # the evaluations of an earlier scorer to which today's gives another score
DESIGNS = "designs.jsonl"
# Small enough that few of the parser's objects live to be scanned by the garbage collector.
BLOCK_BYTES = 1 << 17

_SCALARS = {"index": int, "score": float, "outcome": str, "seconds": float, "elapsed_seconds": float, "iterations": int}
_COLUMNS = {**_SCALARS, "phases_rad": float, "final_phases_rad": float}
_REMEDY = "remove that line and all after it, and resume will do them again"


def read_log(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """A run's evaluations as a table, one row each, in order. The run may still be going.

    Args:
        folder: A run folder.

    Returns:
        The columns `index`, `score` (lower is better; dB of ripple under the default goal; infinite where the
        solver failed), `outcome`, `seconds`, `elapsed_seconds` and `iterations`; then the L phases asked for,
        `phase_1_rad` onwards; then those where refinement ended, `final_phase_1_rad` onwards.

    Example:
        >>> _ = phasesearch.solve("flat-13-narrow", budget=4, solutions=1, workers=1, use_bound=False, out="run")
        >>> phasesearch.read_log("run").outcome.tolist()
        ['solved', 'solved', 'solved', 'solved']
    """
    import pandas as pd

    read_record(Path(folder), RUN_RECORD)
    columns = read_columns(Path(folder), as_logged=True)
    table = {name: columns[name] for name in _SCALARS}
    for prefix in ("phase", "final_phase"):
        table |= {f"{prefix}_{point}_rad": phases for point, phases in enumerate(columns[f"{prefix}s_rad"].T, 1)}
    return pd.DataFrame(table)


def read_columns(folder: Path, as_logged: bool = False) -> dict[str, np.ndarray]:
    """Each field of `Evaluation` over the whole log: (n,), or (n, L) for phases.

    Unless they are wanted `as_logged`, evaluations that were scored again stand for those in the log.
    """
    path = folder / EVALUATIONS
    columns = _columns(path)
    if len(wrong := np.flatnonzero(columns["index"] != np.arange(len(columns["index"])))):
        raise InputError(f"{path}, line {wrong[0] + 1}: an evaluation is missing or out of order; {_REMEDY}")
    if not as_logged:
        again = _columns(folder / RESCORED)
        if (kept := again["index"] < len(columns["index"])).any():
            for name in _COLUMNS:
                columns[name] = columns[name].astype(np.result_type(columns[name], again[name]))
                columns[name][again["index"][kept]] = again[name][kept]
    return columns


def _columns(path: Path) -> dict[str, np.ndarray]:
    try:
        blocks: list[dict[str, np.ndarray]] = [
            {name: np.array([row[name] for row in rows], kind) for name, kind in _COLUMNS.items()}
            for rows in read_blocks(path)
        ]
        blocks = blocks or [{name: np.empty(0, kind) for name, kind in _COLUMNS.items()}]
        columns = {name: np.concatenate([block[name] for block in blocks]) for name in _COLUMNS}
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is damaged: a line is not an evaluation ({type(error).__name__}: {error})") from None
    columns["score"][np.isnan(columns["score"])] = np.inf
    return columns


def read_evaluations(folder: Path) -> list[Evaluation]:
    """The log, with the scores of one scorer."""
    columns = read_columns(folder)
    values = [column.tolist() if name in _SCALARS else column for name, column in columns.items()]
    return [Evaluation(**dict(zip(columns, row, strict=True))) for row in zip(*values, strict=True)]


def evaluation_row(evaluation: Evaluation) -> dict[str, Any]:
    """An evaluation as a line holds it. JSON has no infinity, so a failed solve's score is null."""
    row = {name: kind(getattr(evaluation, name)) for name, kind in _SCALARS.items()}
    return row | {
        "score": row["score"] if math.isfinite(evaluation.score) else None,
        "phases_rad": evaluation.phases_rad.tolist(),
        "final_phases_rad": evaluation.final_phases_rad.tolist(),
    }


def append(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    """Add lines, and hand them to the operating system so that they outlive the process."""
    with path.open("ab") as file:
        file.write(lines(rows).encode())


def lines(rows: Iterable[dict[str, Any]]) -> str:
    return "".join(json.dumps(row, separators=(",", ":")) + "\n" for row in rows)


def drop_half_line(path: Path) -> None:
    """Cut off a last line that a crash left unfinished."""
    with path.open("ab+") as file:
        file.seek(0)
        file.truncate(sum(len(line) for line in file if line.endswith(b"\n")))


def read_blocks(path: Path) -> Iterator[list[Any]]:
    """The finished lines, parsed, a block at a time. A missing log is an empty one."""
    if not path.exists():
        return
    first = 1
    with path.open("rb") as file:
        whole = True
        while whole and (lines := file.readlines(BLOCK_BYTES)):
            if not (whole := lines[-1].endswith(b"\n")):
                lines.pop()
            try:
                rows = from_json(b"[" + b",".join(lines) + b"]")
            except ValueError:
                rows = [_parse_line(path, number, line) for number, line in enumerate(lines, first)]
            if rows:
                yield rows
            first += len(lines)


def _parse_line(path: Path, number: int, line: bytes) -> Any:
    try:
        return from_json(line)
    except ValueError:
        raise InputError(f"{path}, line {number}: it is not valid JSON; {_REMEDY}") from None
