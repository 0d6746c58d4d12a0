"""The JSON files of run and comparison folders."""

import json
import math
import platform
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError

FORMAT_VERSION = 1
_READ_FIRST = "excitations.csv", "codes.csv", "report.html", "comparison.html"
RUN_RECORD = "run.json"
COMPARISON_RECORD = "comparison.json"
RESULT = "result.json"
LIBRARIES = ("phasesearch", "numpy", "scipy", "cvxpy", "clarabel", "highspy", "optuna", "pymoo")

_COMMON_FIELDS = {"created": str, "versions": dict, "settings": dict, "files": dict}
_FIELDS: dict[str, dict[str, type]] = {
    RUN_RECORD: {**_COMMON_FIELDS, "problem": str, "strategy": str, "state": str, "inputs": dict, "originals": dict},
    COMPARISON_RECORD: {**_COMMON_FIELDS, "problems": list, "strategies": list, "seeds": int, "cells": list},
    RESULT: {"status": str, "holds": bool, "solutions": list},
}
# Those that a comparison gains as it goes, or that earlier versions did not write.
_LATER_FIELDS = {
    COMPARISON_RECORD: {"retired": list} | dict.fromkeys(("provenance", "edits", "crashes", "targets_db"), dict)
}


def new_record(**fields: Any) -> dict[str, Any]:
    """A record that says when it was made, and by which versions."""
    created = datetime.now(UTC).isoformat(timespec="milliseconds")
    return {"format_version": FORMAT_VERSION, "created": created, **fields, "versions": versions()}


def read_record(folder: Path, name: str) -> dict[str, Any]:
    """One of the folder's JSON files, checked for its version and main fields."""
    path = folder / name
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        cause = f"has no {name}, so it is not a run folder" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}; `phasesearch runs` lists the runs") from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} has no format_version, so phasesearch did not write it")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version}, newer than {FORMAT_VERSION}; upgrade phasesearch")
    present = {key: kind for key, kind in _LATER_FIELDS.get(name, {}).items() if key in record}
    for key, kind in (_FIELDS[name] | present).items():
        if not isinstance(record.get(key), kind):
            raise InputError(f"{path} is damaged: {key} is missing or of the wrong kind")
    return record


def is_comparison(folder: Path) -> bool:
    return (folder / COMPARISON_RECORD).exists()


def json_text(value: Any) -> str:
    """Strict JSON, indented."""
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """Data that strict JSON can hold: arrays become lists, and numbers that are not finite become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@cache
def versions() -> dict[str, str]:
    """The versions that a result depends on, read without importing the libraries."""
    found = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def recorded_files(folder: Path) -> list[str]:
    """The names of all that a run or a comparison has written: its results first, and its record last."""
    record_name = COMPARISON_RECORD if is_comparison(folder) else RUN_RECORD
    record = read_record(folder, record_name)
    groups = sorted(record["files"].items(), key=lambda group: group[0] in ("inputs", "logs"))
    names = sorted((name for _, names in groups for name in names), key=lambda name: name not in _READ_FIRST)
    return [*names, *record.get("cells", ()), record_name]
