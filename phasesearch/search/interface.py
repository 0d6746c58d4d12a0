"""What a strategy is, and what it is told."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    from phasesearch.search.space import PhaseSpace


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """One scored candidate.

    Attributes:
        index: Its place in the run, from 0.
        phases_rad: The phases (L,) that were asked for, with the first at 0.
        final_phases_rad: The phases (L,) where its short refinement ended.
        score: Lower is better. It estimates the goal in dB (the ripple, by default) from the solver's coarse
            samples, plus a charge for any limit that is not met. It is over 1000 for an infeasible
            candidate, and infinite when the solver failed.
        outcome: "solved", "infeasible" (no excitations have these phases) or "failed" (the solver gave up).
        seconds: The time that scoring it took.
        elapsed_seconds: The run's clock when it was recorded.
        iterations: The solver's iterations.
    """

    index: int
    phases_rad: np.ndarray
    final_phases_rad: np.ndarray
    score: float
    outcome: Literal["solved", "infeasible", "failed"]
    seconds: float = 0.0
    elapsed_seconds: float = 0.0
    iterations: int = 0


class Strategy(ABC):
    """Proposes phases and learns from their scores.

    The loop calls `start` once, then `ask` and `tell` in turn. Draw all randomness from `self.rng`: a seed
    then fixes the run, and resuming can rebuild the strategy's state by telling it the log again.

    Attributes:
        makes_own_moves: Set it if `ask` calls `space.reflect`, so that `moves=True` does not reflect again.
    """

    makes_own_moves = False

    space: "PhaseSpace"
    rng: np.random.Generator

    def start(self, space: "PhaseSpace", rng: np.random.Generator) -> None:
        """Begin a run. Override it, calling this one first, to set up or reset your own state."""
        self.space, self.rng = space, rng

    @abstractmethod
    def ask(self, count: int) -> np.ndarray:
        """Up to `count` candidates, as phases in radians (count, L). None at all ends the search."""

    def tell(self, evaluations: Sequence[Evaluation]) -> None:  # noqa: B027
        """Learn the results of the last `ask`, in its order."""

    def planned(self) -> int | None:
        """After `start`: how many candidates there are in all, if the strategy can run out."""
        return None

    def search_caveat(self) -> str | None:
        """After `start`: a warning for the user, if the strategy cannot do on this problem what its name says."""
        return None
