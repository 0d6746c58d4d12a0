"""What a search tells the user, before it starts and about its result."""

import math

from phasesearch.antenna.units import field_to_db
from phasesearch.convex.model import Model
from phasesearch.convex.tuning import GUARD_DB
from phasesearch.problem.mask import Reference
from phasesearch.problem.obstacles import USELESS_RIPPLE_DB
from phasesearch.verify.figures import Figures

_USELESS_LOSS_DB = 10.0  # of gain, under the most that the beam allows
_WASTED_DB, _PRESSED_DB = 6.0, 0.1  # the same beside a ceiling in dBi, and the margin at which that binds
COMPILING = "compiling the solver for this processor, which takes about ten seconds; later runs reuse it"
NO_TIME_TO_COMPILE = (
    "the time limit is too short to compile the solver, so this search is slower; one run with no limit compiles it"
)
NO_LEARNING = (
    "only one batch was scored, so the strategy could learn nothing and its candidates were fresh starts; "
    "raise the budget or the time limit, or lower the batch size"
)


def grid_announcement(planned: int, control_points: int, budget: int, each_s: float | None) -> str:
    """How many candidates an exhaustive strategy has, and how long those within the budget will take."""
    free, scored = control_points - 1, min(budget, planned)
    steps = round(math.exp(math.log(planned) / max(1, free)))
    power = f"{steps}^{free} = " if steps**free == planned else ""
    whole = f"{planned:,}" if planned < 10**12 else f"about 1e{int(math.log10(planned))}"
    if each_s is None:
        return f"the grid has {power}{whole} candidates; at most {scored:,} of them will be scored in the time limit"
    duration = _duration(each_s * scored)
    return f"the grid has {power}{whole} candidates; scoring {scored:,} of them will take about {duration}"


def about_model(model: Model, figures: Figures) -> list[str]:
    """Warnings about a design that serves the goal as it was stated, but hardly as it was meant."""
    return _uselessness(model, figures) + [model.goal.caveat or ""] * bool(model.goal.caveat and model.form.bands)


def _uselessness(model: Model, figures: Figures) -> list[str]:
    """Figures that no one would build, where the user has set no limit of their own on them."""
    form, warnings = model.form, []
    loss_db = 0.0 if model.goal.is_at_edge else -float(field_to_db(model.least_norm)) - figures.gain_db
    if form.least_gain_db is None and loss_db > GUARD_DB - 0.1:
        warnings.append(
            f"the guard against superdirective excitations is active: the gain, {figures.gain_db:.1f} dB, is "
            f"{loss_db:.0f} dB under the most that this beam allows; set limits.min_gain_db to choose another bound"
        )
    elif form.least_gain_db is None and loss_db > _USELESS_LOSS_DB and figures.holds:
        warnings.append(
            f"the design holds, but its gain of {figures.gain_db:.1f} dB is {loss_db:.0f} dB under the most that this "
            "beam allows, so most of the power misses the beam; set limits.min_gain_db"
        )
    spare_db = -float(field_to_db(model.least_norm)) - figures.gain_db
    is_pressed = figures.holds and figures.margins_db.get(Reference.GAIN.value, math.inf) < _PRESSED_DB
    if is_pressed and spare_db > _WASTED_DB and not warnings:
        warnings.append(
            f"the gain is {spare_db:.0f} dB under the most that this beam allows, and a ceiling in dBi binds: the "
            "design meets it by wasting power, which a real array radiates elsewhere or reflects into its feed; "
            "max_dbw would let it back off instead"
        )
    if form.most_ripple_db is None and figures.half_band_db > USELESS_RIPPLE_DB and figures.holds:
        warnings.append(
            f"the design holds only because the ripple has no limit: at +/-{figures.ripple_db:.1f} dB the beam is "
            "far from its shape; ease the ceilings or widen the transition, and set limits.max_ripple_db"
        )
    return warnings


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
