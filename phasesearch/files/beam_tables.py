"""Tables that hold several beams, one after another, with a column that says whose each row is."""

from collections.abc import Sequence

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.suggest import nearest_hint
from phasesearch.files.tables.cells import is_number
from phasesearch.files.tables.table import Table


def with_beam_column(texts: Sequence[str]) -> str:
    """One CSV table from each beam's own, which have one heading. The beams count from 1."""
    lines = [f"{beam},{line}\n" for beam, text in enumerate(texts, 1) for line in text.splitlines()[1:]]
    return f"beam,{texts[0].splitlines()[0]}\n" + "".join(lines)


def by_beam(table: Table, names: Sequence[str]) -> list[Table]:
    """The rows of each of the beams with these names; with no names, those of the only beam.

    A cell names its beam, or numbers it. Numbers may count from 0 or from 1.
    """
    cells = [cell.strip() for cell in table.texts("beam")] if "beam" in table else []
    found = list(dict.fromkeys(cells))
    if not names and len(found) > 1:
        raise InputError(
            f"{table.label}: is a codebook of {len(found):,} beams, and the problem has one; give it [book] with "
            f"beams = {len(found)} or a [[beam]] for each, or save the beam that you want in a file of its own"
        )
    if not names:
        return [table]
    if not cells:
        raise InputError(
            f"{table.label}: has one set of excitations, and the problem has {len(names)} beams; add a column beam, "
            "or give a row of (re,im) pairs for each beam"
        )
    numbers = {cell: float(cell) for cell in found if is_number(cell) and cell.replace(".", "", 1).isdecimal()}
    first = 0 if min(numbers.values(), default=1) == 0 and max(numbers.values()) < len(names) else 1
    places = {name: float(place) for place, name in enumerate(names)} | {
        cell: number - first for cell, number in numbers.items() if cell not in names or cell.isdigit()
    }
    for cell in found:
        if cell not in places:
            cause = f"the problem has no beam {cell[:40]!r}; {nearest_hint(cell, names, 12)}"
            raise table.error(cells.index(cell), cause if cell else "the beam cell is empty; fill it in on every row")
        if places[cell] not in range(len(names)):
            raise table.error(
                cells.index(cell), f"this is beam {cell[:40]} of {len(found)}, and the problem has {len(names)}"
            )
    owners = np.array([places[cell] for cell in cells])
    if len(missing := np.setdiff1d(np.arange(len(names)), owners)):
        raise InputError(f"{table.label}: has no rows for beam {names[missing[0]]}, of the problem's {len(names)}")
    return [table.part(np.flatnonzero(owners == n), f"{table.label}, beam {name}") for n, name in enumerate(names)]
