"""Folders for output, and the plain files of commands that keep no record."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from phasesearch.errors import InputError

RUNS_FOLDER = Path("runs")
LOCK = ".phasesearch.lock"


def refuse_taken(out: Path | None, overwrite: bool) -> None:
    """For commands that write plain files. A run folder has its own check, in `store`."""
    if out is not None and out.exists() and not (out.is_dir() and (overwrite or not any(out.iterdir()))):
        raise InputError(f"{out} already exists; name another folder, or pass --overwrite if it is a folder")


def write_files(folder: Path, texts: Mapping[str, str], numbered: str | None = None) -> list[str]:
    """Writes the files. Gives a warning if older files match the glob `numbered`, since they could pass for new."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="")
    older = sorted(path.name for path in (folder.glob(numbered) if numbered else ()) if path.name not in texts)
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
        with suppress(OSError):
            if [entry.name for entry in folder.iterdir()] == [LOCK]:
                (folder / LOCK).unlink()
            for empty in (folder, *made):
                empty.rmdir()
