"""Scores one candidate of tied beams: each beam's own convex solve at its phases, then a short joint descent."""

import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.certification import Standing
from phasesearch.convex.effort import Effort
from phasesearch.convex.joint.coverage import Mesh
from phasesearch.convex.joint.descent import JointDescent, JointGround
from phasesearch.convex.joint.samples import Sampler
from phasesearch.convex.joint.tiles import Tiles
from phasesearch.convex.joint.unknowns import TiedChannels
from phasesearch.convex.scorer import BaseScorer, Scored, Scorer
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem


class JointScorer(BaseScorer):
    """A candidate is the phases of each beam that follows none, side by side. A book's is that of its `tiles`.

    Its z is the channels (R, n) of those beams.
    """

    def __init__(
        self,
        problem: BeamSet,
        formulation: str = "front",
        inner: str = "auto",
        refine: bool = True,
        least_power: bool = True,
    ) -> None:
        self.problem, self.goal, self.refine, self.ties = problem, problem.aim, refine, TiedChannels(problem)
        self._options = formulation, inner, refine, None, least_power
        roots = problem.roots[:1] if problem.is_book else problem.roots
        self.roots = [Scorer(problem.each_beam[root], *self._options) for root in roots]
        self.inner, self.has_bands = self.roots[0].inner, bool(problem.mask.shaped)
        self.control_points = np.concatenate([each.control_points for each in self.roots])
        self._meshes = [Mesh(state, len(problem.beams)) for state in problem.states if problem.is_book]
        self.tiles = Tiles(problem, self._meshes[-1]) if problem.is_book else None
        self.size = self.tiles.size if self.tiles else sum(each.size for each in self.roots)
        self.is_rugged = problem.is_book or self.ties.is_polar or any(each.is_rugged for each in self.roots)
        self._least_level = min(-float(np.log(each.model.guard_norm)) for each in self.roots)
        self.ground = self.ground_of(problem, self.roots[0].effort.per_lobe)
        self.effort = self._effort()

    @property
    def never_certified(self) -> Standing:
        return Standing.TIED

    def ground_of(self, problem: BeamSet, per_lobe: float) -> JointGround:
        """For this problem, or one that differs only in its limits."""
        sampler, one = Sampler(problem, per_lobe), self.roots[0].effort
        step_s = tuning.JOINT_FIXED_S + one.gradient_s * sampler.rows / max(one.rows, 1)
        for mesh in self._meshes:
            points = len(mesh.points) + tuning.BOOK_POINTS * len(problem.beams)
            step_s += points * (tuning.BOOK_POINT_S + tuning.BOOK_ENTRY_S * problem.feed.count)
        return JointGround(sampler, self._meshes, self._least_level, step_s)

    @cached_property
    def fine_ground(self) -> JointGround:
        per_lobe = self.effort.finish_per_lobe
        return self.ground if per_lobe == self.effort.per_lobe else self.ground_of(self.problem, per_lobe)

    def _effort(self) -> Effort:
        """Some steps of finishing stand for an interior-point one."""
        first, step_s, beams = self.roots[0].effort, self.ground.step_s, len(self.problem.beams)
        steps = sum(each[-1] for each in self._rounds)
        gradient_s = step_s * steps / tuning.GRADIENT_STEPS + (0 if self.roots[0].starts_plainly else beams * 2e-4)
        return replace(
            first,
            finish_per_lobe=tuning.JOINT_FINISH_PER_LOBE[self.problem.domain.axes],
            gradient_s=gradient_s,
            newton_s=tuning.GRADIENTS_PER_STEP * step_s,
            stiff=False,
            suits_kernel=False,
        )

    @property
    def _rounds(self) -> tuple[tuple[int, float, int], ...]:
        return tuning.BOOK_SCORE_ROUNDS if self.tiles else tuning.JOINT_SCORE_ROUNDS

    def restart(self) -> None:
        for each in self.roots:
            each.restart()

    def figure(self, score: float) -> float:
        return self.goal.figure_of(score)

    def score(self, phases_rad: np.ndarray, deadline: float = np.inf, best: float = np.inf) -> Scored:
        channels = self.start(phases_rad, deadline)
        if not (np.isfinite(channels).all() and channels.any(axis=1).all()):
            return Scored("failed", np.inf, None, phases_rad, 0)
        descent = JointDescent(self.ground, self.ties, self.ties.unknowns_of(channels))
        descent.free &= self.refine
        for depth, stiffness, steps in self._rounds:
            descent.deepen(depth)
            descent.run(stiffness, steps)
            if time.time() > deadline:
                break
        score, channels = descent.estimate_db(), descent.channels[self.ties.roots]
        if not np.isfinite(score):
            return Scored("failed", np.inf, None, phases_rad, descent.evaluations)
        return Scored("solved", score, channels, self.phases_rad(channels, phases_rad), descent.evaluations)

    def phases_rad(self, channels: np.ndarray, asked_rad: np.ndarray) -> np.ndarray:
        """The candidate at which one that was asked for has ended."""
        if self.tiles:
            return self.tiles.ended(asked_rad, channels)
        pairs = zip(self.roots, self.problem.feed.weights(channels), strict=True)
        return np.concatenate([each.control.phases_rad(each.model.unknowns_of(weights)) for each, weights in pairs])

    def start(self, phases_rad: np.ndarray, deadline: float) -> np.ndarray:
        """The roots' channels (R, n) from which a candidate descends."""
        channels = self._start(phases_rad, deadline)
        return self.tiles.scattered(phases_rad, channels) if self.tiles else channels

    def _start(self, phases_rad: np.ndarray, deadline: float) -> np.ndarray:
        if self.tiles and self.roots[0].starts_plainly:
            return self.tiles.spread(phases_rad)
        if self.tiles:
            pairs = [self._on_tile(*each) for each in self.tiles.alone(phases_rad)]
        else:
            ends = np.cumsum([each.size for each in self.roots])
            pairs = list(zip(self.roots, np.split(phases_rad, ends[:-1]), strict=True))
        return self.problem.feed.channels(
            np.array([each.model.weights(each.start(own, deadline)) for each, own in pairs])
        )

    def _on_tile(self, problem: Problem, phases_rad: np.ndarray) -> tuple[Scorer, np.ndarray]:
        """A second polarisation has half of the power, and the opposite front."""
        scorer = Scorer(problem, *self._options)
        return scorer, np.r_[phases_rad, -phases_rad, np.zeros(len(phases_rad) + 1)][: scorer.size]
