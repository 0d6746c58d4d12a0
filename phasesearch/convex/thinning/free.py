"""Descents over layouts whose excitations are free, on the joint program of all the elements.

To choose a layout, every element is let on, and those that should be off are charged for their amplitude.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phasesearch.convex import tuning
from phasesearch.convex.joint.descent import JointDescent, JointGround
from phasesearch.convex.joint.unknowns import TiedChannels


@dataclass(frozen=True, eq=False)
class Settled:
    """A layout with the best excitations that a short descent found.

    Attributes:
        channels: Those (R, n) of the beams that follow none, at unit power. They are 0 where an element is off.
        cost_db: The estimate of the goal, and `over_db` the most by which a row is still broken.
        wishes: How fast the cost would fall as each root's channel (R, n) grows, as a complex direction.
    """

    is_on: np.ndarray
    channels: np.ndarray
    cost_db: float
    over_db: float
    wishes: np.ndarray

    @property
    def holds(self) -> bool:
        return self.over_db < tuning.LAYOUT_HOLDS_DB

    @property
    def count(self) -> int:
        return int(self.is_on.sum())


def strengths(channels: np.ndarray) -> np.ndarray:
    """Each element's (n,), over all the beams."""
    return np.sqrt((np.abs(channels) ** 2).mean(axis=0))


def strongest(channels: np.ndarray, count: int) -> np.ndarray:
    return np.argsort(np.argsort(-strengths(channels), kind="stable")) < count


class FreeLayouts:
    """`loose` is the ground of the same problem with no limit on the amplitudes, which would keep every element on."""

    def __init__(self, ground: JointGround, loose: JointGround, has_equal_phases: bool) -> None:
        self._ground, self._loose = ground, loose
        self.ties, self._loose_ties = (
            TiedChannels(each.sampler.problem, is_real=has_equal_phases) for each in (ground, loose)
        )
        self.evaluations, self.deadline = 0, np.inf

    def settled(self, is_on: np.ndarray, channels: np.ndarray, may_move: bool = True) -> Settled:
        """From these channels (R, n). An element that is newly on starts weak."""
        ties = self.ties.on_layout(is_on)
        faint = tuning.LAYOUT_FAINT * np.abs(channels).max()
        descent = JointDescent(self._ground, ties, ties.unknowns_of(np.where(channels == 0, faint, channels) * is_on))
        descent.free &= may_move
        self._run(descent, tuning.LAYOUT_ROUNDS)
        wishes, over_db = self.ties.summed(-descent.by_channels()), descent.over_db
        return Settled(is_on, descent.channels[ties.roots], descent.estimate_db(), over_db, wishes)

    def sparsest(self, is_on: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """Channels that keep the limits with few elements: a reweighted l1 norm, which first favours those on.

        Source: Candes, Wakin and Boyd, Journal of Fourier Analysis and Applications 14, 2008.
        """
        descent = self._loosened(channels)
        descent.goal_price, own = tuning.LAYOUT_GOAL_PRICE, strengths(descent.channels)
        charges = np.where(is_on, 1.0, tuning.LAYOUT_OFF_CHARGE)
        for each in tuning.SPARSEST_ROUNDS:
            descent.charges = charges / (charges @ own)
            self._run(descent, [each])
            own = strengths(descent.channels)
            charges = 1 / (own + tuning.SPARSEST_FLOOR * own.max())
        return descent.channels[self.ties.roots]

    def trimmed(self, is_on: np.ndarray, channels: np.ndarray, count: int) -> np.ndarray:
        """The best channels when all but the `count` strongest are charged, at a price that rises."""
        descent = self._loosened(channels)
        for price, each in tuning.TRIMMING_ROUNDS:
            descent.charges = price * ~is_on / strengths(descent.channels).sum()
            self._run(descent, [each])
            is_on = strongest(descent.channels, count)
        return descent.channels[self.ties.roots]

    def with_one_more(self, layout: Settled, rank: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The layout and its channels, with the element that it most wishes for, or that of a later `rank`."""
        wishes = layout.wishes.real.clip(0) + 0j if self.ties.is_real else layout.wishes
        added = np.argsort(-np.where(layout.is_on, -1, strengths(wishes)), kind="stable")[rank]
        is_on, channels = layout.is_on.copy(), layout.channels.copy()
        is_on[added], channels[:, added] = (
            True,
            np.exp(1j * np.angle(wishes[:, added])) * strengths(channels)[layout.is_on].min(),
        )
        return is_on, channels

    def swapped(self, layout: Settled, rank: int) -> Settled:
        """With such an element in place of its weakest; or where all are alike, of the one that it most wishes away."""
        is_on, channels = self.with_one_more(layout, rank // 2)
        worths = (
            strengths(layout.channels)
            if self.ties.tapers or not self.ties.is_polar
            else (layout.wishes.conj() * layout.channels).real.sum(axis=0)
        )
        is_on[np.argsort(np.where(layout.is_on, worths, np.inf), kind="stable")[min(rank % 2, layout.count - 1)]] = (
            False
        )
        return self.settled(is_on, channels)

    def _loosened(self, channels: np.ndarray) -> JointDescent:
        faint = tuning.LAYOUT_FAINT * np.abs(channels).max()
        return JointDescent(
            self._loose, self._loose_ties, self._loose_ties.unknowns_of(np.where(channels == 0, faint, channels))
        )

    def _run(self, descent: JointDescent, rounds: Sequence[tuple[int, float, int]]) -> None:
        before = descent.evaluations
        for depth, stiffness, steps in rounds:
            descent.deepen(depth)
            descent.run(stiffness, steps if time.time() < self.deadline else 0)
        self.evaluations += descent.evaluations - before
