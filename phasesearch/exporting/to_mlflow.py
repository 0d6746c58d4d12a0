"""Runs as MLflow runs."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.exporting.runs import TrackedRun, storage_url
from phasesearch.process_state import quiet_logger
from phasesearch.storage.log import read_columns

EXPERIMENT = "phasesearch"
ARTIFACTS = ("problem.toml", "result.json", "excitations.csv", "pattern.png", "report.html")
METRICS_PER_CALL = 1000


def export_mlflow(runs: Sequence[TrackedRun], place: str, overwrite: bool) -> None:
    """One MLflow run for each, in the experiment "phasesearch". A SQLite store keeps its artifacts beside it."""
    url = storage_url(place)
    # MLflow reads these when it is imported.
    os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", DO_NOT_TRACK="true")
    try:
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException
    except ImportError:
        raise InputError("this export needs MLflow: pip install 'phasesearch[mlflow]'") from None
    from sqlalchemy.exc import SQLAlchemyError

    with quiet_logger("mlflow"):
        try:
            client = MlflowClient(url)
            experiment = _experiment(client, url)
            earlier = [_exported_before(client, experiment, run) for run in runs]
            for run, copies in zip(runs, earlier, strict=True):
                if copies and not overwrite:
                    raise InputError(f"MLflow already has the run {run.name}; pass --overwrite to replace it")
            for run, copies in zip(runs, earlier, strict=True):
                _log_run(client, experiment, run)
                for run_id in copies:
                    client.delete_run(run_id)
        except (MlflowException, SQLAlchemyError) as error:
            raise InputError(f"MLflow refused the export: {str(error).strip().splitlines()[0]}") from None


def _experiment(client: Any, url: str) -> str:
    if found := client.get_experiment_by_name(EXPERIMENT):
        return found.experiment_id
    database = Path(url.removeprefix("sqlite:///")).absolute()
    beside = database.with_name(f"{database.stem}-artifacts").as_uri() if url.startswith("sqlite:///") else None
    return client.create_experiment(EXPERIMENT, artifact_location=beside)


def _exported_before(client: Any, experiment: str, run: TrackedRun) -> list[str]:
    """A run is known by its start time, problem, strategy and seed, wherever its folder has moved."""
    key = {name: str(run.parameters[name]) for name in ("problem", "strategy", "seed")}
    found = client.search_runs([experiment], f"attributes.start_time = {_start_ms(run)}")
    return [each.info.run_id for each in found if key.items() <= each.data.params.items()]


def _start_ms(run: TrackedRun) -> int:
    return round(run.started.timestamp() * 1000)


def _log_run(client: Any, experiment: str, run: TrackedRun) -> None:
    from mlflow.entities import Metric, Param

    log, start_ms = read_columns(run.folder), _start_ms(run)
    times_ms = (start_ms + 1000 * log["elapsed_seconds"]).astype(int).tolist()
    end_ms = max([start_ms + round(1000 * run.figures.get("seconds", 0)), *times_ms[-1:]])
    # MLflow would store infinity as 1.8e308, which ruins its charts, so failed solves are left out.
    metrics = [
        Metric(name, float(values[step]), times_ms[step], step)
        for name, values in (("score", log["score"]), ("best_score", np.minimum.accumulate(log["score"])))
        for step in np.flatnonzero(np.isfinite(values)).tolist()
    ]
    metrics += [Metric(name, value, end_ms, len(times_ms)) for name, value in run.figures.items()]
    # MLflow keeps every parameter as text, so numbers are metrics too, which it can sort and compare.
    numbers = {name: value for name, value in run.strategy_parameters.items() if isinstance(value, int | float)}
    metrics += [Metric(name, float(value), start_ms, 0) for name, value in numbers.items()]
    run_id = client.create_run(experiment, start_ms, run.labels, run.name).info.run_id
    client.log_batch(run_id, params=[Param(name, str(value)) for name, value in run.parameters.items()])
    for first in range(0, len(metrics), METRICS_PER_CALL):
        client.log_batch(run_id, metrics[first : first + METRICS_PER_CALL])
    for name in ARTIFACTS:
        if (run.folder / name).is_file():
            client.log_artifact(run_id, str(run.folder / name))
    client.set_terminated(run_id, "KILLED" if run.labels["status"] == "unfinished" else "FINISHED", end_ms)
