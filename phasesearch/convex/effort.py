"""Chooses solvers and amounts of work from a problem's size, never from a clock, so that runs repeat."""

import os
from dataclasses import dataclass

from phasesearch.antenna.sampling import Chart, listed_points
from phasesearch.convex.model import Model
from phasesearch.convex.operators import sketch_rows
from phasesearch.errors import InputError

_FLOPS_PER_S = 3e10
_DEEP_DB = -45.0
_BYTES_PER_ENTRY = 120  # of the matrix of fields, with its copies and the finer directions of finishing


@dataclass(frozen=True)
class Effort:
    """`newton_s` and `gradient_s` are rough seconds for one interior-point and one first-order step."""

    per_lobe: float
    unknowns: int
    channels: float
    newton_s: float
    gradient_s: float
    newton_bytes: float
    stiff: bool  # a deep ceiling or a goal other than ripple, on which first-order steps crawl

    @classmethod
    def of(cls, model: Model) -> "Effort":
        problem, n = model.problem, model.unknowns
        lobes, kind = Chart.of(problem).axis(1).size, problem.mask.kind
        per_lobe = 10 if kind == "cut" else 6
        channels = {"cut": 1.3 * per_lobe * lobes, "sky": 0.55 * (per_lobe * lobes) ** 2, "near": 0}[kind]
        channels = channels * n / int(problem.array.enabled.sum()) + len(listed_points(problem.mask))
        on_lattice = model.aperture is not None and model.aperture.lattice is not None
        ports = problem.array.count if on_lattice else n
        flops = 8 * n**3 / 3 + (400 * ports**2 if on_lattice else 12 * min(channels, sketch_rows(n)) * n**2)
        separable = model.aperture is not None and kind == "sky"
        gradient_s = 6e-5 + channels * (3e-8 + 4e-10 * (lobes * (1 if on_lattice else 2) if separable else 2 * n))
        matrix_bytes = _BYTES_PER_ENTRY * channels * n
        if not separable and matrix_bytes > memory_bytes():
            raise InputError(
                f"{problem.name}: {n} unknowns in about {channels:,.0f} directions need about "
                f"{matrix_bytes / 1e9:.0f} GB, and {memory_bytes() / 1e9:.0f} GB are available; "
                "use control.symmetry, a cut, or a flat array of identical elements, which needs no matrix"
            )
        newton_bytes = 80 * ports**2 + (0 if on_lattice else matrix_bytes)
        newton_s = 3e-4 + 2e-7 * channels + flops / _FLOPS_PER_S
        stiff = problem.goal != "ripple" or any(ceiling.max_db < _DEEP_DB for ceiling in problem.mask.ceilings)
        return cls(per_lobe, n, channels, newton_s, gradient_s, newton_bytes, stiff)

    @property
    def scores_by_newton(self) -> bool:
        return self.newton_s < 1.5e-3

    @property
    def checks_by_newton(self) -> bool:
        """Whether a first-order score is followed by a few interior-point steps."""
        return self.stiff and self.newton_s < 0.03

    @property
    def refines_by_newton(self) -> bool:
        return self.newton_s < 0.4 and self.certifies_by_newton

    @property
    def certifies_by_newton(self) -> bool:
        return self.newton_s < 2 and self.newton_bytes < 3e9

    @property
    def suits_general_solvers(self) -> bool:
        """Whether cvxpy and HiGHS answer within a few tenths of a second."""
        return self.channels * self.unknowns**2 < 2.5e5

    @property
    def candidate_s(self) -> float:
        if self.scores_by_newton:
            return 50 * self.newton_s
        return 700 * self.gradient_s + 35 * self.newton_s * self.checks_by_newton


def memory_bytes() -> float:
    """The machine's memory, or this process's cap if that is lower."""
    try:
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ImportError, ValueError, OSError):
        return 16e9
    return machine if cap < 0 else min(machine, cap)
