"""Limits on the amplitudes, as rows over the feed's unknowns z."""

from typing import Any

import numpy as np

from phasesearch.problem.constraints.drr import SPREAD_TOLERANCE
from phasesearch.problem.definition import Problem
from phasesearch.problem.feed import Feed


def amplitude_limit(problem: Problem) -> tuple[Any, Any] | None:
    """Two matrices, which may be sparse. No design that holds has a row of the first over any row of the second.

    Under a limit on the DRR both are the channels. Otherwise no element may pass the channel of the fixed ones.
    """
    feed = problem.feed
    if (spread := problem.form.most_spread) is not None:
        return _channel_rows(feed) / (spread * SPREAD_TOLERANCE), _channel_rows(feed)
    if feed.fixed is not None:
        return peak_rows(feed) / SPREAD_TOLERANCE, _channel_rows(feed)[[feed.fixed]]
    return None


def peak_rows(feed: Feed) -> Any:
    """The elements that can be the strongest."""
    if feed.matrix is not None:
        return feed.matrix @ feed.whitening
    return _channel_rows(feed) * np.abs(feed.factors[feed.leaders])


def _channel_rows(feed: Feed) -> Any:
    from scipy import sparse

    return sparse.diags_array(feed.whitening, format="csr") if feed.matrix is None else feed.whitening
