"""All that can be proved about a problem with no search, by the strongest methods that there is time for."""

import math
from dataclasses import dataclass, field, replace

from phasesearch.bounds import methods
from phasesearch.bounds.certificate import Certificate
from phasesearch.bounds.gain import methods as gain_methods
from phasesearch.bounds.gain.checker import proved_db as proved_gain_db
from phasesearch.bounds.gain.reach import gain_out_of_reach
from phasesearch.bounds.inequality import FARTHEST_DB
from phasesearch.bounds.methods import CHEAP, PATIENT, THOROUGH, SizeLimits
from phasesearch.problem.constraints.base import TOLERANCE_DB
from phasesearch.problem.definition import Problem
from phasesearch.problem.obstacles import Obstacle, obstacles

# The work that bounds may take, in seconds of the reference core.
CHEAP_S, THOROUGH_S = 4.0, 90.0
_PLANAR_S_PER_SQUARED_LAG = 3e-6
_CLAIM_DB = 1e-6  # by which another machine's rounding may move a bound

_REASONS = {
    "autocorrelation": "a linear programme on the array's autocorrelation",
    "lattice-cut": "the pattern along one cut, where the lattice radiates as an equispaced line",
    "semidefinite": "the semidefinite relaxation",
    "fft": "the least power that covers the beam, over one period of the array factor",
    "directions": "the elements' fields in a few directions of the beam",
}


@dataclass(frozen=True, kw_only=True)
class Bound:
    """How good a design can possibly be. A figure and its method are None if no method applies.

    Attributes:
        lower_bound_db: No design that holds has less ripple, even if it uses all of the tolerance of "holds".
        strict_bound_db: The slightly higher bound for designs that meet the mask without that tolerance.
        method: Theirs: "autocorrelation", "lattice-cut" or "semidefinite".
        reason: In words, what they come from or why there are none.
        upper_bound_db: If the goal is maximised, no design that holds has a higher value of its figure.
        upper_bound_method, upper_bound_reason: The same for that bound. Its method may also be "fft" or "directions".
        impossible: Whether it is proved that no design holds.
        advice: If `max_ripple_db` is out of reach, and if it was asked for, the changes that would help.
        causes: What else stands in the way of the mask, whatever a search does.
        certificates: The proofs, for `check_bound`.

    Example:
        >>> found = phasesearch.bound("pencil-20")
        >>> round(found.upper_bound_db, 1), found.impossible
        (8.2, False)
    """

    lower_bound_db: float | None = None
    strict_bound_db: float | None = None
    method: str | None = None
    reason: str
    upper_bound_db: float | None = None
    upper_bound_method: str | None = None
    upper_bound_reason: str | None = None
    impossible: bool = False
    advice: tuple[str, ...] = ()
    causes: tuple[str, ...] = ()
    certificates: tuple[Certificate, ...] = field(default=(), repr=False, compare=False)


def all_bounds(problem: Problem, seconds: float, only_obstacles: bool = False) -> tuple[Bound, tuple[Obstacle, ...]]:
    """The bounds, and what stands in the way of the mask. Under THOROUGH_S, only the quick methods are tried."""
    found, standing, own = Bound(reason="no bound was asked for"), obstacles(problem), None
    if not only_obstacles:
        found = lower_bound(problem, cheap=seconds < THOROUGH_S, seconds=seconds)
        if problem.aim.is_maximised:
            own = _upper_certificate(problem, seconds)
            found = _with_upper(problem, found, own)
    nothing_holds = own is not None and found.upper_bound_db is None
    if reach := gain_out_of_reach(problem, seconds, own):
        most_db, certificate = reach
        found = replace(found, certificates=tuple(dict.fromkeys([*found.certificates, certificate])))
        if most_db > -FARTHEST_DB:
            standing += (Obstacle(_too_much_gain(problem, most_db), is_proof=True),)
        nothing_holds |= most_db <= -FARTHEST_DB
    is_proved = found.impossible or any(each.is_proof for each in standing)
    if nothing_holds and not is_proved:
        standing += (Obstacle(_nothing_holds(problem), is_proof=True),)
    causes = tuple(each.message for each in standing)
    return replace(found, impossible=is_proved or nothing_holds, causes=causes), standing


