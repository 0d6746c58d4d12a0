"""Prints a comparison's result, and gives its exit status."""

from typing import TYPE_CHECKING

import click

from phasesearch.cli.output import fixed, print_json, print_table, warn, wrote

if TYPE_CHECKING:
    from phasesearch.comparison.tables import Comparison

_MOST_PAIRS = 28  # More are left to pairs.csv.


def show_comparison(comparison: "Comparison", as_json: bool, was_written: bool = True) -> int:
    """Returns 0, or 3 if every run crashed."""
    from phasesearch.report.wording import ENOUGH_SEEDS
    from phasesearch.storage.record import recorded_files

    crashed = int(comparison.summary.crashed.sum())
    if as_json:
        names = "summary", "targets", "tests", "pairs", "ranks", "strategies"
        tables = {name: getattr(comparison, name).to_dict("records") for name in names}
        words = {"conclusion": comparison.conclusion, "warnings": comparison.warnings}
        counts = {"runs": len(comparison.cells), "crashed": crashed}
        print_json({**words, "folder": str(comparison.folder), **counts, **tables})
    else:
        click.echo(f"{comparison.conclusion}\n")
        if comparison.summary.runs.max() < ENOUGH_SEEDS:
            click.echo(f"With fewer than {ENOUGH_SEEDS} seeds, the tests miss most real differences.\n")
        _print_summary(comparison)
        _print_pairs(comparison)
        if was_written:
            click.echo(wrote(comparison.folder, recorded_files(comparison.folder)))
    for text in comparison.warnings:
        warn(text)
    return 3 if crashed == len(comparison.cells) else 0


def _print_pairs(comparison: "Comparison") -> None:
    pairs = comparison.pairs[(comparison.pairs.scope == "overall") & (comparison.pairs.measure == "certified")]
    rows = [
        [row.strategy, row.rival, f"{row.effect:.0%}", f"{row.p_holm:.2g}", row.verdict] for row in pairs.itertuples()
    ]
    if 0 < len(rows) <= _MOST_PAIRS:
        click.echo("Every pair, by the verified designs on all problems")
        print_table(["strategy", "rival", "chance of beating it", "corrected p", "verdict"], rows)
        click.echo()


def _print_summary(comparison: "Comparison") -> None:
    from phasesearch.comparison.samples import MEASURES

    verdicts = {(row.problem, row.strategy, row.measure): row.verdict for row in comparison.tests.itertuples()}
    headings = ["strategy", "holds", "median inner, dB", "against random", "median verified, dB", "against random"]
    for problem, summary in comparison.summary.groupby("problem", sort=False):
        rows = []
        for row in summary.to_dict("records"):
            rows.append([row["strategy"], f"{row['holds']}/{row['runs']}"])
            for measure in MEASURES:
                verdict = verdicts.get((problem, row["strategy"], measure), "-")
                rows[-1] += [fixed(row[f"{measure}_median_db"], 4), verdict]
        click.echo(problem)
        print_table(headings, rows)
        click.echo()
