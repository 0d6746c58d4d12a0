"""Options that several commands share."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import click

from phasesearch.errors import InputError
from phasesearch.search.settings import FORMULATIONS, INNER_SOLVERS

RUNS_FOLDER = Path("runs")

budget_option = click.option("--budget", type=int, metavar="N", help="The most candidates to score.")
time_limit_option = click.option(
    "--time-limit", "time_limit_s", type=float, metavar="S", help="Seconds to search, finish and find codes."
)
seed_option = click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Fixes the result (0).")
formulation_option = click.option(
    "--formulation", type=click.Choice(FORMULATIONS), default="front", help="The inner problem (front)."
)
inner_option = click.option(
    "--inner", type=click.Choice(INNER_SOLVERS), default="auto", help="The solver that scores candidates (auto)."
)
no_refine_option = click.option(
    "--no-refine", "refine", flag_value=False, default=True, help="Keep each candidate's phases fixed."
)
batch_size_option = click.option("--batch-size", type=int, metavar="N", help="Candidates asked for at a time.")
workers_option = click.option("--workers", type=int, metavar="N", help="Local processes (the usable cores, up to 8).")
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, in place of --workers.")
out_option = click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="The folder to write (a new one under runs/)."
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace the results that --out already holds.")
quiet_option = click.option("--quiet", is_flag=True, help="Show no progress.")


def refuse_taken(out: Path | None, overwrite: bool) -> None:
    """For commands that write plain files. A run folder has its own check, in study.store."""
    if out is not None and out.exists() and not (out.is_dir() and (overwrite or not any(out.iterdir()))):
        raise InputError(f"{out} already exists; name another folder, or pass --overwrite if it is a folder")


def leftovers(folder: Path, pattern: str, written: Collection[str]) -> list[str]:
    """A warning, if the folder has numbered files that --overwrite did not replace and that could pass for new."""
    older = sorted(path.name for path in folder.glob(pattern) if path.name not in written)
    return [f"{folder} also holds older files: {', '.join(older)}"] if older else []


@contextmanager
def output_folder(out: Path | None, name: str) -> Iterator[Path]:
    """`out`, or else a new runs/NAME or runs/NAME-n, which is removed again if nothing is written to it."""
    if out is not None:
        yield out
        return
    made = [] if RUNS_FOLDER.exists() else [RUNS_FOLDER]
    RUNS_FOLDER.mkdir(exist_ok=True)
    name = name.strip(". ")[:100] or "problem"
    for number in count(1):
        folder = RUNS_FOLDER / (name if number == 1 else f"{name}-{number}")
        with suppress(FileExistsError):
            folder.mkdir()  # making it at once keeps two commands from choosing the same name
            break
    try:
        yield folder
    finally:
        from phasesearch.study.store import LOCK

        with suppress(OSError):
            if [entry.name for entry in folder.iterdir()] == [LOCK]:
                (folder / LOCK).unlink()
            for empty in (folder, *made):
                empty.rmdir()
