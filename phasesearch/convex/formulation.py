"""Writes a model's limits and goal, on some samples, as a program. Sizes count from the lowest state's level."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.convex import tuning
from phasesearch.convex.model import Model
from phasesearch.convex.program import BAND_NEPERS, DB_PER_NEPER, Program, Role, RowBlock, Variable
from phasesearch.fields.operators import Dense, Operator, Stacked
from phasesearch.problem.constraints.base import LOWER, UPPER, Block
from phasesearch.problem.goals import NORM, PEAK, RIPPLE, SPREAD
from phasesearch.problem.mask import Reference

Samples = np.ndarray | Sequence[np.ndarray]  # the points of all the states, or of each in turn

AMPLITUDES = "amplitudes"
_WEAKEST, _DRIVES, _OVER_PORTS = "weakest channel", "drives", "excess at the ports"
_UNDER_NORM, _UNDER_PEAK = "under the norm", "under the peak"


def front_program(
    model: Model, samples: Samples, per_lobe: float, dtype: type = complex, near: np.ndarray | None = None
) -> Program:
    """The `front` formulation. Many of the samples lie on the grid of `model.samples(per_lobe)`.

    minimise    ripple + price * goal
    subject to  exp(level - width ripple) <= |F| / target <= exp(level + width ripple)   in a shaped region,
                |F| / floor >= exp(level)                                                over a coverage,
                |F| / ceiling <= exp(level)                                              under a ceiling,
                |w| <= norm_limit,   and the limits on the channels and the ports.

    The goal is the variable that moves the bounds that its `Goal.moves` names. An absolute ceiling has a variable of
    its own in place of the level. For one in dBi, that is no more than |w|. For one in dBW it is the amplifiers' full
    power: no less than any element under the goal of EIRP, and else no more than the one that is strongest `near` a z.
    """
    draft, goal = _Draft(model), model.goal.moves
    draft.add(Variable(RIPPLE, cost=1.0, least=model.least_ripple, most=model.most_ripple))
    levels = [f"level {number}" for number in range(len(model.fields))] if len(model.fields) > 1 else []
    draft.add(*(Variable(name, least=0.0, is_level=True) for name in levels))
    absolute = {Reference.GAIN: _UNDER_NORM, Reference.EIRP: PEAK if goal == PEAK else _UNDER_PEAK}
    absolute = {reference: name for reference, name in absolute.items() if reference in model.form.references}
    draft.add(*(Variable(name, least=tuning.LOWEST_NEPERS) for name in absolute.values() if name != PEAK))
    if goal == NORM:
        draft.add(Variable(NORM, model.price, model.least_power, model.most_power))
    elif any(limit.family == goal for limit in model.form.fields):
        draft.add(Variable(goal, model.price, tuning.LOWEST_NEPERS))

    _limit_feed(draft)
    if _UNDER_PEAK in absolute.values():
        strongest = model.feed.peak_rows[[model.strongest_row(near)]] / model.typical_peak
        rows = replace(
            draft.rows("strongest", Role.PEAK, draft.values_of(strongest)), offsets=tuning.NEVER_BINDING_NEPERS
        )
        draft.add(rows, replace(rows, side=LOWER, slopes={_UNDER_PEAK: 1.0}, offsets=0.0))
    for state, block in _blocks(model, samples):
        reference = block.limit.reference
        level = [absolute[reference]] if reference.is_absolute else levels[state : state + 1]
        _limit_field(draft, state, block, dict.fromkeys(level, 1.0))
    power = draft.limit_power({NORM: 1.0} if goal == NORM else {})
    if Reference.GAIN in absolute:
        least = np.log(model.least_norm / model.norm_limit)
        draft.add(replace(power, side=LOWER, slopes={_UNDER_NORM: 1.0}, offsets=least))

    has_own_goal = not (model.is_resting or model.goal.is_ripple)
    return replace(
        draft.program(per_lobe, dtype),
        goal_name=goal if has_own_goal else None,
        magnitudes=model.feed.norms if model.has_only_phases else None,
    )


def paper_program(model: Model, samples: Samples, control_rows: np.ndarray) -> Program:
    """The `paper` formulation's test of feasibility, for the `control_rows` (C, L, n) of a `ControlField`.

    minimise    ratio
    subject to  |F| / amplitude = 1   at the control points,   |F| / ceiling <= exp(ratio),   |w| <= norm_limit.
    """
    draft = _Draft(model)
    draft.add(Variable("ratio", cost=1.0, least=tuning.LOWEST_NEPERS))
    control = draft.rows("control", Role.CONTROL, draft.values_of(control_rows))
    draft.add(replace(control, offsets=BAND_NEPERS / 100), replace(control, side=LOWER))
    for state, block in _blocks(model, samples):
        if block.limit.sides == (UPPER,) and not (block.limit.scale or block.limit.reference.is_absolute):
            draft.add(replace(draft.field_rows(state, block, Role.UNDER), slopes={"ratio": 1.0}))
    draft.limit_power({})
    program = draft.program(1, complex, as_matrix=True)
    return program if model.form.bands else replace(program, norm_limit=model.guard_norm)


def _blocks(model: Model, samples: Samples) -> list[tuple[int, Block]]:
    if isinstance(samples, np.ndarray):
        each = [model.blocks(samples)] * len(model.fields)
    else:
        each = [model.blocks(points) for points in samples]
    return [(state, block) for state, blocks in enumerate(each) for block in blocks if len(block)]


def _limit_field(draft: "_Draft", state: int, block: Block, level: dict[str, float]) -> None:
    """side (|F| / limit) <= exp(level + side width ripple), and the goal's variable too if it moves this limit."""
    limit, model = block.limit, draft.model
    role = Role.BAND if limit.is_band else Role.UNDER if UPPER in limit.sides else Role.FLOOR
    moved = {limit.family: 1.0} if limit.family == model.goal.moves else {}
    upper = replace(draft.field_rows(state, block, role), slopes={RIPPLE: block.scales, **level, **moved})
    draft.add(upper if UPPER in limit.sides else replace(upper, offsets=tuning.NEVER_BINDING_NEPERS))
    if LOWER in limit.sides:
        draft.add(replace(upper, side=LOWER, slopes={RIPPLE: -block.scales if model.form.bands else -1.0, **level}))


