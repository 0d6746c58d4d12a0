"""What a problem's [hardware] and [tolerances] tables make of its designs."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from phasesearch.errors import InputError
from phasesearch.executors.base import one_blas_thread
from phasesearch.files.excitations import excitations_csv
from phasesearch.hardware.envelopes import Envelope, envelopes, envelopes_csv
from phasesearch.hardware.tables import Table, aligned, figures_table
from phasesearch.problem.definition import Problem
from phasesearch.problem.layouts import on_layout
from phasesearch.verify.beams.verifier import SetVerifier, verifier_of
from phasesearch.verify.beams.views import worst_design
from phasesearch.verify.figures import Figures
from phasesearch.verify.traces import worst_state
from phasesearch.verify.verifier import BaseVerifier, Verifier
from phasesearch.verify.yields import Yield

if TYPE_CHECKING:
    from phasesearch.hardware.quantise import Quantised


@dataclass(frozen=True, kw_only=True, eq=False)
class Robustness:
    """One design under channel errors. `solution` is its number from 1, or None for the rounded design.

    Of several beams, the `envelopes` are those of the worst.
    """

    solution: int | None
    estimate: Yield
    envelopes: list[Envelope]

    @property
    def name(self) -> str:
        return "rounded" if self.solution is None else f"set {self.solution}"


@dataclass(frozen=True, kw_only=True, eq=False)
class HardwareOutcome:
    """`quantised` is None without [hardware]. `ranking` is empty without [tolerances], and else best first."""

    quantised: "Quantised | None"
    ranking: tuple[Robustness, ...]
    seed: int
    warnings: tuple[str, ...] = ()
    has_feed: bool = False

    @property
    def holds(self) -> bool:
        """Whether the rounded design holds, if there is one."""
        return self.quantised is None or self.quantised.figures.holds

    @property
    def built(self) -> Robustness | None:
        """The design to build under errors: the rounded one if there is one, and else the best."""
        return self.robustness(None if self.quantised else 1)

    def as_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "holds": self.holds,
            "seed": self.seed,
            "quantised": self.quantised.as_dict() if self.quantised else None,
            "yields": [{"solution": entry.solution, **asdict(entry.estimate)} for entry in self.ranking],
        }

    def files(self) -> dict[str, str]:
        """The text of each file for a run folder, by name. The envelopes are those of the design to build."""
        return {name: text() for name, text in self.file_texts().items()}

    def file_texts(self) -> dict[str, Callable[[], str]]:
        """What makes each of the `files`, for a caller that wants only some of them, or only their names."""
        texts: dict[str, Callable[[], str]] = {}
        if quantised := self.quantised:
            texts["codes.csv"] = quantised.codes_csv
            texts["quantised.csv"] = partial(excitations_csv, quantised.weights)
            if self.has_feed:
                texts["channel-codes.csv"] = partial(quantised.codes_csv, by_channel=True)
        if built := self.built:
            texts["envelopes.csv"] = partial(envelopes_csv, built.envelopes)
        return texts

    def lines(self) -> list[str]:
        """Tables for the terminal."""
        lines = []
        if self.quantised:
            lines += [self.quantised.headline(), *aligned(rounding_table(self.quantised))]
            lines += [f"  fails: {violation.message}" for violation in self.quantised.figures.violations]
        if self.ranking:
            lines += [f"Yield over {self.ranking[0].estimate.trials} trials:", *aligned(yield_table(self.ranking))]
        return lines

    def robustness(self, solution: int | None) -> Robustness | None:
        return next((entry for entry in self.ranking if entry.solution == solution), None)


def rounding_table(quantised: "Quantised") -> Table:
    return figures_table({"before": quantised.before, "plain rounding": quantised.plain, "searched": quantised.figures})


def yield_table(ranking: Sequence[Robustness]) -> Table:
    rows = [["", "yield", "95% interval", "ripple p95, dB", "excess p95, dB", "fails most on"]]
    for entry in ranking:
        estimate = entry.estimate
        limit, count = max(estimate.failures.items(), key=lambda item: item[1], default=("", 0))
        shares = f"{estimate.fraction:.1%}", "{:.1%} to {:.1%}".format(*estimate.interval)
        levels = (
            "-" if estimate.ripple_p95_db is None else f"{estimate.ripple_p95_db:.3f}",
            f"{estimate.excess_p95_db:.2f}",
        )
        rows.append([entry.name, *shares, *levels, limit if count else "-"])
    return rows


def assess(
    problem: Problem, designs: Sequence[np.ndarray], seed: int, deadline: float = np.inf
) -> HardwareOutcome | None:
    """Rounds the designs (each complex (N,), best first) and estimates yields, as far as the problem asks.

    The search for codes ends by the `deadline`.
    """
    if problem.hardware is None and problem.tolerances is None:
        return None
    with one_blas_thread():  # sums in another order could tip a near tie, and a seed must fix the codes
        return _assess(problem, designs, seed, deadline)


def _assess(problem: Problem, designs: Sequence[np.ndarray], seed: int, deadline: float) -> HardwareOutcome:
    verifier, quantised, ranking = verifier_of(problem), None, []
    judged: list[tuple[int | None, np.ndarray, Figures]] = [
        (number, weights, verifier.figures(weights, directivity=False, with_yield=False))
        for number, weights in enumerate((problem.on_scale(design + 0j) for design in designs), 1)
    ]
    coded = verifier
    if problem.hardware is not None:
        starts = [weights for _, weights, _ in judged]
        if problem.feed.thinning:  # The codes are for the best design's layout.
            if problem.feed.thinning.has_equal_phases and problem.hardware.limits_channels:
                raise InputError(f"{problem.name} has equal_phases, so it has no phase shifters to find codes for")
            starts, coded = (
                starts[:1],
                verifier_of(on_layout(problem, np.asarray(np.atleast_2d(starts[0]).any(axis=0)))),
            )
        quantised = _codes(coded, starts, seed, deadline)
        judged.append((None, quantised.weights, quantised.figures))
    if (tolerances := problem.tolerances) is not None:
        for solution, weights, figures in judged:
            judge = quantised.judge(coded) if quantised and solution is None else verifier
            estimate = judge.yield_of(weights, seed)
            beam = worst_design(problem, weights, figures)
            state, own = worst_state(beam.problem, beam.figures)
            driven = judge.in_each_state(weights)[beam.problem.states.index(state)]
            spread = envelopes(state, tolerances, worst_design(problem, driven, figures).weights, own, seed)
            ranking.append(Robustness(solution=solution, estimate=estimate, envelopes=spread))
        ranking.sort(key=lambda entry: (-entry.estimate.passes, entry.estimate.excess_p95_db))
    return HardwareOutcome(
        quantised=quantised,
        ranking=tuple(ranking),
        seed=seed,
        has_feed=bool(problem.wiring) and not problem.feed.thinning,
    )


def _codes(verifier: BaseVerifier, designs: Sequence[np.ndarray], seed: int, deadline: float) -> "Quantised":
    from phasesearch.hardware.beams import quantise_set
    from phasesearch.hardware.quantise import quantise

    hardware = verifier.problem.hardware
    assert hardware
    if isinstance(verifier, SetVerifier):
        return quantise_set(verifier, hardware, designs, seed, deadline)
    assert isinstance(verifier, Verifier)
    return quantise(verifier, hardware, designs, seed, deadline=deadline)
