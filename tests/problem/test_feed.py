import numpy as np
import pytest

from phasesearch.problem.feed import Feed


@pytest.mark.parametrize("seed", range(5))
def test_a_feed_keeps_power_and_is_its_own_matrix(seed):
    rng = np.random.default_rng(seed)
    enabled = np.r_[True, rng.random(11) > 0.3 * (seed > 0)]
    feed = Feed.of_elements(enabled)
    feed = feed.joined(rng.integers(0, 5, 12)) if seed > 2 else feed
    channels, fields = rng.normal(size=(feed.count, 2)) @ [1, 1j], rng.normal(size=(7, 12))
    weights = feed.weights(channels)
    assert (
        np.linalg.norm(weights) == pytest.approx(np.linalg.norm(channels / feed.whitening))
        and not weights[~enabled].any()
    )
    np.testing.assert_allclose(feed.reduce(fields) @ channels, fields @ weights)
    np.testing.assert_allclose(feed.basis @ (channels / feed.whitening), weights)
    np.testing.assert_allclose(feed.channels(weights), channels)
