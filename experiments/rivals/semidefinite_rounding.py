"""The semidefinite relaxation, rounded by Gaussian draws. The best draw of each batch keeps only its phases,
and a convex solve finds the best excitations for them, without which hardly any draw would hold."""

import warnings

import cvxpy as cp
import numpy as np

from phasesearch.antenna.units import db_to_field
from phasesearch.bounds.methods import PATIENT, Method, whole_relaxation
from phasesearch.bounds.semidefinite import SemidefiniteSolver
from phasesearch.bounds.tightening import tighten
from rivals.arena import Arena, NotApplicableError
from rivals.sampled import Sampled

_DRAWS = 500


def run(arena: Arena) -> None:
    problem, rng = arena.problem, arena.rng
    if not Method(None, "semidefinite").fits(problem.state, PATIENT):
        raise NotApplicableError("too large for the relaxation")
    solver = SemidefiniteSolver(whole_relaxation(problem.state))
    tighten(solver, rounds=3)
    values, vectors = np.linalg.eigh(solver.covariance)
    root = np.zeros((problem.array.count, len(values)), complex)
    root[problem.array.enabled] = vectors * np.sqrt(np.maximum(values, 0))
    sampled, draws = Sampled(problem, 8, 4), root[None, :, -1]
    while True:
        draw = draws[sampled.costs(draws).argmin()]
        arena.offer(draw)
        sampled.forget_added()
        while arena.is_open and (weights := _best_with_phases_of(draw, sampled)) is not None:
            figures, pressing = arena.offer(weights)
            if (
                figures.holds
                or figures.ripple_db > arena.best_ripple_db
                or len(sampled.points) > 3 * sampled.first_count
            ):
                break
            sampled.add(pressing)
        if not arena.is_open:
            return
        draws = (rng.normal(size=(_DRAWS, len(values), 2)) @ [1, 1j]) @ root.T


def _best_with_phases_of(draw: np.ndarray, sampled: Sampled) -> np.ndarray | None:
    limits, enabled = sampled.problem.limits, sampled.problem.array.enabled
    weights, top, least = cp.Variable(len(draw), complex=True), cp.Variable(), cp.Variable()
    beam, ceiled = sampled.matrix[sampled.shaped] / sampled.target[:, None], np.isfinite(sampled.ceiling)
    free = np.setdiff1d(np.flatnonzero(~ceiled), sampled.shaped)
    most_norm = 100 * np.linalg.norm(sampled.at_level(draw))
    constraints = [
        cp.abs(beam @ weights) <= top,
        cp.real(beam * np.exp(-1j * np.angle(beam @ draw))[:, None] @ weights) >= cp.inv_pos(top),
        cp.abs(sampled.matrix[ceiled] / sampled.ceiling[ceiled, None] @ weights) <= 1,
        cp.abs(sampled.matrix[free] @ weights) <= sampled.cap * top,
        cp.norm(weights) <= (most_norm if limits.min_gain_db is None else db_to_field(-limits.min_gain_db)),
    ]
    if limits.max_drr is not None:
        aligned = cp.real(cp.multiply(weights, np.exp(-1j * np.angle(draw))))
        constraints += [cp.abs(weights) <= limits.max_drr * 1.0005 * least, aligned[enabled] >= least]
    with warnings.catch_warnings(action="ignore"):
        try:
            cp.Problem(cp.Minimize(top), constraints).solve(cp.CLARABEL, static_regularization_constant=1e-7)
        except cp.SolverError:
            return None
    return weights.value
