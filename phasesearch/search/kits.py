"""What a search needs of one kind of problem: its scorer, its space, and its way to finish a design."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasesearch.convex.certification import Finished, Standing
from phasesearch.convex.finish import Allowance, finish
from phasesearch.convex.joint.finish import finish_set
from phasesearch.convex.joint.scorer import JointScorer
from phasesearch.convex.scorer import BaseScorer, Scorer
from phasesearch.convex.thinning.scorers import LayoutScorer, layout_scorer
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem, plainest
from phasesearch.search import plan
from phasesearch.search.messages import about_model
from phasesearch.search.result import Design
from phasesearch.search.roots import Roots, Spread
from phasesearch.search.settings import LEAST_POWER, Settings
from phasesearch.search.space import Part, PhaseSpace
from phasesearch.search.switches import Switches
from phasesearch.search.tiling import Tiling
from phasesearch.search.yielding import finish_for_yield, finish_set_for_yield, searched_problem
from phasesearch.verify.beams.verifier import SetVerifier, verifier_of
from phasesearch.verify.beams.views import each_design
from phasesearch.verify.verifier import BaseVerifier, Verifier


class Start(NamedTuple):
    """What a design is finished from: the unknowns `z`, or if those were not kept the candidate's phases.

    One that is `for_limits` is finished for its limits alone, and then for the goal from there.
    """

    phases_rad: np.ndarray
    z: np.ndarray | None
    allowance: Allowance
    for_limits: bool = False


@dataclass(frozen=True, eq=False)
class Kit(ABC):
    """What a worker keeps between tasks. Only the problem and the settings travel; the rest is rebuilt."""

    problem: Problem
    settings: Settings
    may_compile: bool = True

    @cached_property
    @abstractmethod
    def scorer(self) -> BaseScorer: ...

    @cached_property
    @abstractmethod
    def verifier(self) -> BaseVerifier: ...

    @abstractmethod
    def space(self, spread: Spread | None = None) -> PhaseSpace:
        """`spread` shares the reflection of roots among workers."""

    @abstractmethod
    def start_at(self, weights: np.ndarray, allowance: Allowance) -> Start | None:
        """None if the feed can make nothing like these excitations."""

    @abstractmethod
    def finish(self, z: np.ndarray, phases_rad: np.ndarray, allowance: Allowance) -> Finished: ...

    @abstractmethod
    def warnings(self, best: Design) -> list[str]:
        """Those that need the solver's model."""

    @property
    def takes_images(self) -> bool:
        """Whether a candidate and its mirror image are sure to have one score."""
        return False

    @cached_property
    def holding(self) -> "Kit":
        """The kit of the same limits, under the goal that serves only to meet them."""
        return replace(self, problem=plainest(self.problem), settings=replace(self.settings, stop_at_db=None))

    def __reduce__(self) -> tuple[type, tuple[Problem, Settings, bool]]:
        return type(self), (self.problem, self.settings, self.may_compile)


def kit_of(problem: Problem, settings: Settings) -> Kit:
    """Any beams of the problem must all be tied to one another."""
    assert len(problem.apart) == 1
    if problem.feed.thinning:
        return LayoutKit(problem, settings)
    return (JointKit if isinstance(problem, BeamSet) else SolverKit)(problem, settings)


class SolverKit(Kit):
    """That of one beam."""

    @cached_property
    def scorer(self) -> Scorer:
        settings = self.settings
        return Scorer(
            searched_problem(self.problem),
            settings.formulation,
            settings.inner,
            settings.refine,
            settings.stop_at_db,
            settings.paper_point == LEAST_POWER,
            self.may_compile,
        )

    @cached_property
    def verifier(self) -> Verifier:
        return Verifier(self.problem)

    @cached_property
    def roots(self) -> Roots | None:
        return Roots.of(self.scorer)

    def space(self, spread: Spread | None = None) -> PhaseSpace:
        return plan.phase_space(self.scorer, self.settings, spread)

    def start_at(self, weights: np.ndarray, allowance: Allowance) -> Start | None:
        if not (z := self.scorer.model.unknowns_of(weights)).any():
            return None
        z = self.scorer.program.at_level(z)
        return Start(self.scorer.control.phases_rad(z), z, allowance)

    def finish(self, z: np.ndarray, phases_rad: np.ndarray, allowance: Allowance) -> Finished:
        if self.problem.min_yield:
            return finish_for_yield(self.scorer, self.verifier, self.settings, z, phases_rad, allowance)
        return finish(self.scorer, self.verifier, z, phases_rad, self.settings.stop_at_db, allowance)

    def warnings(self, best: Design) -> list[str]:
        return about_model(self.scorer.model, best.figures)

    @property
    def takes_images(self) -> bool:
        return self.scorer.batches_paper and not self.scorer.model.is_rugged and plan.is_mirrored(self.scorer)


