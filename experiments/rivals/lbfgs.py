"""Multi-start L-BFGS on the excitations. The mask is an augmented Lagrangian, so that a start can converge to a
design that holds. A start that beats the best so far is polished at the points where the verifier finds peaks."""

import numpy as np
from scipy.optimize import minimize

from phasesearch.antenna.units import db_to_field
from rivals.arena import Arena
from rivals.clipping import within_drr
from rivals.sampled import Sampled

_STIFFNESS = (3, 10, 30, 100, 300)
_POLISHES = 12
_ITERATIONS = 150


def run(arena: Arena) -> None:
    sampled = Sampled(arena.problem, 8, 5)
    while arena.is_open:
        sampled.forget_added()
        descent = _Descent(arena, sampled, sampled.smooth_start(arena.rng))
        for stiffness in _STIFFNESS:
            descent.round(stiffness / len(sampled.shaped) * 30)
        for _ in range(_POLISHES):
            if arena.best and descent.ripple_db > min(arena.best_ripple_db, 3 * arena.best.ripple_db + 1):
                break
            figures, pressing = arena.offer(descent.weights)
            if not arena.is_open or (figures.holds and figures.ripple_db < descent.ripple_db + 5e-4):
                break
            sampled.add(pressing)
            descent.round(_STIFFNESS[-1] / len(sampled.shaped) * 60)


class _Descent:
    """The unknowns are the scaled excitations, the ripple in nepers, and the least amplitude."""

    def __init__(self, arena: Arena, sampled: Sampled, weights: np.ndarray) -> None:
        self.arena, self.sampled, self.limits = arena, sampled, sampled.problem.limits
        self.scale = np.linalg.norm(weights)
        floor = np.abs(weights).mean() / self.scale / np.sqrt(self.limits.max_drr or 1)
        self.unknowns = np.r_[(weights / self.scale).view(float), 0.1, floor]
        self.multipliers: dict[str, np.ndarray] = {}
        self._forces: dict[str, np.ndarray] = {}

    @property
    def weights(self) -> np.ndarray:
        weights = self.unknowns[:-2].view(complex) * self.scale
        return weights if self.limits.max_drr is None else within_drr(weights, self.limits.max_drr)

    @property
    def ripple_db(self) -> float:
        return float(20 / np.log(10) * self.unknowns[-2])

    def round(self, stiffness: float) -> None:
        def stop_at_the_deadline(_: np.ndarray) -> None:
            if not self.arena.is_open:
                raise StopIteration

        options = {"maxiter": _ITERATIONS, "ftol": 1e-10, "gtol": 1e-7}
        self.unknowns = minimize(
            self._value, self.unknowns, (stiffness,), "L-BFGS-B", True, callback=stop_at_the_deadline, options=options
        ).x
        self._value(self.unknowns, stiffness)
        self.multipliers = self._forces

    def _value(self, unknowns: np.ndarray, stiffness: float) -> tuple[float, np.ndarray]:
        sampled, limits, forces = self.sampled, self.limits, {}

        def force(name: str, excess: np.ndarray) -> np.ndarray:
            pushed, known = stiffness * excess, self.multipliers.get(name, np.empty(0))
            pushed[: len(known)] += known
            forces[name] = np.maximum(pushed, 0)
            return forces[name]

        scaled, (ripple, floor) = unknowns[:-2].view(complex), unknowns[-2:]
        fields, band = sampled.forward(scaled * self.scale), np.exp(np.clip(ripple, -5, 5))
        sizes = np.abs(fields) + 1e-30
        ratios, ceiling = sizes[sampled.shaped] / sampled.target, np.minimum(sampled.ceiling, 1e6)
        high, low = force("high", ratios - band), force("low", 1 / band - ratios)
        cap = force("cap", sizes / sampled.cap - band)
        # Between the field's own scale and the ceiling's, which would make a deep notch too stiff.
        pull = force("ceiling", (sizes - ceiling) / np.sqrt(ceiling)) / np.sqrt(ceiling) + cap / sampled.cap
        pull[sampled.shaped] += (high - low) / sampled.target
        slope = sampled.adjoint(fields * (pull / sizes)) * self.scale
        ripple_slope, floor_slope = 1 - band * (high.sum() + cap.sum()) - low.sum() / band, 0.0
        if limits.max_drr is not None:
            amplitudes, unit = np.abs(scaled) + 1e-30, np.sqrt(len(scaled)) * sampled.problem.array.enabled
            most = force("most", unit * (amplitudes / limits.max_drr - floor)) * unit
            least = force("least", unit * (floor - amplitudes)) * unit
            slope += scaled / amplitudes * (most / limits.max_drr - least)
            floor_slope = least.sum() - most.sum()
        if limits.min_gain_db is not None:
            norm, unit = np.linalg.norm(scaled), self.scale * db_to_field(limits.min_gain_db)
            slope += force("gain", np.array([unit * norm - 1])) * unit * scaled / norm
        self._forces = forces
        value = ripple + sum(each @ each for each in forces.values()) / (2 * stiffness)
        return value, np.r_[slope.view(float), ripple_slope, floor_slope]