def _limit_feed(draft: "_Draft") -> None:
    """The rows that are not of the field."""
    model, feed = draft.model, draft.model.feed
    has_peak = model.goal.moves == PEAK or model.holds_fixed
    if has_peak:
        draft.add(Variable(PEAK, model.price * (model.goal.moves == PEAK), tuning.LEAST_POWER_NEPERS))
    if model.is_rugged or model.holds_fixed:
        channels = draft.rows(AMPLITUDES, Role.AMPLITUDE, draft.values_of(feed.channel_rows / model.typical_channel))
        _limit_spread(draft, channels)
    if has_peak:  # No element passes the peak, and the fixed elements' channel is no less than that.
        rows = feed.peak_rows if feed.matrix is None else feed.peak_rows[feed.driven]
        draft.add(replace(draft.rows("peaks", Role.PEAK, draft.values_of(rows / model.typical_peak)), slopes={PEAK: 1}))
    if model.holds_fixed:
        offset = np.log(model.typical_peak / model.typical_channel) - BAND_NEPERS
        fixed = channels.values[[feed.fixed or 0]]
        draft.add(replace(channels, name="fixed", side=LOWER, values=fixed, slopes={PEAK: 1}, offsets=offset))
    if model.port_ratios:
        _limit_ports(draft, channels)


def _limit_spread(draft: "_Draft", channels: RowBlock) -> None:
    """weakest <= |channel| <= weakest * spread, where the spread is the limit on the DRR or else the goal."""
    model = draft.model
    if not model.has_spread:
        never_binding = np.log(model.norm_limit / model.typical_channel / model.feed.norms.min()) + 1
        draft.add(replace(channels, offsets=never_binding))
        return
    draft.add(Variable(_WEAKEST, least=tuning.LOWEST_NEPERS))
    if model.goal.moves == SPREAD:
        draft.add(Variable(SPREAD, model.price, BAND_NEPERS), replace(channels, slopes={_WEAKEST: 1, SPREAD: 1}))
    else:
        spread = max(np.log(model.form.most_spread or 1.0), BAND_NEPERS)
        draft.add(replace(channels, slopes={_WEAKEST: 1}, offsets=spread))
    draft.add(replace(channels, side=LOWER, slopes={_WEAKEST: 1}))


