"""Exported excitations, read back as the next tool would."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

from phasesearch.antenna.network import Network
from phasesearch.errors import InputError
from phasesearch.exporting.excitations import export_excitations
from phasesearch.files.problem.load import build_problem
from phasesearch.jobs.checking import given_weights

DESIGNS = [np.array([0.5j, -1, 0.1, 0]), np.array([1, 0.2, 0.3j, 0])]


@pytest.fixture
def problem():
    return build_problem(array={"count": 4, "spacing": 0.5, "disabled": [4]}, shaped=[{"u": [-0.2, 0.2]}])


@pytest.mark.parametrize(("to", "load"), [("npz", np.load), ("mat", lambda file: loadmat(file, squeeze_me=True))])
def test_arrays_come_back_from_exactly_the_path_given(problem, tmp_path, to, load):
    export_excitations(problem, DESIGNS, to, tmp_path / "plain")
    with (tmp_path / "plain").open("rb") as file:
        read = load(file)
        assert np.array_equal(read["weights"], DESIGNS[0]) and np.array_equal(read["solutions"], DESIGNS)
        assert list(read["positions_wavelengths"][:, 0]) == [-0.75, -0.25, 0.25, 0.75]
        assert list(read["enabled"]) == [1, 1, 1, 0] and list(read["port_names"]) == ["1", "2", "3", "4"]


def test_hfss_gets_watts_degrees_and_names_as_they_are(problem, tmp_path):
    problem.array.port_names = ("Port1", "A[1,2]Feed:2", "+X pol", "7")
    assert "only as text" in export_excitations(problem, DESIGNS, "hfss", tmp_path / "sources.csv")[0]
    assert list(csv.reader((tmp_path / "sources.csv").read_text().splitlines())) == [
        ["Source", "Magnitude", "Phase"],
        ["Port1:1", "0.25W", "90deg"],
        ["A[1,2]Feed:2", "1W", "180deg"],
        ["+X pol:1", "0.01W", "0deg"],
        ["7:1", "0W", "0deg"],
    ]


@pytest.mark.parametrize("name", ["=1+1", "+SUM(A1)", "-cmd|x!A0"])
def test_a_name_that_would_run_in_a_spreadsheet_is_refused(problem, tmp_path, name):
    problem.array.port_names = (name, "b", "c", "d")
    with pytest.raises(InputError, match="rename the port"):
        export_excitations(problem, DESIGNS, "hfss", tmp_path / "sources.csv")
    assert not (tmp_path / "sources.csv").exists()


@pytest.mark.parametrize("to", ["hfss", "hfss-terminal"])
@pytest.mark.parametrize("names", [None, ("P2", "P1", "P4", "P3"), ("+X pol", 'A[1,2] "b":2', "#3", "Sum")])
def test_an_hfss_table_reads_back(problem, tmp_path, to, names):
    problem.array.port_names, impedance_ohm = names, np.array([50.0, 75, 100, 50])
    problem = replace(problem, network=Network(np.zeros((4, 4)), impedance_ohm))
    export_excitations(problem, DESIGNS, to, tmp_path / "sources.csv")
    read = given_weights(problem, tmp_path / "sources.csv", [])
    assert read / np.abs(read).max() == pytest.approx(DESIGNS[0], abs=1e-9)


def test_matlab_is_told_of_the_conjugate(problem, tmp_path):
    assert "conj(weights)" in export_excitations(problem, DESIGNS, "mat", tmp_path / "w.mat")[0]
    assert "conj(weights)" in loadmat(tmp_path / "w.mat")["note"][0]


def test_a_terminal_design_gets_incident_volts_and_no_modes(problem, tmp_path):
    problem.array.port_names = ("Box1_T1", "Box2_T1", "c", "d")
    export_excitations(problem, DESIGNS, "hfss-terminal", tmp_path / "sources.csv")
    assert (tmp_path / "sources.csv").read_text().splitlines()[1:3] == ["Box1_T1,0.5V,90deg", "Box2_T1,1V,180deg"]


def test_an_unknown_format_and_a_missing_folder_are_bad_input(problem, tmp_path):
    with pytest.raises(InputError, match="npz, mat, hfss"):
        export_excitations(problem, DESIGNS, "cst", tmp_path / "w")
    with pytest.raises(InputError, match="cannot be written"):
        export_excitations(problem, DESIGNS, "npz", tmp_path / "missing" / "w")


def test_positions_over_a_band_are_at_the_arrays_own_frequency(tmp_path):
    array, band = {"count": 2, "spacing": 0.5, "frequency_hz": 1e9}, {"frequencies_hz": [0.9e9, 1.2e9]}
    problem = build_problem(array=array, band=band, shaped=[{"u": [-0.1, 0.1]}])
    export_excitations(problem, [np.ones(2)], "npz", tmp_path / "band.npz")
    assert np.load(tmp_path / "band.npz")["positions_wavelengths"][:, 0] == pytest.approx([-0.25, 0.25])
