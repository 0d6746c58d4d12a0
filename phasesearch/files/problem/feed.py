"""Builds the feed from the [feed] table."""

from dataclasses import replace

import numpy as np

from phasesearch.antenna.arrays import Array
from phasesearch.errors import InputError
from phasesearch.files import excitations
from phasesearch.files.limits import MAX_FEED_ENTRIES
from phasesearch.files.problem.array import Lengths, grid_of
from phasesearch.files.problem.document import at
from phasesearch.files.problem.hardware import STEP_KEYS, on_steps
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.schema import ArrayTable, Document, FeedTable, HardwareTable
from phasesearch.files.tables.table import Table
from phasesearch.problem.delays import Delays
from phasesearch.problem.feed import Feed, Thinning

_WEAKEST_COLUMN = 1e-6  # of the strongest, in a matrix's singular values


def build_feed(
    table: FeedTable,
    array_table: ArrayTable,
    array: Array,
    lengths: Lengths,
    inputs: Inputs,
    hardware: HardwareTable | None,
) -> Feed | None:
    """The keys apply in turn: `matrix` drives the subarrays, `amplitudes` scale the elements, and `fixed` holds some.

    An element that the feed leaves with no excitation is not driven. `shared` and the keys of thinning make no feed.
    """
    if not table.model_fields_set:
        raise InputError("it is empty; give subarray, amplitudes, matrix, fixed or delay_blocks, or take the table out")
    if table.model_fields_set <= {"shared", "active", "equal_phases"}:
        return None
    labels, factors = np.arange(array.count), 1.0 * array.enabled
    if table.subarray is not None:
        if array_table.count is None:
            raise InputError("subarray needs a grid: count and spacing in [array]; for other layouts, give a matrix")
        labels = _blocks(table.subarray, array_table)
        if array_table.dual_polarized:  # Each polarisation has its own channels.
            labels = np.r_[labels, labels + labels.max() + 1]
    if table.amplitudes is not None:
        factors = factors * _amplitudes(table.amplitudes, array.count, inputs)
    if delays := _delays(table, array_table, lengths):
        delays = on_steps(delays, hardware, inputs.warnings)
        factors = factors * delays.factors(delays.frequency_hz)
    held = np.zeros(array.count, complex)
    if table.fixed is not None:
        with at("fixed"):
            elements, values = _fixed(table.fixed, array, inputs)
        held[elements], factors[elements] = values, 0
    if not (factors.any() or held.any()):
        raise InputError("it drives no element that is enabled")
    if table.matrix is not None:
        with at("matrix"):
            matrix = _matrix(table.matrix, labels, factors, "subarray" if table.subarray else "element", inputs)
        matrix = np.column_stack([matrix, held]) if held.any() else matrix
        driven = matrix.any(axis=1)
        feed = Feed(np.where(driven, 0, -1), np.where(driven, 1.0, 0.0), matrix)
    else:
        factors = factors + held if table.fixed is not None else factors
        feed = replace(Feed.of_elements(factors != 0), factors=factors)
        feed = feed.joined(np.where(held != 0, labels.max() + 1, labels))
    fixed = feed.count - 1 if held.any() else None
    return replace(feed, is_phase_only=table.amplitudes is not None, fixed=fixed, delays=delays)


