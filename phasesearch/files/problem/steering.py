"""Ranges of steers, and the regions that a steered beam takes from the one that it follows."""

from collections.abc import Collection
from typing import Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.files.limits import MAX_BEAMS
from phasesearch.files.problem.schema import REGION_TABLES, SteerRange

_LONGEST_STEER = 2.0  # from one horizon to the other
_UNMOVED = "phi_deg", "azimuth_deg", "points", "geojson"


def steers_of(steer: list[Any] | SteerRange) -> list[tuple[float, float]]:
    """In a grid of steers, u runs fastest."""
    if isinstance(steer, SteerRange):
        ranges = [each for each in (steer.u, steer.v) if each is not None]
        counts = steer.count if isinstance(steer.count, list) else [steer.count]
        if not ranges or len(counts) not in (1, len(ranges)):
            raise InputError("steer needs u or v with one count, or both with count = [nu, nv]")
        if np.prod(counts, dtype=float) > MAX_BEAMS:
            raise InputError(f"steer gives over {MAX_BEAMS} beams, the limit; lower its count")
        along = zip((steer.u or [0, 0], steer.v or [0, 0]), counts * (2 // len(counts)), strict=True)
        u, v = (np.linspace(ends[0], ends[1], count) for ends, count in along)
        steers = np.column_stack([u, v] if len(counts) == 1 else [np.tile(u, len(v)), np.repeat(v, len(u))])
    else:
        steers = np.reshape(steer, (-1, 2))
    if np.abs(steers).max() > _LONGEST_STEER:
        raise InputError("steer is a step in u and v, which are sines; give no degrees")
    return [(u, v) for u, v in (np.round(steers, 12) + 0.0).tolist()]


def moved_tables(
    tables: dict[str, Any], steer: tuple[float, float], cut_phi_deg: float, replaced: Collection[str]
) -> dict[str, Any]:
    """A beam's regions and limits, as they are once it is steered; but for the kinds of table that are `replaced`."""
    moved = {name: value for name, value in tables.items() if name not in replaced}
    for name in set(moved) & set(REGION_TABLES):
        regions = (_moved(table, np.array(steer), cut_phi_deg, name == "sidelobes") for table in moved[name])
        moved[name] = [table for table in regions if table]
    return moved


def _moved(table: dict[str, Any], steer: np.ndarray, cut_phi_deg: float, is_ceiling: bool) -> dict[str, Any] | None:
    """None if it is a ceiling that leaves the view."""
    has_shape, axis = table.get("shape", "flat") != "flat", np.ravel(table.get("axis", []))
    if (fixed := [key for key in _UNMOVED if key in table]) or len(axis) > 2 or (has_shape and not len(axis)):
        raise InputError(
            f"it has no region of its own, and {fixed[0] if fixed else 'a shape or an axis in space'} in the beam that "
            "it follows cannot move with a steer; state that region in u and v, or give this beam its own"
        )
    along = float(steer @ [np.cos(np.radians(cut_phi_deg)), np.sin(np.radians(cut_phi_deg))])
    table = table | {key: (table[key] + steer).tolist() for key in ("polygon", "center") if key in table}
    if len(axis):
        return table | {"axis": (axis + (steer if len(axis) == 2 else along)).tolist()}
    if "theta_deg" in table:
        ends = _moved_ends(np.sin(np.radians(table["theta_deg"])), along, is_ceiling)
        return table | {"theta_deg": np.degrees(np.arcsin(ends)).tolist()} if ends else None
    steps = {"u": steer[0], "v": steer[1]} if "v" in table else {"u": along} if "u" in table else {}
    ranges = {key: _moved_ends(np.array(table[key]), step, is_ceiling) for key, step in steps.items()}
    return table | ranges if all(ranges.values()) else None


def _moved_ends(ends: np.ndarray, step: float, is_ceiling: bool) -> list[float] | None:
    """A ceiling that reaches the horizon goes on doing so."""
    low, high = np.where(is_ceiling & (np.abs(ends) >= 1), ends, np.round(ends + step, 12)).tolist()
    if is_ceiling:
        return [max(low, -1.0), min(high, 1.0)] if low < 1 and high > -1 and low <= high else None
    if max(-low, high) > 1:
        raise InputError("the steer takes its footprint past the horizon; make it shorter")
    return [low, high]
