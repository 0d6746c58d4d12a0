"""Runs as the exports to experiment trackers see them."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from phasesearch.errors import InputError
from phasesearch.search.entrant import Provenance
from phasesearch.search.specs import Spec
from phasesearch.storage.listing import FIGURES, run_folders
from phasesearch.storage.record import RESULT, RUN_RECORD, plain, read_record

_SQLITE_MAGIC = b"SQLite format 3\0"


@dataclass(frozen=True)
class TrackedRun:
    """`name` is the folder's path from the exported one's parent; `result` is empty until the run writes one."""

    name: str
    folder: Path
    record: dict[str, Any]
    result: dict[str, Any]

    @property
    def started(self) -> datetime:
        return datetime.fromisoformat(self.record["created"])

    @property
    def parameters(self) -> dict[str, Any]:
        named = {"problem": self.record["problem"], "strategy": self.record["strategy"]}
        return named | self.record["settings"] | self.strategy_parameters

    @property
    def strategy_parameters(self) -> dict[str, Any]:
        """Each with its own type. A folder with no provenance knows only those that were typed."""
        known = self._provenance.parameters if self._provenance else Spec.of(self.record["strategy"]).values
        return {f"strategy.{name}": value for name, value in plain(known).items()}

    @property
    def _provenance(self) -> Provenance | None:
        return Provenance.from_record(self.record.get("provenance"), self.folder / RUN_RECORD)

    @property
    def figures(self) -> dict[str, float]:
        names = (*FIGURES, "transition_margin_db", "directivity_db", "lower_bound_db", "upper_bound_db")
        return {name: self.result[name] for name in names if self.result.get(name) is not None}

    @property
    def labels(self) -> dict[str, str]:
        status = self.result["status"] if self.record["state"] == "finished" and self.result else "unfinished"
        versions = {f"version.{name}": version for name, version in self.record["versions"].items()}
        source = {"strategy_name": Spec.of(self.record["strategy"].partition(" #")[0]).name}
        if known := self._provenance:
            source |= {"strategy_version": known.version or "", "strategy_sha256": known.source_sha256}
        return {"status": status, "created": self.record["created"], **source, **versions}


def tracked_runs(top: Path) -> list[TrackedRun]:
    """The run in `top`, or all the runs under it."""
    runs = [
        TrackedRun(
            (top.resolve().name / folder.relative_to(top)).as_posix(),
            folder,
            read_record(folder, RUN_RECORD),
            read_record(folder, RESULT) if (folder / RESULT).exists() else {},
        )
        for folder in run_folders(top)
    ]
    if not runs:
        raise InputError(f"{top} holds no run; `phasesearch runs` lists the runs")
    return runs


def storage_url(place: str) -> str:
    """A URL as it stands, or else that of a SQLite file."""
    if "://" in place:
        return place
    path = storage_file(place, _SQLITE_MAGIC, "a SQLite database")
    if set("?%") & set(str(path)):
        raise InputError(f"{path} has ? or % in it, which a database address cannot hold; name another file with --out")
    return f"sqlite:///{path.as_posix()}"


def storage_file(place: str, magic: bytes, kind: str) -> Path:
    """The absolute path of a file to add to, which must be new or begin with `magic`."""
    path = Path(place).absolute()
    if not path.parent.is_dir():
        raise InputError(f"cannot write {place}: the folder {path.parent} does not exist")
    if path.exists():
        with path.open("rb") as file:
            if file.read(len(magic)) not in (b"", magic):
                raise InputError(f"{place} exists and is not {kind}; name another file with --out")
    return path
