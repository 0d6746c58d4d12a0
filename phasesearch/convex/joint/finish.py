"""Takes tied beams from a scored candidate to a verified design: descend, verify, and add the peaks that broke."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.certification import Finished, Standing, rank
from phasesearch.convex.finish import Allowance
from phasesearch.convex.joint.descent import JointDescent, JointGround
from phasesearch.convex.joint.samples import Sampled
from phasesearch.convex.joint.unknowns import TiedChannels
from phasesearch.problem.constraints.base import LOWER, FieldLimit
from phasesearch.problem.constraints.overshoot import Overshoot
from phasesearch.problem.constraints.ripple import MaxRipple
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.beams.verifier import SetVerifier
from phasesearch.verify.reading import Reading


class Exchange:
    """A descent, with what the verifier has shown that its samples miss.

    Attributes:
        rooms: The dB by which each limit of each beam is drawn in.
    """

    def __init__(
        self,
        ground: JointGround,
        descent: JointDescent,
        verifier: SetVerifier,
        most_room_db: float = tuning.MOST_BACKOFF_DB,
    ) -> None:
        self._most_room_db = most_room_db
        self.descent, self._verifier, self._sampler, problem = descent, verifier, ground.sampler, verifier.problem
        self._peaks: dict[tuple[int, int], np.ndarray] = {}
        self._pinned: set[tuple[int, int]] = set()
        self.rooms: dict[tuple[int, str], float] = defaultdict(float)
        for beam, own in enumerate(problem.each_beam):
            for limit in own.constraints:
                is_ripple = isinstance(limit, MaxRipple)
                self.rooms[beam, limit.name] = tuning.RIPPLE_BACKOFF_DB if is_ripple else tuning.JOINT_ROOM_DB

    def verified(self, weights: np.ndarray) -> Finished:
        weights = self._verifier.written(weights)
        figures = self._verifier.figures(weights, directivity=False, with_yield=False)
        return Finished(weights, figures, Standing.TIED if figures.holds else Standing.FAILS)

    def learn(self, design: Finished, share: float, forgets: bool = False) -> None:
        """Adds its peaks to the samples, and draws each limit in by this `share` of its excess.

        If it `forgets`, the peaks of earlier designs go.
        """
        if forgets:
            self._peaks, self.descent.dips = {}, [each[:0] for each in self.descent.dips]
        problem, figures = self._verifier.problem, design.figures
        assert isinstance(figures, SetFigures)
        samples: list[Sampled] = []
        for beam, readings in enumerate(self._verifier.read(design.weights)):
            is_mended = not (forgets or figures.by_beam[beam].holds) and self._pin(beam, readings)
            for name, margin_db in () if is_mended else figures.by_beam[beam].margins_db.items():
                is_held = name == Overshoot.name and any(each[0] == beam for each in self._pinned)
                wanted_db = 0.0 if is_held else self.rooms[beam, name] + share * max(0.0, -margin_db)
                self.rooms[beam, name] = min(wanted_db, self._most_room_db)
            for state, reading in enumerate(readings if problem.domain.axes else ()):
                peaks = reading.pressing(partial(_least_db, reading, problem.is_book))
                peaks = self._peaks[beam, state] = np.concatenate([self._peaks.get((beam, state), peaks[:0]), peaks])
                samples += self._sampler.at("peaks", range(beam, beam + 1), state, peaks)
                if problem.is_book and not beam:
                    dips = reading.measures.extremes[problem.states[state].form.fields[0], LOWER]
                    near = dips.points[dips.values_db > dips.worst_db - tuning.NEAR_BAND_DB]
                    self.descent.dips[state] = np.concatenate([self.descent.dips[state], near])
        self.descent.rewrite(samples, self.rooms, self._pinned)

    def _pin(self, beam: int, readings: list[Reading]) -> bool:
        """Pins a shaped beam in each state in which it stays under the top of its band. Says if any is new."""
        before, bands = len(self._pinned), self._verifier.problem.each_beam[beam].form.bands
        for state, reading in enumerate(readings if bands and self.descent.evaluations else ()):
            (level_db, ripple_db), own = self.descent.band_db(beam, state), reading.measures
            if level_db - own.gain_db + bands[0].scale * (ripple_db - own.ripple_db) > tuning.JOINT_RAISED_DB:
                self._pinned.add((beam, state))
        return len(self._pinned) > before


def _least_db(reading: Reading, is_book: bool, limit: FieldLimit) -> float:
    """The excess over which a peak becomes a sample."""
    if LOWER in limit.sides and is_book:
        return np.inf
    if limit.scale:
        return -limit.scale * min(float(reading.measures.ripple_db) * tuning.NEAR_RIPPLE_SHARE, tuning.NEAR_BAND_DB)
    return min(0.0, float(limit.excess_db(reading.measures))) - tuning.NEAR_BAND_DB


def finish_set(
    ground: JointGround,
    verifier: SetVerifier,
    channels: np.ndarray,
    allowance: Allowance,
    refine: bool = True,
    stop_at_db: float | None = None,
    ties: TiedChannels | None = None,
) -> Finished:
    """The best design on the way from the roots' channels (R, n). Its figures leave out any `min_yield`.

    A thinned array gives the `ties` of its layout.
    """
    problem, ties = verifier.problem, ties or TiedChannels(verifier.problem)
    descent = JointDescent(ground, ties, ties.unknowns_of(channels))
    exchange, aim, costs_db = Exchange(ground, descent, verifier), problem.aim, [np.inf]
    opening, closing = tuning.BOOK_FINISH_ROUNDS if problem.is_book else tuning.JOINT_FINISH_ROUNDS
    whole_s = ground.step_s * sum(steps for *_, steps in (*opening, *closing))
    share = float(np.clip(tuning.JOINT_FINISH_S / whole_s, tuning.JOINT_LEAST_STEPS_SHARE, 1))
    seen = [exchange.verified(problem.feed.weights(descent.channels))]
    if not problem.is_book:
        exchange.learn(seen[0], 0.0)
    for number, (depth, stiffness, steps) in enumerate([*opening, *closing] * refine, 1 - len(opening)):
        if allowance.is_over or seen[-1].reaches(aim, stop_at_db):
            break
        descent.deepen(depth)
        descent.run(stiffness, int(share * steps))
        if number < 0 or not np.isfinite(descent.x).all():
            continue
        seen.append(design := exchange.verified(problem.feed.weights(descent.channels)))
        over_db = max((each.excess_db for each in design.figures.violations), default=0.0)
        costs_db.append(aim.cost_db(vars(design.figures)))
        moved_db = max(abs(costs_db[-1] - each) for each in (costs_db[-2], descent.promised_db))
        if design.figures.holds and moved_db < aim.step(costs_db[-1], *tuning.JOINT_SETTLED):
            break
        if number >= tuning.JOINT_FIRST_ROOM_ROUND and over_db > tuning.JOINT_HOPELESS_DB:
            break
        exchange.learn(design, float(number >= tuning.JOINT_FIRST_ROOM_ROUND))
    return replace(min(seen, key=lambda each: rank(problem, each.figures)), complete=not allowance.is_over)
