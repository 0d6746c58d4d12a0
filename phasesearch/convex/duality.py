"""Proves from any solver's multipliers, by weak duality, how low the cost at a fixed front can go.

Take any complex a for the upper rows and any m >= 0 for the lower ones, whose front is u. Every z that keeps the
rows has m . b_lower <= Re((m u)^H A z) and Re(a^H A z) <= |a| . b_upper. With r = A^H (m u - a), that gives

    m . b_lower  <=  |a| . b_upper + Re(r^H z).

A lower row on |z| is one more lower row, whose value is z itself and whose front is the design's own heading.

The last term is bounded by the limit on |z|, or on each of its entries. Where the inequality then fails, no z exists.
It is computed in double precision from the multipliers alone, so a poor solve makes the bound loose and never wrong.

Source: Boyd and Vandenberghe, Convex Optimization, section 5.8.
"""

import numpy as np

from phasesearch.convex.program import ByBlock, Program, Role
from phasesearch.fields.operators import sizes
from phasesearch.problem.goals import PEAK


def rules_out(
    program: Program, front: np.ndarray, z: np.ndarray, duals: ByBlock, nepers: float, heading: np.ndarray | None = None
) -> bool:
    """Whether no z with this `front` has the goal's variable, or else the ripple, at `nepers` or less.

    `duals` are those of a solve that ended at `z`. Where only the phases are free, the proof covers smaller amplitudes
    too, since the given ones would leave no choice at a fixed front. The `heading` is by default that of `z`.
    """
    y, values, operator = program.lowest_y, program.count, program.operator
    y[program.goal or 0] = nepers
    bounds, own = program.bounds(y), program.flat(duals).clip(0)
    lower_rows = np.r_[values : program.norm_row, program.norm_row + 1 : len(bounds)]
    upper, lower = own[:values] * operator.forward(z), own[values : program.norm_row]
    heading = z if heading is None else heading
    outward = heading * (own[program.norm_row + 1 : len(bounds)].sum() / np.linalg.norm(heading) / program.norm_limit)
    lifting = own[lower_rows] * bounds[lower_rows]
    upper *= _share_kept(program, sizes(upper) * bounds[:values], lifting, lower_rows)
    rest = operator.adjoint(program.add_lower(-upper, lower * front)) + outward
    if program.goal_name == PEAK:  # The limits on single elements take what they can of the rest.
        is_peak = program.role == Role.PEAK
        weight = operator.adjoint(operator.forward(np.ones_like(z)) * is_peak).real
        upper += operator.forward(np.divide(rest, weight, out=np.zeros_like(rest), where=weight > 0)) * is_peak
        rest = operator.adjoint(program.add_lower(-upper, lower * front)) + outward
    given = program.magnitudes
    reach = np.linalg.norm(rest) if given is None else np.abs(rest) @ given / np.linalg.norm(given)
    return bool(lifting.sum() > sizes(upper) @ bounds[:values] + reach * program.norm_limit * bounds[program.norm_row])


def _share_kept(program: Program, pressing: np.ndarray, lifting: np.ndarray, lower_rows: np.ndarray) -> np.ndarray:
    """What is kept (M,) of each upper row's multiplier, given each row's term of the inequality.

    A variable such as a state's level scales some rows alike, and may grow. Once their upper terms are no more than
    their lower ones, growing cannot mend the inequality, so it need be tried only with the variable at its least.
    """
    kept, values = np.ones(program.count), program.count
    for variable in range(1, len(program.cost)):
        is_scaled = program.slopes[:, variable] != 0
        pressed, lifted = (kept * pressing) @ is_scaled[:values], lifting @ is_scaled[lower_rows]
        if variable != program.goal and pressed > lifted:
            kept[is_scaled[:values]] *= lifted / pressed
    return kept
