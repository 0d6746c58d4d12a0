"""A problem's copy in a folder, and the hashes that show whether its inputs have changed."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.files.excitations import excitations_csv, read_excitations
from phasesearch.files.problem.load import PROBLEM_FILE, Functions, load_problem, portable_copy
from phasesearch.problem.definition import Problem
from phasesearch.storage.record import RUN_RECORD, read_record
from phasesearch.storage.store import Files

START_FILE = "start.csv"


def snapshot(problem: Problem, folder: Path, in_place: bool = True) -> tuple[Files, dict[str, Any]]:
    """The files to put in `folder`, and the record's fields for them.

    `inputs` has the hashes of what the copy reads: files in the folder by relative name, and large ones
    outside it. `originals` has those of the files that were copied. With `in_place`, the folder's own problem.toml
    is its own copy.
    """
    if problem.source is None:
        raise InputError("only a problem from load_problem or build_problem can be written to a folder")
    start = {} if problem.start is None else {START_FILE: excitations_csv(problem.start)}
    start_hash = {name: hashlib.sha256(str(text).encode()).hexdigest() for name, text in start.items()}
    if in_place and (own := _own_files(problem, folder)):
        paths = (folder / PROBLEM_FILE, *problem.source.input_files)
        inputs = {own.get(path.resolve(), str(path)): _sha256(path) for path in paths}
        return start, {"problem": problem.name, "inputs": inputs | start_hash, "originals": {}}
    text, copies = portable_copy(problem)
    copied = {path.resolve() for path in copies.values() if isinstance(path, Path)}
    hashes = {path: _sha256(path) for path in copied.union(path.resolve() for path in problem.source.input_files)}
    inputs = {PROBLEM_FILE: hashlib.sha256(text.encode()).hexdigest()}
    inputs |= {
        name: hashes[copy.resolve()] if isinstance(copy, Path) else hashlib.sha256(copy).hexdigest()
        for name, copy in copies.items()
    }
    if problem.source.path is not None and problem.source.path.is_file():
        copied.add(problem.source.path.resolve())
    inputs |= {str(path): digest for path, digest in hashes.items() if path not in copied}
    outside = sorted(path for path in copied if not path.is_relative_to(folder.resolve()))
    originals = {str(path): hashes.get(path) or _sha256(path) for path in outside}
    return {PROBLEM_FILE: text, **copies, **start}, {
        "problem": problem.name,
        "inputs": inputs | start_hash,
        "originals": originals,
    }


def spared(problem: Problem, folder: Path) -> set[str]:
    """The files of an earlier run that a new one must leave: those it reads in place, and any that were edited."""
    names = set(_own_files(problem, folder).values())
    with suppress(InputError):
        copies = read_record(folder, RUN_RECORD)["inputs"].items()
        names |= {name for name, digest in copies if (folder / name).is_file() and _sha256(folder / name) != digest}
    return names


def _own_files(problem: Problem, folder: Path) -> dict[Path, str]:
    """If the problem is the folder's own problem.toml: the names of that file and of its inputs in the folder."""
    source, folder = problem.source, folder.resolve()
    if source is None or source.path is None or source.path.resolve() != (folder / PROBLEM_FILE).resolve():
        return {}
    inside = (path for path in (folder / PROBLEM_FILE, *source.input_files) if path.is_relative_to(folder))
    return {path.resolve(): path.relative_to(folder).as_posix() for path in inside}


def restore(folder: Path, record: Mapping[str, Any], *, use_copies: bool, patterns: Functions = ()) -> Problem:
    """The problem of a `snapshot`, if its inputs are as they were. An original that has gone is no obstacle."""
    for name, digest in record["inputs"].items():
        if _sha256(folder / name) != digest:
            raise InputError(f"{folder / name} has changed since the run began; restore it, or start a new run")
    for name, digest in record["originals"].items():
        if not use_copies and Path(name).is_file() and _sha256(Path(name)) != digest:
            raise InputError(
                f"{name} has changed since the run began; start a new run, "
                f"or pass --use-copies to go on with the problem as {folder} holds it"
            )
    problem = load_problem(folder / PROBLEM_FILE, patterns=patterns)
    has_start = START_FILE in record["inputs"]
    start = read_excitations(folder / START_FILE, problem.array.count, beams=problem.beam_names) if has_start else None
    return replace(problem, name=record["problem"], start=start)


def _sha256(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path}, an input of the run, is missing; restore it, or start a new run")
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
