"""What a comparison runs: problems by strategies by seeds."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from phasesearch.errors import InputError
from phasesearch.files.suggest import nearest_hint
from phasesearch.jobs.solving import named_strategy
from phasesearch.problem.definition import Problem
from phasesearch.search.interface import Strategy
from phasesearch.search.registry import strategy_names
from phasesearch.search.settings import Settings

CONTROL = "random"
DEFAULT_BUDGET = 200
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
    """Problems by name, and strategies by label. A strategy stays a name where it can, so workers find it anew."""

    problems: dict[str, Problem]
    strategies: dict[str, str | Strategy]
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
        """Seed by seed, so that a slow spell of the machine falls on all strategies alike."""
        problems, strategies = slugs(list(self.problems)), slugs(list(self.strategies))
        return [
            Cell(problem, strategy, seed, f"cells/{problems[problem]}/{strategies[strategy]}/seed-{seed}")
            for seed in range(self.seeds)
            for problem in problems
            for strategy in strategies
        ]


def make_plan(
    problems: Sequence[Problem],
    strategies: Sequence[str | Strategy] | None,
    seeds: int,
    settings: Settings,
    targets_db: Mapping[str, Sequence[float]],
) -> Plan:
    """Check everything that can be checked before the first run. No run stops at the lower bound."""
    names = [problem.name for problem in problems]
    if not names:
        raise InputError("a comparison needs at least one problem")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two problems are named {twice[0]}; give each its own name")
    if isinstance(strategies, str | Strategy):
        strategies = [strategies]
    chosen = labelled(strategy_names() if strategies is None else strategies)
    chosen[CONTROL] = chosen.pop(CONTROL, CONTROL)
    budget = DEFAULT_BUDGET if settings.budget is None and settings.time_limit_s is None else settings.budget
    return Plan(
        problems=dict(zip(names, problems, strict=True)),
        strategies=chosen,
        seeds=seeds,
        settings=replace(settings, budget=budget, use_bound=False),
        targets_db={name: _targets(name, values, names) for name, values in targets_db.items()},
    )


def labelled(strategies: Sequence[str | Strategy]) -> dict[str, str | Strategy]:
    """Strategies by label. Instances that describe themselves alike are numbered."""
    found: dict[str, str | Strategy] = {}
    for strategy in strategies:
        label = name = named_strategy(strategy)[1]
        copies = 1
        while label in found and not isinstance(strategy, str):
            copies += 1
            label = f"{name} #{copies}"
        found[label] = strategy
    return found


def slugs(names: Sequence[str]) -> dict[str, str]:
    """A folder name for each name: safe, and different even where case is ignored."""
    found: dict[str, str] = {}
    for name in names:
        slug = re.sub(r"[^a-z0-9_.]+", "-", name.lower())[:60].strip("-.") or "unnamed"
        while slug in found.values():
            slug += f"-{len(found) + 1}"
        found[name] = slug
    return found


def _targets(name: str, values: Any, problems: list[str]) -> list[float]:
    if name not in problems:
        raise InputError(f"targets_db names {name!r}, which is not compared; {nearest_hint(str(name), problems)}")
    values = values.tolist() if hasattr(values, "tolist") else values
    listed = values if isinstance(values, list | tuple) else [values]
    if not listed or not all(isinstance(value, Real) and math.isfinite(value) for value in listed):
        raise InputError(f"targets_db for {name} must be one or more numbers, in dB, not {values!r}")
    return sorted({float(value) for value in listed}, reverse=True)
