"""`phasesearch inspect`: what is read from a pattern or layout file, and the conventions assumed."""

import math
from pathlib import Path
from typing import Any

import click

from phasesearch.cli.output import json_option, print_json, print_lines, warn
from phasesearch.errors import InputError

_PICTURES = (".png", ".svg", ".pdf")
_MOST_LISTED = 6


@click.command("inspect")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--theta", type=click.FloatRange(-360, 360), metavar="DEG", help="Give the field in this direction.")
@click.option("--phi", type=click.FloatRange(-720, 720), metavar="DEG", help="With --theta; by default 0.")
@click.option("--frequency-hz", type=click.FloatRange(0, min_open=True), metavar="F", help="By default the first.")
@click.option("--element", type=click.IntRange(1), default=1, metavar="N", help="The port to show, from 1.")
@click.option("--plot", type=click.Path(path_type=Path), metavar="PICTURE", help="Draw it: a new .png, .svg or .pdf.")
@json_option
def command(
    file: Path,
    theta: float | None,
    phi: float | None,
    frequency_hz: float | None,
    element: int,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Show what is read from a pattern, index, layout or Touchstone file.

    The format is recognised by content. Fields are [re, im], on the file's own scale and phase origin.
    """
    from phasesearch.files.patterns.inspection import Query, inspect_file

    if not all(math.isfinite(value) for value in (theta, phi, frequency_hz) if value is not None):
        raise InputError("--theta, --phi and --frequency-hz must be finite numbers")
    if phi is not None and theta is None:
        raise InputError("--phi needs --theta beside it")
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {plot}: the name must end in one of {', '.join(_PICTURES)}")
    if plot is not None and plot.exists():
        raise InputError(f"--plot {plot}: the file exists; choose another name, or delete it")
    found = inspect_file(file, Query(element=element, frequency_hz=frequency_hz, theta_deg=theta, phi_deg=phi))
    if plot is not None:
        from phasesearch.cli.inspect_plot import plot_inspection

        plot_inspection(found, file.name, plot)
    for warning in found.warnings:
        warn(warning)
    if as_json:
        print_json({**found.facts, "warnings": found.warnings})
        return
    shown = {key: value for key, value in found.facts.items() if value is not None and value != []}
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
