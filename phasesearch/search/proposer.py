"""The search's side of a strategy: it makes the calls, checks the answers and makes any moves on its behalf."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from phasesearch.errors import StrategyError
from phasesearch.search.blame import as_candidates, blamed
from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.settings import Settings
from phasesearch.search.space import PhaseSpace

_LEAST_ASKED = 8


class Proposer:
    """Starts the strategy. Whatever goes wrong in a plug-in is raised as its StrategyError.

    Attributes:
        planned: The number of candidates of a strategy that can run out.
        caveat: What the strategy has to say of its work on this problem.
        learns: Whether it listens to the scores.
    """

    def __init__(self, strategy: Strategy, name: str, space: PhaseSpace, settings: Settings) -> None:
        self.name, self._strategy, self._kind, self._space = name, strategy, type(strategy), space
        with blamed(name, "in start", self._kind):
            strategy.start(space, np.random.default_rng(settings.seed))
            self.planned, self.caveat = strategy.planned(), strategy.search_caveat()
        if self.planned is not None and not (isinstance(self.planned, Integral | float) and self.planned >= 0):
            raise StrategyError(f'strategy "{name}": planned must return a count or None, not {self.planned!r}')
        self.learns = self._kind.tell is not Strategy.tell
        self._is_given_moves = settings.moves is True and not strategy.makes_own_moves
        self._layouts, self._asked = set[bytes](), 0
        self._rng, self._has_asked = np.random.default_rng([settings.seed, 1]), False

    def ask(self, count: int) -> np.ndarray:
        """Candidates (count, L) as they will be scored."""
        with blamed(self.name, "in ask", self._kind):
            answer = self._strategy.ask(count)
        batch = as_candidates(answer, self._space.size, self.name, self._kind)
        if not (len(batch) or self._has_asked):
            raise StrategyError(f'strategy "{self.name}": ask returned no candidates')
        self._has_asked = True
        batch = self._space.canonical(self._space.reflect(self._rng, batch) if self._is_given_moves else batch)
        if self._space.switches and len(self._layouts) < 2:
            self._layouts |= {row[-self._space.switches :].tobytes() for row in batch}
            self._asked += len(batch)
        return batch

    def about_layouts(self) -> str | None:
        """A warning if a strategy that knows only phases has never moved a switch."""
        if len(self._layouts) != 1 or self._asked < _LEAST_ASKED or self._space.switches < _LEAST_ASKED:
            return None
        return (
            f"all the strategy's candidates had one layout. Their last {self._space.switches} angles are switches, "
            "with 0 for on and pi for off, so small changes to those do nothing; use space.sample or space.nudge"
        )

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        with blamed(self.name, "in tell", self._kind):
            self._strategy.tell(evaluations)
