"""The proved lower bound on a problem's ripple, by the strongest method that applies."""

from dataclasses import dataclass

from phasesearch.bounds.certificate import Certificate
from phasesearch.bounds.lines import lattice_cuts, line_of_cut
from phasesearch.bounds.methods import CHEAP, PATIENT, THOROUGH, Method, SizeLimits
from phasesearch.problem.constraints.base import TOLERANCE_DB
from phasesearch.problem.constraints.ripple import RIPPLE_TOLERANCE_DB
from phasesearch.problem.definition import Problem

_REASONS = {
    "autocorrelation": "a linear programme on the line's autocorrelation",
    "lattice-cut": "the pattern along one cut, where the lattice radiates as an equispaced line",
    "semidefinite": "the semidefinite relaxation",
}


@dataclass(frozen=True, kw_only=True)
class Bound:
    """How low the ripple can possibly go. The figures and the method are None if no method applies.

    Attributes:
        lower_bound_db: No design that holds has less ripple, even if it uses all of the tolerance of "holds".
        strict_bound_db: The slightly higher bound for designs that meet the mask without that tolerance.
        method: "autocorrelation", "lattice-cut" or "semidefinite".
        reason: In words, what the bound comes from or why there is none.
        impossible: Whether `max_ripple_db` is set and proved to be out of reach.
        advice: If so, and if it was asked for, the changes that would help.
        causes: What else stands in the way of the mask, whatever a search does.
    """

    lower_bound_db: float | None = None
    strict_bound_db: float | None = None
    method: str | None = None
    reason: str
    impossible: bool = False
    advice: tuple[str, ...] = ()
    causes: tuple[str, ...] = ()


def lower_bound(problem: Problem, *, cheap: bool = False) -> Bound:
    """A bound under the ripple of every design that holds, from a dual point that has been checked.

    With `cheap`, only methods that take a fraction of a second are tried, or a few seconds if the problem sets
    `max_ripple_db`. Without it the largest problems that are accepted take about a minute.
    """
    if not problem.mask.shaped:
        return Bound(reason="nothing is shaped, so there is no ripple to bound")
    sizes = THOROUGH if not cheap else CHEAP if problem.form.most_ripple_db is None else PATIENT
    found = strongest(problem, sizes)
    if found is None and cheap:
        return Bound(reason="no method is both quick and close for this problem; `phasesearch bound` tries more")
    if found is None:
        return Bound(
            reason=f"the array is no line or lattice of like elements with up to {sizes.most_sites} across, and it "
            "has too many ports or too many lobes for the semidefinite relaxation"
        )
    method, certificate = found
    return Bound(
        lower_bound_db=certificate.ripple_db(TOLERANCE_DB),
        strict_bound_db=certificate.ripple_db(),
        method=method.name(problem),
        reason=f"proved by {_REASONS[method.name(problem)]}",
        impossible=rules_out(problem, certificate),
    )


def rules_out(problem: Problem, certificate: Certificate) -> bool:
    """Whether the certificate proves that no design holds, whatever tolerances it uses."""
    most_db = problem.form.most_ripple_db
    return most_db is not None and certificate.ripple_db(TOLERANCE_DB) > most_db + RIPPLE_TOLERANCE_DB


def strongest(problem: Problem, sizes: SizeLimits) -> tuple[Method, Certificate] | None:
    """The method that proves most within these sizes, and its certificate."""
    if problem.mask.kind == "sky" and sizes is CHEAP:
        return None
    line = line_of_cut(problem)
    lines = [line] if line else lattice_cuts(problem, sizes.cuts_per_region)
    methods = [Method(each, is_semidefinite=False) for each in lines] + [Method(line, is_semidefinite=True)]
    # On a plain line the two solvers have one optimum, unless a DRR limit raises the semidefinite one.
    one_is_enough = line and line.is_plain and (problem.form.most_spread is None or sizes is CHEAP)
    found = []
    for method in methods:
        if method.fits(problem, sizes):
            outcome = method.run(problem, sizes)
            found.append((method, outcome.certificate))
            if outcome.is_tight and one_is_enough:
                break
    return max(found, key=lambda pair: pair[1].ripple_db(TOLERANCE_DB), default=None)
