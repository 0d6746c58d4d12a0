"""The problems that come with the package."""

import os
from pathlib import Path

from phasesearch.errors import InputError
from phasesearch.files.problem.packaged import builtin_names, builtin_path, packaged_names
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.text import read_text
from phasesearch.problems import JOBS

_EXAMPLE = "example-"


def list_problems() -> dict[str, str]:
    """Each built-in problem's name, and a line about it.

    Example:
        >>> phasesearch.list_problems()["flat-20"]
        'A line of 20 with a flat top and sidelobes 35 dB down.'
    """
    return {name: read_text(builtin_path(name)).partition("\n")[0].lstrip("# ") for name in builtin_names()}


def problems_by_job() -> dict[str, list[str]]:
    """The built-ins' names, with each job's example first. Those for the paper's formulation come last, together."""
    jobs = {job: [_EXAMPLE + job, *names] for job, names in JOBS.items()}
    return jobs | {"paper": [name for name in builtin_names() if name.endswith("-paper")]}


def copy_problem(name: str, out: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy a built-in problem and its tables into a folder, to edit. No file is ever overwritten.

    Args:
        name: A built-in's name, or a job: "line", "satellite", "base-station", "terminal", "radar", "surface" or
            "thinning". A job gives its commented example, as JOB.toml.
        out: The folder, which is made if need be.

    Returns:
        The paths of the copies, the problem's first.

    Example:
        >>> [path.name for path in phasesearch.copy_problem("satellite", "mine")]
        ['satellite.toml', 'geo-island.geojson']
    """
    out = Path(out)
    if name not in JOBS and name not in packaged_names():
        hint = nearest_hint(name, [*JOBS, *builtin_names()], len(JOBS))
        raise InputError(f"there is no built-in problem or job {name!r}; {hint}")
    problem = builtin_path(_EXAMPLE + name if name in JOBS else name)
    text = problem.read_text(encoding="utf-8")
    tables = [path for path in sorted(problem.parent.iterdir()) if path.suffix in (".csv", ".geojson")]
    sources = [problem, *(table for table in tables if table.name in text)]
    targets = [out / f"{name}.toml", *(out / source.name for source in sources[1:])]
    if taken := [target for target in targets if os.path.lexists(target)]:
        raise InputError(f"{taken[0]} already exists; move it away, or name another folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    for source, target in zip(sources, targets, strict=True):
        with target.open("xb") as file:
            file.write(source.read_bytes())
    return targets
