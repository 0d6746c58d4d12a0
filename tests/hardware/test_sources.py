"""The slopes that steer the search for codes under a limit on the active reflection."""

from dataclasses import replace

import numpy as np
import pytest

from phasesearch import build_problem
from phasesearch.antenna.network import Network
from phasesearch.hardware.sources import PortValues


def test_the_ports_slopes_match_a_small_change():
    rng = np.random.default_rng(0)
    problem = build_problem(array={"count": 6, "spacing": 0.5, "disabled": [2]}, shaped=[{"u": [-0.2, 0.2]}])
    network = Network(0.1 * rng.normal(size=(6, 12)).view(complex), np.full(6, 50.0))
    problem = replace(problem, network=network, limits=replace(problem.limits, max_active_reflection_db=-6))
    ports, shares = PortValues(problem.feed, [problem.form]), rng.random((1, 5))
    channels, change = rng.normal(size=(2, 10)).view(complex) * [[1], [1e-7]]
    reflections = network.active_reflection(problem.feed.weights(channels))[problem.array.enabled]
    assert ports.values(channels)[0] == pytest.approx(reflections * 10 ** (6 / 20))
    rise = (shares * np.log(np.abs(ports.values(channels + change) / ports.values(channels)))).sum()
    assert (ports.slopes(channels, shares) @ change).real == pytest.approx(rise, rel=1e-4)
