"""What a search makes as good as it can."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# The bounds of a `Form` that a goal can move, beside those of a field limit, which go by its `family`.
RIPPLE, NORM, PEAK, SPREAD = "ripple", "norm", "peak", "spread"
SIDELOBES = "sidelobes"
COUNT = "count"  # No bound: the search for a layout moves it.


@dataclass(frozen=True, kw_only=True)
class Goal:
    """Under a goal that is neither the ripple nor at the edge, the ripple rests on its limit.

    Attributes:
        figure: The name of the figure, and `words` what people call it.
        moves: The bounds that a program draws in as far as it can.
        is_at_edge: Whether it is measured at the beam's weakest point, so that ripple costs it and needs no limit.
        needs: If those bounds may be missing from a problem, the words that ask for them.
        caveat: What a user who picks it should know.
    """

    figure: str
    words: str
    moves: str
    is_maximised: bool = False
    is_at_edge: bool = False
    needs: str | None = None
    caveat: str | None = None

    @property
    def label(self) -> str:
        """What charts call the cost."""
        return "negated " * self.is_maximised + self.words

    def headline(self, figures: Mapping[str, Any]) -> str:
        value = figures[self.figure]
        if self.moves == COUNT:
            return f"{value} {self.words}"
        return f"{self.words} " + (
            f"+/-{value:.4f} dB" if self.is_ripple else f"{value:.3f}" + " dB" * self.figure.endswith("_db")
        )

    def cost_of(self, value: float) -> float:
        """The cost of a value of the figure."""
        return self.cost_db({self.figure: value})

    def figure_of(self, cost_db: float) -> float:
        """The value of the figure that has this cost."""
        value_db = -cost_db if self.is_maximised else cost_db
        return value_db if self.figure.endswith("_db") else 10 ** min(value_db / 20, 300)

    @property
    def is_ripple(self) -> bool:
        return self.moves == RIPPLE

    @property
    def spends_ripple(self) -> bool:
        """Whether it takes all the ripple that is allowed, and so needs a limit on that."""
        return not (self.is_ripple or self.is_at_edge)

    @property
    def is_on_gain(self) -> bool:
        """Whether it is the beam's level over the excitations' power or their peak."""
        return self.moves in (NORM, PEAK)

    @property
    def evens_amplitudes(self) -> bool:
        """Whether it pays to make the amplitudes even, which brings many local optima."""
        return self.moves in (PEAK, SPREAD)

    @property
    def suits_gradients(self) -> bool:
        """Whether first-order steps reach it quickly."""
        return self.is_ripple or (self.moves == NORM and self.is_at_edge)

    def step(self, cost_db: float, ripple_share: float, others_db: float) -> float:
        """A change of cost from this one: a share of a ripple, and so many dB of any other figure."""
        return ripple_share * abs(cost_db) if self.is_ripple else others_db

    def cost_db(self, figures: Mapping[str, Any]) -> float:
        """The figure in dB, lower being better. A ratio that is infinite is None in stored figures."""
        value = figures[self.figure]
        value_db = (value or 0.0) if self.figure.endswith("_db") else 20 * math.log10(value or math.inf)
        return -value_db if self.is_maximised else value_db


GOALS = {
    "ripple": Goal(figure="ripple_db", words="ripple", moves=RIPPLE),
    "drr": Goal(figure="drr", words="DRR", moves=SPREAD),
    "gain": Goal(
        figure="gain_db",
        words="gain",
        moves=NORM,
        is_maximised=True,
        caveat='goal = "gain" raises the middle of the ripple band; to raise the weakest point, use [[coverage]]',
    ),
    "sidelobes": Goal(
        figure="sidelobe_margin_db",
        words="sidelobe margin",
        moves=SIDELOBES,
        is_maximised=True,
        needs="a ceiling to lower; add a [[sidelobes]] table",
    ),
    "coverage": Goal(figure="edge_gain_db", words="edge gain", moves=NORM, is_maximised=True, is_at_edge=True),
    "eirp": Goal(figure="edge_eirp_db", words="edge EIRP", moves=PEAK, is_maximised=True, is_at_edge=True),
    "elements": Goal(figure="active_elements", words="elements", moves=COUNT),
}
