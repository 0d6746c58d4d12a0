"""Options that several commands share."""

from contextlib import suppress
from pathlib import Path

import click

from phasesearch.errors import InputError
from phasesearch.search.settings import FORMULATIONS, INNER_SOLVERS


def _as_dimension(_: click.Context, __: click.Parameter, text: str | None) -> int | str | None:
    """The settings refuse what is neither a number nor "full"."""
    return int(text) if text and text.isascii() and text.isdigit() else text


def _as_targets(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[float]]:
    targets = {}
    for text in texts:
        name, _equals, values = text.rpartition("=")
        with suppress(ValueError):
            targets[name] = [float(value) for value in values.split(",")]
        if not name or name not in targets:
            raise InputError(f"--target takes a problem's name and figures in dB, as in flat-20=0.1,0.07, not {text!r}")
    return targets


budget_option = click.option("--budget", type=int, metavar="N", help="The most candidates to score.")
time_limit_option = click.option(
    "--time-limit", "time_limit_s", type=float, metavar="S", help="Seconds to search, finish and find codes."
)
seed_option = click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Fixes the result (0).")
formulation_option = click.option(
    "--formulation", type=click.Choice(FORMULATIONS), default="front", help="The inner problem (front)."
)
inner_option = click.option(
    "--inner", type=click.Choice(INNER_SOLVERS), default="auto", help="The solver that scores candidates (auto)."
)
no_refine_option = click.option(
    "--no-refine", "refine", flag_value=False, default=True, help="Keep each candidate's phases fixed."
)
batch_size_option = click.option("--batch-size", type=int, metavar="N", help="Candidates asked for at a time.")
dimension_option = click.option(
    "--dimension", callback=_as_dimension, metavar="N|full", help="Angles in the view that general optimisers search."
)
moves_option = click.option(
    "--moves/--no-moves", default=None, help="Give any strategy root reflection and mirrored rays, or take them away."
)
target_option = click.option(
    "--target", "targets_db", multiple=True, callback=_as_targets, metavar="NAME=DB,DB", help="A problem's targets."
)
workers_option = click.option("--workers", type=int, metavar="N", help="Local processes (the usable cores, up to 8).")
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, in place of --workers.")
out_option = click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="The folder to write (a new one under runs/)."
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace the results that --out already holds.")
quiet_option = click.option("--quiet", is_flag=True, help="Show no progress.")
