"""What a comparison runs: problems by strategies by seeds."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from phasesearch.comparison.roster import Roster
from phasesearch.errors import InputError
from phasesearch.files.suggest import nearest_hint
from phasesearch.problem.definition import Problem
from phasesearch.search.kits import kit_of
from phasesearch.search.settings import Settings

DEFAULT_BUDGET = 200
DEFAULT_BATCH_SIZE = 32  # One size serves every run, whatever its budget and whenever it joins the study.
MOST_SEEDS = 10_000


@dataclass(frozen=True)
class Cell:
    """One run of a comparison. `folder` is relative to the comparison's."""

    problem: str
    strategy: str
    seed: int
    folder: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The problems and the given targets are by the problems' names."""

    problems: dict[str, Problem]
    roster: Roster
    seeds: int
    settings: Settings
    targets_db: dict[str, list[float]]

    def __post_init__(self) -> None:
        if isinstance(self.seeds, bool) or not isinstance(self.seeds, Integral) or not 1 <= self.seeds <= MOST_SEEDS:
            raise InputError(f"seeds must be a whole number from 1 to {MOST_SEEDS}, not {self.seeds!r}")
        if (self.settings.budget is None) == (self.settings.time_limit_s is None):
            raise InputError(
                "a comparison is at equal evaluations or equal seconds: give budget or time limit, not both"
            )

    def cells(self) -> list[Cell]:
        return cells_of(list(self.problems), self.roster.labels, self.seeds)

    def check_views(self) -> None:
        """Refuse a view that is larger than some problem allows."""
        sizes = [
            self.settings.dimension,
            *(each.own_settings.get("dimension") for each in self.roster.entrants.values()),
        ]
        if largest := max((size for size in sizes if isinstance(size, int)), default=None):
            for problem in self.problems.values():
                if len(problem.apart) == 1:  # Beams that are searched apart each take as much of a view as they can.
                    kit_of(problem, replace(self.settings, dimension=largest)).space()


def cells_of(problems: Sequence[str], labels: Sequence[str], seeds: int) -> list[Cell]:
    """Seed by seed, so that a slow spell of the machine falls on all strategies alike."""
    problem_slugs, label_slugs = slugs(problems), slugs(labels)
    return [
        Cell(problem, label, seed, f"cells/{problem_slugs[problem]}/{label_slugs[label]}/seed-{seed}")
        for seed in range(seeds)
        for problem in problems
        for label in labels
    ]


def make_plan(
    problems: Sequence[Problem],
    roster: Roster,
    seeds: int,
    settings: Settings,
    targets_db: Mapping[str, Sequence[float]],
) -> Plan:
    """Check everything that can be checked before the first run. No run stops at the lower bound."""
    if not problems:
        raise InputError("a comparison needs at least one problem, or a suite")
    named = by_name(problems)
    budget = DEFAULT_BUDGET if settings.budget is None and settings.time_limit_s is None else settings.budget
    plan = Plan(
        problems=named,
        roster=roster,
        seeds=seeds,
        settings=replace(
            settings, budget=budget, batch_size=settings.batch_size or DEFAULT_BATCH_SIZE, use_bound=False
        ),
        targets_db=checked_targets(targets_db, list(named)),
    )
    plan.check_views()
    return plan


def by_name(problems: Iterable[Problem]) -> dict[str, Problem]:
    named: dict[str, Problem] = {}
    for problem in problems:
        if problem.name in named:
            raise InputError(f"two problems are named {problem.name}; give each its own name")
        named[problem.name] = problem
    return named


def slugs(names: Sequence[str]) -> dict[str, str]:
    """A folder name for each name: safe, and different even where case is ignored. Later names move no earlier one."""
    found: dict[str, str] = {}
    for name in names:
        slug = re.sub(r"[^a-z0-9_.]+", "-", name.lower())[:60].strip("-.") or "unnamed"
        while slug in found.values():
            slug += f"-{len(found) + 1}"
        found[name] = slug
    return found


def checked_targets(targets_db: Mapping[str, Any], problems: list[str]) -> dict[str, list[float]]:
    """Each problem's targets, easiest first."""
    return {name: _targets(name, values, problems) for name, values in targets_db.items()}


def _targets(name: str, values: Any, problems: list[str]) -> list[float]:
    if name not in problems:
        raise InputError(f"targets_db names {name!r}, which is not compared; {nearest_hint(str(name), problems)}")
    values = values.tolist() if hasattr(values, "tolist") else values
    listed = values if isinstance(values, list | tuple) else [values]
    if not listed or not all(isinstance(value, Real) and math.isfinite(value) for value in listed):
        raise InputError(f"targets_db for {name} must be one or more numbers, in dB, not {values!r}")
    return sorted({float(value) for value in listed}, reverse=True)
