"""What "certified" means, and the reasons for which a design is only verified."""

from phasesearch.antenna.figures import Figures

GAP_SHARE = 1e-3  # of the ripple: the widest duality gap at which the exact SOCP counts as solved
_AGREES_DB, _AGREES_SHARE = 0.002, 0.02  # The verified ripple may pass the SOCP's own by the larger of the two.
MOST_BACKOFF_DB = 0.05  # by which a certified design's ceilings may have been drawn in

FIRST_ORDER = "the array is too large for the exact SOCP, so a first-order solve stood in"
TIME_LIMIT = "time ran out before the exact SOCP was solved on enough directions"
INTERRUPTED = "the run was interrupted before the exact SOCP was solved on enough directions"
STOPPED = "the run ended at the ripple that was asked for, before the exact SOCP was solved on enough directions"
UNSOLVED = "the exact SOCP was not solved to its tolerance"
DISAGREES = "the exact SOCP and the verifier did not come to agree on the ripple"
FAILS = "it does not hold"


def agreement_db(figures: Figures) -> float:
    """How far the verified ripple may lie over the SOCP's."""
    return max(_AGREES_DB, _AGREES_SHARE * figures.ripple_db)
