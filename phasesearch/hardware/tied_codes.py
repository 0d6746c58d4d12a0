"""Codes for beams that are tied. Settings are rounded a few at a time, while the rest make up for them.

A beam that follows another has its attenuator codes, and its phase codes plus those of the flip or the steer.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from phasesearch.convex.certification import Finished
from phasesearch.convex.joint.descent import JointDescent
from phasesearch.convex.joint.finish import Exchange
from phasesearch.convex.joint.scorer import JointScorer
from phasesearch.convex.joint.unknowns import TiedChannels
from phasesearch.hardware.code_search import Rounded, merit_of
from phasesearch.hardware.measured import Measured, as_measured
from phasesearch.hardware.set_states import SetStates
from phasesearch.hardware.steps import Steps
from phasesearch.problem.beams import BeamSet
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import PEAK
from phasesearch.verify.beams.verifier import SetVerifier
from phasesearch.verify.verifier import BaseVerifier

_PLANNED_S, _TRIES = 8.0, (3, 30)  # of the reference core; the least and the most roundings
_STAYING_SHARE, _MOST_STAGES = 0.7, 12
_STIFFNESS, _STEPS, _BOOK_DEPTH = 300.0, 40, 2
_SWEEPS, _MOVES = 4, 100  # of single steps, once all are rounded
_ROOM_SHARE, _MOST_ROOM_DB = 0.5, 6.0  # of a limit's excess, by which it is drawn in for the next rounding
_DRIVES_DB = 0.5, 1.0, 2.0, 4.0
_MOST_USEFUL_DRR = 1000.0


class TiedCodes:
    """`best` begins as the plain rounding of some excitations (K, N). Its codes are (K, n, 2), and -1 where off."""

    def __init__(self, problem: BeamSet, steps: Steps, weights: np.ndarray, seed: int) -> None:
        self._rng, self._last_code = np.random.default_rng(seed), steps.top_code + steps.spare_codes
        self._states = SetStates(problem, steps) if isinstance(steps, Measured) else None
        judged_by = as_measured(problem).with_limits(max_drr=None) if self._states else problem
        assert isinstance(judged_by, BeamSet)
        self._verifier, self._backs_off = SetVerifier(judged_by), any(own.backs_off for own in problem.each_beam)
        self._peaks = np.abs(weights).max(axis=1)
        if self._backs_off and not self._states:
            back_off = math.ceil(max(0.0, -20 * math.log10(self._peaks.min())) / steps.step_db - 1e-6)
            steps = replace(steps, top_code=max(0, min(steps.top_code, self._last_code - back_off)))
        self._steps = steps

        def in_range(beam: int, own: Problem) -> Problem:
            is_limited = steps.max_drr < min(_MOST_USEFUL_DRR, own.form.most_spread or np.inf)
            return own.with_limits(max_drr=steps.max_drr) if is_limited and beam in problem.roots else own

        self._searched = problem.with_each(in_range)
        self._ties = TiedChannels(self._searched, for_codes=True)
        x = self._unknowns(weights)
        self.best = self._rounded(
            self._states.nearest(self._wanted(x, self._tops(x))) if self._states else self._codes(x), "solution 1"
        )

    def _unknowns(self, weights: np.ndarray) -> np.ndarray:
        return self._ties.unknowns_of(self._searched.feed.channels(weights[self._ties.roots]))

    def improve(self, designs: Sequence[np.ndarray], deadline: float) -> None:
        """Rounds the designs in turn, at other common phases, with more room under each limit that was broken."""
        scorer, ties = JointScorer(self._searched), self._ties
        descent = JointDescent(scorer.ground, ties, self._unknowns(designs[0]))
        exchange = Exchange(scorer.ground, descent, self._verifier, _MOST_ROOM_DB)
        try_s = scorer.ground.step_s * (_MOST_STAGES * _STEPS + _SWEEPS * _MOVES)
        for _, (number, weights) in zip(range(int(np.clip(_PLANNED_S / try_s, *_TRIES))), cycle(enumerate(designs, 1))):
            if time.time() > deadline:
                break
            turns = np.exp(1j * self._steps.period_rad * self._rng.random((len(weights), 1)))
            descent.restart(self._unknowns(weights * turns))
            if self._states:
                codes = self._choose_gradually(descent, self._states, deadline)
            else:
                self._round_gradually(descent, deadline)
                self._step_singly(descent, deadline)
                codes = self._codes(descent.x)
            found = self._rounded(codes, f"solution {number}")
            self.best = min(self.best, found, key=lambda each: each.merit)
            exchange.learn(Finished(found.weights, found.figures), _ROOM_SHARE, forgets=True)
        if self._states and self._searched.aim.moves == PEAK:
            self._drive_harder(self._states)

    def _drive_harder(self, states: SetStates) -> None:
        """The states' top is what every channel has at every phase. For the most EIRP, most can give more."""
        start = self.best
        made = states.steps.weights(start.codes.clip(0)) * (start.codes[..., 0] >= 0)
        for drive_db in _DRIVES_DB:
            found = self._rounded(states.nearest(made * 10 ** (drive_db / 20)), start.origin)
            self.best = min(self.best, found, key=lambda each: each.merit)

    def _settings(self, x: np.ndarray, is_held: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In steps: the attenuation (tapers, n) under each taper's top (tapers, 1), and the phases (R, n).

        The top is the largest of the amplitudes that are held, if any are.
        """
        amplitudes, phases_rad = self._ties.split(x)
        sizes, fixed = np.abs(amplitudes).clip(1e-30), self._searched.feed.fixed
        held = sizes * (is_held if is_held is not None and is_held.size else 0)
        tops = np.where(held.any(axis=1), held.max(axis=1), sizes.max(axis=1) if fixed is None else sizes[:, fixed])[
            :, None
        ]
        phases_rad = phases_rad + np.pi * (amplitudes < 0)
        return np.log(tops / sizes) / self._steps.sizes[0], tops, phases_rad / self._steps.step_rad

    def _unknowns_at(self, attenuations: np.ndarray, tops: np.ndarray, phases: np.ndarray) -> np.ndarray:
        return self._ties.joined(tops * np.exp(-attenuations * self._steps.sizes[0]), phases * self._steps.step_rad)

    def _round_gradually(self, descent: JointDescent, deadline: float) -> None:
        """The settings that are nearest to a step go first, and of those the strongest."""
        steps, tapers, count = self._steps, self._ties.tapers, self._searched.feed.count
        kinds = np.repeat([0, 1], [tapers * count, len(self._ties.roots) * count])
        for stage in range(_MOST_STAGES + 1):
            if time.time() < deadline:
                descent.deepen(_BOOK_DEPTH)
                descent.run(_STIFFNESS, _STEPS * (1 if stage else 3))
            attenuations, tops, phases = self._settings(descent.x, ~descent.free[: tapers * count].reshape(-1, count))
            strengths = np.exp(-attenuations * steps.sizes[0])
            settings = np.r_[attenuations[:tapers].ravel(), phases.ravel()]
            strengths = np.r_[strengths[:tapers].ravel(), np.broadcast_to(strengths, phases.shape).ravel()]
            left = np.flatnonzero(descent.free & steps.are_stepped[kinds])
            if not len(left):
                return
            order = left[np.argsort(((np.abs(settings - np.rint(settings)) + 0.1) / strengths)[left], kind="stable")]
            chosen = order[: len(left) - int(len(left) * _STAYING_SHARE) * (stage < _MOST_STAGES)]
            if tapers and steps.are_stepped[0]:  # The top of each taper sets its steps.
                chosen = np.r_[chosen, np.arange(tapers) * count + np.abs(attenuations).argmin(axis=1)]
            settings[chosen], descent.free[chosen] = np.rint(settings[chosen]), False
            rows = settings.reshape(-1, count)
            descent.x = self._unknowns_at(rows[:tapers] if tapers else attenuations, tops, rows[tapers:])

    def _tops(self, x: np.ndarray) -> np.ndarray:
        """The amplitude (1 or R, 1) of x that the states' top stands for. A beam that backs off stays under it."""
        assert self._states
        shares = np.minimum(self._peaks / self._states.steps.top, 1) if self._backs_off else np.ones(len(self._peaks))
        tops = np.abs(self._ties.split(x)[0]).max(axis=1, keepdims=True)
        return tops / (shares.min() if len(tops) == 1 else shares[self._ties.roots, None])

    def _wanted(self, x: np.ndarray, tops: np.ndarray) -> np.ndarray:
        """Each beam's channels (K, n), on the states' scale."""
        amplitudes, phases_rad = self._ties.split(x)
        return (amplitudes / tops * np.exp(1j * phases_rad))[self._ties.root_places] * self._ties.factors

    def _choose_gradually(self, descent: JointDescent, states: SetStates, deadline: float) -> np.ndarray:
        """Gives a few channels their states in all the beams at once. What those miss goes into the ties' factors."""
        ties, count = self._ties, self._searched.feed.count
        kept, codes, left = (
            (ties.factors, ties.has_followers),
            np.empty((*ties.factors.shape, 2), np.int64),
            np.arange(count),
        )
        ties.factors, ties.has_followers = ties.factors.copy(), True
        tops = np.empty(0)
        for stage in range(_MOST_STAGES + 1):
            if time.time() < deadline:
                descent.deepen(_BOOK_DEPTH)
                descent.run(_STIFFNESS, _STEPS * (1 if stage else 3))
            tops = tops if len(tops) else self._tops(descent.x)
            wanted = self._wanted(descent.x, tops)[:, left]
            near = states.nearest(wanted, left)
            made = states.steps.weights(near, left)
            order = np.argsort(np.linalg.norm(made - wanted, axis=0) / np.linalg.norm(wanted, axis=0).clip(1e-9) ** 2)
            own = order[: len(left) - int(len(left) * _STAYING_SHARE) * (stage < _MOST_STAGES)]
            codes[:, left[own]], descent.free.reshape(-1, count)[:, left[own]] = near[:, own], False
            ties.factors[:, left[own]] *= np.divide(made, wanted, out=np.ones_like(made), where=wanted != 0)[:, own]
            if not len(left := np.delete(left, own)):
                break
        ties.factors, ties.has_followers = kept
        return codes

    def _step_singly(self, descent: JointDescent, deadline: float) -> None:
        """Takes each step of one setting that lowers the cost. The slopes say which to try first."""
        steps, count = self._steps, self._ties.tapers * self._searched.feed.count
        rad = self._ties.joined(np.ones(count), np.full(len(descent.x) - count, steps.step_rad))
        for _ in range(_SWEEPS):
            if time.time() > deadline:
                return
            descent.deepen(_BOOK_DEPTH)
            descent.run(_STIFFNESS, _STEPS // 2)
            value, slopes = descent.value_at(descent.x)
            downhill = np.where(slopes > 0, -1.0, 1.0)
            changes = np.where(
                np.arange(len(rad)) < count, descent.x * np.expm1(downhill * steps.sizes[0]), downhill * rad
            )
            held = np.flatnonzero(~descent.free)
            for place in held[np.argsort(-np.abs(slopes * np.sign(changes))[held], kind="stable")[:_MOVES]]:
                trial = descent.x.copy()
                trial[place] += changes[place]
                if (tried := descent.value_at(trial)[0]) < value:
                    descent.x, value = trial, tried

    def _codes(self, x: np.ndarray) -> np.ndarray:
        """The nearest ideal ones (K, n, 2)."""
        steps, ties, fixed = self._steps, self._ties, self._searched.feed.fixed
        attenuations, _, phases = self._settings(x)
        codes = np.rint(np.stack(np.broadcast_arrays(attenuations, phases), axis=-1)).astype(np.int64)
        if fixed is not None:
            codes[..., 1] -= codes[:, [fixed], 1]
        codes = codes[ties.root_places]
        codes[..., 1] += np.rint(np.angle(ties.factors) / steps.step_rad).astype(np.int64)
        return steps.in_range(codes)

    def _rounded(self, codes: np.ndarray, origin: str) -> Rounded:
        problem, steps, feed, is_on = self._verifier.problem, self._steps, self._searched.feed, self._ties.factors != 0

        def weights_of() -> np.ndarray:
            channels = steps.weights(codes) * is_on * feed.full_channel
            return problem.by_beam(lambda own, row: own.feed.as_written(row), feed.weights(channels))

        if self._backs_off and not self._states:
            codes[..., 0] += self._back_off_codes(weights_of(), codes[..., 0])[:, None]
        return judged(self._verifier, steps, np.where(is_on[..., None], codes, -1), weights_of(), origin)

    def _back_off_codes(self, weights: np.ndarray, attenuations: np.ndarray) -> np.ndarray:
        """What (K,) is added to all of a beam's attenuators. Beams that share those back off together."""
        problem, pairs = self._verifier.problem, zip(self._verifier.each, weights, strict=True)
        needed_db = np.array([own.needed_back_off_db(row) if own.problem.backs_off else 0.0 for own, row in pairs])
        tapers = self._ties.root_places * (not problem.shares_amplitudes)
        needed_db = np.array([needed_db[tapers == each].max() for each in tapers])
        wanted = np.ceil(needed_db / self._steps.step_db - 1e-6).astype(np.int64)
        return wanted.clip(0, self._last_code - attenuations.max(axis=1))


def judged(
    verifier: BaseVerifier, steps: Steps, codes: np.ndarray, weights: np.ndarray, origin: str, directivity: bool = False
) -> Rounded:
    """Codes (K, n, 2) with their figures. Measured states give excitations of their own in place of these."""
    if isinstance(steps, Measured):
        verifier, weights = steps.realised(verifier, codes, codes[..., 0] >= 0)
    figures = verifier.figures(weights, directivity=directivity)
    return Rounded(codes, weights, figures, origin, merit_of(verifier.problem, figures))