def _blocks(size: int | list[int], array_table: ArrayTable) -> np.ndarray:
    """The block of each site of a grid, counted from the first with x fastest."""
    column, row = (grid_of(array_table)[1] // (size if isinstance(size, list) else [size, 1])).T
    return np.unique(row * (column.max() + 1) + column, return_inverse=True)[1]


def _delays(table: FeedTable, array_table: ArrayTable, lengths: Lengths) -> Delays | None:
    if not table.given("delay_blocks", "delay_toward"):
        return None
    if table.delay_blocks is None or table.delay_toward is None:
        raise InputError("delay_blocks and delay_toward go together; give both")
    if array_table.count is None or array_table.frequency_hz is None:
        raise InputError("delay_blocks needs a grid and its frequency: count, spacing and frequency_hz in [array]")
    if np.linalg.norm(table.delay_toward) > 1:
        raise InputError("delay_toward is outside visible space; give [u, v], not degrees")
    blocks, xy = _blocks(table.delay_blocks, array_table), grid_of(array_table)[0][:, :2] * lengths.wavelengths_per()
    delays = Delays.toward(np.array(table.delay_toward), blocks, xy, array_table.frequency_hz)
    return replace(delays, blocks=np.tile(blocks, 1 + array_table.dual_polarized))  # A site's ports share their delay.


def _amplitudes(value: str | list, count: int, inputs: Inputs) -> np.ndarray:
    columns = {name: excitations.COLUMNS[name] for name in ("element", *excitations.SIZES)}
    table = inputs.table(value, "amplitudes", columns, {1: ("amplitude",), 2: ("element", "amplitude")})
    if (size := excitations.size_column(table)) is None or len(table) != count:
        raise InputError(
            f"amplitudes: {table.label} needs an amplitude for each of the {count} elements; it has {len(table)} rows"
        )
    amplitudes = excitations.amplitudes_of(table, size)[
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


def _matrix(value: str | list, labels: np.ndarray, factors: np.ndarray, driven: str, inputs: Inputs) -> np.ndarray:
    """The map (N, n) from the channels to the elements. `driven` says what the table's rows number, as `labels` do."""
    columns, count = excitations.COLUMNS | {"channel": ("input", "beam")}, labels.max() + 1
    columns["element"] = (*columns["element"], "subarray")
    table = inputs.table(value, "matrix", columns, {4: ("element", "channel", "amplitude", "phase_deg")})
    ports, channels = (_numbers(table, name, count, driven) for name in ("element", "channel"))
    if len(labels) * (channels.max() + 1) > MAX_FEED_ENTRIES:
        raise InputError(f"elements times channels is over {MAX_FEED_ENTRIES:,}, the limit; use subarray alone")
    matrix = np.zeros((count, channels.max() + 1), complex)
    np.add.at(matrix, (ports, channels), excitations.values_of(table, inputs.warnings))
    if len(absent := np.setdiff1d(labels[factors != 0], ports)):
        raise InputError(
            f"{table.label} has no row for {driven} {absent[0] + 1} of {count}; "
            "give it one, with amplitude 0 if nothing drives it"
        )
    matrix = matrix[labels] * factors[:, None]
    sizes = np.linalg.svd(matrix, compute_uv=False)
    if not sizes[-1] > _WEAKEST_COLUMN * sizes[0]:
        raise InputError(f"{table.label}: some channel drives nothing, or only what others can drive; take it out")
    return matrix


def _numbers(table: Table, name: str, most: int, counted: str = "element") -> np.ndarray:
    """A column of numbers that count from 1, as indices."""
    if name not in table:
        raise InputError(f"{table.label}: needs the column {name}")
    numbers = table.numbers(name)
    if len(bad := np.flatnonzero((numbers < 1) | (numbers > most) | (numbers % 1 != 0))):
        raise table.error(bad[0], f"{name} must be a whole number from 1 to {most}, the number of {counted}s")
    return numbers.astype(int) - 1


def thinned(wiring: Feed | None, document: Document, array: Array) -> Feed | None:
    """The feed with its thinning, if the problem has any. Equal phases alone let any element be off."""
    table = document.feed or FeedTable()
    if not (table.active or table.equal_phases or document.goal == "elements"):
        return wiring
    wanted = "active" if table.active else "equal_phases" if table.equal_phases else 'goal = "elements"'
    clashes = table.given("subarray", "matrix", "fixed", *["delay_blocks"] * table.equal_phases)
    clashes += ["dual_polarized"] * document.array.dual_polarized + document.control.given("symmetry")
    if table.equal_phases:
        clashes += ["[book]"] * bool(document.book) + (
            document.hardware.given(*STEP_KEYS, "states") if document.hardware else []
        )
    if clashes:
        wanted = "equal_phases" if table.equal_phases else wanted
        raise InputError(
            f"{wanted} is for an array that is thinned element by element, and cannot go with {clashes[0]}"
        )
    feed = wiring or Feed.of_elements(array.enabled)
    return replace(feed, thinning=Thinning(table.active, table.equal_phases))
