"""Runs as Optuna studies, which optuna-dashboard opens."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import FrozenTrial, TrialState, create_trial
from sqlalchemy.exc import SQLAlchemyError

from phasesearch.errors import InputError
from phasesearch.exporting.runs import TrackedRun, storage_file, storage_url
from phasesearch.process_state import quiet_logger
from phasesearch.storage.log import read_evaluations


@quiet_logger("optuna")
def export_optuna(runs: Sequence[TrackedRun], place: str, overwrite: bool) -> None:
    """One study for each run, under the run's name, and one trial for each evaluation.

    `place` is a URL, a journal file (*.log), or a SQLite file.
    """
    storage = _open_storage(place)
    taken = set(optuna.get_all_study_names(storage)).intersection(run.name for run in runs)
    if taken and not overwrite:
        raise InputError(f"the storage already has a study named {min(taken)}; pass --overwrite to replace it")
    for run in runs:
        trials = list(_trials(run))
        if run.name in taken:
            optuna.delete_study(study_name=run.name, storage=storage)
        study = optuna.create_study(study_name=run.name, storage=storage, direction="minimize")
        for key, value in (run.parameters | run.figures | run.labels).items():
            study.set_user_attr(key, value)
        study.add_trials(trials)


def _open_storage(place: str) -> BaseStorage:
    if place.endswith(".log") and "://" not in place:
        return JournalStorage(JournalFileBackend(str(storage_file(place, b'{"op_code"', "an Optuna journal"))))
    url = storage_url(place)
    try:
        return RDBStorage(url)
    except (ImportError, RuntimeError, SQLAlchemyError) as error:
        raise InputError(f"cannot open the Optuna storage: {str(error).splitlines()[0]}") from None


def _trials(run: TrackedRun) -> Iterator[FrozenTrial]:
    """The first phase is always 0, so it is no parameter. The others are wrapped into -pi to pi."""
    started = run.started.astimezone().replace(tzinfo=None)
    for evaluation in read_evaluations(run.folder):
        phases = evaluation.phases_rad
        wrapped = np.where(np.abs(phases) <= np.pi, phases, (phases + np.pi) % (2 * np.pi) - np.pi)
        params = {f"phase_{point}_rad": phase for point, phase in enumerate(wrapped[1:].tolist(), 2)}
        circles: dict[str, BaseDistribution] = dict.fromkeys(params, FloatDistribution(-np.pi, np.pi))
        failed = evaluation.outcome == "failed"
        trial = create_trial(
            state=TrialState.FAIL if failed else TrialState.COMPLETE,
            value=None if failed else evaluation.score,
            params=params,
            distributions=circles,
            user_attrs={"outcome": evaluation.outcome},
        )
        trial.datetime_complete = started + timedelta(seconds=evaluation.elapsed_seconds)
        trial.datetime_start = trial.datetime_complete - timedelta(seconds=evaluation.seconds)
        yield trial
