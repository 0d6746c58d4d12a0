"""A feed matrix beside the other keys of [feed], the reflection limit and the codes."""

import numpy as np
import pandas as pd
import pytest

import phasesearch

QUICK = {"budget": 2, "solutions": 1, "workers": 1, "use_bound": False}
MASK = {"coverage": [{"u": [0.0, 0.1]}], "sidelobes": [{"beyond": 0.3, "max_db": -9}]}
LINE = {"count": 12, "spacing": 0.4}


def overlapped(ports):
    matrix = np.array([[0.4 ** abs(n - c - 0.5) * (-1 < n - c < 3) for c in range(ports - 1)] for n in range(ports)])
    return matrix, [[n + 1, c + 1, matrix[n, c], 0.0] for n, c in zip(*np.nonzero(matrix), strict=True)]


@pytest.mark.parametrize("keys", ["subarray", "amplitudes", "fixed", "subarray fixed", "subarray amplitudes fixed"])
def test_a_matrix_combines_with_the_other_keys(keys):
    taper = np.hamming(14)[1:-1] / np.hamming(14).max()
    given = {"subarray": 2, "amplitudes": taper, "fixed": [[3, 0.5, 30.0]]}
    matrix, rows = overlapped(6 if "subarray" in keys else 12)
    feed = {key: given[key] for key in keys.split()} | {"matrix": rows}
    result = phasesearch.solve(phasesearch.build_problem(array=LINE, feed=feed, **MASK), **QUICK)
    matrix = np.repeat(matrix, 12 // len(matrix), axis=0) * (taper[:, None] if "amplitudes" in keys else 1)
    free = np.arange(12) != (2 if "fixed" in keys else -1)
    channels = np.linalg.lstsq(matrix[free], result.weights[free])[0]
    assert result.holds
    np.testing.assert_allclose(matrix[free] @ channels, result.weights[free], atol=1e-5)
    if "amplitudes" in keys:
        np.testing.assert_allclose(np.abs(channels), np.abs(channels[0]), rtol=1e-4)
    if "fixed" in keys:
        assert result.weights[2] == pytest.approx(0.5 * np.exp(1j * np.pi / 6)) and np.abs(result.weights).max() < 1.002


def test_beside_subarrays_the_matrix_numbers_them():
    with pytest.raises(phasesearch.InputError, match="from 1 to 6, the number of subarrays"):
        phasesearch.build_problem(array=LINE, feed={"subarray": 2, "matrix": overlapped(12)[1]}, **MASK)


def test_a_matrix_keeps_the_reflection_limit(tmp_path):
    scattering = 0.12 * (np.eye(12, k=1) + np.eye(12, k=-1)) + 0.05 * np.eye(12)
    rows = "\n".join(" ".join(f"{value} 0" for value in part) for part in scattering.reshape(-1, 4))
    (tmp_path / "line.s12p").write_text(f"# GHz S RI R 50\n1 {rows}\n")
    tables = {"array": LINE | {"touchstone": "line.s12p", "frequency_hz": 1e9}, "feed": {"matrix": overlapped(12)[1]}}
    tables |= {"coverage": [{"u": [-0.25, 0.25]}], "folder": tmp_path}
    worst_db = []
    for limits in ({}, {"max_active_reflection_db": -11}):
        result = phasesearch.solve(phasesearch.build_problem(**tables, limits=limits), **QUICK | {"budget": 4})
        worst_db.append(20 * np.log10(np.abs(scattering @ result.weights / result.weights).max()))
    assert result.holds and worst_db[0] > -10.5 and worst_db[1] < -10.99


def test_elements_that_have_one_channel_get_its_codes(tmp_path, monkeypatch):
    monkeypatch.setattr("phasesearch.report.folder.write_pictures", lambda *_, **__: None)
    monkeypatch.setattr("phasesearch.hardware.code_search._STEPS", 50)
    rows = [[n + 1, 6 - n // 2, 1.0, 10.0 * (n % 2)] for n in range(12)] + [[1, 5, 0.2, 0.0]]
    hardware = {"phase_bits": 6, "attenuator_step_db": 0.5}
    problem = phasesearch.build_problem(array=LINE, feed={"matrix": rows}, hardware=hardware, **MASK)
    phasesearch.solve(problem, out=tmp_path / "run", **QUICK)
    elements, channels = (pd.read_csv(tmp_path / "run" / name).values for name in ("codes.csv", "channel-codes.csv"))
    assert np.isnan(elements[0, 1:]).all()
    np.testing.assert_array_equal(elements[1:, 1:], channels[5 - np.arange(1, 12) // 2, 1:])
