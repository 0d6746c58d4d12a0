"""Builds the [hardware] table: ideal steps or measured states, and the delays' codes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.problem.document import at
from phasesearch.files.problem.inputs import Inputs
from phasesearch.files.problem.schema import HardwareTable
from phasesearch.files.problem.states import read_states
from phasesearch.problem.delays import Delays
from phasesearch.problem.feed import Feed
from phasesearch.problem.settings import Hardware

STEP_KEYS = "phase_bits", "attenuator_step_db", "attenuator_range_db"


def ideal_hardware(table: HardwareTable) -> Hardware:
    return Hardware(**table.model_dump(exclude={"states"}))


def build_hardware(table: HardwareTable, inputs: Inputs, feed: Feed, frequencies_hz: Sequence[float]) -> Hardware:
    if not table.model_fields_set:
        raise InputError("[hardware] is empty; give phase_bits, attenuator_step_db or states, or take the table out")
    with at("[hardware]"):
        if 0 < (table.attenuator_range_db or 0) < (table.attenuator_step_db or 0):
            raise InputError("attenuator_range_db is under one attenuator_step_db; are the two swapped?")
        if table.given("delay_step_s", "delay_bits") and not (feed.delays and table.delay_step_s):
            raise InputError("the delays' codes need delay_step_s, and delay_blocks under [feed]")
        if table.states is None:
            return ideal_hardware(table)
        if steps := table.given(*STEP_KEYS):
            raise InputError(f"states stand in place of ideal steps; take {steps[0]} out")
        with at("states"):
            return replace(ideal_hardware(table), states=read_states(table.states, inputs, feed, frequencies_hz))


def on_steps(delays: Delays, table: HardwareTable | None, warnings: list[str]) -> Delays:
    """The delays that codes can give. A range that is too short serves the middle of the aperture."""
    if table is None or table.delay_step_s is None:
        return delays
    wanted, last = delays.delays_s / table.delay_step_s, 2 ** (table.delay_bits or 62) - 1
    if (over := float(np.rint(wanted.max())) - last) > 0:
        bits = int(np.ceil(np.log2(np.rint(wanted.max()) + 1)))
        warnings.append(
            f"[hardware]: the delays' range of {last * table.delay_step_s:.4g} s is too short for this scan, which "
            f"needs {delays.delays_s.max():.4g} s, so the beam will squint; {bits} delay_bits would reach it"
        )
    codes = np.rint(wanted - max(over, 0) / 2).clip(0, last)
    return replace(delays, delays_s=codes * table.delay_step_s, step_s=table.delay_step_s)
