"""`phasesearch bound`."""

from pathlib import Path

import click

from phasesearch.bounds.certificate import CERTIFICATE_FILE
from phasesearch.bounds.choose import Bound
from phasesearch.cli import options
from phasesearch.cli.output import json_option, print_json, print_lines, warn
from phasesearch.files.problem.load import load_problem
from phasesearch.jobs import proving
from phasesearch.problem.definition import Problem
from phasesearch.report.wording import goal_bound, ripple_bound
from phasesearch.search.result import is_useful_bound


@click.command("bound")
@click.argument("problem_name", metavar="PROBLEM")
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help=f"A folder for {CERTIFICATE_FILE}.")
@options.overwrite_option
@click.option(
    "--check", "stored", metavar="FILE", help="Check this certificate, or this folder's, and prove nothing new."
)
@json_option
def command(problem_name: str, out: Path | None, overwrite: bool, stored: str | None, as_json: bool) -> int:
    """Prove how low the ripple, or how high the gain or margin, can be.

    If max_ripple_db is out of reach, also say what would make the mask possible. The command judges no design, so it
    exits 0 whatever it proves. With --check it exits 1 if the certificate does not prove what it claims.
    """
    if stored is not None and out is not None:
        raise click.UsageError("--check writes nothing, so it cannot go with --out")
    problem = load_problem(problem_name)
    for text in problem.warnings:
        warn(text)
    if stored is not None:
        return _check(problem, stored, as_json)
    bound = proving.bound(problem, advise=True, out=out, overwrite=overwrite)
    if as_json:
        values = {name: value for name, value in vars(bound).items() if name != "certificates"}
        print_json({"problem": problem.name, "goal": problem.goal, **values, "warnings": problem.warnings})
        return 0
    print_lines(f"Whatever the search does, {cause}." for cause in bound.causes)
    print_lines(_about_goal(problem, bound) + _about_ripple(problem, bound))
    if out is not None:
        click.echo(f"Wrote {out / CERTIFICATE_FILE}." if bound.certificates else "There is no proof to write.")
    return 0


def _about_goal(problem: Problem, bound: Bound) -> list[str]:
    if bound.upper_bound_db is not None:
        return [f"{goal_bound(problem, bound.upper_bound_db)}.", f"This is {bound.upper_bound_reason}."]
    is_missing = problem.aim.is_maximised and not bound.upper_bound_method
    return [f"No bound on the {problem.aim.words}: {bound.upper_bound_reason}."] * is_missing


def _about_ripple(problem: Problem, bound: Bound) -> list[str]:
    if problem.aim.is_maximised and not is_useful_bound(bound.lower_bound_db):
        return []
    if bound.lower_bound_db is None:
        return [f"No bound: {bound.reason}."]
    if not is_useful_bound(bound.lower_bound_db):
        return ["No bound: the best method that applies rules out no ripple, however small."]
    lines = [f"{ripple_bound(bound.lower_bound_db)}.", f"This is {bound.reason}."]
    if bound.advice:
        limit = "" if problem.beam_names else f" = {problem.form.most_ripple_db:g}"
        lines += ["", f"max_ripple_db{limit} is proved impossible. What would help:"]
    return lines + [f"  {line}" for line in bound.advice]


def _check(problem: Problem, stored: str, as_json: bool) -> int:
    proved = proving.check_bound(problem, stored)
    is_sound = None not in proved.values()
    if as_json:
        print_json({"problem": problem.name, "sound": is_sound, "bounds": proved, "warnings": problem.warnings})
    else:
        print_lines(
            f"Rejected: the certificate does not prove its bound on {figure} for this problem."
            if bound_db is None
            else f"The certificate proves a bound of {bound_db:.4f} dB on {figure}."
            for figure, bound_db in proved.items()
        )
    return 0 if is_sound else 1
