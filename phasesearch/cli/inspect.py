"""`phasesearch inspect`: what is read from a pattern or layout file, and the conventions assumed."""

from pathlib import Path
from typing import Any

import click

from phasesearch.cli.output import json_option, print_json, print_lines, warn
from phasesearch.jobs.inspecting import inspect

_MOST_LISTED = 6


@click.command("inspect")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--theta", "theta_deg", type=click.FloatRange(-360, 360), metavar="DEG", help="Give the field in this direction."
)
@click.option("--phi", "phi_deg", type=click.FloatRange(-720, 720), metavar="DEG", help="With --theta; by default 0.")
@click.option("--frequency-hz", type=click.FloatRange(0, min_open=True), metavar="F", help="By default the first.")
@click.option("--element", type=click.IntRange(1), default=1, metavar="N", help="The port to show, from 1.")
@click.option("--plot", type=click.Path(path_type=Path), metavar="PICTURE", help="Draw it: a new .png, .svg or .pdf.")
@json_option
def command(as_json: bool, **query: Any) -> None:
    """Show what is read from a pattern, index, layout or Touchstone file.

    The format is recognised by content. Fields are [re, im], on the file's own scale and phase origin.
    """
    facts = inspect(**query)
    for warning in facts["warnings"]:
        warn(warning)
    if as_json:
        print_json(facts)
        return
    shown = {key: value for key, value in facts.items() if key != "warnings" and value is not None and value != []}
    width = max(map(len, shown)) + 2
    for key, value in shown.items():
        print_lines(f"{'' if row else key:{width}}{text}" for row, text in enumerate(_lines(key, value)))


def _lines(key: str, value: Any) -> list[str]:
    """A fact as lines of text. Long lists are cut short; --json has them whole."""
    if not isinstance(value, list | tuple):
        return [_text(value)]
    items = [_text(item) for item in value[:_MOST_LISTED]]
    items += [f"... ({len(value):,} in all)"] * (len(value) > _MOST_LISTED)
    return items if key in ("conventions", "positions", "normals") else [", ".join(items)]


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = f"{value:.9g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else ascii(text)