def can_prove_impossible(problem: Problem) -> bool:
    """Whether any of `all_bounds` could show that no design holds."""
    form = problem.form
    return problem.aim.is_maximised or form.most_ripple_db is not None or form.least_gain_db is not None


def lower_bound(problem: Problem, *, cheap: bool = False, seconds: float = CHEAP_S) -> Bound:
    """A bound under the ripple of every design that holds, from a certificate that has been checked.

    With `cheap`, only methods that take a fraction of a second are tried, or a few seconds if the problem sets
    `max_ripple_db`; and a planar lattice's if it takes no more than `seconds`.
    """
    if not problem.mask.shaped:
        return Bound(reason="nothing is shaped, so there is no ripple to bound")
    if not methods.has_one_component(problem):
        return Bound(reason="no method bounds the ripple of a field that has two components")
    sizes = _sizes(seconds, is_patient=problem.form.most_ripple_db is not None) if cheap else THOROUGH
    if (found := methods.strongest(problem, sizes)) is None:
        return Bound(reason=_why_none(sizes))
    certificate, inequality, _ = found[1]
    return Bound(
        lower_bound_db=certificate.bound_db,
        strict_bound_db=inequality.least_db(),
        method=certificate.method,
        reason=f"proved by {_REASONS[certificate.method]}",
        impossible=methods.rules_out(problem, certificate),
        certificates=(certificate,),
    )


def is_sound(problem: Problem, certificate: Certificate) -> bool:
    """Whether the certificate proves, for this problem, the bound that it claims."""
    aim = certificate.aim
    if aim.is_on_gain:
        proved_db = proved_gain_db(problem, certificate)
    else:
        proved_db = methods.bound_db(aim, methods.proved(problem, certificate))
    return aim.figure.endswith("_db") and aim.cost_of(proved_db) >= aim.cost_of(certificate.bound_db) - _CLAIM_DB


def _upper_certificate(problem: Problem, seconds: float) -> Certificate | None:
    if problem.aim.is_on_gain:
        return gain_methods.strongest(problem, problem.goal, seconds)
    sizes = _sizes(seconds, is_patient=seconds >= CHEAP_S / 4) if seconds < THOROUGH_S else THOROUGH
    found = methods.strongest(problem, sizes, problem.goal)
    return found[1].certificate if found and found[1].certificate.bound_db < FARTHEST_DB / 2 else None


def _with_upper(problem: Problem, found: Bound, certificate: Certificate | None) -> Bound:
    if certificate is None:
        return replace(found, upper_bound_reason="no method suits this array and goal in the time allowed")
    is_margin = not problem.aim.is_on_gain
    is_reached = certificate.bound_db > (-TOLERANCE_DB if is_margin else -FARTHEST_DB)
    return replace(
        found,
        upper_bound_db=certificate.bound_db if is_reached else None,
        upper_bound_method=certificate.method,
        upper_bound_reason=f"proved by {_REASONS[certificate.method]}",
        certificates=(*found.certificates, certificate),
    )


def _sizes(seconds: float, is_patient: bool) -> SizeLimits:
    return replace(PATIENT if is_patient else CHEAP, most_lags=int(math.sqrt(seconds / _PLANAR_S_PER_SQUARED_LAG)))


def _why_none(sizes: SizeLimits) -> str:
    if sizes is not THOROUGH:
        return "no method is both quick and close for this problem; `phasesearch bound` tries more"
    return (
        f"the array is no line or lattice of like elements with up to {sizes.most_sites} across, and it "
        "has too many ports or too many lobes for the semidefinite relaxation"
    )


def _nothing_holds(problem: Problem) -> str:
    remedies = "raise the ceilings, widen the transition, or add elements"
    if problem.feed.delays:
        remedies = (
            "try smaller delay_blocks, down to [1, 1], or a narrower band, since blocks raise lobes at its ends; "
            "or else raise the ceilings"
        )
    return f"the mask is impossible: no excitations can fill the beam and keep its limits, at any gain; {remedies}"


def _too_much_gain(problem: Problem, most_db: float) -> str:
    return (
        f"min_gain_db = {problem.form.least_gain_db:g} is impossible: within this mask, these "
        f"{problem.feed.driven.sum()} elements cannot have a gain of over {math.ceil(most_db * 100) / 100:.2f} dB; "
        "lower it, narrow the beam, ease the mask, or add elements"
    )
