"""A result's verdict in words, for the picture and the page."""

import json
import math
from collections.abc import Sequence

from phasesearch.convex.certification import Standing
from phasesearch.hardware.outcome import HardwareOutcome
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import COUNT, GOALS, NORM, PEAK, RIPPLE, Goal
from phasesearch.problem.mask import Reference
from phasesearch.search.result import Design, SearchResult
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.figures import Figures

_SAME_SCORE_SHARE = 0.01
_MANY_ALIKE = 8  # candidates with the best score, after which more of them are unlikely to beat it

RELATIVE = "dB about the beam's level"
_VERDICTS = {
    "holds": "The mask holds",
    "not_found": "No design that holds was found",
    "proved_impossible": "The mask is proved impossible",
}
STOP_REASONS = {
    "budget": "its budget was spent",
    "exhausted": "the strategy had no more candidates",
    "time_limit": "it reached its time limit",
    "stop_at": "it reached the figure that was asked for",
    "bound": "the design reached the lower bound",
    "no_gain": "more search had stopped paying",
    "impossible": "the mask was proved impossible",
    "hopeless": "no search can overcome the cause that it names",
    "interrupted": "it was interrupted",
    "strategy_failed": "the strategy failed",
}


def verdict(result: SearchResult, hardware: HardwareOutcome | None) -> tuple[bool, str]:
    """Whether all is well, and a headline."""
    if result.holds and hardware and not hardware.holds:
        return False, "The mask holds, but not once the design is rounded"
    return result.holds, _VERDICTS[result.status]


def standing(problem: Problem, design: Design) -> str:
    """Whether a design that holds is certified, or only verified and why."""
    if design.certified_by == Standing.BY_DUALITY.value:
        alike = ", and their power measured along these," * (Reference.GAIN in problem.mask.references)
        return f"Certified: duality proves that no excitations with the same phase front{alike} do noticeably better."
    if design.certified_by:
        return f"Certified: the exact SOCP was solved ({design.certified_by}), and the verifier agrees."
    return "Verified only" + (f": {design.uncertified_because}." if design.uncertified_because else ".")


def ripple_bound(lower_bound_db: float) -> str:
    return f"No design that holds has a ripple under +/-{math.floor(lower_bound_db * 1e4) / 1e4:.4f} dB"


def goal_bound(problem: Problem, upper_bound_db: float) -> str:
    goal, shown_db = problem.aim, math.ceil(upper_bound_db * 1e3) / 1e3
    return f"No design that holds has more {goal.words} than {shown_db:.3f} {_unit(problem, goal)}"


def about_bound(result: SearchResult) -> str | None:
    """What is proved about the goal, and how near the design is."""
    if result.upper_bound_db is not None:
        claim = f"{goal_bound(result.problem, result.upper_bound_db)} ({result.upper_bound_method})"
    elif result.lower_bound_db is not None and result.has_useful_bound:
        claim = f"{ripple_bound(result.lower_bound_db)} ({result.bound_method})"
    else:
        return None
    return claim + ("." if result.gap_db is None else f", so the gap is {result.gap_db:.4f} dB.")


def outlook(result: SearchResult) -> str | None:
    """What to try when no design was found. It names a larger budget only where that could help."""
    if result.status != "not_found" or result.stop_reason == "hopeless":
        return None
    scores = [evaluation.score for evaluation in result.evaluations]
    best = min(scores)
    alike = sum(score <= best + _SAME_SCORE_SHARE * abs(best) for score in scores)
    remedy = "Try a larger --budget or another --seed"
    if result.stop_reason in ("interrupted", "strategy_failed"):
        remedy = "Resume the run"
    elif result.stop_reason == "time_limit":
        remedy = "Try a larger --time-limit"
    elif result.stop_reason == "exhausted":
        remedy = "The strategy has nothing more to try. Ease the mask or the limits"
    elif alike >= _MANY_ALIKE:
        remedy = f"The search met its best score {alike} times, so more of it is unlikely to help. Ease the mask"
    return f"This does not prove that there is none. {remedy}, or see what `phasesearch bound` can prove."


def gain_unit(problem: Problem) -> str:
    return "dBi" if problem.is_in_dbi else "dB"


def _unit(problem: Problem, goal: Goal) -> str:
    return {NORM: "dBi", PEAK: "dBW"}.get(goal.moves, "dB") if problem.is_in_dbi else "dB"


def levels_in(reference: Reference, figures: Figures) -> tuple[float, str]:
    """What takes dB about the level to the units of a limit, and a chart's words for them."""
    if not reference.is_absolute:
        return 0.0, RELATIVE
    quantity = "gain" if reference is Reference.GAIN else "EIRP"
    return figures.level_in(reference), f"{quantity}, {figures.unit(reference)}"


