"""`phasesearch init`."""

import os
from pathlib import Path

import click

from phasesearch.cli.output import json_option, print_json
from phasesearch.errors import InputError
from phasesearch.files.problem import builtin_path


@click.command("init")
@click.argument("name")
@click.option("--out", type=click.Path(path_type=Path), default=".", metavar="DIR", help="The folder to copy to (.).")
@json_option
def command(name: str, out: Path, as_json: bool) -> None:
    """Copy a built-in problem and its tables out to edit. No file is ever overwritten.

    NAME is one from `phasesearch problems`.
    """
    problem = builtin_path(name)
    text = problem.read_text(encoding="utf-8")
    sources = [problem, *(table for table in sorted(problem.parent.glob("*.csv")) if table.name in text)]
    targets = [out / source.name for source in sources]
    if taken := [target for target in targets if os.path.lexists(target)]:
        raise InputError(f"{taken[0]} already exists; move it away, or name another folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    for source, target in zip(sources, targets, strict=True):
        with target.open("xb") as file:
            file.write(source.read_bytes())
    if as_json:
        print_json({"files": [str(target) for target in targets]})
    else:
        click.echo(f"Wrote {', '.join(map(str, targets))}. Edit the problem, then run: phasesearch solve {targets[0]}")
