"""Scores a batch of candidates: from the cache, from an earlier run's log, or on the workers."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from phasesearch.antenna.units import wrap_rad
from phasesearch.convex.scorer import Scored
from phasesearch.errors import InputError
from phasesearch.executors.base import Executor
from phasesearch.search import plan
from phasesearch.search.hooks import Journal
from phasesearch.search.interface import Evaluation
from phasesearch.search.kits import Kit
from phasesearch.search.tasks import score_chunk


class Ledger:
    """Every evaluation of a run, in order. A repeated candidate is answered from here and costs no budget.

    Attributes:
        best_scores: The best score after each evaluation.
        departure: The first logged candidate that the strategy did not ask for again on resuming, if any.
        was_rescored: Whether the log was of another scorer, so that its candidates were scored again.
    """

    def __init__(self, kit: Kit, executor: Executor, journal: Journal, started: float) -> None:
        self._kit, self._executor, self._journal = kit, executor, journal
        self.was_rescored = journal.is_of_another_scorer()
        if self.was_rescored:
            journal.record_rescored(self._rescored(journal.past_evaluations()))
            started = time.time()
        self._past = list(journal.past_evaluations())
        self.started = started - (self._past[-1].elapsed_seconds if self._past else 0.0)
        self.evaluations: list[Evaluation] = []
        self.best: Evaluation | None = None
        self.best_scores: list[float] = []
        self.departure: int | None = None
        self._cache: dict[bytes, Evaluation] = {}
        self._takes_images = kit.takes_images

    @property
    def replaying(self) -> bool:
        return len(self.evaluations) < len(self._past)

    @property
    def warnings(self) -> list[str]:
        evaluations, warnings = self.evaluations, []
        if failed := sum(evaluation.outcome == "failed" for evaluation in evaluations):
            warnings.append(f"the solver failed on {failed} of {len(evaluations)} candidates")
        if all(evaluation.outcome == "infeasible" for evaluation in evaluations):
            warnings.append("every candidate was infeasible at its phases; that does not prove the mask impossible")
        if self.was_rescored:
            warnings.append("another version of the scorer wrote the log, so its candidates were scored again")
        elif self.departure is not None:
            warnings.append(
                f"on resuming, the strategy did not ask for logged candidate {self.departure} again: it or a library "
                "has changed, or it draws random numbers of its own; the whole log was kept, "
                "but the seed does not repeat this run"
            )
        return warnings

    def as_logged(self, batch: np.ndarray) -> np.ndarray:
        """The batch, with an earlier run's next candidates in place of its new ones while there are any.

        They are the same unless the strategy has changed, and then the logged work is still kept.
        """
        if not self.replaying:
            return batch
        keys, past = [_key(phases) for phases in batch], self._past[len(self.evaluations) :]
        fresh = {key: phases for key, phases in zip(keys, batch, strict=True) if key not in self._cache}
        for key, logged in zip(list(fresh), past, strict=False):
            self._check_size(logged)
            if self.departure is None and np.abs(wrap_rad(fresh[key] - logged.phases_rad)).max() > 1e-6:
                self.departure = logged.index
            fresh[key] = logged.phases_rad
        return np.reshape([fresh.get(key, phases) for key, phases in zip(keys, batch, strict=True)], batch.shape)

    def lookup(self, batch: np.ndarray) -> list[Evaluation]:
        return [self._cache[key] for phases in batch if (key := _key(phases)) in self._cache]

    def score(self, batch: np.ndarray, most: int, deadline: float) -> Iterator[tuple[Evaluation, np.ndarray | None]]:
        """Yields each new candidate's evaluation, at most `most` of them, with its unknowns if they are at hand.

        The batch must have been through `as_logged`.
        """
        unique = {_key(phases): phases for phases in batch}
        fresh = [phases for key, phases in unique.items() if key not in self._cache][:most]
        first, best = len(self.evaluations), self.best.score if self.best else np.inf
        known, images = self._past[first : first + len(fresh)], [self._mirror_image(phases) for phases in fresh]
        yield from ((self._add(evaluation), None) for evaluation in known)
        if len(known) == len(fresh):
            return
        chunks = plan.chunks(self._kit.scorer, len(known), len(fresh), self._executor.count)
        items = [(np.array([fresh[place] for place in chunk if not images[place]]), deadline, best) for chunk in chunks]
        for chunk, results in zip(chunks, self._executor.map(score_chunk, self._kit, items), strict=True):
            late = time.time() > deadline
            new = [
                (self._evaluation(first + place, fresh[place], scored, seconds), scored.z)
                for place, (scored, seconds) in enumerate(
                    _filled_in(images[chunk.start : chunk.stop], results), chunk.start
                )
                if place >= len(known)
            ]
            if late:  # the last score may be cut short, and is worth keeping only if there is no other
                new = new[:-1] if self.evaluations or len(new) > 1 else new
            self._journal.record([evaluation for evaluation, _ in new])
            for evaluation, z in new:
                yield self._add(evaluation), z
            if late:
                return

    def score_here(self, phases_rad: np.ndarray, deadline: float) -> tuple[Evaluation, np.ndarray | None]:
        """Scores one candidate in this process. It may be cut short, so it stays out of the journal."""
        self._kit.scorer.restart()
        started = time.time()
        scored = self._kit.scorer.score(phases_rad, deadline)
        return self._add(self._evaluation(len(self.evaluations), phases_rad, scored, time.time() - started)), scored.z

    def _mirror_image(self, phases_rad: np.ndarray) -> Scored | None:
        """The score of a candidate whose mirror image has had one, where the two are sure to agree."""
        if not self._takes_images or (image := self._cache.get(_key(-phases_rad))) is None:
            return None
        return Scored(image.outcome, image.score, None, wrap_rad(-image.final_phases_rad), 0)

    def _rescored(self, past: Sequence[Evaluation]) -> list[Evaluation]:
        self._check_size(past[0])
        chunks = plan.chunks(self._kit.scorer, 0, len(past), self._executor.count)
        items = [(np.array([past[place].phases_rad for place in chunk]), np.inf, np.inf) for chunk in chunks]
        scores = (scored for results in self._executor.map(score_chunk, self._kit, items) for scored, _ in results)
        return [
            replace(old, score=new.score, outcome=new.outcome, final_phases_rad=new.final_phases_rad)
            for old, new in zip(past, scores, strict=True)
        ]

    def _check_size(self, logged: Evaluation) -> None:
        if len(logged.phases_rad) != (size := self._kit.scorer.size):
            raise InputError(
                f"the run cannot be resumed: its log has {len(logged.phases_rad)} phases for each candidate, "
                f"and the problem now has {size} control points"
            )

    def _evaluation(self, index: int, phases_rad: np.ndarray, scored: Scored, seconds: float) -> Evaluation:
        return Evaluation(
            index=index,
            phases_rad=phases_rad,
            final_phases_rad=scored.final_phases_rad,
            score=scored.score,
            outcome=scored.outcome,
            seconds=seconds,
            elapsed_seconds=time.time() - self.started,
            iterations=scored.iterations,
        )

    def _add(self, evaluation: Evaluation) -> Evaluation:
        self.evaluations.append(evaluation)
        self._cache[_key(evaluation.phases_rad)] = evaluation
        if self.best is None or evaluation.score < self.best.score:
            self.best = evaluation
        self.best_scores.append(self.best.score)
        return evaluation


def _filled_in(known: Sequence[Scored | None], results: list[tuple[Scored, float]]) -> list[tuple[Scored, float]]:
    """The results in the places of those that are not `known`, as far as they go."""
    rest, merged = iter(results), []
    for each in known:
        if (result := (each, 0.0) if each else next(rest, None)) is None:
            break
        merged.append(result)
    return merged


def _key(phases_rad: np.ndarray) -> bytes:
    return (np.rint(phases_rad * (2**31 / np.pi)).astype(np.int64) % 2**32).tobytes()
