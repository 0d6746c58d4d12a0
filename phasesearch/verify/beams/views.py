"""A design's beams one by one, for what reads one beam at a time."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.element_gain import element_gain_warnings
from phasesearch.verify.figures import Figures
from phasesearch.verify.unmasked import unmasked_warnings


class OneBeam(NamedTuple):
    """`label` is empty if the problem has no other beam."""

    problem: Problem
    weights: np.ndarray
    figures: Figures
    label: str = ""


def each_design(problem: Problem, weights: np.ndarray, figures: Figures) -> list[OneBeam]:
    """In a book, a beam's gain and EIRP are here its own where its pattern is at the book's level."""
    if not (isinstance(problem, BeamSet) and isinstance(figures, SetFigures)):
        return [OneBeam(problem, weights, figures)]
    beams = zip(problem.each_beam, weights, figures.by_beam, problem.beams, strict=True)
    return [OneBeam(own, row, _at_level(own, row, f) if problem.is_book else f, b.label) for own, row, f, b in beams]


def worst_design(problem: Problem, weights: np.ndarray, figures: Figures) -> OneBeam:
    return each_design(problem, weights, figures)[figures.worst_index if isinstance(figures, SetFigures) else 0]


def _at_level(problem: Problem, weights: np.ndarray, figures: Figures) -> Figures:
    gain_db = figures.level_db - float(field_to_db(np.linalg.norm(weights)))
    full_db = 0.0 if problem.feed.keeps_scale else float(field_to_db(np.abs(weights).max()))
    return replace(
        figures,
        gain_db=gain_db,
        edge_gain_db=gain_db,
        edge_eirp_db=figures.level_db - full_db + problem.feed.amplifier_dbw,
        by_frequency=tuple(_at_level(problem, weights, each) for each in figures.by_frequency),
    )


def pattern_warnings(problem: Problem, weights: np.ndarray, figures: Figures) -> list[str]:
    """About what a design radiates where its mask does not look."""
    return _of_first_beam(unmasked_warnings, each_design(problem, weights, figures))


def gain_warnings(problem: Problem, weights: np.ndarray, figures: Figures) -> list[str]:
    """About an element's gain that is too high to be true."""
    return _of_first_beam(element_gain_warnings, each_design(problem, weights, figures))


def _of_first_beam(look: Callable[[Problem, np.ndarray, Figures], Iterable[str]], beams: list[OneBeam]) -> list[str]:
    """Those of the first beam that has any: the others would mostly repeat them."""
    found = ([f"{each.label}: " * bool(each.label) + text for text in look(*each[:3])] for each in beams)
    return next(filter(None, found), [])
