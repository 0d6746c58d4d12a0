"""One set of tied beams on its way down the augmented Lagrangian of their joint program."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.joint.coverage import BestBeam, Mesh
from phasesearch.convex.joint.program import JointProgram, Rooms
from phasesearch.convex.joint.rows import RowRun, Rows
from phasesearch.convex.joint.samples import Sampled, Sampler
from phasesearch.convex.joint.unknowns import TiedChannels
from phasesearch.convex.program import DB_PER_NEPER
from phasesearch.convex.solvers import bfgs, lbfgs
from phasesearch.problem.constraints.base import LOWER
from phasesearch.problem.goals import PEAK


@dataclass(frozen=True, eq=False)
class JointGround:
    """What all the descents on one problem share. A book has `meshes`, one for each state.

    `step_s` are rough seconds of the reference core for one step.
    """

    sampler: Sampler
    meshes: Sequence[Mesh]
    least_level: float
    step_s: float


class JointDescent:
    """Each round minimises the Lagrangian, and then updates its multipliers.

    Attributes:
        x: The unknowns of `ties`. Only those that are `free` move.
        y: The program's variables.
        dips: For each state of a book, more points at which its best beam must keep its level.
        charges: If there are any, what each channel's amplitude (n,) costs beside the goal at `goal_price`. The
            amplitudes are the beams' rms, at the level at which the round began.
    """

    y: np.ndarray
    _program: JointProgram

    def __init__(self, ground: JointGround, ties: TiedChannels, x: np.ndarray) -> None:
        self._ground, self.ties, self.x, self.free = ground, ties, x, ties.movable
        self.goal_price, self.charges = 1.0, np.empty(0)
        self.problem, self.evaluations, self._owed = ground.sampler.problem, 0, 0.0
        self.dips = [mesh.points[:0] for mesh in ground.meshes]
        self._known: dict[Hashable, float] = {}
        self._inverse: np.ndarray | None = None
        self._floors: Rows | None = None
        self._best_beams: list[BestBeam] = []
        self._rows: Rows | None = None
        self._depth, self._inverse_rho = 0, 1.0
        self.rewrite()
        counts = [len(run.values) for run in self._program.runs if run.side == LOWER and run.source.count > 1]
        lit = sum(len(mesh.points) for mesh in ground.meshes) or sum(counts)
        self._lit = max(lit, tuning.JOINT_LEAST_LIT * len(self.problem.beams))
        self.deepen(0)
        squares = sum(rows.squared_slopes for rows in self._all_rows)
        self._y_unit = 1 / np.sqrt(squares).clip(1)
        self._x_unit = tuning.JOINT_X_UNIT * (len(ties.roots) / self._lit) ** 0.5

    @property
    def channels(self) -> np.ndarray:
        return self.ties.channels(self.x)

    @property
    def _all_rows(self) -> list[Rows]:
        return [each for each in (self._rows, self._floors) if each]

    def rewrite(
        self, peaks: Sequence[Sampled] = (), rooms: Rooms | None = None, pinned: Collection[tuple[int, int]] = ()
    ) -> None:
        """Takes the program with these more samples and rooms. The variables and the multipliers carry over."""
        ground, channels, level = self._ground, self.channels, 0.0
        if self._rows:
            self._known = dict(zip(self._program.names, self.y.tolist(), strict=True))
        elif ground.meshes:
            best = np.linalg.norm(ground.meshes[-1].field.forward(channels.astype(np.complex64)), axis=1).max(axis=0)
            level = float(np.log(np.percentile(best, tuning.BOOK_FIRST_PERCENT) + 1e-30))
        self._program = program = JointProgram(
            self.problem,
            [*ground.sampler.first, *peaks],
            channels,
            is_on=self.ties.factors != 0,
            is_even=self.ties.is_polar and not self.ties.tapers,
            least_level=ground.least_level,
            book_level=level,
            known=self._known,
            rooms=rooms or {},
            pinned=pinned,
        )
        self.y = np.array(program.y)
        self._rows = Rows(program.runs, len(self.y), self._rows.by_key if self._rows else {})
        self._levels = np.array(
            [place for name, place in program.names.items() if isinstance(name, tuple) and name[0] == "level"]
        )
        costs = [(program.goal, 1.0, self.problem.aim.is_ripple), *program.costs]
        self._costs = np.array([next(iter(cost.slopes)) for cost, _, _ in costs])
        self._prices, self._are_ripples = (np.array([each[column] for each in costs]) for column in (1, 2))

    def restart(self, x: np.ndarray) -> None:
        """From other unknowns, all free, and with no multipliers."""
        self.x, self.free, self._inverse = x, self.ties.movable, None
        for rows in self._all_rows:
            rows.multipliers[:] = 0

    def deepen(self, depth: int) -> None:
        """Lays a book's floors out anew for its beams as they are now. It keeps the finest points of the last time."""
        floors, before = self._program.floors, [each.finest for each in self._best_beams]
        self._depth, self._best_beams = depth, []
        for number, (state, _, scales) in enumerate(floors):
            more = np.concatenate(
                [self.dips[state], *(before[number : number + 1] if depth >= tuning.BOOK_KEEPING_DEPTH else ())]
            )
            self._best_beams.append(BestBeam(self._ground.meshes[state], self.channels, scales, self.y, depth, more))
        runs = [
            RowRun(key=number, source=source, values=np.arange(source.count), side=LOWER, bound=level, weight=1)
            for number, (source, (_, level, _)) in enumerate(zip(self._best_beams, floors, strict=True))
        ]
        self._floors = Rows(runs, len(self.y), {}) if runs else None

    def run(self, stiffness: float, steps: int) -> None:
        """One round, after which the multipliers are updated."""
        self._rho, self._first_costs, self._first_level = (
            stiffness / self._lit,
            self.y[self._costs],
            self.y[self._levels].mean(),
        )
        start = np.r_[self.x[self.free] / self._x_unit, self.y / self._y_unit]
        with np.errstate(all="ignore"):
            if len(start) > tuning.JOINT_MOST_BFGS or self._ground.meshes or self._ground.sampler.dtype is not complex:
                end, spent = lbfgs.minimise(self._lagrangian, start, steps, 1 / self._rho)
            else:
                if self._inverse is None or len(self._inverse) != len(start):
                    self._inverse = np.eye(len(start), order="F") / self._rho
                else:
                    self._inverse *= self._inverse_rho / self._rho
                self._inverse_rho = self._rho
                end, spent = bfgs.minimise(self._lagrangian, start, steps, self._inverse)
            self._lagrangian(end)
        self.evaluations, (self.x, self.y) = self.evaluations + spent, self._parts(end)
        owed = [rows.end_round(self._rho) for rows in self._all_rows]
        self._owed = owed[0] / max(float(self._slopes_of_costs(self.y)[0]), 1e-12)

    def estimate_db(self) -> float:
        """The goal's cost that it would converge to. A book's is measured on finer points than it has been held to."""
        problem, cost = self.problem, float(self._program.goal.at(self.y))
        if self._floors:
            self.deepen(self._depth + 1)
            pairs = list(zip(self._best_beams, self._program.floors, strict=True))
            missed = [level.at(self.y) - source.weakest for source, (_, level, _) in pairs]
            if problem.aim.is_on_gain:  # Any second floor of a state is that of its least gain.
                own = {state: source.weakest for source, (state, _, _) in reversed(pairs)}
                cost = -min(own.values()) - problem.feed.amplifier_dbw / DB_PER_NEPER * (problem.aim.moves == PEAK)
            else:
                cost += max(missed)
        return (cost + self._owed) * DB_PER_NEPER

    @property
    def promised_db(self) -> float:
        """The goal's cost on the rows."""
        return float(self._program.goal.at(self.y)) * DB_PER_NEPER

    def band_db(self, beam: int, state: int) -> tuple[float, float]:
        """The gain that its rows take for a shaped beam's level, and their ripple."""
        names = self._program.names
        places = names["level", beam, state], names.get(("ripple", beam), names["cost", beam])
        return float(self.y[places[0]]) * DB_PER_NEPER, float(self.y[places[1]]) * DB_PER_NEPER

    def value_at(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The last round's Lagrangian and its gradient by x, at the present variables."""
        value, by_channels, _ = self._evaluate(x, self.y)
        return value, self.ties.gradient(by_channels)

    def by_channels(self) -> np.ndarray:
        """That gradient by each beam's channels (K, n), at a fixed power."""
        by_channels, channels = self._evaluate(self.x, self.y)[1], self.channels
        return by_channels - channels * self.problem.feed.norms**2 * np.vecdot(channels, by_channels).real[:, None]

    @property
    def over_db(self) -> float:
        """The most by which a row was broken at the last evaluation. A book's floors set its level, and cannot be."""
        return self._all_rows[0].worst * DB_PER_NEPER

    def _parts(self, scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = self.x.copy()
        x[self.free] = scaled[: -len(self.y)] * self._x_unit
        return x, scaled[-len(self.y) :] * self._y_unit

    def _lagrangian(self, scaled: np.ndarray) -> tuple[float, np.ndarray]:
        value, by_channels, by_y = self._evaluate(*self._parts(scaled))
        return value, np.concatenate([self.ties.gradient(by_channels)[self.free] * self._x_unit, by_y * self._y_unit])

    def _evaluate(self, x: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        channels, slopes = self.ties.channels(x), self._slopes_of_costs(y)
        gradients = np.zeros_like(channels), np.bincount(self._costs, self.goal_price * self._prices * slopes, len(y))
        value = self.goal_price * float(self._prices @ np.where(self._are_ripples, y[self._costs], slopes))
        value += sum(rows.penalty(channels, y, self._rho, gradients) for rows in self._all_rows)
        if len(self.charges):
            amplitudes = np.sqrt((np.abs(channels) ** 2).mean(axis=0) + tuning.JOINT_ROUNDED**2 / len(self.charges))
            charges = self.charges * np.exp(self._first_level - y[self._levels].mean())
            value += (charged := float(charges @ amplitudes))
            gradients[0][:] += channels * (charges / amplitudes / len(channels))
            gradients[1][self._levels] -= charged / len(self._levels)
        return value, *gradients

    def _slopes_of_costs(self, y: np.ndarray) -> np.ndarray:
        """A cost other than a ripple counts by its exponential. Its logarithm would fall without end."""
        return np.where(self._are_ripples, 1.0, np.exp(y[self._costs] - self._first_costs))
