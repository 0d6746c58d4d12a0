"""Reads the table of `[hardware] states`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.errors import InputError
from phasesearch.files import excitations
from phasesearch.files.limits import MAX_FILE_BYTES, MAX_STATE_ENTRIES
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.tables.headings import match_heading, plain_words
from phasesearch.files.tables.table import Table
from phasesearch.problem.feed import Feed
from phasesearch.problem.state_table import StateTable

_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_PAIR = "attenuator_code", "phase_code"
_COLUMNS = {
    "code": ("state", "state_code", "code_word", "setting"),
    "attenuator_code": ("attenuation_code", "att_code", "attn_code", "atten_code", "gain_code", "amplitude_code"),
    "phase_code": ("phase_shifter_code", "ps_code"),
    "channel": ("ch", "chan", "element", "port"),
    "frequency_hz": (
        "frequency",
        "freq",
        *(f"{stem}_{unit}" for stem in ("frequency", "freq", "f") for unit in _HERTZ),
    ),
    **{name: others for name, others in excitations.COLUMNS.items() if name != "element"},
    "gain": (*excitations.SIZES["gain"], "s21", "s21_mag", "s21_magnitude"),
    "phase_deg": (*excitations.COLUMNS["phase_deg"], "s21_phase", "s21_angle"),
}
_SAME_FREQUENCY = 1e-6  # as a share of it
_OVER_FULL_DB = 1.0


def read_states(value: str | list[Any], inputs: Inputs, feed: Feed, frequencies_hz: Sequence[float]) -> StateTable:
    """For the channels of a feed, at the problem's frequencies. It has none if it states none."""
    if feed.fixed is not None:
        raise InputError("fixed elements have no states to choose among; take states or [feed] fixed out")
    table = inputs.table(value, "states", _COLUMNS, {3: ("code", "amplitude", "phase_deg")}, MAX_FILE_BYTES)
    headings = ("code",) if "code" in table else tuple(name for name in _PAIR if name in table)
    if not headings or ("code" in table and any(name in table for name in _PAIR)):
        raise InputError(f"{table.label}: needs either the column code, or attenuator_code and phase_code")
    values, frequencies, channels = (
        excitations.values_of(table, inputs.warnings),
        _places(table, frequencies_hz),
        _channels(table, feed.count),
    )
    distinct = [np.unique(_whole_numbers(table, name), return_inverse=True) for name in headings]
    counts = [len(own) for own, _ in distinct]
    keys, states = np.unique(np.ravel_multi_index([each for _, each in distinct], counts), return_inverse=True)
    codes = np.column_stack(
        [own[each] for (own, _), each in zip(distinct, np.unravel_index(keys, counts), strict=True)]
    )
    shape, rows = (channels.max() + 1, frequencies.max() + 1, len(codes)), np.flatnonzero(frequencies >= 0)
    if np.prod(shape, dtype=float) > MAX_STATE_ENTRIES:
        raise InputError(
            f"{table.label}: channels times frequencies times codes is over {MAX_STATE_ENTRIES:,}, the limit"
        )
    places, owners = (
        np.ravel_multi_index((channels[rows], frequencies[rows], states[rows]), shape),
        np.full(np.prod(shape), -1),
    )
    owners[places[::-1]] = rows[::-1]
    if len(again := np.flatnonzero(owners[places] != rows)):
        row, first = rows[again[0]], table.lines[owners[places[again[0]]]]
        raise table.error(
            row, f"{_named(headings, codes[states[row]])} is repeated from {table.row_word} {first}; keep one"
        )
    gains = np.where(owners < 0, np.nan, values[owners]).reshape(shape)
    _check_whole(table.label, gains, headings, codes, frequencies_hz)
    if (top_db := float(field_to_db(np.nanmax(np.abs(gains))))) > _OVER_FULL_DB:
        inputs.warnings.append(
            f"{table.label}: its strongest state has a gain of {top_db:.1f} dB, and the EIRP takes 0 dB as an "
            "amplifier's full power; take any fixed gain out of the table"
        )
    return StateTable(label=table.label, headings=headings, codes=codes, gains=gains)


def _named(headings: Sequence[str], code: np.ndarray) -> str:
    return " with ".join(f"{heading} {each}" for heading, each in zip(headings, code, strict=True))


def _whole_numbers(table: Table, name: str) -> np.ndarray:
    numbers = table.numbers(name)
    if len(bad := np.flatnonzero((numbers % 1 != 0) | (numbers < 0) | (numbers >= 2**32))):
        raise table.error(bad[0], f"{name} must be a whole number of 0 or more, not {numbers[bad[0]]:g}")
    return numbers.astype(np.int64)


def _channels(table: Table, count: int) -> np.ndarray:
    """Each row's. They may count from 0 or from 1."""
    if "channel" not in table:
        return np.zeros(len(table), int)
    numbers = _whole_numbers(table, "channel")
    first = 0 if numbers.min() == 0 else 1
    if numbers.max() >= first + count:
        cause = f"this is channel {numbers.max()}, and the feed's {count} are {first} to {first + count - 1}"
        raise table.error(int(numbers.argmax()), cause)
    if len(missing := np.flatnonzero(np.bincount(numbers - first, minlength=count) == 0)):
        raise InputError(
            f"{table.label}: has no rows for channel {missing[0] + first} of {count}; give each channel its states, "
            "or take the channel column out to give all the same"
        )
    return numbers - first


def _places(table: Table, wanted_hz: Sequence[float]) -> np.ndarray:
    """For each row, which of the problem's frequencies it is at, or -1."""
    if "frequency_hz" not in table:
        return np.zeros(len(table), int)
    heading = next(each for each in table.headings if (match_heading(each, _COLUMNS) or "?")[0] == "frequency_hz")
    stated_hz = table.numbers("frequency_hz") * _HERTZ.get(plain_words(heading).rpartition("_")[2], 1.0)
    held_hz, places = np.unique(stated_hz), np.full(len(table), -1)
    held = ", ".join(f"{each:.9g}" for each in held_hz[:6]) + ", ..." * (len(held_hz) > 6) + " Hz"
    if not wanted_hz and len(held_hz) > 1:
        raise InputError(f"{table.label}: holds {held}, and the problem states none; add frequency_hz to [array]")
    for place, hz in enumerate(wanted_hz or held_hz):
        if not (is_at := np.abs(stated_hz - hz) <= _SAME_FREQUENCY * hz).any():
            raise InputError(f"{table.label}: has no rows at {hz:.9g} Hz, which the problem needs; it holds {held}")
        places[is_at] = place
    return places


def _check_whole(
    label: str, gains: np.ndarray, headings: Sequence[str], codes: np.ndarray, hz: Sequence[float]
) -> None:
    """A state that a channel has, it has at every frequency; and each channel has one that passes a signal."""
    is_missing = np.isnan(gains)
    for channel, frequency, state in np.argwhere(is_missing & ~is_missing.all(axis=1, keepdims=True))[:1]:
        of = f" of channel {channel + 1}" * (len(gains) > 1)
        raise InputError(f"{label}: {_named(headings, codes[state])}{of} has no row at {hz[frequency]:.9g} Hz")
    for channel in np.flatnonzero(~np.nan_to_num(gains).all(axis=1).any(axis=1))[:1]:
        of = f" of channel {channel + 1}" * (len(gains) > 1)
        raise InputError(f"{label}: no state{of} passes a signal at the problem's frequencies")
