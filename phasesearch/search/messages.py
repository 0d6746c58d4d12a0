"""What a search tells the user, before it starts and about its result."""

import math

from phasesearch.antenna.figures import off_cut_warning
from phasesearch.antenna.units import field_to_db
from phasesearch.convex.model import GUARD_DB, Model
from phasesearch.search.ledger import Ledger
from phasesearch.search.result import Design


def grid_announcement(planned: int, control_points: int, budget: int, each_s: float) -> str:
    """How many candidates an exhaustive strategy has, and how long those within the budget will take."""
    free, scored = control_points - 1, min(budget, planned)
    steps = round(math.exp(math.log(planned) / max(1, free)))
    power = f"{steps}^{free} = " if steps**free == planned else ""
    whole = f"{planned:,}" if planned < 10**12 else f"about 1e{int(math.log10(planned))}"
    duration = _duration(each_s * scored)
    return f"the grid has {power}{whole} candidates; scoring {scored:,} of them will take about {duration}"


def run_warnings(model: Model, best: Design, ledger: Ledger) -> tuple[str, ...]:
    evaluations = ledger.evaluations
    warnings = [off_cut_warning(model.problem, best.weights, best.figures)]
    guard_db = -float(field_to_db(model.norm_limit))
    if model.problem.limits.min_gain_db is None and best.figures.gain_db < guard_db + 0.1:
        warnings.append(
            f"the guard against superdirective excitations is active: the gain, {best.figures.gain_db:.1f} dB, is "
            f"{GUARD_DB:g} dB under the most that this beam allows; set limits.min_gain_db to choose another bound"
        )
    if failed := sum(evaluation.outcome == "failed" for evaluation in evaluations):
        warnings.append(f"the solver failed on {failed} of {len(evaluations)} candidates")
    if all(evaluation.outcome == "infeasible" for evaluation in evaluations):
        warnings.append("every candidate was infeasible at its phases; that does not prove the mask impossible")
    if best.certified_by is None:
        warnings.append("the best design is verified but not certified: its exact SOCP was not solved to the end")
    if ledger.departure is not None:
        warnings.append(
            f"on resuming, the strategy did not ask for logged candidate {ledger.departure} again: it or a library has "
            "changed, or it draws random numbers of its own; the whole log was kept, "
            "but the seed does not repeat this run"
        )
    return tuple(warning for warning in warnings if warning)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
