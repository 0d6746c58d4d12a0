"""`phasesearch resume`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from phasesearch import api
from phasesearch.cli import options
from phasesearch.cli.compare_results import show_comparison
from phasesearch.cli.output import json_option
from phasesearch.cli.results import show_result
from phasesearch.search.specs import split_strategies


@click.command("resume")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--budget", type=int, metavar="N", help="A new total number of candidates.")
@click.option("--time-limit", "time_limit_s", type=float, metavar="S", help="A larger total number of seconds.")
@click.option("--seeds", type=int, metavar="N", help="A larger number of seeds, for a comparison.")
@click.option("--strategies", default="", metavar="A,B", help="Strategies to add to a comparison.")
@click.option("--problems", default="", metavar="P,Q", help="Problems to add to a comparison.")
@options.target_option
@click.option("--use-copies", is_flag=True, help="Use the folder's copy of the problem, though the original changed.")
@options.workers_option
@options.scheduler_option
@options.quiet_option
@json_option
def command(folder: Path, strategies: str, problems: str, quiet: bool, as_json: bool, **settings: Any) -> int:
    """Continue the run or the comparison in DIR, repeating no finished work. A comparison can also grow."""
    from phasesearch.storage.result import Result

    settings["strategies"] = split_strategies(strategies)
    settings["problems"] = (
        [problems] if Path(problems).is_file() else list(filter(None, map(str.strip, problems.split(","))))
    )
    with redirect_stdout(sys.stderr):
        outcome = api.resume(folder, progress=not quiet, **settings)
    return show_result(outcome, as_json) if isinstance(outcome, Result) else show_comparison(outcome, as_json)
