"""Puts rows that name their ports, as those of HFSS's Edit Sources table do, in the array's order."""

import re
from collections.abc import Sequence

import numpy as np

from phasesearch.files.tables.table import Table

_NUMBERED = re.compile(r"(\D*)(\d{1,9})(\D.*)?")


def order_by_name(table: Table, port_names: Sequence[str] | None, warnings: list[str]) -> np.ndarray:
    """The row (N,) of each port: by the array's names, or else by the numbers in the rows' own, or else as they are."""
    names, as_listed = table.texts("name"), np.arange(len(table))
    if port_names:
        for spelling in (str, _without_first_mode):
            rows = {spelling(name): row for row, name in enumerate(names)}
            wanted = [spelling(name) for name in port_names]
            if len(rows) == len(names) and set(rows) == set(wanted):
                return np.array([rows[name] for name in wanted])
    order = _order_by_number(names)
    if port_names:
        warnings.append(
            f"{table.label}: its names, such as {names[0][:30]!r}, do not match the array's one to one, such as "
            f"{port_names[0][:30]!r}, so the rows are taken in the order of the file"
        )
    elif order is not None and (order != as_listed).any():
        warnings.append(f"{table.label}: the rows are taken in the order of the numbers in their names, not the file's")
        return order
    return as_listed


def _without_first_mode(name: str) -> str:
    return name.strip().casefold().removesuffix(":1")


def _order_by_number(names: list[str]) -> np.ndarray | None:
    """For names such as Port1 to Port12, which differ only in a number that counts from 0 or 1."""
    parts = [match.groups() for name in names if (match := _NUMBERED.fullmatch(name))]
    if len(parts) < len(names) or len({(before, after) for before, _, after in parts}) > 1:
        return None
    numbers = np.array([int(number) for _, number, _ in parts])
    counts_up = numbers.min() <= 1 and (np.diff(np.sort(numbers)) == 1).all()
    return np.argsort(numbers) if counts_up else None
