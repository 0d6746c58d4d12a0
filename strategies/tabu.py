"""Tabu search over basins: hop from the best basins that are not tabu, and keep away from those already seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasesearch.search.interface import Evaluation, Strategy
from phasesearch.search.space import PhaseSpace

_MOST_BASINS = 400
_PARTNERS = 12  # the best basins, towards which a hop may go
_TRIES = 4
_LEADERS, _MOST_EXPLORE_GROWTH = 4, 2
_RELINK_WITH_ROOTS = 0.25  # of `relink`, where reflecting roots is the better move


@dataclass
class _Basin:
    phases_rad: np.ndarray
    score: float
    step_rad: float
    hops: int = 0


@dataclass(kw_only=True)
class Tabu(Strategy):
    """Many starts end in one basin, so basins are made tabu, not points.

    Attributes:
        step_rad: The first size of a hop. It grows when hops fall back into their own basin.
        tenure: A basin drops three places for each `tenure` hops made from it.
        explore: The least share of candidates that are fresh phases. It can double where they do better than hops.
        relink: The share of hops that go towards another good basin.
    """

    makes_own_moves = True
    step_rad: float = 0.4
    tenure: int = 6
    explore: float = 0.4
    relink: float = 0.45

    def __post_init__(self) -> None:
        if not (self.step_rad > 0 and self.tenure >= 1 and 0 <= self.explore <= 1 and 0 <= self.relink <= 1):
            raise ValueError("step_rad must be positive, tenure at least 1, and explore and relink between 0 and 1")

    def start(self, space: PhaseSpace, rng: np.random.Generator) -> None:
        super().start(space, rng)
        self._basins: list[_Basin] = []
        self._origins: list[_Basin | None] = []
        self._wins, self._tries = np.ones(2), np.full(2, float(_LEADERS))  # of hops, and of fresh phases

    def ask(self, count: int) -> np.ndarray:
        basins = self._basins
        self._origins, batch = [None] * count, self.space.sample(self.rng, count)
        is_hop = self.rng.random(count) >= (self._fresh_share() if basins else 1)
        batch[~is_hop] = self.space.reflect(self.rng, batch[~is_hop])
        hops, ranks = np.flatnonzero(is_hop), np.array([3 * (basin.hops // self.tenure) for basin in basins], int)
        ranks += np.arange(len(basins))
        for row in hops:
            self._origins[row] = origin = basins[place := int(ranks.argmin())]
            origin.hops += 1
            ranks[place] += 3 * (origin.hops % self.tenure == 0)
        batch[hops] = self._hops([origin for origin in self._origins if origin])
        return batch

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        basins = self._basins
        is_running, to_beat = bool(basins), basins[:_LEADERS][-1].score if basins else np.inf
        # Each basin's phases are one of these rows: its own so far, or the end of a candidate that has become it.
        ends = np.reshape([evaluation.final_phases_rad for evaluation in evaluations], (-1, self.space.size))
        gaps, rows = (
            self.space.gaps_rad(ends, np.vstack([ends, self._phases(basins)])),
            np.arange(len(basins)) + len(ends),
        )
        for number, (evaluation, origin) in enumerate(zip(evaluations, self._origins, strict=True)):
            if evaluation.outcome == "failed":
                continue
            end, kind, own = evaluation.final_phases_rad, int(origin is None), gaps[number].take(rows)
            self._tries[kind] += is_running
            if not basins or own[place := own.argmin()] == np.inf:
                self._wins[kind] += is_running and evaluation.score < to_beat
                basins.append(_Basin(end, evaluation.score, self.step_rad))
                rows = np.append(rows, number)
                continue
            home = basins[place]
            if evaluation.score < home.score - 0.003 * abs(home.score):  # aspiration: a real gain lifts the tabu
                home.phases_rad, home.score, home.hops, rows[place] = end, evaluation.score, 0, number
            elif origin is not None and home is origin:
                home.step_rad = min(1.2 * home.step_rad, 1.5)
        basins.sort(key=lambda basin: basin.score)
        del basins[_MOST_BASINS:]

    def _fresh_share(self) -> float:
        """Whichever has more often found a new leading basin, a hop or fresh phases, gets more of the candidates."""
        rates = self._wins / self._tries
        return float(np.clip(rates[1] / rates.sum(), self.explore, min(1, _MOST_EXPLORE_GROWTH * self.explore)))

    def _hops(self, origins: list[_Basin]) -> np.ndarray:
        """A start near each origin, and if a few tries find one, clear of every basin that has been seen."""
        space, rng, seen, own = self.space, self.rng, self._phases(self._basins), self._phases(origins)
        starts, steps_rad, left = own.copy(), np.array([origin.step_rad for origin in origins]), np.arange(len(own))
        for _ in range(_TRIES):
            relinks = rng.random(len(left)) < self.relink * (_RELINK_WITH_ROOTS if space.has_roots else 1)
            for row in left[relinks]:
                starts[row] = space.mix(rng, own[row], seen[rng.integers(min(len(seen), _PARTNERS))])
            starts[left[~relinks]] = space.nudge(rng, own[left[~relinks]], steps_rad[left[~relinks]])
            if not len(left := left[~space.are_clear(starts[left], seen)]):
                break
        return starts

    def _phases(self, basins: list[_Basin]) -> np.ndarray:
        return np.reshape([basin.phases_rad for basin in basins], (-1, self.space.size))


STRATEGY = Tabu
