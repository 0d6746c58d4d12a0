"""Rounds several designs at many common phases, walks on from the best, and keeps the best that the verifier saw."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.convex.mask_rows import MaskRows, Merit
from phasesearch.hardware import annealing
from phasesearch.hardware.code_scale import CodeScale
from phasesearch.hardware.cost import SoftCost
from phasesearch.hardware.gradual import round_gradually
from phasesearch.hardware.measured import Measured
from phasesearch.hardware.shaping import every_choice, roundings
from phasesearch.hardware.steps import Steps
from phasesearch.hardware.tabu import Walk
from phasesearch.problem.definition import Problem
from phasesearch.problem.mask import Reference
from phasesearch.verify.figures import Figures
from phasesearch.verify.reading import Reading
from phasesearch.verify.verifier import Verifier

_STEPS = 2500  # of the walks in all, on the smallest problems
_STEPS_PER_START = 150  # that is, for each gradual rounding
_LEAST_DESIGNS = 3  # that are rounded, however few the steps
_SMALL_WORK = 4000  # rows and channels, past which a step is slower and there are fewer
_WORK_EXPONENT = 0.7
_STEPS_PER_CHECK = 25
_CHANNELS_PER_UNCHECKED_STEP = 40  # The verifier is slow on a large array, so checks are rarer there.
_WALKED_CHANNELS = 320  # in all the starts that are walked from
_ROUNDING_SOFTNESS = 0.25
_WALK_SOFTNESSES = (0.05, 0.12, 0.3)
_EXCESS_WEIGHT = 0.3  # dB of the goal that a dB of violation is worth, in choosing where to start
_RANK_DIGITS = 4  # Starts whose ranks agree to so many are taken for the same.
_MOST_SHAPED_CHANNELS = 64
_SHAPED_STARTS = 2  # for each design
_SHAKE = 0.03  # of the mean amplitude
_UNSHAKEN_START = 2
_VERIFIED_CHOICES = 32  # of the best on the rows, where all are tried
_NEAR_DB, _FAR_DB = 0.3, 3.0  # past a limit


@dataclass(frozen=True, eq=False)
class Rounded:
    """`codes` (n, 2) of the channels, the `weights` (N,) that they give, and where they came from."""

    codes: np.ndarray
    weights: np.ndarray
    figures: Figures
    origin: str
    merit: Merit


class _Start(NamedTuple):
    rank_db: float
    codes: np.ndarray
    origin: str
    cost: SoftCost


def merit_of(problem: Problem, figures: Figures) -> Merit:
    return max((each.excess_db for each in figures.violations), default=0.0), problem.aim.cost_db(vars(figures))


def _rank_db(excess_db: Any, cost_db: Any) -> Any:
    """Of one merit, or of the two parts (B,) of many."""
    return cost_db + _EXCESS_WEIGHT * excess_db


class CodeSearch:
    """Its effort is counted in steps, not seconds, so that a seed fixes its answer unless a deadline cuts it short."""

    def __init__(self, verifier: Verifier, steps: Steps, weights: np.ndarray, origin: str, seed: int) -> None:
        """`best` begins as the plain rounding of `weights` (N,), whose scale sets the `scale` of one that backs off."""
        self.verifier, self.problem, self.rng = verifier, verifier.problem, np.random.default_rng(seed)
        self.scale = (
            CodeScale.of(self.problem, steps, weights) if self.problem.backs_off and steps.is_on_a_grid else None
        )
        self.steps = self.scale.steps if self.scale else steps
        plain, _ = self._verified(self.steps.nearest(self._channels(weights)), origin)
        self.best, self._best_merit_seen = self._backed_off(plain), plain.merit
        self.plain, self.has_tried_all = self.best, False
        self._drive_db = self.scale.level_db if self.scale else None
        if isinstance(steps, Measured):
            self._drive_db = float(field_to_db(steps.top * self.problem.feed.full_channel))
            for top in (1.0, np.nanmax(np.abs(steps.table.gains))):  # A user would round on either of these scales.
                other = self._verified(steps.nearest(self._channels(weights) * top / steps.top), origin)[0]
                self.best = min(self.best, other, key=lambda each: each.merit)

    @property
    def is_far(self) -> bool:
        """Whether the best codes so far break a limit by more than a longer search is likely to mend."""
        return self.best.merit[0] > _FAR_DB

    def improve(self, designs: Mapping[str, np.ndarray], effort: float, deadline: float = np.inf) -> None:
        """Searches from the named designs. Every round has the same steps, shared by the better half of the walks."""
        if time.time() > deadline or self.has_tried_all:
            return
        rows = MaskRows(self.problem, next(iter(designs.values())), self._drive_db)
        count = self.problem.feed.count
        if isinstance(self.steps, Measured) and len(
            chosen := every_choice(rows, self.steps, _VERIFIED_CHOICES, deadline)
        ):
            self.has_tried_all = time.time() < deadline
            for codes in chosen:
                self._offer(rows, codes, "every choice of states")
            return
        total_steps = effort * _STEPS / (1 + (rows.count * len(rows.states) + count) / _SMALL_WORK) ** _WORK_EXPONENT
        tries = max(round(total_steps / _STEPS_PER_START), min(len(designs), _LEAST_DESIGNS))
        starts = []
        if annealing.suits_annealing(self.steps, count):
            starts, tries = self._annealed(rows, *next(iter(designs.items())), effort, deadline), 1
        starts = sorted(starts + self._starts(rows, designs, tries, deadline), key=lambda start: start.rank_db)
        del starts[max(1, _WALKED_CHANNELS // count) :]
        walks = [
            (Walk(start.cost.with_softness(softness), self.steps, start.codes, self.rng), start.origin)
            for _, start, softness in zip(
                range(max(len(starts), len(_WALK_SOFTNESSES))), cycle(starts), cycle(_WALK_SOFTNESSES)
            )
        ]
        rounds = len(walks).bit_length()
        for rounds_left in range(rounds, 0, -1):
            before_db = self.best.merit[0]
            steps, each_s = total_steps / rounds / len(walks), (deadline - time.time()) / rounds_left / len(walks)
            merits = [self._walk(walk, origin, steps, min(deadline, time.time() + each_s)) for walk, origin in walks]
            walks = [walks[index] for index in sorted(range(len(walks)), key=merits.__getitem__)]
            del walks[len(walks) // 2 :]
            if self.is_far and (before_db - self.best.merit[0]) * (rounds_left - 1) < self.best.merit[0] - _FAR_DB:
                break  # At this round's pace, the others would not bring it near.

    def _annealed(
        self, rows: MaskRows, origin: str, weights: np.ndarray, effort: float, deadline: float
    ) -> list[_Start]:
        """At rising prices for the limits, until a walk can mend the rest. Each has a third of the time left."""
        channels, starts = self.steps.aligned(self._channels(weights)), []
        cost = SoftCost(rows, self.steps, channels, annealing.SOFTNESS)
        for price in annealing.PRICES:
            share_s = (deadline - time.time()) / 3
            codes = annealing.anneal(cost.at_price(price), self.steps, channels, effort, time.time() + share_s)
            excess_db, cost_db = self._offer(rows, codes, origin)
            starts.append(_Start(_rank_db(excess_db, cost_db), codes, origin, cost))
            if excess_db < _NEAR_DB or self.is_far:
                break
        return starts

    def _starts(self, rows: MaskRows, designs: Mapping[str, np.ndarray], count: int, deadline: float) -> list[_Start]:
        """Roundings of the designs in turn, best first. They have at most half of the time.

        A design is first turned to lie nearest to the phase codes, and later to any common phase.
        """
        starts: list[_Start] = []
        halfway = (time.time() + deadline) / 2
        for number, (origin, weights) in zip(range(count), cycle(designs.items())):
            if starts and time.time() > halfway:
                break
            channels = self._channels(weights)
            is_shaken = number != _UNSHAKEN_START
            if number < len(designs) or not is_shaken:
                channels = self.steps.aligned(channels)
            else:
                channels = channels * np.exp(self.rng.random(2) @ [-self.steps.sizes[0], 1j * self.steps.period_rad])
            # A real design may be best kept real, or be a saddle, which no descent leaves unless it is shaken.
            if is_shaken:
                channels += self.rng.normal(size=(len(channels), 2)) @ [1, 1j] * _SHAKE * np.abs(channels).mean()
            cost = SoftCost(rows, self.steps, channels, _ROUNDING_SOFTNESS)
            codes = round_gradually(cost, self.steps, channels, deadline)
            merits = rows.merits(rows.measure(self.steps.by_state(codes)))
            starts.append(_Start(_rank_db(*merits)[0], codes, origin, cost))
            if number < len(designs) and len(channels) <= _MOST_SHAPED_CHANNELS:
                tries, *others = roundings(rows, self.steps, channels, self.rng)
                ranks_db, first = np.unique(_rank_db(*others).round(_RANK_DIGITS), return_index=True)
                starts += [
                    _Start(ranks_db[i], tries[first[i]], origin, cost) for i in range(len(first))[:_SHAPED_STARTS]
                ]
        starts = sorted(
            {round(start.rank_db, _RANK_DIGITS): start for start in starts}.values(), key=lambda s: s.rank_db
        )
        self._offer(rows, starts[0].codes, starts[0].origin)
        return starts

    def _walk(self, walk: Walk, origin: str, steps: float, deadline: float) -> Merit:
        """Takes a few steps at a time, and has the best design among them verified if it may be the best of all."""
        merits: list[Merit] = [(np.inf, np.inf)]
        checks = max(1, round(steps / max(_STEPS_PER_CHECK, len(walk.codes) / _CHANNELS_PER_UNCHECKED_STEP)))
        for _ in range(checks):
            if time.time() > deadline:
                break
            found = walk.run(max(_STEPS_PER_CHECK, round(steps / checks)), deadline)
            merit, codes = min(found, key=lambda each: each[0], default=(merits[0], walk.codes))
            walk.rows.narrow_margins()
            merits.append(self._offer(walk.rows, codes, origin) if merit < self._best_merit_seen else merit)
        return min(merits)

    def _offer(self, rows: MaskRows, codes: np.ndarray, origin: str) -> Merit:
        """Verifies the codes, and adds to `rows` the peaks that they missed."""
        rounded, readings = self._verified(codes, origin)
        self.best = min(self.best, self._backed_off(rounded), key=lambda design: design.merit)
        self._best_merit_seen = min(self._best_merit_seen, rounded.merit)
        channels = self.problem.feed.channels(np.array([each.measures.weights for each in readings]))
        rows.add_missed(channels, readings)
        return rounded.merit

    def _verified(self, codes: np.ndarray, origin: str) -> tuple[Rounded, list[Reading]]:
        """From the search's own codes."""
        if self.scale:
            return self._measured(codes + np.array([self.scale.first_code, 0]), origin)
        fixed = self.problem.feed.fixed
        codes = self.steps.in_range(codes - [codes[:, 0].min(), 0 if fixed is None else codes[fixed, 1]])
        return self._measured(codes, origin)

    def _backed_off(self, rounded: Rounded) -> Rounded:
        """With all its attenuators moved together, to the largest scale that holds."""
        if not self.scale:
            return rounded
        back_off_db = self.verifier.needed_back_off_db(rounded.weights)
        codes = self.scale.shifted(rounded.codes, back_off_db)
        is_settled = np.array_equal(codes, rounded.codes) or (back_off_db > 0 and rounded.figures.holds)
        return rounded if is_settled else self._measured(codes, rounded.origin)[0]

    def _measured(self, codes: np.ndarray, origin: str) -> tuple[Rounded, list[Reading]]:
        verifier, feed, weights = self.verifier, self.problem.feed, self.problem.feed.weights(self.steps.weights(codes))
        if isinstance(self.steps, Measured):
            verifier, weights = self.steps.realised(verifier, codes)
        else:
            weights = feed.as_written(weights * self.scale.full) if self.scale else verifier.written(weights)
        readings = verifier.read(weights)
        figures = verifier.figures(weights, readings, directivity=False)
        return Rounded(codes, weights, figures, origin, merit_of(self.problem, figures)), readings

    def _channels(self, weights: np.ndarray) -> np.ndarray:
        channels = self.problem.feed.channels(weights)
        if isinstance(self.steps, Measured) and Reference.EIRP in self.problem.mask.references:
            return channels / max(np.abs(channels).max(), self.steps.top * self.problem.feed.full_channel)
        return self.scale.searched(channels) if self.scale else channels / np.abs(channels).max()
