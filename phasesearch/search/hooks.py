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

    def record_design(self, candidate: int, design: dict) -> None:
        """A candidate is refined and certified; `design` is plain JSON data."""

    def parts(self, count: int) -> "list[Journal]":
        """After `begin`: one journal for each group of beams that is searched apart."""
        return [Journal() for _ in range(count)]

    def record_whole(self, evaluations: Sequence[Evaluation]) -> None:
        """The evaluations of all those groups, side by side, in place of any that it had."""

    def past_designs(self) -> dict[int, dict]:
        """What `record_design` was given for each candidate in an earlier run."""
        return {}


class MemoryJournal(Journal):
    """Takes another journal's past to a worker, and brings back what is recorded there."""

    def __init__(self, other: Journal) -> None:
        self._past = other.past_control_points(), list(other.past_evaluations()), other.past_designs()
        self._evaluations: list[Evaluation] = []
        self._designs: dict[int, dict] = {}

    def begin(self, settings: Settings, control_points: np.ndarray) -> None:
        self._beginning = settings, control_points

    def past_control_points(self) -> np.ndarray | None:
        return self._past[0]

    def past_evaluations(self) -> Sequence[Evaluation]:
        return self._past[1]

    def past_designs(self) -> dict[int, dict]:
        return self._past[2]

    def record(self, evaluations: Sequence[Evaluation]) -> None:
        self._evaluations += evaluations

    def record_design(self, candidate: int, design: dict) -> None:
        self._designs[candidate] = design

    def pass_on(self, other: Journal) -> None:
        other.begin(*self._beginning)
        other.record(self._evaluations)
        for candidate, design in self._designs.items():
            other.record_design(candidate, design)


class Progress:
    """Shows a search as it goes."""

    @property
    def is_heard(self) -> bool:
        """Whether a message is worth any work."""
        return type(self).say is not Progress.say

    def say(self, message: str) -> None:
        """One line for the user, such as the size of an exhaustive grid."""

    def update(self, stage: str, done: int, total: int | None, best: float | None) -> None:
        """`stage` is "search", "finish" or "beams". `best` is the best figure so far, which a search estimates."""
