"""A folder that one process writes at a time, and that knows which of its files are ours.

Its record, a JSON file, lists every file before that file is written. Replacing a run therefore removes nothing
of the user's, even after a crash. Files are written in a hidden folder and then renamed into place.
"""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from phasesearch.errors import DISK_FULL, DiskFullError, InputError
from phasesearch.storage.folders import LOCK
from phasesearch.storage.record import COMPARISON_RECORD, RUN_RECORD, json_text, read_record

STAGING = ".phasesearch.partial"
# Long enough for `runs` to finish its look at the lock, or for a killed run's workers to exit.
LOCK_WAIT_S = 1.0

Files = Mapping[str, str | bytes | Path]
"""By name in the folder: the text or bytes to write, or the file to copy."""


class Store:
    """A locked folder. `record["files"]` lists our files by group; `record["cells"]` lists our run folders."""

    def __init__(self, path: Path, record_name: str) -> None:
        self.path, self.record_name = path, record_name
        self.record: dict[str, Any] = {}

    def start(self, record: Mapping[str, Any], inputs: Files, spared: Collection[str] = ()) -> None:
        """Replace whatever an earlier run wrote here, but for the `spared` files, which become the user's.

        The inputs may be among what is replaced, so they are copied first.
        """
        with self.staging("inputs") as stage:
            _write(stage, inputs)
            remove_ours(self.path, spared)
            self.record = {**record, "files": {}}

    def update(self, **changes: Any) -> None:
        """Change the record, on disk too."""
        self.record.update(changes)
        draft = self.path / STAGING / self.record_name
        _write(draft.parent, {draft.name: json_text(self.record)})
        _replace(draft, self.path / self.record_name)

    def publish(self, group: str, files: Files) -> None:
        """Make these files the whole of a group."""
        with self.staging(group) as stage:
            _write(stage, files)

    @contextmanager
    def staging(self, group: str) -> Iterator[Path]:
        """An empty folder. What is written there becomes the whole of a group when the context ends."""
        stage = self.path / STAGING / group
        shutil.rmtree(stage, ignore_errors=True)
        stage.mkdir(parents=True)
        yield stage
        names = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        groups = self.record["files"]
        ours, before = {name for listed in groups.values() for name in listed}, set(groups.get(group, ()))
        for name in set(names) - ours:
            _move_aside(self.path / name)
        self.update(files={**groups, group: sorted(before.union(names))})
        for name in names:
            _replace(stage / name, self.path / name)
        if stale := before.difference(names):
            _remove(self.path, stale)
            self.update(files={**groups, group: names})


@contextmanager
def claim(path: Path, record_name: str, overwrite: bool) -> Iterator[Store]:
    """Lock a folder for a new run. Nothing in it changes before `Store.start`."""
    with _writing(path):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; name a folder for the output")
        is_new = not path.exists()
        if not is_new and not is_busy(path):
            _check_free(path, overwrite)
        path.mkdir(parents=True, exist_ok=True)
        try:
            with _locked(path):
                _check_free(path, overwrite)
                yield Store(path, record_name)
        finally:
            if is_new and not _contents(path) and not is_busy(path):
                shutil.rmtree(path, ignore_errors=True)


@contextmanager
def reopen(path: Path, record_name: str) -> Iterator[Store]:
    """Lock a folder that holds a record, to go on with its work."""
    read_record(path, record_name)
    with _writing(path), _locked(path):
        store = Store(path, record_name)
        store.record = read_record(path, record_name)
        yield store


def is_busy(path: Path) -> bool:
    """Whether a live process is writing the folder."""
    if not (path / LOCK).exists():
        return False
    try:
        with FileLock(path / LOCK, timeout=0):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


def remove_ours(path: Path, spared: Collection[str] = ()) -> None:
    """Remove the files that a run or a comparison lists as its own, and no others."""
    for record_name in (RUN_RECORD, COMPARISON_RECORD):
        try:
            record = read_record(path, record_name)
        except InputError:
            continue
        for name in record.get("cells", ()):
            if _is_inside(path, name) and (path / name).is_dir():
                with _locked(path / name):
                    remove_ours(path / name)
                _remove(path, [f"{name}/{LOCK}"])
        _remove(
            path, [*(name for names in record["files"].values() for name in names if name not in spared), record_name]
        )


def _contents(path: Path) -> list[Path]:
    return [entry for entry in path.iterdir() if entry.name not in (LOCK, STAGING)]


def _check_free(path: Path, overwrite: bool) -> None:
    if _contents(path) and not overwrite:
        is_ours = (path / RUN_RECORD).exists() or (path / COMPARISON_RECORD).exists()
        go_on = f", or go on with it: phasesearch resume {path}" if is_ours else ""
        raise InputError(f"{path} already exists and is not empty; name another folder, or pass --overwrite{go_on}")
    for record_name in (RUN_RECORD, COMPARISON_RECORD):
        if (path / record_name).exists():
            try:
                read_record(path, record_name)
            except InputError as error:
                raise InputError(f"{error}; it cannot be overwritten, so name another folder") from None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = FileLock(path / LOCK, timeout=LOCK_WAIT_S)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path} is in use by another process; wait for it, or name another folder") from None
    try:
        yield
    finally:
        shutil.rmtree(path / STAGING, ignore_errors=True)
        lock.release()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Report the folder's own file errors as bad input, and leave those of a user's strategy alone."""
    try:
        yield
    except OSError as error:
        if error.errno in DISK_FULL:
            has_record = (path / RUN_RECORD).exists() or (path / COMPARISON_RECORD).exists()
            go_on = f"phasesearch resume {path}" if has_record else "start again"
            raise DiskFullError(f"cannot write in {path}: the disk is full; free some space, then {go_on}") from None
        place = Path(str(error.filename or "")).absolute()
        if error.filename and (place.is_relative_to(path.absolute()) or path.absolute().is_relative_to(place)):
            raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
        raise


def _write(folder: Path, files: Files) -> None:
    for name, content in files.items():
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, Path):
            shutil.copyfile(content, target)
        elif isinstance(content, bytes):
            target.write_bytes(content)
        else:
            target.write_text(content, encoding="utf-8", newline="")


def _replace(draft: Path, target: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)


def _move_aside(path: Path) -> None:
    """Keep a file of the user's that has the name of one of ours, as NAME.bak."""
    spare = path
    while os.path.lexists(spare):
        spare = spare.with_name(spare.name + ".bak")
    if spare != path:
        path.rename(spare)


def _is_inside(folder: Path, name: str) -> bool:
    return folder.resolve() in (folder / name).resolve().parents


def _remove(folder: Path, names: Iterable[str]) -> None:
    """Remove files, and the subfolders that this empties."""
    for name in names:
        if _is_inside(folder, name) and not (folder / name).is_dir():
            (folder / name).unlink(missing_ok=True)
            with suppress(OSError):
                for parent in Path(name).parents[:-1]:
                    (folder / parent).rmdir()
