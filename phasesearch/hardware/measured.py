"""Measured states as the search for codes sees them: the same questions as of ideal steps, answered from a table."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from phasesearch.antenna.units import field_to_db
from phasesearch.hardware.steps import Steps
from phasesearch.problem.constraints.amplifier import MOST_AMPLITUDE
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import PEAK
from phasesearch.problem.mask import Reference
from phasesearch.problem.state_table import StateTable
from phasesearch.verify.beams.verifier import verifier_of
from phasesearch.verify.verifier import BaseVerifier

Judge = TypeVar("Judge", bound=BaseVerifier)

_SECTORS = 8  # of phase, in each of which the strongest state is found
_LEAST_RANGE_DB, _MOST_RANGE_DB = 4.0, 60.0  # A table whose gains span less than the first is of phase shifters alone.
_FEW_STATES = 8  # of which every other is a move
_FAINTEST = 1e-6
_APART = 1e4  # between the channels' states, in one tree
_WAYS = np.array([1, -1, 1j, -1j])


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured(Steps):
    """A code is 0 and the place of a state in the `table`. The fields of `Steps` are those of like, ideal steps.

    Attributes:
        top: The gain that counts as amplitude 1: about the most that a channel has at every phase.
        usable: Which states (channels or 1, Q) may be chosen, and `allowed` those with which any choice keeps the DRR.
        most_spread: A limit on the DRR that the states can keep.
    """

    table: StateTable
    top: float
    usable: np.ndarray
    allowed: np.ndarray
    most_spread: float | None = None

    @classmethod
    def for_problem(cls, table: StateTable, problem: Problem) -> "Measured":
        gains, sizes = table.gains[:, table.middle], np.abs(table.gains)
        allowed = np.isfinite(gains)
        if any(Reference.EIRP in own.mask.references for own in problem.each_beam):
            allowed = _or_all(allowed & (sizes <= MOST_AMPLITUDE).all(axis=1), allowed)
        usable, spread = allowed, problem.most_spread or np.inf
        if spread < np.inf:
            level = np.nanmean(sizes, axis=(0, 2), keepdims=True)
            even, top = sizes / level * level[:, table.middle, None], _top(gains, allowed)
            if problem.aim.moves == PEAK:  # For the most EIRP, the range reaches as high as the weakest channel allows.
                weakest = _tops_by_phase(gains, allowed).min()
                top = max(top, min(float(even[np.broadcast_to(allowed[:, None], even.shape)].max()), weakest * spread))
            within = allowed & ((even <= top * (1 + 1e-9)) & (even >= top / spread * (1 - 1e-9))).all(axis=1)
            if within.sum(axis=1).min() >= min(2, allowed.sum(axis=1).min()) and spread > 1:
                allowed = within
            else:  # The phase shifters' own gains vary by more than the limit. No attenuator adds to that.
                usable = allowed = _unattenuated(table, gains, allowed)
                spread = np.inf
        top, strengths = _top(gains, allowed), np.abs(gains[allowed])
        range_db = min(float(np.ptp(field_to_db(np.percentile(strengths, [1, 99])))), _MOST_RANGE_DB)
        if range_db < _LEAST_RANGE_DB:
            range_db, top, step_rad = 0.0, float(np.median(strengths)), 2 * np.pi * len(gains) / allowed.sum()
        else:  # Each state in the top 6 dB has a square of its own, in nepers and radians.
            step_rad = float(np.sqrt(2 * np.pi * np.log(2) * len(gains) / max(np.sum(strengths > top / 2), 1)))
        step_db = float(field_to_db(np.exp(min(step_rad, 1.0))))
        return cls(
            step_db,
            int(np.ceil(range_db / step_db)),
            max(2, round(2 * np.pi / step_rad)),
            table=table,
            top=top,
            usable=usable,
            allowed=allowed,
            most_spread=spread if spread < np.inf else None,
        )

    @property
    def is_even(self) -> bool:
        return False

    @property
    def is_on_a_grid(self) -> bool:
        return False

    def _tables(self, which: Any, count: int) -> np.ndarray:
        """The table of each of some channels."""
        return (np.arange(count) if which is None else np.asarray(which)) * (len(self.table.gains) > 1)

    def by_state(self, codes: np.ndarray, which: Any = None) -> np.ndarray:
        states = codes[..., 1]
        gains = np.moveaxis(self.table.gains[self._tables(which, states.shape[-1]), :, states], -1, -2) / self.top
        return np.where(np.abs(gains) < _FAINTEST, _FAINTEST, gains)

    def weights(self, codes: np.ndarray, which: Any = None) -> np.ndarray:
        return self.by_state(codes, which)[..., self.table.middle, :]

    def exact(self, codes: np.ndarray) -> np.ndarray:
        """The gains (..., frequencies or 1, n) on the table's own scale."""
        return np.moveaxis(self.table.gains[self._tables(None, codes.shape[-2]), :, codes[..., 1]], -1, -2)

    def realised(self, verifier: Judge, codes: np.ndarray, is_on: Any = True) -> tuple[Judge, np.ndarray]:
        """The excitations (..., N) that codes give at the middle frequency, and the verifier that knows the others."""
        problem, gains = verifier.problem, self.exact(codes) * np.expand_dims(is_on, -2 if np.ndim(is_on) else ())
        gains = np.where(gains.any(axis=-1, keepdims=True), gains, _FAINTEST)  # All off, it still has figures.
        by_state = problem.feed.weights(gains * problem.feed.full_channel)
        weights = problem.by_beam(lambda own, row: own.feed.as_written(row), by_state[..., self.table.middle, :])
        if not self.table.varies_over_band:
            return verifier, weights
        middle = weights[..., None, :]
        return verifier.behind(np.divide(by_state, middle, out=np.ones_like(by_state), where=middle != 0)), weights

    def nearest(self, weights: np.ndarray, which: Any = None) -> np.ndarray:
        states = self._near(weights, self._tables(which, weights.shape[-1]), 1)[..., 0]
        return np.stack([0 * states, states], axis=-1)

    def aligned(self, weights: np.ndarray) -> np.ndarray:
        turns = np.exp(1j * np.linspace(0, 2 * np.pi, 64, endpoint=False))[:, None] * weights
        return turns[np.linalg.norm(self.weights(self.nearest(turns)) - turns, axis=1).argmin()]

    def in_range(self, codes: np.ndarray) -> np.ndarray:
        return codes

    def codes_of(self, settings: np.ndarray) -> np.ndarray:
        return self.nearest(np.exp(settings @ [-1, 1j]))

    def rounded(self, settings: np.ndarray) -> np.ndarray:
        change = np.log(self.weights(self.codes_of(settings)) * np.exp(settings @ [1, -1j]))
        return settings + np.column_stack([-change.real, change.imag])

    def moves(self, codes: np.ndarray, free: np.ndarray, reaches: Any) -> tuple[np.ndarray, np.ndarray]:
        """The nearest other state to a point on each side of each channel's own."""
        count = self.allowed.shape[1]
        if count <= _FEW_STATES:
            movers, states = np.repeat(free, count), np.tile(np.arange(count), len(free))
        else:
            movers = np.repeat(free, len(_WAYS))
            now = self.weights(codes[movers], movers)
            aims = now * (1 + np.resize(_WAYS, len(movers)) * np.maximum(reaches(movers), self.step_rad).clip(0, 0.9))
            nearest = self._near(aims, self._tables(movers, 0), 2)
            states = np.where(nearest[:, 0] == codes[movers, 1], nearest[:, 1], nearest[:, 0])
        kept = (states != codes[movers, 1]) & self.allowed[self._tables(movers, 0), states]
        pairs = np.unique((movers * count + states)[kept])
        return pairs // count, np.column_stack([0 * pairs, pairs % count])

    def _near(self, weights: np.ndarray, tables: np.ndarray, count: int) -> np.ndarray:
        """The nearest states (..., count). Any beyond a channel's own are of no channel in particular."""
        tree, states = self._tree
        places = np.stack(np.broadcast_arrays(weights.real, weights.imag, tables * _APART), axis=-1)
        return states[tree.query(places, list(range(1, count + 1)))[1].clip(0, len(states) - 1)]

    @cached_property
    def _tree(self) -> tuple[Any, np.ndarray]:
        from scipy.spatial import KDTree

        tables, states = np.nonzero(self.allowed)
        gains = self.table.gains[tables, self.table.middle, states] / self.top
        places = np.column_stack([gains.real, gains.imag, tables * _APART])
        return KDTree(places, leafsize=32, balanced_tree=False, compact_nodes=False), states


