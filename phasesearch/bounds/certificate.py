"""A proof as it is stored: multipliers on the limits at some points, and the bound that they are said to give."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.text import read_text
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS, Goal

CERTIFICATE_FILE = "certificate.json"
_VERSION = 1
_MOST_BYTES = 64 << 20
_ARRAYS = {"points": 2, "multipliers": 3, "port_multipliers": 1, "line": 2, "extension": 2}  # and their dimensions


def _nothing() -> np.ndarray:
    return np.empty((0, 0))


@dataclass(frozen=True, kw_only=True, eq=False)
class Certificate:
    """No design that holds has a better value of the `goal`'s figure than `bound_db`.

    Attributes:
        points: (M, 2 or 3), in the mask's coordinates.
        multipliers: (frequencies, sides, M), for each side of each limit on the field in turn.
        port_multipliers: For the limits on the excitations' power and amplitudes.
        eigenvalue: For a gain or an EIRP, a number over every eigenvalue of the multipliers' matrix.
        extension: On a large lattice, a function over one period of the array factor that helps to show that.
        line: If the array is seen as a line along a cut, a point of that cut and its direction (2, 2).
    """

    goal: str
    bound_db: float
    method: str
    points: np.ndarray
    multipliers: np.ndarray
    port_multipliers: np.ndarray
    eigenvalue: float = 0.0
    extension: np.ndarray = field(default_factory=_nothing)
    line: np.ndarray = field(default_factory=_nothing)

    @property
    def aim(self) -> Goal:
        return GOALS[self.goal]

    def suits(self, problem: Problem) -> bool:
        """Whether it has a multiplier for each of the problem's limits, and only at points where those count."""
        points, shape = self.points, (len(problem.states), len(problem.form.sides), len(self.points))
        if self.multipliers.shape != shape or points.shape != (len(points), problem.domain.width):
            return False
        return bool(problem.domain.counts(points, problem.mask.listed_points).all())


@dataclass(frozen=True, kw_only=True, eq=False)
class BeamCertificate(Certificate):
    """One about a problem's `beam` alone, counted from 1."""

    beam: int


def certificates_json(certificates: Sequence[Certificate]) -> str:
    entries = [
        {name: value.tolist() if name in _ARRAYS else value for name, value in vars(each).items()}
        for each in certificates
    ]
    return json.dumps({"certificate_version": _VERSION, "certificates": entries}, separators=(",", ":")) + "\n"


def read_certificates(path: Path) -> list[Certificate]:
    text = read_text(path, _MOST_BYTES)
    try:
        document = json.loads(text)
        if document["certificate_version"] != _VERSION:
            raise ValueError("another version of phasesearch wrote it")
        if not (found := [_certificate(entry) for entry in document["certificates"]]):
            raise ValueError("it holds no proof")
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path}: this is no certificate, or a damaged one: {cause}") from None
    return found


def _certificate(entry: dict[str, Any]) -> Certificate:
    values: dict[str, Any] = {name: float(entry[name]) for name in ("bound_db", "eigenvalue")}
    for name, dimensions in _ARRAYS.items():
        array = np.array(entry[name], float)
        values[name] = array if array.size else np.empty((0,) * dimensions)
        if values[name].ndim != dimensions:
            raise ValueError(f"{name} must have {dimensions} dimensions")
    if bad := [name for name, value in values.items() if not np.isfinite(value).all()]:
        raise ValueError(f"{bad[0]} must be finite")
    if entry["goal"] not in GOALS:
        raise ValueError(f"goal must be one of {', '.join(GOALS)}")
    values |= {"beam": int(entry["beam"])} if "beam" in entry else {}
    return (BeamCertificate if "beam" in entry else Certificate)(
        goal=entry["goal"], method=str(entry["method"]), **values
    )
