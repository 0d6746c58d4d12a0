"""`phasesearch problems`."""

import click

from phasesearch.cli.output import json_option, print_json, print_lines
from phasesearch.comparison.suites import list_suites
from phasesearch.jobs.builtins import list_problems


@click.command("problems")
@json_option
def command(as_json: bool) -> None:
    """List the built-in problems, and the suites of compare --suite. Any command takes a problem's name for a file."""
    summaries = list_problems()
    suites = [
        {"name": name, "summary": suite.summary, "problems": list(suite.targets_db)}
        for name, suite in list_suites().items()
    ]
    if as_json:
        problems = [{"name": name, "summary": summary} for name, summary in summaries.items()]
        print_json({"problems": problems, "suites": suites})
        return
    width = max(map(len, summaries))
    print_lines(f"{name:{width}}  {summary}" for name, summary in summaries.items())
    click.echo("\nSuites, for compare --suite NAME:")
    for suite in suites:
        print_lines([f"{suite['name']:{width}}  {suite['summary']}", f"{'':{width}}  {', '.join(suite['problems'])}"])
