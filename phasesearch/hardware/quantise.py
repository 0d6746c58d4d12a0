"""From continuous excitations to the settings of phase shifters and attenuators."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasesearch.antenna.excitations import amplitude_and_phase_deg, at_peak
from phasesearch.antenna.units import db_to_field, field_to_db
from phasesearch.fields.operators import sizes
from phasesearch.files.beam_tables import with_beam_column
from phasesearch.hardware.back_off import MOST_SMALL_ELEMENTS, backed_off, solve_briefly
from phasesearch.hardware.code_search import CodeSearch, Rounded, merit_of
from phasesearch.hardware.measured import Measured, as_measured
from phasesearch.hardware.steps import Steps
from phasesearch.problem.definition import Problem
from phasesearch.problem.feed import Feed
from phasesearch.problem.margins import with_margins
from phasesearch.problem.settings import Hardware
from phasesearch.verify.beams.verifier import verifier_of
from phasesearch.verify.figures import Figures
from phasesearch.verify.verifier import BaseVerifier, Verifier

_BACK_OFFS = (0.25, 0.75)  # in units of the rms error of plain rounding
_COSTLY_DB, _COSTLY_RIPPLE_DB = 1.0, 0.05  # lost in rounding; for the ripple, beyond its doubling
_FAR_EFFORT = 0.15  # of the first search's, for other designs while the best codes are far from holding
EXTRA_SIGMAS = (0.0, 0.4, 0.8)
_MOST_RESOLVED_ELEMENTS = 1100


@dataclass(frozen=True, kw_only=True, eq=False)
class Quantised:
    """The best rounded design that was found, with verified figures. Several beams have a first axis in each array.

    Attributes:
        codes: (N, 2) attenuator and phase codes, those of each element's channel; -1 if it has no one channel.
            Measured states have the one or two columns of their table.
        channel_codes: The same (n, 2) for each channel of the `feed`.
        weights: The complex excitations (N,) that the codes give, with peak amplitude 1 unless they back off.
        origin: The design that the search started from, in words.
        before: The figures of the first design that was given.
        plain: The figures of that design with each setting rounded to the nearest.
        rounded: That plain rounding and the best, with the search's own codes.
        full_channel: If they back off, the amplitude of a channel with no attenuation.
        backed_off: For each of several beams, whether it backs off.
    """

    hardware: Hardware
    codes: np.ndarray
    weights: np.ndarray
    channel_codes: np.ndarray
    feed: Feed
    origin: str
    figures: Figures
    before: Figures
    plain: Figures
    rounded: tuple[Rounded, Rounded]
    full_channel: float | None = None
    backed_off: tuple[bool, ...] = ()

    def judge(self, verifier: BaseVerifier) -> BaseVerifier:
        """The verifier by which its `weights` have its figures, from that of the problem."""
        if not self.hardware.states:
            return verifier
        steps, codes = Measured.for_problem(self.hardware.states, verifier.problem), self.rounded[1].codes
        return steps.realised(verifier_of(as_measured(verifier.problem)), codes, codes[..., 0] >= 0)[0]

    def headline(self) -> str:
        hardware = self.hardware
        parts = [
            (hardware.phase_bits, "{} phase bits"),
            (hardware.attenuator_step_db, "{:g} dB steps"),
            (hardware.attenuator_range_db, "a {:g} dB range" if hardware.attenuator_range_db else "no attenuators"),
            (hardware.states and len(hardware.states.codes), "{:,} measured states"),
            (hardware.delay_step_s and hardware.delay_step_s * 1e12, "{:g} ps delay steps"),
        ]
        settings = ", ".join(text.format(value) for value, text in parts if value is not None)
        verdict = "the rounded design holds" if self.figures.holds else "no rounded design that holds was found"
        return f"With {settings or 'continuous controls'}: {verdict} (searched from {self.origin})."

    def as_dict(self) -> dict[str, Any]:
        compared = {"before": self.before, "plain": self.plain, "after": self.figures}
        return {**self.hardware.as_dict(), "origin": self.origin, **{k: v.as_dict() for k, v in compared.items()}}

    def codes_csv(self, by_channel: bool = False) -> str:
        """A code is blank for a continuous control, and so is all but the number of an element that has no codes."""
        if self.backed_off:
            return with_beam_column([self._of_beam(each).codes_csv(by_channel) for each in range(len(self.weights))])
        channels = self.feed.channels(self.weights)
        channels = channels / self.full_channel if self.full_channel else at_peak(channels)
        all_codes, values = (
            (self.channel_codes, channels) if by_channel else (self.codes, channels[self.feed.sole_channels])
        )
        stepped: tuple[bool, ...] = self.hardware.attenuator_step_db is not None, self.hardware.phase_bits is not None
        headings = self.hardware.states.headings if self.hardware.states else ("attenuator_code", "phase_code")
        stepped = (True,) * len(headings) if self.hardware.states else stepped
        amplitude, phase_deg = amplitude_and_phase_deg(values)
        settings = np.round(np.column_stack([-field_to_db(amplitude), phase_deg % 360]), 6) + 0.0
        if self.hardware.attenuator_step_db:
            settings[:, 0] = all_codes[:, 0] * self.hardware.attenuator_step_db
        lines = [",".join(["channel" if by_channel else "element", *headings, "attenuation_db", "phase_deg"])]
        for number, (codes, setting) in enumerate(zip(all_codes, settings, strict=True), 1):
            cells = [str(code) if has_steps else "" for code, has_steps in zip(codes, stepped, strict=True)]
            cells += [f"{value:.10g}" for value in setting]
            lines.append(",".join([str(number), *(cells if codes[0] >= 0 else [""] * len(cells))]))
        return "\n".join(lines) + "\n"

    def _of_beam(self, beam: int) -> "Quantised":
        own = {name: getattr(self, name)[beam] for name in ("codes", "channel_codes", "weights")}
        return replace(
            self, **own, full_channel=self.feed.full_channel if self.backed_off[beam] else None, backed_off=()
        )


def codes_of_elements(feed: Feed, channel_codes: np.ndarray) -> np.ndarray:
    return np.where(feed.sole_channels[:, None] >= 0, channel_codes[..., feed.sole_channels, :], -1)


def quantise(
    verifier: Verifier,
    hardware: Hardware,
    designs: Sequence[np.ndarray],
    seed: int,
    effort: float = 1.0,
    deadline: float = np.inf,
) -> Quantised:
    """Searches near the designs (each complex (N,), best first) for codes that hold, then for the problem's goal.

    If none holds, the mask is solved again with lower ceilings. `effort` scales the number of steps.
    """
    steps, before = steps_of(hardware, verifier.problem), verifier.figures(designs[0])
    judge, searched = verifier, verifier
    if isinstance(steps, Measured):
        judge = Verifier(as_measured(verifier.problem))
        searched = Verifier(judge.problem.with_limits(max_drr=None))  # The states that it may choose keep that.
    problem, feed = searched.problem, searched.problem.feed
    levels_db = [reading.measures.level_db for reading in verifier.read(designs[0])]
    found: list[Rounded] = []

    def judged(rounded: Rounded, by: Verifier) -> Rounded:
        own = steps.realised(by, rounded.codes)[0] if isinstance(steps, Measured) else by
        return replace(rounded, figures=own.figures(rounded.weights))

    # The search cannot see a yield, so it keeps the margins that stand for one, and wider ones if those fall short.
    for extra_sigmas in EXTRA_SIGMAS if problem.min_yield else (None,):
        own = searched if extra_sigmas is None else Verifier(with_margins(problem, designs[0], levels_db, extra_sigmas))
        search = CodeSearch(own, steps, designs[0], "solution 1", seed)
        found = found or [judged(search.plain, searched)]
        if hardware.limits_channels:
            _improve(search, designs, seed, effort, deadline)
            search = _at_its_own_back_off(search, steps, seed, effort, deadline)
        found.append(judged(search.best, searched))
        if found[-1].figures.holds or not search.best.figures.holds:
            break
    plain, best = found[0], min(found, key=lambda each: merit_of(problem, each.figures))
    plain, best = (each if judge is searched else judged(each, judge) for each in (plain, best))
    return Quantised(
        hardware=hardware,
        codes=codes_of_elements(feed, stated_codes(hardware, best.codes)),
        weights=best.weights,
        channel_codes=stated_codes(hardware, best.codes),
        feed=feed,
        origin=best.origin,
        figures=best.figures,
        before=before,
        plain=plain.figures,
        rounded=(plain, best),
        full_channel=feed.full_channel if search.scale or hardware.states else None,
    )


def steps_of(hardware: Hardware, problem: Problem) -> Steps:
    if hardware.states:
        return Measured.for_problem(hardware.states, problem)
    return Steps.of(hardware, problem.most_spread)


def stated_codes(hardware: Hardware, codes: np.ndarray) -> np.ndarray:
    """The search's codes (..., 2) as a table of states has them: with one column, or two. -1 stays."""
    return np.where(codes[..., :1] < 0, -1, hardware.states.codes[codes[..., 1]]) if hardware.states else codes


