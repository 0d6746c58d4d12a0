"""Proposes multipliers for a lattice of any size, from the power pattern of least mean that covers the beam.

The mean of a power pattern over one period of the array factor is the excitations' power. The pattern is any Fourier
series on the lattice's lags that is nowhere negative, so this is a linear programme. The alternating direction method
solves it with two FFTs a step. It leaves out the ceilings and the feed.
"""

import numpy as np
from scipy import fft

from phasesearch.bounds.gain.rows import GainRows
from phasesearch.bounds.lags import Lags
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import Goal
from phasesearch.problem.state import State

_PER_LOBE = 4
_STIFFNESS = 1.0
_OVERSTEP = 1.7
_STEPS_PER_LOOK = 10
_DIGITS = 5  # of the stored extension


def grid_of(lags: Lags) -> tuple[int, ...]:
    """The samples of one period."""
    return tuple(fft.next_fast_len(_PER_LOBE * count, real=True) if count > 1 else 1 for count in lags.sites)


def propose(problem: Problem, goal: Goal, steps: int) -> tuple[GainRows, np.ndarray, np.ndarray] | None:
    """Rows, their multipliers and the extension that goes with them. None if no sample falls in a beam."""
    lags = Lags(problem.state)
    shape, grids = grid_of(lags), [_in_beams(each) for each in problem.states]
    rows = GainRows.of(problem, goal, np.concatenate(grids))
    grid_state = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids])
    needs, cells = np.zeros(len(rows.at)), np.zeros(len(rows.at), int)
    for each, _, own in rows.sets():
        own = own[rows.in_beam[own] & (grid_state[rows.at[own]] == rows.groups[own])]
        seen, points = Lags(each), rows.points[rows.at[own]]
        needs[own] = (rows.sizes[own] / seen.element_field(points).clip(1e-6)) ** 2
        cells[own] = np.ravel_multi_index(np.rint(seen.turns(points) * shape).astype(int).T, shape, mode="wrap")
    if not needs.any():
        return None
    order = np.argsort(-needs, kind="stable")[: np.count_nonzero(needs)]
    chosen = order[np.unique(cells[order], return_index=True)[1]]
    floor, passed = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    floor.flat[cells[chosen]] = needs[chosen] / np.average(needs[chosen], weights=needs[chosen])
    passed[tuple((np.argwhere(lags.occur) - lags.sites + 1).T)] = 1
    prices = np.round(_prices(floor, passed[:, : shape[1] // 2 + 1], steps).astype(float), _DIGITS)
    multipliers = np.zeros(len(rows.sides))
    multipliers[chosen] = prices.flat[cells[chosen]] * needs[chosen] / prices.size
    return rows, multipliers, -np.where(floor > 0, 0, prices)


def _prices(floor: np.ndarray, passed: np.ndarray, steps: int) -> np.ndarray:
    """Each sample's multiplier. At the optimum, their Fourier series on the lags that are `passed` is 1."""

    def on_lags(values: np.ndarray) -> np.ndarray:
        return fft.irfft2(fft.rfft2(values) * passed, values.shape)

    above, prices = floor.copy(), np.full_like(floor, 1 / _STIFFNESS)
    best = np.inf, prices
    for step in range(steps):
        moved = _OVERSTEP * (on_lags(above + prices) - 1 / _STIFFNESS) + (1 - _OVERSTEP) * above - prices
        above = np.maximum(moved, floor)
        prices = above - moved
        if step % _STEPS_PER_LOOK == _STEPS_PER_LOOK - 1 and (total := float(np.vdot(prices, floor))) > 0:
            best = min(best, (float(on_lags(prices).max()) / total, prices), key=lambda each: each[0])
    return best[1] * _STIFFNESS


def _in_beams(state: State) -> np.ndarray:
    """The directions (M, 2) in the beams that fall on samples of the period."""
    lags, mask = Lags(state), state.mask
    corners = np.concatenate(mask.outlines)
    per_unit = np.where(lags.sites > 1, grid_of(lags) * lags.steps_wavelengths, _PER_LOBE * lags.sites.max())
    low, high = np.floor(corners.min(axis=0) * per_unit), np.ceil(corners.max(axis=0) * per_unit)
    grid = np.stack(np.meshgrid(*map(np.arange, low, high + 1)), axis=-1).reshape(-1, 2) / per_unit
    grid = grid[mask.visible(grid)]
    return grid[~np.isnan(mask.footprint_db(grid))]
