"""The journal that keeps a search's work in a run folder."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from phasesearch.convex.scorer import VERSION as SCORER_VERSION
from phasesearch.errors import InputError
from phasesearch.search.hooks import Journal
from phasesearch.search.interface import Evaluation
from phasesearch.search.settings import Settings
from phasesearch.storage import log
from phasesearch.storage.store import Store

PARTS = "beams"  # the folder for the logs of beams that are searched apart
_SAME_SCORE_DB = 1e-4  # A logged score that today's scorer gives too is kept as it is.


class FolderJournal(Journal):
    """Appends to a folder's logs.

    A new run passes `set_up`, which fills the folder. It is called only once the search has accepted the
    problem and the settings, so bad input never costs the run that was there before.
    """

    def __init__(self, store: Store, set_up: Callable[[], None] | None = None) -> None:
        self._store, self._set_up = store, set_up
        self._evaluations = [] if set_up else log.read_evaluations(store.path)
        self._designs = {} if set_up else _read_designs(store.path / log.DESIGNS)
        self.count, self._had_scorer = len(self._evaluations), store.record.get("scorer")

    def begin(self, settings: Settings, control_points: np.ndarray) -> None:
        if self._set_up:
            self._set_up()
            self._store.publish("logs", {log.EVALUATIONS: "", log.DESIGNS: ""})
        for name in (log.EVALUATIONS, log.DESIGNS):
            log.drop_half_line(self._store.path / name)
        scorer = {} if self._evaluations else {"scorer": SCORER_VERSION}
        self._store.update(settings=asdict(settings), state="unfinished", control_points=control_points, **scorer)

    def past_control_points(self) -> np.ndarray | None:
        if not self._evaluations or "control_points" not in self._store.record:
            return None
        try:
            return np.asarray_chkfinite(self._store.record["control_points"], float)
        except (TypeError, ValueError):
            raise InputError(f"{self._store.path / self._store.record_name} is damaged: control_points") from None

    def is_of_another_scorer(self) -> bool:
        return bool(self._evaluations) and self._store.record.get("scorer") != SCORER_VERSION

    def record_rescored(self, evaluations: Sequence[Evaluation]) -> None:
        logged = log.read_columns(self._store.path, as_logged=True)["score"]
        moved = [each for each in evaluations if not np.isclose(each.score, logged[each.index], 0, _SAME_SCORE_DB)]
        self._store.publish("rescored", {log.RESCORED: log.lines(map(log.evaluation_row, moved))})
        self._store.update(scorer=SCORER_VERSION)
        self._evaluations = log.read_evaluations(self._store.path)

    def past_evaluations(self) -> Sequence[Evaluation]:
        return self._evaluations

    def record(self, evaluations: Sequence[Evaluation]) -> None:
        log.append(self._store.path / log.EVALUATIONS, map(log.evaluation_row, evaluations))
        self.count += len(evaluations)

    def past_designs(self) -> dict[int, dict]:
        return self._designs

    def record_design(self, candidate: int, design: dict) -> None:
        log.append(self._store.path / log.DESIGNS, [{"candidate": int(candidate), "design": design}])

    def parts(self, count: int) -> list[Journal]:
        """Logs that another version of the scorer wrote are begun again."""
        folders = [f"{PARTS}/{number:02d}" for number in range(1, count + 1)]
        if PARTS not in self._store.record["files"] or self._had_scorer != SCORER_VERSION:
            self._store.publish(
                PARTS, {f"{each}/{name}": "" for each in folders for name in (log.EVALUATIONS, log.DESIGNS)}
            )
            self._store.update(scorer=SCORER_VERSION)
        return [_PartJournal(self._store.path / each, self) for each in folders]

    def record_whole(self, evaluations: Sequence[Evaluation]) -> None:
        self._store.publish("logs", {log.EVALUATIONS: log.lines(map(log.evaluation_row, evaluations)), log.DESIGNS: ""})


class _PartJournal(Journal):
    """The logs of one group of beams. The `whole` run counts as many evaluations as its longest part."""

    def __init__(self, folder: Path, whole: FolderJournal) -> None:
        self._folder, self._whole = folder, whole
        self._evaluations, self._designs = log.read_evaluations(folder), _read_designs(folder / log.DESIGNS)

    def begin(self, settings: Settings, control_points: np.ndarray) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        for name in (log.EVALUATIONS, log.DESIGNS):
            log.drop_half_line(self._folder / name)

    def past_evaluations(self) -> Sequence[Evaluation]:
        return self._evaluations

    def past_designs(self) -> dict[int, dict]:
        return self._designs

    def record(self, evaluations: Sequence[Evaluation]) -> None:
        log.append(self._folder / log.EVALUATIONS, map(log.evaluation_row, evaluations))
        self._whole.count = max([self._whole.count, *(each.index + 1 for each in evaluations)])

    def record_design(self, candidate: int, design: dict) -> None:
        log.append(self._folder / log.DESIGNS, [{"candidate": int(candidate), "design": design}])


def _read_designs(path: Path) -> dict[int, dict]:
    try:
        return {row["candidate"]: row["design"] for rows in log.read_blocks(path) for row in rows}
    except (KeyError, TypeError):
        raise InputError(f"{path} is damaged; remove it, and resume will refine the finalists again") from None
