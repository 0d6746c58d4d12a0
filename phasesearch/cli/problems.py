"""`phasesearch problems`."""

import click

from phasesearch.cli.output import json_option, print_json, print_lines
from phasesearch.jobs.builtins import list_problems


@click.command("problems")
@json_option
def command(as_json: bool) -> None:
    """List the built-in problems. Any command takes one's name in place of a file."""
    summaries = list_problems()
    if as_json:
        print_json({"problems": [{"name": name, "summary": summary} for name, summary in summaries.items()]})
    else:
        width = max(map(len, summaries))
        print_lines(f"{name:{width}}  {summary}" for name, summary in summaries.items())
