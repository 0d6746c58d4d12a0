"""What a search makes as good as it can."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# The bounds of a `Form` that a goal can move, beside those of a field limit, which go by that limit's name.
RIPPLE, NORM, SPREAD = "ripple", "norm", "spread"


@dataclass(frozen=True, kw_only=True)
class Goal:
    """Under any goal but the ripple, the ripple rests on its limit.

    Attributes:
        figure: The name of the figure.
        label: What charts call the cost.
        moves: The bounds that a program draws in as far as it can.
        needs: If those bounds may be missing from a problem, the words that ask for them.
    """

    figure: str
    label: str
    moves: str
    is_maximised: bool = False
    needs: str | None = None

    @property
    def is_ripple(self) -> bool:
        return self.moves == RIPPLE

    def cost_db(self, figures: Mapping[str, Any]) -> float:
        """The figure in dB, lower being better. A ratio that is infinite is None in stored figures."""
        value = figures[self.figure]
        value_db = (value or 0.0) if self.figure.endswith("_db") else 20 * math.log10(value or math.inf)
        return -value_db if self.is_maximised else value_db


GOALS = {
    "ripple": Goal(figure="ripple_db", label="ripple", moves=RIPPLE),
    "drr": Goal(figure="drr", label="DRR", moves=SPREAD),
    "gain": Goal(figure="gain_db", label="negated gain", moves=NORM, is_maximised=True),
    "sidelobes": Goal(
        figure="sidelobe_margin_db",
        label="negated sidelobe margin",
        moves="sidelobes",
        is_maximised=True,
        needs="a ceiling to lower; add a [[sidelobes]] table",
    ),
}
