"""Prints a comparison's result, and gives its exit status."""

from typing import TYPE_CHECKING

import click

from phasesearch.cli.output import fixed, print_json, print_table, warn

if TYPE_CHECKING:
    from phasesearch.comparison.tables import Comparison


def show_comparison(comparison: "Comparison", as_json: bool) -> int:
    """Returns 0, or 3 if every run crashed."""
    from phasesearch.report.compare_page import PAGE

    crashed = int(comparison.summary.crashed.sum())
    if crashed:
        warn(f"{crashed} of {len(comparison.cells)} runs crashed; cells.csv has the errors")
    if as_json:
        names = "summary", "targets", "tests", "ranks"
        tables = {name: getattr(comparison, name).to_dict("records") for name in names}
        print_json({"folder": str(comparison.folder), "runs": len(comparison.cells), "crashed": crashed, **tables})
    else:
        _print_summary(comparison)
        click.echo(f"Wrote {comparison.folder / PAGE}, with the tables as CSV beside it.")
    return 3 if crashed == len(comparison.cells) else 0


def _print_summary(comparison: "Comparison") -> None:
    from phasesearch.comparison.tables import MEASURES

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
