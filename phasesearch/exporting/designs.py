"""A run folder's excitations, read back for export."""

from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.excitations import read_excitations
from phasesearch.files.problem.load import Functions
from phasesearch.problem.definition import Problem
from phasesearch.storage.inputs import restore
from phasesearch.storage.record import RESULT, RUN_RECORD, read_record
from phasesearch.storage.summary import solution_file

QUANTISED = "quantised.csv"


def read_designs(
    folder: Path, solution: int | None, quantised: bool, patterns: Functions = ()
) -> tuple[Problem, list[np.ndarray], bool]:
    """The problem; every set, or set number `solution`, or the rounded design; and whether they hold."""
    record = read_record(folder, RUN_RECORD)
    if not (folder / RESULT).exists():
        raise InputError(f"{folder} has no excitations yet; finish the run: phasesearch resume {folder}")
    result = read_record(folder, RESULT)
    names, holds = [solution_file(place) for place in range(len(result["solutions"]))], result["holds"]
    if quantised:
        if not (result["hardware"] and (folder / QUANTISED).exists()):
            raise InputError(f"{folder} has no {QUANTISED}; only a finished run of a problem with [hardware] has one")
        names, holds = [QUANTISED], result["hardware"]["holds"]
    elif solution is not None:
        if solution > len(names):
            raise InputError(f"{folder} has {len(names)} different sets, so there is no solution {solution}")
        names = [names[solution - 1]]
    problem = restore(folder, record, use_copies=True, patterns=patterns)
    return (
        problem,
        [read_excitations(folder / name, problem.array.count, beams=problem.beam_names) for name in names],
        holds,
    )