def _or_all(some: np.ndarray, every: np.ndarray) -> np.ndarray:
    return np.where(some.any(axis=1, keepdims=True), some, every)


def _top(gains: np.ndarray, allowed: np.ndarray) -> float:
    return float(np.median(_tops_by_phase(gains, allowed)))


def _tops_by_phase(gains: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The most gain that each channel has at every phase."""
    sectors = np.floor(np.angle(np.nan_to_num(gains)) / (2 * np.pi) * _SECTORS + 0.5) % _SECTORS
    tops = np.array([np.where(allowed & (sectors == each), np.abs(gains), 0).max(axis=1) for each in range(_SECTORS)])
    return np.where(tops > tops.max(axis=0) / 2, tops, np.inf).min(axis=0)


def _unattenuated(table: StateTable, gains: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The states of the strongest attenuator code; or with no such codes, those near the top."""
    sizes = np.abs(np.nan_to_num(gains))
    if not table.has_attenuator_codes:
        return _or_all(allowed & (np.abs(field_to_db(sizes / _top(gains, allowed))) < _LEAST_RANGE_DB / 2), allowed)
    own = np.unique(table.codes[:, 0], return_inverse=True)[1]
    strongest = (np.bincount(own, (sizes * allowed).sum(axis=0)) / np.bincount(own)).argmax()
    return _or_all(allowed & (own == strongest), allowed)


def as_measured(problem: Problem) -> Problem:
    """The problem by which states are judged. Their gains keep their scale, and set the channels' amplitudes."""

    def measured(_: int, own: Problem) -> Problem:
        wiring = own.wiring and replace(own.wiring, is_phase_only=False)
        return own.changed(states=tuple(replace(each, wiring=wiring, keeps_scale=True) for each in own.states))

    return problem.with_each(measured)


def verifier_of_states(problem: Problem, weights: np.ndarray) -> BaseVerifier | None:
    """If every channel of these excitations is in one of the measured states, the verifier that takes them so."""
    if not (problem.hardware and (table := problem.hardware.states)) or weights.shape != problem.weights_shape:
        return None
    channels = problem.feed.channels(weights) / problem.feed.full_channel
    if not (np.isfinite(channels).all() and channels.any(axis=-1).all()):
        return None
    steps = replace(Measured.for_problem(table, problem), allowed=np.isfinite(table.gains[:, table.middle]))
    codes, is_on = steps.nearest(channels / steps.top), channels != 0
    if np.abs(steps.exact(codes)[..., table.middle, :] * is_on - channels).max() > _FAINTEST:
        return None
    return steps.realised(verifier_of(as_measured(problem)), codes, is_on)[0]
