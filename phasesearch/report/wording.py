"""A result's verdict in words, for the picture and the page."""

import json
import math
from collections.abc import Sequence
from typing import NamedTuple

from phasesearch.convex.certification import Standing
from phasesearch.hardware.outcome import HardwareOutcome, Robustness
from phasesearch.problem.definition import Problem
from phasesearch.problem.goals import COUNT, GOALS, NORM, PEAK, RIPPLE, SIDELOBES, Goal
from phasesearch.problem.mask import Reference
from phasesearch.problem.regions import Points
from phasesearch.problem.shapes import Flat
from phasesearch.search.result import Design, SearchResult
from phasesearch.verify.beams.figures import SetFigures
from phasesearch.verify.figures import Figures, at_frequency

_SAME_SCORE_SHARE = 0.01
_MANY_ALIKE = 8  # candidates with the best score, after which more of them are unlikely to beat it
_GOOD_YIELD = 0.9  # Under this the headline warns, unless min_yield says what is enough.

ENOUGH_SEEDS = 10  # for a comparison
RELATIVE = "dB about the beam's level"
_VERDICTS = {
    "holds": "The mask holds",
    "not_found": "No design that holds was found",
    "proved_impossible": "The mask is proved impossible",
}
_INNER_SOLVERS = {"lp": "a linear programme", "socp": "the exact cone programme"}
_STOP_REASONS = {
    "budget": "its budget was spent",
    "exhausted": "the strategy had no more candidates",
    "time_limit": "it reached its time limit",
    "stop_at": "it reached the figure that was asked for",
    "bound": "the design reached the bound",
    "no_gain": "more search had stopped paying",
    "impossible": "the mask was proved impossible",
    "hopeless": "no search can overcome the cause that it names",
    "interrupted": "it was interrupted",
    "strategy_failed": "the strategy failed",
}


class Verdict(NamedTuple):
    """It `holds` only if any rounded design does too. A fragile design holds, but few arrays built to it will."""

    holds: bool
    headline: str
    is_fragile: bool = False


def verdict(result: SearchResult, hardware: HardwareOutcome | None) -> Verdict:
    """Of a whole run. The yield that counts is that of the design to build."""
    if not result.holds:
        return Verdict(False, _VERDICTS[result.status])
    if hardware and not hardware.holds:
        return Verdict(False, "The mask holds, but not once the design is rounded")
    return design_verdict(result.problem, result.figures, hardware.built if hardware else None)


def design_verdict(problem: Problem, figures: Figures, robustness: Robustness | None = None) -> Verdict:
    if not figures.holds:
        return Verdict(False, "The mask does not hold")
    if robustness and not problem.min_yield and (share := robustness.estimate.fraction) < _GOOD_YIELD:
        return Verdict(True, f"The mask holds, but only {share:.1%} of built arrays will meet it", is_fragile=True)
    return Verdict(True, _VERDICTS["holds"])


def about_rounded(problem: Problem, figures: Figures) -> str:
    losses = ", with the measured states' losses" * bool(problem.hardware and problem.hardware.states)
    return f"Rounded to its codes{losses}: {key_figures(problem, figures)}"


def rounded_failures(figures: Figures) -> list[str]:
    """Those of a rounded design, to stand beside the best set's own."""
    return [f"Rounded: {each.message}" for each in figures.violations]


def why_stopped(result: SearchResult) -> str:
    if result.stop_reason == "exhausted" and len(result.evaluations) == len(result.control_points) == 1:
        return "one control point leaves no phases to search"
    return _STOP_REASONS[result.stop_reason]


def standing(problem: Problem, design: Design) -> str:
    """Whether a design that holds is certified, or only verified and why."""
    if design.certified_by:
        alike = ", and their power measured along these," * (Reference.GAIN in problem.mask.references)
        proof = "duality proves" if design.certified_by == Standing.BY_DUALITY.value else "an exact convex solve shows"
        return f"Certified: {proof} that no excitations with the same phase front{alike} do noticeably better."
    return "Verified only" + (f": {design.uncertified_because}." if design.uncertified_because else ".")


def ripple_bound(lower_bound_db: float) -> str:
    return f"No design that holds has a ripple under +/-{math.floor(lower_bound_db * 1e4) / 1e4:.4f} dB"


def goal_bound(problem: Problem, upper_bound_db: float) -> str:
    goal, shown_db = problem.aim, math.ceil(upper_bound_db * 1e3) / 1e3
    return f"No design that holds has more {goal.words} than {shown_db:.3f} {_unit(problem, goal)}"


def about_bound(result: SearchResult, figures: Figures) -> str | None:
    """What is proved about the goal, and how near a design is. One that fails has no gap."""
    if result.upper_bound_db is not None:
        claim = goal_bound(result.problem, result.upper_bound_db)
        is_past = vars(figures)[result.problem.aim.figure] > result.upper_bound_db
    elif result.lower_bound_db is not None and result.has_useful_bound:
        claim, is_past = ripple_bound(result.lower_bound_db), figures.half_band_db < result.lower_bound_db
    else:
        return None
    if (gap_db := result.gap_of(figures)) is not None:
        return f"{claim}, so the gap is {gap_db:.4f} dB."
    return f"{claim}." + " This attempt gets past that only by breaking the mask." * (is_past and not figures.holds)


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


