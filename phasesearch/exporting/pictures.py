"""Draws one design of a run again, in the format that is asked for."""

import io
from pathlib import Path

import numpy as np

from phasesearch.errors import InputError
from phasesearch.exporting.excitations import write_export
from phasesearch.problem.definition import Problem
from phasesearch.report.design_charts import charts_of
from phasesearch.report.drawn import Drawn
from phasesearch.report.pattern import write_map, write_pattern
from phasesearch.report.wording import design_verdict
from phasesearch.verify.beams.verifier import verifier_of


def export_picture(problem: Problem, weights: np.ndarray, to: str, path: Path, only_map: bool) -> None:
    if only_map and problem.domain.axes != 2:
        raise InputError("--map needs a mask in two angles, and this one is a cut or in the near field; take it out")
    figures, content = verifier_of(problem).figures(weights), io.BytesIO()
    design, verdict = Drawn(weights, figures), design_verdict(problem, figures)
    (write_map if only_map else write_pattern)(problem, design, charts_of(problem, design), verdict, content, to)
    write_export(path, content.getvalue())