def _limit_ports(draft: "_Draft", channels: RowBlock) -> None:
    """|wave| <= drive * excess and |excitation| >= drive at each port. The excess is dear, and gives a way in."""
    model, feed = draft.model, draft.model.feed
    driven, unit = feed.driven, model.typical_channel
    if feed.matrix is None:  # The elements of one channel share its drive.
        owners, drives = feed.groups[driven], channels
    else:
        owners = np.arange(driven.sum())
        drives = draft.rows("excitations", Role.PORT, draft.values_of(feed.peak_rows[driven] / unit))
        draft.add(replace(drives, offsets=tuning.NEVER_BINDING_NEPERS))
    own = np.eye(len(drives.values))
    draft.add(Variable(_DRIVES, least=tuning.LOWEST_NEPERS, count=len(own)), Variable(_OVER_PORTS, tuning.PORT_COST, 0))
    draft.add(replace(drives, name=_DRIVES, side=LOWER, slopes={_DRIVES: own}))
    for number, ratios in enumerate(model.port_ratios):
        values = draft.values_of(feed.whitened(ratios[driven] / feed.factors[driven, None]) / unit)
        waves = draft.rows(f"waves {number}", Role.PORT, values)
        draft.add(replace(waves, slopes={_DRIVES: own[owners], _OVER_PORTS: 1}))


class _Draft:
    """A program as it is being written. Its values are those of some matrices, and then the fields of some blocks."""

    def __init__(self, model: Model) -> None:
        self.model, self._count = model, 0
        self._variables: list[Variable] = []
        self._blocks: list[RowBlock] = []
        self._matrices: list[Any] = []
        self._fields: list[list[Block]] = [[] for _ in model.fields]

    def add(self, *parts: Variable | RowBlock) -> None:
        """Upper rows must come in the order of their values."""
        self._variables += [each for each in parts if isinstance(each, Variable)]
        self._blocks += [each for each in parts if isinstance(each, RowBlock)]

    def values_of(self, matrix: Any) -> np.ndarray:
        """New values: a matrix (K, n) over the feed's unknowns, which may be sparse, or one (C, K, n) over z."""
        self._matrices.append(matrix)
        return self._next(matrix.shape[-2])

    def rows(self, name: str, role: Role, values: np.ndarray) -> RowBlock:
        """|f| <= 1 on these values."""
        return RowBlock(name=name, role=role, side=UPPER, values=values)

    def field_rows(self, state: int, block: Block, role: Role) -> RowBlock:
        """The same on new values, which are a block's field over its limit."""
        self._fields[state].append(block)
        name = f"{block.limit.name} {self.model.form.fields.index(block.limit)}"
        return replace(self.rows(name, role, self._next(len(block))), scale=db_to_field(block.levels_db), state=state)

    def limit_power(self, slopes: dict[str, float]) -> RowBlock:
        self.add(power := replace(self.rows("power", Role.POWER, np.zeros(1, int)), slopes=slopes))
        return power

    def program(self, per_lobe: float, dtype: type, as_matrix: bool = False) -> Program:
        return Program(
            operator=self._tabulated(per_lobe, dtype) if self.model.tables and not as_matrix else self._dense(dtype),
            variables=tuple(self._variables),
            blocks=tuple(self._blocks),
            norm_limit=self.model.norm_limit,
        )

    def _next(self, count: int) -> np.ndarray:
        self._count += count
        return np.arange(self._count - count, self._count)

    def _dense(self, dtype: type) -> Dense:
        model, parts = self.model, []
        for matrix in self._matrices:
            is_plain = matrix.ndim == 2  # It has one component, and the others are 0.
            first = np.eye(model.fields[0].components)[:, :1, None]
            parts.append(first * model.rotated(matrix @ np.eye(model.unknowns)) if is_plain else matrix)
        for fields, blocks in zip(model.fields, self._fields, strict=True):
            parts += [model.rotated(model.over_limit(fields, block)) for block in blocks]
        return Dense(np.concatenate(parts, axis=1, dtype=dtype))

    def _tabulated(self, per_lobe: float, dtype: type) -> Stacked:
        """Tables serve only feeds whose own rows each pick one unknown."""
        picked = np.concatenate([np.empty(0, int), *(matrix.tocsr().indices for matrix in self._matrices)])
        scale = np.concatenate([np.empty(0), *(matrix.tocsr().data for matrix in self._matrices)])
        parts: list[Operator] = []
        for fields, blocks in zip(self.model.fields, self._fields, strict=True):
            points, levels_db = (np.concatenate([vars(each)[name] for each in blocks]) for name in _PLACED)
            parts.append(fields.at(points, np.exp(-levels_db / DB_PER_NEPER), per_lobe, dtype))
        return Stacked(picked, scale, parts)


_PLACED = "points", "levels_db"
