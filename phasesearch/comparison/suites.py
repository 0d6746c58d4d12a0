"""The suites: fixed, versioned sets of problems, with targets from the best known designs."""

import tomllib
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasesearch.errors import InputError
from phasesearch.files.problem.load import load_problem
from phasesearch.files.problem.packaged import suites_folder
from phasesearch.files.suggest import nearest_hint
from phasesearch.search.settings import Settings

if TYPE_CHECKING:
    from phasesearch.problem.definition import Problem

MANIFEST = "_index.toml"


@dataclass(frozen=True, kw_only=True, eq=False)
class Suite:
    """A version of a suite never changes. Figures are in dB and lower is better, so a gain is negated.

    Attributes:
        name: With its version, as in "hard-1".
        budget, batch_size: The candidates for each run and in each batch, unless a comparison gives others.
        best_known_db: By problem, the verified figure of the best known design.
        targets_db: By problem, and then for the measures "inner" and "certified", the targets from the easiest.

    Example:
        >>> suite = phasesearch.load_suite("small-1")
        >>> figures = phasesearch.check(suite.problems["cosecant-22"], suite.best_known_file("cosecant-22"))
        >>> round(figures.ripple_db, 3), round(suite.best_known_db["cosecant-22"], 3)
        (0.145, 0.145)
    """

    name: str
    summary: str
    budget: int
    batch_size: int
    best_known_db: dict[str, float]
    targets_db: dict[str, dict[str, list[float]]]

    @cached_property
    def problems(self) -> dict[str, "Problem"]:
        """By name."""
        return {name: load_problem(suites_folder() / f"{name}.toml") for name in self.targets_db}

    def filled(self, settings: Settings) -> Settings:
        """With the suite's budget, its batch size and one design for each run, where the settings leave those open."""
        budget = None if settings.time_limit_s else self.budget
        return replace(
            settings,
            budget=settings.budget or budget,
            batch_size=settings.batch_size or self.batch_size,
            solutions=settings.solutions or 1,
        )

    def best_known_file(self, problem: str) -> Path:
        """The excitations of a problem's best known design, which `check` reads."""
        return suites_folder() / f"{problem}-best.csv"


def list_suites() -> dict[str, Suite]:
    """Every version of every suite, by name.

    Example:
        >>> phasesearch.list_suites()["hard-1"].budget
        384
    """
    return {
        name: Suite(
            name=name,
            summary=suite["summary"],
            budget=suite["budget"],
            batch_size=suite["batch_size"],
            best_known_db={problem: each["best_known_db"] for problem, each in suite["problems"].items()},
            targets_db={
                problem: {"inner": list(each["inner_targets_db"]), "certified": list(each["targets_db"])}
                for problem, each in suite["problems"].items()
            },
        )
        for name, suite in _manifest().items()
    }


def load_suite(name: str) -> Suite:
    """A suite by its name, such as "hard-1". A name with no version, such as "hard", stands for the newest.

    Example:
        >>> len(phasesearch.load_suite("hard-1").problems)
        7
    """
    suites = list_suites()
    suites |= {full.rpartition("-")[0]: suite for full, suite in suites.items()}
    if not isinstance(name, str) or name not in suites:
        raise InputError(f"there is no suite {name!r}; {nearest_hint(str(name), sorted(suites))}")
    return suites[name]


@cache
def _manifest() -> dict[str, Any]:
    return tomllib.loads((suites_folder() / MANIFEST).read_text(encoding="utf-8"))
