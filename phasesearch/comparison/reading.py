"""Reads a comparison from its folder as far as it has got. Nothing is run, and no plug-in is imported."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from phasesearch.comparison import stats
from phasesearch.comparison.cell import CellRun, read_cell, scorer_of_finished
from phasesearch.comparison.plan import cells_of, slugs
from phasesearch.comparison.roster import CONTROL, Roster
from phasesearch.comparison.samples import counted, grouped, names_in, whole_block
from phasesearch.comparison.tables import Comparison, tabulate
from phasesearch.comparison.targets import goal_of, targets_in_use
from phasesearch.errors import InputError
from phasesearch.jobs.interruption import how_to_go_on
from phasesearch.jobs.solving import settings_in
from phasesearch.problem.goals import GOALS
from phasesearch.report.wording import listed
from phasesearch.storage.record import COMPARISON_RECORD, RUN_RECORD, is_comparison, read_record

_STRATEGY_COLUMNS = ["strategy", "parameters", "version", "source_sha256", "source_file", "superseded"]


def read_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """The tables of a comparison, from the runs that have finished so far. It may still be running.

    Raises:
        InputError: The folder holds no comparison, or none of its runs has finished.

    Example:
        >>> _ = phasesearch.compare(["flat-13-narrow"], ["tabu"], seeds=1, budget=4, solutions=1, out="study")
        >>> len(phasesearch.read_comparison("study").cells)
        2

    Method:
        As for `compare`.
    """
    return Study.at(Path(folder)).comparison


class Study:
    """A comparison's record, and those of its `runs` that have ended. `missing` counts the others."""

    def __init__(self, folder: Path, record: Mapping[str, Any]) -> None:
        self.folder, self.record, place = folder, record, folder / COMPARISON_RECORD
        self.roster, settings = Roster.from_record(record, place), settings_in(record, place)
        self.problems = [entry["problem"] for entry in record["problems"]]
        cells, crashes = cells_of(self.problems, self.roster.labels, record["seeds"]), record.get("crashes", {})
        scorers = {cell: scorer_of_finished(folder, cell, settings) for cell in cells}
        # The scores of two scorers cannot be ranked together.
        newest = max((version for version in scorers.values() if version is not None), default=-1)
        ended = {cell for cell in cells if cell.folder in crashes or scorers[cell] == newest}
        self.missing = sum(cell not in ended and cell.strategy not in self.roster.retired for cell in cells)
        in_order = sorted(cells, key=lambda cell: (self.problems.index(cell.problem), *self._place_of(cell.strategy)))
        self.runs = [read_cell(folder, cell, crashes.get(cell.folder)) for cell in in_order if cell in ended]

    @classmethod
    def at(cls, folder: Path) -> "Study":
        if (folder / RUN_RECORD).exists() and not is_comparison(folder):
            raise InputError(f"{folder} is one run, not a comparison")
        return cls(folder, read_record(folder, COMPARISON_RECORD))

    @cached_property
    def comparison(self) -> Comparison:
        if not self.runs:
            raise InputError(f"no run of {self.folder} has finished yet. {how_to_go_on(self.folder)}")
        found = tabulate(self.folder, self.runs, targets_in_use(self.record, self.runs))
        so_far = f"So far, with {self.missing} of the runs still to do: " * bool(self.missing)
        return replace(
            found,
            strategies=pd.DataFrame(self._strategy_rows(), columns=_STRATEGY_COLUMNS),
            conclusion=so_far + found.conclusion[0].lower() + found.conclusion[1:] if so_far else found.conclusion,
            warnings=(*self._about_gaps(), *self._about_edits(), *self._about_runs(), *self._about_targets()),
        )

    @cached_property
    def facts(self) -> dict[str, Any]:
        """What pages and exports say beside the tables. `goals` and `slugs` are of the problems that have results."""
        (problems, strategies), names = whole_block(groups := grouped(self.runs)), names_in(groups)[0]
        return {key: self.record[key] for key in ("created", "versions", "settings", "seeds", "targets_db")} | {
            "suite": self.record.get("suite"),
            "conclusion": self.comparison.conclusion,
            "warnings": self.comparison.warnings,
            "goals": {name: goal_of(self._runs_on(name)) for name in names},
            "slugs": {name: slug for name, slug in slugs(self.problems).items() if name in names},
            "ranked_problems": len(problems),
            "critical_difference": stats.critical_difference(len(strategies), len(problems)),
        }

    def _place_of(self, label: str) -> tuple[bool, int]:
        return label == CONTROL, self.roster.labels.index(label)

    def _runs_on(self, problem: str) -> list[CellRun]:
        return [run for run in self.runs if run.cell.problem == problem]

    def _strategy_rows(self) -> Iterator[tuple]:
        for label in sorted(self.roster.labels, key=self._place_of):
            known = self.roster.provenance.get(label)
            facts = (
                (json.dumps(known.parameters), known.version, known.source_sha256, known.source_file) if known else ()
            )
            yield label, *(facts or [None] * 4), label in self.roster.retired

    def _about_gaps(self) -> Iterator[str]:
        if self.missing:
            yield f"the tables hold only the runs that have ended. {how_to_go_on(self.folder)}"
        groups = grouped(self.runs)
        sides = zip(names_in(groups), whole_block(groups), strict=True)
        if left_out := [name for every, kept in sides for name in every if name not in kept]:
            yield f"some runs are missing, so the mean ranks and the ECDF leave out {listed(left_out)}"
        if errors := [run.error for run in self.runs if run.error is not None]:
            yield f"{len(errors)} of {len(self.runs)} runs crashed; cells.csv has the errors. The first: {errors[0]}"

    def _about_edits(self) -> Iterator[str]:
        provenance = self.roster.provenance
        for label, first in self.roster.edits.items():
            yield (
                f"the strategy {first} has changed: {provenance[label].changes_since(provenance.get(first))}; "
                f"the two are kept apart, as {first} before the change and {label} after it"
            )
        if unseen := [label for label in self.roster.retired if all(run.cell.strategy != label for run in self.runs)]:
            yield f"the tables leave out {listed(unseen)}, whose runs were made under another limit or scorer"
        if len(versions := sorted({run.version for run in self.runs if run.version})) > 1:
            yield f"the runs were begun by phasesearch {listed(versions)}, whose strategies and speeds may differ"
        unhashed = {run.cell.strategy for run in self.runs if run.error is None and not run.has_provenance}
        for label in (label for label, known in provenance.items() if known.is_plug_in and label in unhashed):
            yield f"early runs of {label} recorded no hash of its source, so they are taken to be of the same plug-in"

    def _about_runs(self) -> Iterator[str]:
        """Each thing that is said, with the strategies that it is said of on the same problems."""
        problems: dict[tuple[str, str], list[str]] = defaultdict(list)
        for (problem, strategy), runs in grouped(self.runs).items():
            for text in dict.fromkeys([*(text for run in runs for text in run.warnings), *_sameness(runs)]):
                problems[text, strategy].append(problem)
        strategies: dict[tuple[str, str], list[str]] = defaultdict(list)
        for (text, strategy), names in problems.items():
            strategies[text, "every problem" if 1 < len(names) == len(self.problems) else listed(names)].append(
                strategy
            )
        return (f"{listed(names)}, on {where}: {text}" for (text, where), names in strategies.items())

    def _about_targets(self) -> Iterator[str]:
        for name, targets_db in self.record["targets_db"].items():
            goal, runs = GOALS[goal_of(self._runs_on(name))], self._runs_on(name)
            if goal.is_maximised and min(targets_db) > 0 > min(run.inner_db for run in runs):
                yield f"the targets for {name} are positive, so any run meets them: write its {goal.words} negated"


def _sameness(runs: Sequence[CellRun]) -> list[str]:
    is_deterministic = len(counted(runs)) < len(runs)
    return ["every seed gave the same candidates, so the runs count as one"] * is_deterministic
