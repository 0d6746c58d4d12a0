"""The problems that come with the package."""

import os
from pathlib import Path

from phasesearch.errors import InputError
from phasesearch.files.problem.load import builtin_names, builtin_path
from phasesearch.files.text import read_text


def list_problems() -> dict[str, str]:
    """Each built-in problem's name, and a line about it."""
    return {name: read_text(builtin_path(name)).partition("\n")[0].lstrip("# ") for name in builtin_names()}


def copy_problem(name: str, out: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy a built-in problem and its tables into a folder, and give their paths. No file is ever overwritten."""
    out = Path(out)
    problem = builtin_path(name)
    text = problem.read_text(encoding="utf-8")
    tables = (path for path in sorted(problem.parent.iterdir()) if path.suffix in (".csv", ".geojson"))
    sources = [problem, *(table for table in tables if table.name in text)]
    targets = [out / source.name for source in sources]
    if taken := [target for target in targets if os.path.lexists(target)]:
        raise InputError(f"{taken[0]} already exists; move it away, or name another folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    for source, target in zip(sources, targets, strict=True):
        with target.open("xb") as file:
            file.write(source.read_bytes())
    return targets
