"""Fits anyone's excitations to phase shifters and attenuators."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.files.problem.load import as_problem, read_hardware
from phasesearch.hardware.outcome import HardwareOutcome, assess
from phasesearch.jobs.checking import checked
from phasesearch.problem.definition import Problem
from phasesearch.problem.settings import Hardware
from phasesearch.storage.folders import refuse_taken, write_files
from phasesearch.storage.record import json_text

SUMMARY_FILE = "hardware.json"


def quantise(
    problem: Problem | str | os.PathLike[str],
    *excitations: Any,
    phase_bits: int | None = None,
    attenuator_step_db: float | None = None,
    attenuator_range_db: float | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> HardwareOutcome:
    """Search for integer codes that still meet the mask.

    Args:
        excitations: One or more designs to start from, the best first, each as for `check`.
        phase_bits, attenuator_step_db, attenuator_range_db: In place of the keys of the problem's [hardware],
            and of any measured states.
        out: A folder for codes.csv, quantised.csv and hardware.json. By default nothing is written.

    Returns:
        `holds`, the `warnings`, and in `quantised` the attenuator and phase `codes` (N, 2), their complex
        `weights` (N,) and their `figures`.

    Example:
        >>> problem = phasesearch.build_problem(array={"count": 4, "spacing": 0.5}, coverage=[{"u": [0.5, 0.5]}])
        >>> steered = np.exp(-0.5j * np.pi * np.arange(4))
        >>> codes = phasesearch.quantise(problem, steered, phase_bits=2, attenuator_range_db=0).quantised.codes
        >>> (np.diff(codes[:, 1]) % 4).tolist()
        [3, 3, 3]

    Method:
        Rounding at several common phases, and then a tabu search over the codes. See docs/hardware.md.
    """
    refuse_taken(None if out is None else Path(out), overwrite)
    problem = as_problem(problem)
    given = {
        "phase_bits": phase_bits,
        "attenuator_step_db": attenuator_step_db,
        "attenuator_range_db": attenuator_range_db,
    }
    given = {key: value for key, value in given.items() if value is not None}
    if not (given or problem.hardware):
        raise InputError(
            f"{problem.name} has no [hardware] table; add one, or pass --phase-bits and --attenuator-step-db"
        )
    if not excitations:
        raise InputError("give the excitations to round, as numbers or as the path of a table")
    designs, measured = zip(*(checked(problem, each) for each in excitations), strict=True)
    steps = {key: value for key, value in vars(read_hardware(given)).items() if key in given}
    hardware = replace(problem.hardware or Hardware(), **steps, **({"states": None} if steps else {}))
    outcome = assess(replace(problem, hardware=hardware), designs, seed)
    assert outcome
    outcome = replace(outcome, warnings=tuple(dict.fromkeys(text for figures in measured for text in figures.warnings)))
    if out is not None:
        write_files(Path(out), {**outcome.files(), SUMMARY_FILE: json_text(rounding_summary(problem, outcome))})
    return outcome


def rounding_summary(problem: Problem, outcome: HardwareOutcome) -> dict[str, Any]:
    return {"problem": problem.name, "warnings": outcome.warnings, **outcome.as_dict()}
