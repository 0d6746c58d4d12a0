"""`phasesearch problems`."""

import click

from phasesearch.cli.output import json_option, print_json, print_lines
from phasesearch.comparison.suites import list_suites
from phasesearch.jobs.builtins import list_problems, problems_by_job
from phasesearch.problems import JOBS


@click.command("problems")
@json_option
def command(as_json: bool) -> None:
    """List the built-in problems by job, and the suites of compare --suite. A problem's name will do for a file."""
    summaries, jobs = list_problems(), problems_by_job()
    suites = [
        {"name": name, "summary": suite.summary, "problems": list(suite.targets_db)}
        for name, suite in list_suites().items()
    ]
    if as_json:
        job_of = {name: job for job, names in jobs.items() for name in names}
        problems = [{"name": name, "summary": summary, "job": job_of[name]} for name, summary in summaries.items()]
        print_json({"problems": problems, "suites": suites})
        return
    width = max(map(len, summaries))
    for job, names in jobs.items():
        click.echo(f"{job} (to start one: phasesearch init {job}):" if job in JOBS else "The paper's formulation:")
        print_lines([*(f"  {name:{width}}  {summaries[name]}" for name in names), ""])
    click.echo("Suites, for compare --suite NAME:")
    for suite in suites:
        print_lines(
            [f"  {suite['name']:{width}}  {suite['summary']}", f"  {'':{width}}  {', '.join(suite['problems'])}"]
        )