def about_scoring(inner: str, formulation: str) -> str:
    """What scores the candidates."""
    return _INNER_SOLVERS.get(inner, "the built-in solver") + ", as the paper formulates it" * (formulation == "paper")


def at_own_frequency(problem: Problem, figures: Figures) -> str:
    """As `at_frequency`, but also for the one frequency that a problem with no band may state."""
    stated_hz = problem.source.document["array"].get("frequency_hz") if problem.source else None
    return at_frequency(figures.frequency_hz or stated_hz)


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


def other_figures(problem: Problem, figures: Figures) -> str:
    """The usual figures that `key_figures` leaves out."""
    unit = gain_unit(problem)
    parts = {
        "ripple": figures.ripple_db is not None and goal_figure(problem, GOALS[RIPPLE], figures),
        "edge gain": not problem.mask.shaped and f"edge gain {figures.edge_gain_db:.2f} {unit}",
        "gain": problem.mask.shaped and f"gain {figures.gain_db:.2f} {unit}",
        "edge EIRP": (not problem.mask.shaped or figures.back_off_db is not None)
        and f"edge EIRP {figures.edge_eirp_db:.2f} {figures.unit(Reference.EIRP)}",
        "sidelobe margin": figures.sidelobe_margin_db is not None
        and f"sidelobe margin {round(figures.sidelobe_margin_db, 2) + 0.0:.2f} dB",
        "DRR": f"DRR {figures.drr:.4g}",
        "directivity": figures.directivity_db is not None and f"directivity {figures.directivity_db:.2f} dBi",
    }
    said = key_figures(problem, figures).split(", ")
    left = [text for name, text in parts.items() if text and not any(each.startswith(name) for each in said)]
    return ", ".join(left) + (f"; each figure is the worst of {over}" if (over := worst_of(figures)) else "")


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
    """The goal's figure, and any ripple; under a ceiling in dBW, the EIRP and the back-off too.

    A design that fails is known by how far it misses, since breaking the mask can buy it any other figure.
    """
    if not figures.holds:
        count, worst_db = len(figures.violations), max(each.excess_db for each in figures.violations)
        by = f" by{' up to' * (count > 1)} {worst_db:.3g} dB" * math.isfinite(worst_db)
        return f"the best attempt misses {'a limit' if count == 1 else f'{count} limits'}{by}"
    goals = [problem.aim] + [GOALS[RIPPLE]] * bool(problem.mask.shaped) + [GOALS["eirp"]] * problem.feed.keeps_scale
    parts = [
        goal_figure(problem, goal, figures) for goal in dict.fromkeys(goals) if vars(figures)[goal.figure] is not None
    ]
    if figures.back_off_db is not None and _keeps_scale(problem):
        parts.append(f"back-off {round(figures.back_off_db, 2) + 0.0:.2f} dB")
    if problem.aim.moves == SIDELOBES and (ceiling_db := _one_ceiling_db(problem)) is not None:
        parts.append(f"sidelobes at {ceiling_db - (figures.sidelobe_margin_db or 0):.2f} dB")
    if problem.aim.moves == COUNT:  # Neighbouring elements can cancel one another, which these two show.
        parts += [f"gain {figures.gain_db:.2f} {gain_unit(problem)}", f"DRR {figures.drr:.4g}"]
    elif figures.active_elements is not None:
        parts.append(f"{figures.active_elements} elements on")
    if figures.yield_interval:
        low, high = figures.yield_interval
        parts.append(f"yield {figures.yield_fraction:.1%} ({low:.1%} to {high:.1%})")
    return ", ".join(parts)


def _keeps_scale(problem: Problem) -> bool:
    """Whether the excitations of any beam keep their scale."""
    return any(own.feed.keeps_scale for own in problem.each_beam)


def _one_ceiling_db(problem: Problem) -> float | None:
    """The level of the ceilings, if they all have the same one everywhere, relative to the beam."""
    ceilings = [each for own in problem.each_beam for each in own.mask.ceilings]
    is_plain = all(
        isinstance(each.shape, Flat) and not (each.reference.is_absolute or isinstance(each.region, Points))
        for each in ceilings
    )
    return ceilings[0].max_db if is_plain and len({each.max_db for each in ceilings}) == 1 else None


def how_to_read(problem: Problem) -> list[str]:
    """What the gain's scale is if it comes from files, what the ripple is if its band varies, and the like."""
    shaped = [each for own in problem.each_beam for each in own.mask.shaped]
    has_curves = any(each.half_width for each in shaped)
    scales = sorted({each.ripple_scale for each in shaped} - {1.0})
    scaled = (
        f"Where ripple_scale is {' or '.join(f'{each:g}' for each in scales)}, "
        "the pattern may stray from its target by that many times the ripple."
    )
    curves = "The mask is two curves: a ripple of 1 just meets it, and a lower one leaves room."
    scale = f"The excitations keep their scale: amplitude 1 is the amplifier's {problem.feed.amplifier_dbw:g} dBW."
    return [
        *["The band is checked at its listed frequencies only."] * (len(problem.states) > 1),
        *filter(None, [problem.gain_scale]),
        *[curves] * has_curves,
        *[scaled] * bool(scales),
        *[scale] * _keeps_scale(problem),
    ]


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
