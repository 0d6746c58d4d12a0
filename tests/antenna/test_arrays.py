"""The power that an array radiates."""

import numpy as np
import pytest

import phasesearch


@pytest.mark.parametrize(
    "array",
    [
        {"count": 9, "spacing": 0.37},
        {"count": [7, 5], "spacing": [0.4, 0.7]},
        {"count": [8, 6], "spacing": 0.6, "lattice": "triangular"},
    ],
)
def test_the_mean_power_on_a_lattice_is_the_sum_over_pairs(array):
    model = phasesearch.build_problem(array=array, coverage=[{"u": [-0.1, 0.1]}]).state.array
    positions = model.positions_wavelengths
    weights = np.random.default_rng(0).normal(size=(len(positions), 2)) @ [1, 1j]
    coupling = np.sinc(2 * np.linalg.norm(positions[:, None] - positions, axis=-1))
    assert model.mean_power(weights) == pytest.approx((weights.conj() @ coupling @ weights).real, rel=1e-9)