def _at_its_own_back_off(search: CodeSearch, steps: Steps, seed: int, effort: float, deadline: float) -> CodeSearch:
    """Under a limit on the DRR a walk cannot change the back-off, so it goes on at the one that its best codes need."""
    best, scale = search.best, search.scale
    if not (scale and scale.is_goal and steps.spare_codes and best.codes[:, 0].min() != scale.first_code):
        return search
    again = CodeSearch(search.verifier, steps, best.weights, best.origin, seed)
    again.improve({best.origin: best.weights}, effort / 2, deadline)
    return min(search, again, key=lambda each: each.best.merit)


def _improve(search: CodeSearch, designs: Sequence[np.ndarray], seed: int, effort: float, deadline: float) -> None:
    """From the designs, then if need be from those of simple phases, and from those of a stricter mask."""
    problem, steps, before = search.problem, search.steps, search.verifier.figures(designs[0], directivity=False)

    def part_of_time(share: float) -> float:
        return time.time() + share * (deadline - time.time())

    def share_of_effort() -> float:
        return effort * (_FAR_EFFORT if search.is_far else 0.5)

    search.improve(
        {f"solution {number}": weights for number, weights in enumerate(designs, 1)}, effort, part_of_time(0.7)
    )
    if search.has_tried_all:
        return
    found = search.best.figures
    loss_db = problem.aim.cost_db(vars(found)) - problem.aim.cost_db(vars(before))
    costly = loss_db > (before.half_band_db + _COSTLY_RIPPLE_DB if problem.aim.is_ripple else _COSTLY_DB)
    small = problem.array.count <= MOST_SMALL_ELEMENTS
    if (
        small
        and (costly or not found.holds)
        and (flat := solve_briefly(problem, seed, part_of_time(0.3), simple_phases=True))
    ):
        named = {f"simple-phase design {number}": weights for number, weights in enumerate(flat, 1)}
        search.improve(named, share_of_effort(), part_of_time(0.6))
    element_field = sizes(problem.state.fields(np.array([before.highest_point or before.lowest_point]))[:, 0]).mean()
    noise = steps.noise(designs[0]) * element_field / db_to_field(before.level_db)
    for share in _BACK_OFFS:
        if search.best.figures.holds or problem.array.count > _MOST_RESOLVED_ELEMENTS:
            break
        strict = backed_off(problem, float(share * noise), steps.max_drr, before)
        if stricter := solve_briefly(strict, seed, part_of_time(0.5), wants_one=search.is_far):
            named = {f"backed-off design {number}": weights for number, weights in enumerate(stricter, 1)}
            search.improve(named, share_of_effort(), deadline)
        if search.is_far:  # A mask that is stricter still would not close such a gap.
            break
