"""Builds the feed from the [feed] table."""

from dataclasses import replace

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.errors import InputError
from phasesearch.files import excitations
from phasesearch.files.limits import MAX_FEED_ENTRIES
from phasesearch.files.problem.array import grid_of
from phasesearch.files.problem.document import at
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.schema import ArrayTable, FeedTable
from phasesearch.files.tables.table import Table
from phasesearch.problem.feed import Feed

_WEAKEST_COLUMN = 1e-6  # of the strongest, in a matrix's singular values


def build_feed(table: FeedTable, array_table: ArrayTable, array: Array, inputs: Inputs) -> Feed:
    """An element that the feed leaves with no excitation is not driven."""
    if not table.model_fields_set:
        raise InputError("it is empty; give subarray, amplitudes, matrix or fixed, or take the table out")
    if table.matrix is not None:
        if clash := table.given("subarray", "amplitudes", "fixed"):
            raise InputError(f"matrix and {clash[0]} cannot go together; put all of the feed in the matrix")
        return _from_matrix(table.matrix, array, inputs)
    labels, factors = np.arange(array.count), 1.0 * array.enabled
    if table.subarray is not None:
        if array_table.count is None:
            raise InputError("subarray needs a grid: count and spacing in [array]; for other layouts, give a matrix")
        size = table.subarray if isinstance(table.subarray, list) else [table.subarray, 1]
        column, row = (grid_of(array_table)[1] // size).T
        labels = row * (column.max() + 1) + column
    if table.amplitudes is not None:
        factors = factors * _amplitudes(table.amplitudes, array.count, inputs)
    if table.fixed is not None:
        with at("fixed"):
            elements, values = _fixed(table.fixed, array, inputs)
        factors = factors.astype(complex)
        labels[elements], factors[elements] = labels.max() + 1, values
    if not factors.any():
        raise InputError("it drives no element that is enabled")
    feed = replace(Feed.of_elements(factors != 0), factors=factors, is_phase_only=table.amplitudes is not None).joined(
        labels
    )
    return replace(feed, fixed=feed.count - 1) if table.fixed is not None and values.any() else feed


def _amplitudes(value: str | list, count: int, inputs: Inputs) -> np.ndarray:
    columns = {name: excitations.COLUMNS[name] for name in ("element", "amplitude")}
    table = inputs.table(value, "amplitudes", columns, {1: ("amplitude",), 2: ("element", "amplitude")})
    if "amplitude" not in table or len(table) != count:
        raise InputError(
            f"amplitudes: {table.label} needs an amplitude for each of the {count} elements; it has {len(table)} rows"
        )
    amplitudes = excitations.amplitudes_of(table)[
        excitations.element_order(table) if "element" in table else slice(None)
    ]
    return amplitudes / (amplitudes.max() or 1)


def _fixed(value: str | list, array: Array, inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    table = inputs.table(value, "fixed", excitations.COLUMNS, {3: ("element", "amplitude", "phase_deg")})
    elements, values = _numbers(table, "element", array.count), excitations.values_of(table, inputs.warnings)
    repeated = np.ones(len(table), bool)
    repeated[np.unique(elements, return_index=True)[1]] = False
    for bad, cause in (
        (repeated, "this element is listed twice"),
        (np.abs(values) > 1 + 1e-9, "the amplitude is over 1, which is the most that any element can have"),
        ((values != 0) & ~array.enabled[elements], "this element is disabled, so it cannot be held at a value"),
    ):
        if bad.any():
            raise table.error(int(bad.argmax()), cause)
    return elements, values


def _from_matrix(value: str | list, array: Array, inputs: Inputs) -> Feed:
    with at("matrix"):
        columns = excitations.COLUMNS | {"channel": ("input", "beam")}
        table = inputs.table(value, "matrix", columns, {4: ("element", "channel", "amplitude", "phase_deg")})
        elements, channels = _numbers(table, "element", array.count), _numbers(table, "channel", array.count)
        if array.count * (channels.max() + 1) > MAX_FEED_ENTRIES:
            raise InputError(f"elements times channels is over {MAX_FEED_ENTRIES:,}, the limit; use subarray")
        matrix = np.zeros((array.count, channels.max() + 1), complex)
        np.add.at(matrix, (elements, channels), excitations.values_of(table, inputs.warnings))
        if len(absent := np.setdiff1d(np.flatnonzero(array.enabled), elements)):
            raise InputError(
                f"{table.label} has no row for element {absent[0] + 1} of {array.count}; "
                "give it one, with amplitude 0 if nothing drives it"
            )
        matrix *= array.enabled[:, None]
        sizes = np.linalg.svd(matrix, compute_uv=False)
        if not sizes[-1] > _WEAKEST_COLUMN * sizes[0]:
            raise InputError(f"{table.label}: some channel drives nothing, or only what others can drive; take it out")
    driven = matrix.any(axis=1)
    return Feed(np.where(driven, 0, -1), np.where(driven, 1.0, 0.0), matrix)


def _numbers(table: Table, name: str, most: int) -> np.ndarray:
    """A column of numbers that count from 1, as indices."""
    if name not in table:
        raise InputError(f"{table.label}: needs the column {name}")
    numbers = table.numbers(name)
    if len(bad := np.flatnonzero((numbers < 1) | (numbers > most) | (numbers % 1 != 0))):
        raise table.error(bad[0], f"{name} must be a whole number from 1 to {most}, the number of elements")
    return numbers.astype(int) - 1
