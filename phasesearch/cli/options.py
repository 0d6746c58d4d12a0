"""Options that several commands share."""

from pathlib import Path

import click

from phasesearch.search.settings import FORMULATIONS, INNER_SOLVERS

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
workers_option = click.option("--workers", type=int, metavar="N", help="Local processes (the usable cores, up to 8).")
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, in place of --workers.")
out_option = click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="The folder to write (a new one under runs/)."
)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace the results that --out already holds.")
quiet_option = click.option("--quiet", is_flag=True, help="Show no progress.")
