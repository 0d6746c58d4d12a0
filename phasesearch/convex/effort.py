"""Chooses solvers and amounts of work from a problem's size and the planned time, not from the time that is left."""

import os
from dataclasses import dataclass

from phasesearch.convex import tuning
from phasesearch.convex.model import Model
from phasesearch.errors import InputError
from phasesearch.fields.operators import sketch_rows


@dataclass(frozen=True)
class Effort:
    """`newton_s` and `gradient_s` are rough seconds for one interior-point and one first-order step.

    `kernel_s` are those for a first-order step in one lane of the kernel.
    """

    per_lobe: float
    finish_per_lobe: float
    unknowns: int
    rows: float
    newton_s: float
    gradient_s: float
    kernel_s: float
    newton_bytes: float
    stiff: bool  # a deep ceiling or a goal other than ripple or coverage, on which first-order steps crawl
    suits_kernel: bool

    @classmethod
    def of(cls, model: Model) -> "Effort":
        problem, n = model.problem, model.unknowns
        lobes, axes = problem.state.chart.axis(1).size, problem.domain.axes
        is_huge = axes == 2 and (2 * n) ** 3 / 3 > tuning.CERTIFY_NEWTON_S * tuning.FLOPS_PER_S
        per_lobe = tuning.HUGE_SCORE_PER_LOBE if is_huge else tuning.SCORE_PER_LOBE[axes]
        rows = tuning.SAMPLED_SHARE[axes] * (per_lobe * lobes) ** axes * problem.state.chart.area_share
        rows = (rows * n / problem.feed.count + len(problem.mask.listed_points)) * len(model.fields)
        rows *= model.fields[-1].components
        on_lattice = model.tables is not None and model.tables.lattice is not None
        ports = problem.array.count if on_lattice else n
        flops = ports**2 * (
            tuning.LATTICE_FLOPS * len(model.fields) if on_lattice else tuning.DENSE_FLOPS * min(rows, sketch_rows(n))
        )
        separable = not model.fields[-1].needs_matrix
        products = lobes * (1 if on_lattice else 2) if separable else 2 * n
        gradient_s = tuning.GRADIENT_FIXED_S + rows * (tuning.GRADIENT_ROW_S + tuning.GRADIENT_PRODUCT_S * products)
        matrix_bytes = tuning.MATRIX_BYTES * rows * n
        if not separable and matrix_bytes > memory_bytes():
            raise InputError(
                f"{problem.name}: {n} unknowns in about {rows:,.0f} directions need about "
                f"{matrix_bytes / 1e9:.0f} GB, and {memory_bytes() / 1e9:.0f} GB are available; "
                "use control.symmetry, a cut, or a flat array of identical elements, which needs no matrix"
            )
        newton_bytes = tuning.NEWTON_BYTES * ports**2 + (0 if on_lattice else matrix_bytes)
        newton_s = tuning.NEWTON_FIXED_S + tuning.NEWTON_ROW_S * rows + (flops + (2 * n) ** 3 / 3) / tuning.FLOPS_PER_S
        lowest_db = min(limit.lowest_db - model.typical_level_db(limit) for limit in model.form.fields)
        stiff = not model.goal.suits_gradients or lowest_db < tuning.DEEP_DB
        is_long = axes == 2 or model.is_rugged or newton_s >= tuning.SCORE_NEWTON_S
        mixing = 0 if on_lattice or model.tables is None else ports * (lobes + 10) ** axes * len(model.fields)
        suits_kernel = is_long and newton_s > tuning.LEAST_KERNEL_NEWTON_S and mixing < tuning.MOST_KERNEL_MIXING
        return cls(
            per_lobe,
            tuning.LARGE_FINISH_PER_LOBE if axes == 2 and newton_s >= tuning.SCORE_NEWTON_S else tuning.FINISH_PER_LOBE,
            n,
            rows,
            newton_s,
            gradient_s,
            rows * (tuning.KERNEL_ROW_S + tuning.KERNEL_PRODUCT_S * products),
            newton_bytes,
            stiff,
            suits_kernel,
        )

    @property
    def scores_by_newton(self) -> bool:
        return self.newton_s < tuning.SCORE_NEWTON_S

    @property
    def has_quick_newton(self) -> bool:
        return self.newton_s < tuning.QUICK_NEWTON_S

    @property
    def checks_by_newton(self) -> bool:
        """Whether a first-order score is followed by a few interior-point steps."""
        return self.stiff and self.has_quick_newton

    @property
    def refines_by_newton(self) -> bool:
        return self.newton_s < tuning.REFINE_NEWTON_S and self.certifies_by_newton

    @property
    def certifies_by_newton(self) -> bool:
        return self.newton_s < tuning.CERTIFY_NEWTON_S and self.newton_bytes < tuning.CERTIFY_BYTES

    @property
    def suits_general_solvers(self) -> bool:
        """Whether cvxpy and HiGHS answer within a few tenths of a second."""
        return self.rows * self.unknowns**2 < tuning.GENERAL_PRODUCTS

    @property
    def candidate_s(self) -> float:
        if self.scores_by_newton:
            return tuning.NEWTON_STEPS * self.newton_s
        return tuning.GRADIENT_STEPS * self.gradient_s + tuning.CHECKING_STEPS * self.newton_s * self.checks_by_newton

    @property
    def kernel_candidate_s(self) -> float:
        rounds = len(tuning.KERNEL_STIFFNESS + tuning.KERNEL_FINAL_STIFFNESS * self.stiff)
        return rounds * tuning.KERNEL_STEPS * (1 + self.stiff) * self.kernel_s


def memory_bytes() -> float:
    """The machine's memory, or this process's cap if that is lower."""
    try:
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ImportError, ValueError, OSError):
        return 16e9
    return machine if cap < 0 else min(machine, cap)
