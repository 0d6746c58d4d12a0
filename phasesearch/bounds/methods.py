"""The methods that bound the ripple or the sidelobe margin, each with the sizes that it can handle."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from phasesearch.bounds.amplitudes import amplitude_limit
from phasesearch.bounds.certificate import Certificate
from phasesearch.bounds.inequality import Inequality, Multipliers, check
from phasesearch.bounds.lags import Lags
from phasesearch.bounds.lines import LatticeLine, lattice_cuts, line_of_cut, line_through
from phasesearch.bounds.relaxation import CELLS_PER_LOBE, Relaxation, relax
from phasesearch.bounds.tightening import tighten
from phasesearch.problem.constraints.base import TOLERANCE_DB
from phasesearch.problem.constraints.ripple import RIPPLE_TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import GOALS, RIPPLE, Goal
from phasesearch.problem.state import State


@dataclass(frozen=True, kw_only=True)
class SizeLimits:
    """Limits on size and not on time, so that a bound is the same on every machine."""

    most_sites: int
    most_ports: int
    most_cells: int
    semidefinite_rounds: int
    cuts_per_region: int
    most_lags: int = 0


CHEAP = SizeLimits(most_sites=64, most_ports=40, most_cells=200, semidefinite_rounds=4, cuts_per_region=0)
PATIENT = SizeLimits(most_sites=96, most_ports=48, most_cells=400, semidefinite_rounds=4, cuts_per_region=1)
THOROUGH = SizeLimits(
    most_sites=200, most_ports=128, most_cells=700, semidefinite_rounds=6, cuts_per_region=3, most_lags=5000
)

_LINEAR_ROUNDS = 8
_PLANAR_PER_LOBE = 8
_PLANAR_CELLS_PER_LAG = 8  # past which the lattice repeats so often in view that its rows cost more than its lags


class Proof(NamedTuple):
    """A certificate, what it proves, and whether its method could prove little more."""

    certificate: Certificate
    inequality: Inequality
    is_tight: bool


@dataclass(frozen=True, eq=False)
class Method:
    """A solver, for the mask along `line` or, without one, for the whole mask; in the state of this `number`."""

    line: LatticeLine | None
    solver: Literal["autocorrelation", "semidefinite"]
    number: int = -1

    @property
    def is_planar(self) -> bool:
        return self.line is None and self.solver == "autocorrelation"

    def fits(self, state: State, sizes: SizeLimits) -> bool:
        if self.is_planar:
            lags = Lags.of(state) if state.domain.fills_uv and sizes.most_lags else None
            return bool(lags and max(lags.occur.sum(), _cells(state, 2) / _PLANAR_CELLS_PER_LAG) <= sizes.most_lags)
        if self.line and self.solver == "autocorrelation":
            return len(self.line.counts) <= sizes.most_sites and _cells(state, 1) <= 4 * sizes.most_cells
        ports = int(np.count_nonzero(self.line.counts)) if self.line else state.feed.count
        dimensions = 2 if state.domain.axes == 2 and not self.line else 1
        return ports <= sizes.most_ports and _cells(state, dimensions) <= sizes.most_cells

    def run(self, whole: Problem, sizes: SizeLimits, goal: str = RIPPLE) -> Proof | None:
        state, aim, line = whole.states[self.number], GOALS[goal], self.line
        if line:
            relaxation = line.relaxation(state, line.samples(state), aim)
        elif self.is_planar:
            points = state.samples(_PLANAR_PER_LOBE)
            relaxation = relax(state, points, Lags(state).element_field(points)[:, None], None, aim)
        else:
            relaxation = whole_relaxation(state, goal=aim)
        if not ((relaxation.signs < 0).any() and relaxation.exponents[relaxation.kinds].any()):
            return None
        multipliers, is_tight = self._solve(state, relaxation, sizes)
        if multipliers is None:
            return None
        claim = self._certificate(whole, goal, relaxation, multipliers)
        inequality = proved(whole, claim)
        return Proof(replace(claim, bound_db=bound_db(aim, inequality)), inequality, is_tight)

    def _solve(self, state: State, relaxation: Relaxation, sizes: SizeLimits) -> tuple[Multipliers | None, bool]:
        if self.is_planar:
            from phasesearch.bounds.planar import propose

            return propose(relaxation, Lags(state)), False
        if self.line and self.solver == "autocorrelation":
            from phasesearch.bounds.autocorrelation import AutocorrelationSolver

            outcome = tighten(AutocorrelationSolver(relaxation, self.line), _LINEAR_ROUNDS)
        else:
            from phasesearch.bounds.semidefinite import SemidefiniteSolver

            outcome = tighten(SemidefiniteSolver(relaxation), sizes.semidefinite_rounds)
        return outcome.multipliers, outcome.is_tight

    def _certificate(self, whole: Problem, goal: str, relaxation: Relaxation, found: Multipliers) -> Certificate:
        """It keeps the points of the envelope too, which the checker needs."""
        kept = np.r_[found.chosen, relaxation.enveloping]
        points, at = np.unique(relaxation.points[kept], axis=0, return_inverse=True)
        table = np.zeros((len(whole.states), len(whole.form.sides), len(points)))
        sides = relaxation.limit_sides[relaxation.kinds[found.chosen]]
        np.add.at(table[self.number], (sides, at.ravel()[: len(sides)]), np.nan_to_num(found.rows))
        is_cut = self.line and whole.domain.fills_uv
        claim = Certificate(
            goal=goal,
            bound_db=0.0,
            method="lattice-cut" if is_cut else self.solver,
            points=points,
            multipliers=table,
            port_multipliers=np.r_[found.power, found.amplitudes],
        )
        return replace(claim, line=np.array([self.line.origin, self.line.direction])) if self.line else claim


def strongest(problem: Problem, sizes: SizeLimits, goal: str = RIPPLE) -> tuple[Method, Proof] | None:
    """The method that proves most within these sizes, at either end of a band, and its proof."""
    found: list[tuple[Method, Proof]] = []
    for number in {0, len(problem.states) - 1} if has_one_component(problem) else ():
        state = problem.states[number]
        line = line_of_cut(state)
        lines = [line] if line else lattice_cuts(state, sizes.cuts_per_region) if sizes.cuts_per_region else []
        whole = Method(None if state.wiring else line, "semidefinite", number)
        if state.domain.fills_uv and not (sizes.cuts_per_region and whole.fits(state, sizes)):
            whole = Method(None, "autocorrelation", number)
        # On a plain line the two solvers have one optimum, unless a DRR limit or a feed raises the semidefinite one.
        is_free = problem.form.most_spread is None and not problem.wiring
        one_is_enough = line and line.is_plain and (is_free or (goal == RIPPLE and not sizes.cuts_per_region))
        for method in [*(Method(own, "autocorrelation", number) for own in lines), whole]:
            if (
                method.is_planar
                and sizes is not THOROUGH
                and any(rules_out(problem, own.certificate) for _, own in found)
            ):
                break
            if method.fits(state, sizes) and (proof := method.run(problem, sizes, goal)):
                found.append((method, proof))
                if proof.is_tight and one_is_enough:
                    break
    return max(found, key=lambda pair: pair[1].inequality.least_db(TOLERANCE_DB), default=None)


def has_one_component(problem: Problem) -> bool:
    """These methods need that, as each of their rows is the power of one field."""
    return len(problem.array.components) == 1


def rules_out(problem: Problem, certificate: Certificate) -> bool:
    """Whether it puts `max_ripple_db` out of reach, whatever tolerances a design uses."""
    most_db = problem.form.most_ripple_db
    return certificate.aim.is_ripple and most_db is not None and certificate.bound_db > most_db + RIPPLE_TOLERANCE_DB


def proved(whole: Problem, certificate: Certificate) -> Inequality:
    """What a certificate proves for this problem, whatever it claims."""
    aim, points = certificate.aim, certificate.points
    nothing = Inequality(is_ripple=aim.is_ripple)
    applies = bool(whole.form.bands) if aim.is_ripple else any(limit.family == aim.moves for limit in whole.form.fields)
    if not (applies and has_one_component(whole) and certificate.suits(whole) and len(certificate.port_multipliers)):
        return nothing
    number = int(certificate.multipliers.sum(axis=(1, 2)).argmax())
    state = whole.states[number]
    if certificate.line.size:
        line = line_through(state, *certificate.line) if certificate.line.shape == (2, 2) else None
        if line is None or not line.holds(points).all():
            return nothing
        relaxation = line.relaxation(state, points, aim)
    else:
        relaxation = whole_relaxation(state, points, aim)
    weights = certificate.multipliers[number, relaxation.limit_sides[relaxation.kinds], relaxation.at]
    power, amplitudes = np.split(certificate.port_multipliers, [1])
    multipliers = Multipliers(
        chosen=np.flatnonzero(weights),
        rows=weights[weights != 0],
        power=float(power[0]),
        amplitudes=amplitudes,
    )
    return check(relaxation, multipliers) if len(weights) else nothing


def bound_db(goal: Goal, inequality: Inequality) -> float:
    """The ripple that no design that holds is under, or the margin that none is over."""
    return goal.figure_of(inequality.least_db(TOLERANCE_DB))


def whole_relaxation(state: State, points: np.ndarray | None = None, goal: Goal = GOALS[RIPPLE]) -> Relaxation:
    """The whole mask, or the part at some points, with the feed's unknowns."""
    points = state.samples(16 if state.domain.axes == 2 else 64) if points is None else points
    (fields,) = state.feed.whitened(state.fields(points))
    return relax(state, points, fields, amplitude_limit(state), goal)


def _cells(state: State, dimensions: int) -> int:
    """About how many rows a solver starts with, known before anything is sampled."""
    if not state.domain.axes:
        return len(state.mask.listed_points)
    across = len(state.chart.axis(CELLS_PER_LOBE))
    return across if dimensions == 1 else int(np.pi / 4 * across**2 * state.chart.area_share)
