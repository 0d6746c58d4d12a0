"""`phasesearch bound`."""

import math
from dataclasses import asdict

import click

from phasesearch.cli.output import json_option, print_json, print_lines, warn
from phasesearch.files.problem.load import load_problem
from phasesearch.jobs import proving
from phasesearch.search.result import is_useful_bound


@click.command("bound")
@click.argument("problem_name", metavar="PROBLEM")
@json_option
def command(problem_name: str, as_json: bool) -> None:
    """Prove a lower bound on the ripple of every design that holds.

    If the bound is over max_ripple_db, also say what would make the mask possible. The command judges no design,
    so it exits 0 whatever it proves.
    """
    problem = load_problem(problem_name)
    for text in problem.warnings:
        warn(text)
    bound = proving.bound(problem, advise=True)
    if as_json:
        print_json({"problem": problem.name, **asdict(bound), "warnings": problem.warnings})
        return
    print_lines(f"Whatever the search does, {cause}." for cause in bound.causes)
    if bound.lower_bound_db is None:
        click.echo(f"No bound: {bound.reason}.")
    elif not is_useful_bound(bound.lower_bound_db):
        click.echo(f"No bound: the best method that applies ({bound.method}) rules out no ripple, however small.")
    else:
        shown_db = math.floor(bound.lower_bound_db * 1e4) / 1e4
        print_lines([f"No design that holds has a ripple under +/-{shown_db:.4f} dB.", f"This is {bound.reason}."])
        if bound.impossible:
            click.echo(f"\nmax_ripple_db = {problem.form.most_ripple_db:g} is proved impossible. What would help:")
            print_lines(f"  {line}" for line in bound.advice)
