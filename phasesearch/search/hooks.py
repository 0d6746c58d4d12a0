"""How a search talks to whoever records or shows it. The base classes do nothing."""

from collections.abc import Sequence

import numpy as np

from phasesearch.search.interface import Evaluation
from phasesearch.search.settings import Settings


class Journal:
    """Keeps finished work, and hands it back so that a resumed run need not repeat it."""

    def begin(self, settings: Settings, control_points: np.ndarray) -> None:
        """The run starts, with every default filled in."""

    def past_control_points(self) -> np.ndarray | None:
        """Those of an earlier run, if it recorded them."""
        return None

    def is_of_another_scorer(self) -> bool:
        """Whether the past evaluations' scores cannot be ranked beside new ones."""
        return False

    def record_rescored(self, evaluations: Sequence[Evaluation]) -> None:
        """The past evaluations as today's scorer has them. They stand for the logged ones from now on."""

    def past_evaluations(self) -> Sequence[Evaluation]:
        """What an earlier run of the same problem, strategy and settings recorded, in order."""
        return ()

    def record(self, evaluations: Sequence[Evaluation]) -> None:
        """New evaluations, in order. Past ones are not recorded again."""

    def past_design(self, candidate: int) -> dict | None:
        """What `record_design` was given for this candidate in an earlier run."""
        return None

    def record_design(self, candidate: int, design: dict) -> None:
        """A candidate is refined and certified; `design` is plain JSON data."""


class Progress:
    """Shows a search as it goes."""

    @property
    def is_heard(self) -> bool:
        """Whether a message is worth any work."""
        return type(self).say is not Progress.say

    def say(self, message: str) -> None:
        """One line for the user, such as the size of an exhaustive grid."""

    def update(self, stage: str, done: int, total: int | None, best: float | None) -> None:
        """`stage` is "search" or "finish"; `best` is the goal's best figure so far, which the search only estimates."""
