"""Where codes lie on the amplifiers' scale, for a design that backs off. The attenuators alone give the back-off."""

import math
from dataclasses import dataclass, replace

import numpy as np

from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.hardware.steps import Steps
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import PEAK

_ROOM_DB = 2.0  # of the attenuators' range, kept for the lobes that rounding raises where back-off costs nothing


@dataclass(frozen=True, kw_only=True)
class CodeScale:
    """The search for codes has `steps`, and its code 0 is the attenuators' `first_code`.

    Attributes:
        full: The amplitude of a channel at the attenuators' own code 0, at which some element has full power.
        is_goal: Whether back-off costs the goal, so that the search starts from a design's own scale.
    """

    steps: Steps
    first_code: int
    full: float
    is_goal: bool

    @classmethod
    def of(cls, problem: Problem, steps: Steps, weights: np.ndarray) -> "CodeScale":
        """For codes near these excitations (N,)."""
        feed, is_goal = problem.feed, problem.aim.moves == PEAK
        full = feed.full_channel
        back_off_db = max(0.0, -float(field_to_db(np.abs(feed.channels(weights)).max() / full)))
        if is_goal:
            first_code = min(round(back_off_db / steps.step_db), steps.spare_codes)
        else:
            last_code = steps.top_code + steps.spare_codes
            first_code = min(math.ceil((back_off_db + _ROOM_DB) / steps.step_db), last_code)
            top_code = min(steps.top_code, last_code - first_code)
            steps = replace(steps, top_code=top_code, spare_codes=last_code - top_code)
        return cls(steps=steps, first_code=first_code, full=full, is_goal=is_goal)

    @property
    def level_db(self) -> float:
        """The true amplitude of a channel at the search's code 0."""
        return float(field_to_db(self.full)) - self.first_code * self.steps.step_db

    def searched(self, channels: np.ndarray) -> np.ndarray:
        """A design's channels (n,) on the search's scale."""
        return channels / max(np.abs(channels).max(), db_to_field(self.level_db) * self.is_goal)

    def shifted(self, codes: np.ndarray, back_off_db: float) -> np.ndarray:
        """The attenuators' own codes (n, 2), moved together by at least this back-off, or as far as they go."""
        room = self.steps.top_code + self.steps.spare_codes - codes[:, 0].max()
        return codes + np.array(
            [np.clip(math.ceil(back_off_db / self.steps.step_db - 1e-6), -codes[:, 0].min(), room), 0]
        )
