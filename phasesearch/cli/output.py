"""What every command prints with. Results go to standard output; warnings and progress to standard error."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")


def print_json(value: Any) -> None:
    """Strict JSON: arrays become lists, and numbers that are not finite become null."""
    from phasesearch.storage.record import json_text

    click.echo(json_text(value), nl=False)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is set left, and the others right."""
    from phasesearch.hardware.tables import aligned

    print_lines(aligned([[str(cell) for cell in row] for row in (headings, *rows)]))


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(line)


def warn(text: str) -> None:
    click.echo(f"warning: {text}", err=True)


def fixed(value: float | None, digits: int) -> str:
    """A table cell: a dash for no value, and never minus zero."""
    return "-" if value is None or value != value else f"{round(value, digits) + 0.0:.{digits}f}"


def wrote(folder: Path, names: Iterable[str]) -> str:
    """The line that lists what a command wrote in a folder. The files of a subfolder go by that one's name."""
    tops = dict.fromkeys("".join(name.partition("/")[:2]) for name in names)
    return f"Wrote {folder}: {', '.join(tops)}."
