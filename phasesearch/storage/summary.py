"""A result as plain data: what result.json and `--json` hold."""

import shlex
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from phasesearch.problem.definition import Problem
from phasesearch.search.entrant import Provenance
from phasesearch.search.result import SearchResult
from phasesearch.search.settings import LEAST_POWER
from phasesearch.storage.inputs import START_FILE
from phasesearch.storage.record import FORMAT_VERSION, plain, versions
from phasesearch.storage.result import Result
from phasesearch.verify.ports import port_matches


def result_summary(result: SearchResult) -> dict[str, Any]:
    """The verdict, the best design's figures, every different set, and how the run went, as strict JSON data."""
    hardware, folder = (result.hardware, result.folder) if isinstance(result, Result) else (None, None)
    solutions = [
        {
            "file": solution_file(place) if folder else None,
            **design.figures.as_dict(),
            "certified_by": design.certified_by,
            "uncertified_because": design.uncertified_because,
            "candidate": design.candidate,
            **port_figures(result.problem, design.weights),
        }
        for place, design in enumerate(result.designs)
    ]
    summary = {
        "format_version": FORMAT_VERSION,
        "problem": result.problem.name,
        "goal": result.problem.goal,
        "status": result.status,
        **result.figures.as_dict(),
        "certified_by": result.designs[0].certified_by,
        "uncertified_because": result.designs[0].uncertified_because,
        "gain_scale": result.problem.gain_scale,
        "lower_bound_db": result.lower_bound_db,
        "bound_method": result.bound_method,
        "upper_bound_db": result.upper_bound_db,
        "upper_bound_method": result.upper_bound_method,
        "gap_db": result.gap_db,
        "advice": result.advice,
        "causes": result.causes,
        "warnings": result.warnings,
        "strategy": result.strategy,
        "provenance": provenance.as_record() if (provenance := _provenance(result)) else None,
        "strategy_warnings": result.strategy_warnings,
        "dimension": result.dimension,
        "stop_reason": result.stop_reason,
        "evaluations": len(result.evaluations),
        "outcomes": Counter(evaluation.outcome for evaluation in result.evaluations),
        "best_score": min((evaluation.score for evaluation in result.evaluations), default=None),
        "seconds": result.seconds,
        "settings": asdict(result.settings),
        "versions": versions(),
        "folder": str(folder) if folder else None,
        "command": command(result) if folder else None,
        "control_points": result.control_points,
        "solutions": solutions,
        "hardware": hardware.as_dict() if hardware else None,
    }
    return plain(summary)


def _provenance(result: SearchResult) -> Provenance | None:
    return result.provenance if isinstance(result, Result) else None


def port_figures(problem: Problem, weights: np.ndarray) -> dict[str, Any]:
    """Each port's active impedance, as [re, im], and active VSWR; nothing if the problem has no network.

    Over a band they are of each port's worst frequency, which `port_frequencies_hz` gives. Of several beams, they are
    of each port's worst, which `port_beams` counts from 1.
    """
    if (ports := port_matches(problem, weights)) is None:
        return {}
    return {
        "active_impedance_ohm": np.column_stack([ports.impedance_ohm.real, ports.impedance_ohm.imag]),
        "active_vswr": ports.vswr,
        "port_frequencies_hz": ports.frequencies_hz,
        **({} if ports.beams is None else {"port_beams": ports.beams}),
    }


def solution_file(place: int) -> str:
    """Where a run folder holds `designs[place]`."""
    return f"solutions/{place + 1:02d}.csv"


def command(result: SearchResult) -> str:
    """The command that repeats the run from inside its folder."""
    settings = result.settings
    if settings.formulation == "paper" and settings.paper_point != LEAST_POWER:
        return "phasesearch resume .  # A new run would take another of the paper's feasible points."
    provenance = _provenance(result)
    values = {
        "--strategy": provenance.spec if provenance and provenance.spec else result.strategy,
        "--start": None if result.problem.start is None else START_FILE,
        "--seed": settings.seed,
        "--budget": None if settings.patience else settings.budget,
        "--time-limit": settings.time_limit_s,
        "--stop-at": settings.stop_at_db,
        "--formulation": settings.formulation,
        "--inner": settings.inner,
        "--solutions": settings.solutions,
        "--batch-size": settings.batch_size,
        "--dimension": settings.dimension,
    }
    words = [word for flag, value in values.items() if value is not None for word in (flag, str(value))]
    words += [flag for flag, on in (("--no-refine", settings.refine), ("--no-bound", settings.use_bound)) if not on]
    words += {True: ["--moves"], False: ["--no-moves"], None: []}[settings.moves]
    source = result.problem.source
    remark = "  # Do this in Python, with load_problem(folder, patterns=function)." * bool(
        source and callable(source.patterns)
    )
    return shlex.join(["phasesearch", "solve", "problem.toml", *words]) + remark
