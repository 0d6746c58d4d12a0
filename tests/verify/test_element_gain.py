"""A stated element gain that would have the array radiate more than it is fed gets a warning."""

import numpy as np
import pytest

import phasesearch

BEAM = {"coverage": [{"u": [-0.01, 0.01]}]}


def about_gain(warnings):
    return [text for text in warnings if "element_gain_dbi" in text]


@pytest.mark.parametrize(("stated_dbi", "is_warned"), [(7.7, False), (7.8, False), (8.0, True)])
def test_elements_far_apart_can_have_their_own_directivity(stated_dbi, is_warned):
    """That of a cosine field is 6, or 7.78 dBi."""
    array = {"count": 2, "spacing": 10, "element": "cosine", "element_gain_dbi": stated_dbi}
    found = about_gain(phasesearch.check(phasesearch.build_problem(array=array, **BEAM), [5, 5]).warnings)
    assert len(found) == is_warned and all("lower it to 7.7 or less" in text for text in found)


def test_close_elements_can_have_less_and_the_worst_frequency_is_named():
    """Two isotropic elements d wavelengths apart have a directivity of 2 / (1 + sinc 2d)."""
    array = {"count": 2, "spacing": 0.25, "frequency_hz": 1e9}
    tables = {"band": {"frequencies_hz": [1e9, 2e9]}, **BEAM}
    problem = phasesearch.build_problem(array=array | {"element_gain_dbi": 0}, **tables)
    expected = f"gain of 3.01 dBi exceeds the directivity of {10 * np.log10(2 / (1 + 2 / np.pi)):.2f} dBi at 1 GHz"
    solved = phasesearch.solve(problem, budget=2, workers=1, use_bound=False, start=[1, 0.5])
    for warnings in (phasesearch.check(problem, [1, 1]).warnings, solved.warnings):
        (warning,) = about_gain(warnings)
        assert expected in warning and "lower it to -2.2 or less" in warning
    assert not about_gain(phasesearch.check(phasesearch.build_problem(array=array, **tables), [1, 1]).warnings)