class JointKit(Kit):
    """That of beams that are tied."""

    problem: BeamSet

    @cached_property
    def scorer(self) -> JointScorer:
        own = self.settings
        return JointScorer(self.problem, own.formulation, own.inner, own.refine, own.paper_point == LEAST_POWER)

    @cached_property
    def verifier(self) -> SetVerifier:
        return SetVerifier(self.problem)

    def space(self, spread: Spread | None = None) -> PhaseSpace:
        return plan.space_of(self.problem, _parts_of(self.scorer, self.settings), self.settings)

    def start_at(self, weights: np.ndarray, allowance: Allowance) -> Start | None:
        return _start_at_roots(self, weights[self.problem.roots], allowance)

    def finish(self, z: np.ndarray, phases_rad: np.ndarray, allowance: Allowance) -> Finished:
        if self.problem.min_yield:
            return finish_set_for_yield(self.scorer, self.verifier, self.settings, z, allowance)
        return finish_set(
            self.scorer.fine_ground, self.verifier, z, allowance, self.settings.refine, self.settings.stop_at_db
        )

    def warnings(self, best: Design) -> list[str]:
        problem, designs = self.problem, each_design(self.problem, best.weights, best.figures)
        roots = zip(() if problem.is_book else problem.roots, self.scorer.roots, strict=False)
        return [
            f"{problem.beams[root].label}: {text}"
            for root, own in roots
            for text in about_model(own.model, designs[root].figures)
        ]


class LayoutKit(Kit):
    """That of a thinned array, of one beam or several."""

    @cached_property
    def scorer(self) -> LayoutScorer:
        return layout_scorer(self.problem, self.settings.formulation, self.settings.inner, self.settings.refine)

    @cached_property
    def verifier(self) -> BaseVerifier:
        return verifier_of(self.problem)

    @cached_property
    def _aimed_verifier(self) -> SetVerifier:
        return SetVerifier(self.scorer.aimed)

    def space(self, spread: Spread | None = None) -> PhaseSpace:
        fronts = _parts_of(self.scorer.fronts, self.settings) if self.scorer.fronts else []
        space = plan.space_of(self.problem, [*fronts, Switches(self.scorer.sites)], self.settings)
        space.switches = self.scorer.sites.count
        return space

    def start_at(self, weights: np.ndarray, allowance: Allowance) -> Start | None:
        return _start_at_roots(self, np.atleast_2d(weights)[self.scorer.aimed.roots], allowance)

    def finish(self, z: np.ndarray, phases_rad: np.ndarray, allowance: Allowance) -> Finished:
        found = self.scorer.finish(z, self._aimed_verifier, allowance)
        weights = self.verifier.written(found.weights.reshape(self.problem.weights_shape))
        figures = self.verifier.figures(weights, directivity=False)
        return replace(
            found, weights=weights, figures=figures, standing=found.standing if figures.holds else Standing.FAILS
        )

    def warnings(self, best: Design) -> list[str]:
        return []


def _start_at_roots(kit: Kit, weights: np.ndarray, allowance: Allowance) -> Start | None:
    """From the excitations (R, N) of the beams that follow none. A joint finish needs no phases."""
    channels = kit.problem.feed.channels(weights)
    return Start(np.zeros(kit.scorer.size), channels, allowance) if channels.any(axis=1).all() else None


def _parts_of(scorer: JointScorer, settings: Settings) -> list[Part]:
    if scorer.tiles:
        return [Tiling(scorer.tiles, scorer.problem.control.phase_steps)]
    return [part for each in scorer.roots for part in plan.phase_space(each, replace(settings, dimension=None)).parts]
