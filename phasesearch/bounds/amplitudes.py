"""Limits on the amplitudes, as rows over the feed's unknowns z."""

from typing import Any

from phasesearch.problem.constraints.drr import SPREAD_TOLERANCE
from phasesearch.problem.state import State


def amplitude_limit(state: State) -> tuple[Any, Any] | None:
    """Two matrices, which may be sparse. No design that holds has a row of the first over any row of the second.

    Under a limit on the DRR both are the channels. Otherwise no element may pass the channel of the fixed ones.
    """
    feed = state.feed
    if (spread := state.form.most_spread) is not None:
        return feed.channel_rows / (spread * SPREAD_TOLERANCE), feed.channel_rows
    if feed.fixed is not None:
        return feed.peak_rows / SPREAD_TOLERANCE, feed.channel_rows[[feed.fixed]]
    return None