def shown_levels(problem: Problem, figures: Figures) -> tuple[float, str]:
    """What a chart adds to dB about the level, and its words for the sum. With no target, only gains mean much."""
    if problem.feed.keeps_scale:
        return levels_in(Reference.EIRP, figures)
    is_gain = problem.is_in_dbi or not (problem.mask.shaped or not problem.domain.is_far)
    return levels_in(Reference.GAIN if is_gain else Reference.LEVEL, figures)


def headline_figures(problem: Problem, figures: Figures) -> str:
    parts = [] if figures.ripple_db is None else [f"ripple \N{PLUS-MINUS SIGN}{figures.ripple_db:.3f} dB"]
    if figures.ripple_db is None or figures.back_off_db is not None:
        parts.append(f"edge EIRP {figures.edge_eirp_db:.2f} {figures.unit(Reference.EIRP)}")
    if figures.back_off_db is not None:
        parts.append(f"back-off {round(figures.back_off_db, 2) + 0.0:.2f} dB")
    if figures.sidelobe_margin_db is not None:
        parts.append(f"sidelobe margin {round(figures.sidelobe_margin_db, 2) + 0.0:.2f} dB")
    parts += [f"{figures.active_elements} elements on"] * (figures.active_elements is not None)
    parts += [
        f"{'edge ' * (figures.ripple_db is None)}gain {figures.gain_db:.2f} {gain_unit(problem)}",
        f"DRR {figures.drr:.4g}",
    ]
    if figures.directivity_db is not None:
        parts.append(f"directivity {figures.directivity_db:.2f} dBi")
    return ", ".join(parts) + (f", each the worst of {over}" if (over := worst_of(figures)) else "")


def worst_of(figures: Figures) -> str:
    """What each figure is the worst of, if there are several."""
    counts = {
        "beams": len(figures.by_beam) if isinstance(figures, SetFigures) else 0,
        "frequencies": len(figures.by_frequency),
    }
    return " and ".join(f"{count} {what}" for what, count in counts.items() if count)


def goal_figure(problem: Problem, goal: Goal, figures: Figures) -> str:
    """A goal's figure, in dBi or dBW where it is absolute."""
    return goal.headline(vars(figures)).replace(" dB", f" {_unit(problem, goal)}")


def key_figures(problem: Problem, figures: Figures) -> str:
    """The ripple, if there is one, and the goal's figure; under a ceiling in dBW, the EIRP and the back-off too."""
    goals = [GOALS[RIPPLE]] * bool(problem.mask.shaped) + [problem.aim] + [GOALS["eirp"]] * problem.feed.keeps_scale
    parts = [goal_figure(problem, goal, figures) for goal in dict.fromkeys(goals)]
    if figures.back_off_db is not None:
        parts.append(f"back-off {round(figures.back_off_db, 2) + 0.0:.2f} dB")
    if problem.aim.moves == COUNT:  # Neighbouring elements can cancel one another, which these two show.
        parts += [f"gain {figures.gain_db:.2f} {gain_unit(problem)}", f"DRR {figures.drr:.4g}"]
    elif figures.active_elements is not None:
        parts.append(f"{figures.active_elements} elements on")
    if figures.yield_interval:
        low, high = figures.yield_interval
        parts.append(f"yield {figures.yield_fraction:.1%} ({low:.1%} to {high:.1%})")
    return ", ".join(parts)


def how_to_read(problem: Problem) -> list[str]:
    """What the gain's scale is if it comes from files, the ripple if the mask is two curves, and amplitude 1."""
    has_curves = any(band.is_tapered for own in problem.each_beam for band in own.form.bands)
    keeps_scale = any(own.feed.keeps_scale for own in problem.each_beam)
    curves = "The mask is two curves: a ripple of 1 just meets it, and a lower one leaves room."
    scale = f"The excitations keep their scale: amplitude 1 is the amplifier's {problem.feed.amplifier_dbw:g} dBW."
    return [*filter(None, [problem.gain_scale]), *[curves] * has_curves, *[scale] * keeps_scale]


def one_line(text: str, most: int) -> str:
    """Users' text without control characters, cut to `most` characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def short_label(name: str, most: int) -> str:
    """A strategy's label, cut in the middle, since those of a sweep or an edit differ at the end."""
    name = one_line(name, len(name))
    return name if len(name) <= most else one_line(name, most // 3) + name[most // 3 - most :]


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def parameters_text(as_json: str) -> str:
    """A strategy's parameters, as in "tenure=6, explore=0.4"."""
    return ", ".join(f"{name}={value}" for name, value in json.loads(as_json or "{}").items())
