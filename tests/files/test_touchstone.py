"""Touchstone files, and how their ports are matched to the array's."""

import gzip
import json

import numpy as np
import pytest

from phasesearch import build_problem
from phasesearch.errors import InputError
from phasesearch.files.touchstone import read_network

MATRIX = np.arange(1, 10).reshape(3, 3) * (0.02 + 0.01j)
NAMES = "! Port[1] = A[1,1]:1\n! Port[2] = A[1,2]:1\n! Port[3] = A[2,1]:1\n"


def sweep(names=""):
    def rows(scale):
        return "\n".join(" ".join(f"{s.real} {s.imag}" for s in row) for row in scale * MATRIX)

    return f"! a comment\n# GHz S RI R 75\n{names}1 {rows(1)}\n2 {rows(2)}\n"


def read(tmp_path, text, frequency_hz=1e9, names=None, count=3, file_name="ports.s3p"):
    (tmp_path / file_name).write_bytes(gzip.compress(text.encode()) if file_name.endswith(".gz") else text.encode())
    return read_network(tmp_path / file_name, frequency_hz, names, count)


@pytest.mark.parametrize("file_name", ["ports.s3p", "PORTS.S3P.gz", "ports.txt"])
def test_ports_without_names_go_by_order(tmp_path, file_name):
    network = read(tmp_path, sweep(), 2e9, ("a", "b", "c"), file_name=file_name)
    assert network.scattering == pytest.approx(2 * MATRIX)
    assert network.impedance_ohm.tolist() == [75] * 3


@pytest.mark.parametrize("names", [("A[2,1]:1", "A[1,1]:1"), ("a[2,1]", "a[1,1]")])
def test_named_ports_are_reordered_and_the_rest_terminated(tmp_path, names):
    assert read(tmp_path, sweep(NAMES), names=names, count=2).scattering == pytest.approx(MATRIX[2::-2, 2::-2])


@pytest.mark.parametrize(
    "text",
    [
        "#\n1 0.2 0\n",
        "1 0.2 0\n",
        "# RI R 50 MHz\n1000 0.2 0\n",
        "# r 50 db ! a note\n1 -13.9794 0\n",
        "# Y RI\n1 0.6666667 0\n",
        "# Z RI\n1 1.5 0\n",
        "[Version] 2.0\n# Y RI\n[Number of Ports] 1\n[Network Data]\n1 0.013333333 0\n[End]\n",
        "# RI\n0.98 0.1 0.3\n1.06 0.5 -0.9\n",
    ],
)
def test_every_way_to_write_75_ohm(tmp_path, text):
    network = read(tmp_path, text, count=1, file_name="one.s1p")
    assert network.active_impedance_ohm(np.ones(1)) == pytest.approx([75], abs=1e-3)


def test_a_version_1_hybrid_matrix_is_normalised(tmp_path):
    """A series resistor of 50 ohm has h11 = 1, h21 = -1 and h12 = 1."""
    network = read(tmp_path, "# H RI\n1 1 0 -1 0 1 0 0 0\n", count=2, file_name="pair.s2p")
    assert network.scattering == pytest.approx(np.array([[1, 2], [2, 1]]) / 3)


def test_samples_far_apart_are_not_interpolated(tmp_path):
    with pytest.raises(InputError, match="too far to interpolate"):
        read(tmp_path, sweep(), 1.5e9)


def test_a_network_that_only_an_index_names_stops_nothing(tmp_path):
    (tmp_path / "a.ffd").write_text("-90 90 7\n0 0 1\nFrequencies 1\nFrequency 5e9\n" + "1 0 0 0\n" * 7)
    (tmp_path / "far.s1p").write_text("#\n1 0.2 0\n")
    port = {"file_name": "a.ffd", "location": [0, 0, 0]}
    (tmp_path / "i.json").write_text(json.dumps({"element_pattern": {"a": port}, "touchstone_file": "far.s1p"}))
    tables = {"folder": tmp_path, "shaped": [{"u": [0, 0.1]}]}
    problem = build_problem(array={"patterns": "i.json"}, **tables)
    assert problem.network is None and any("far.s1p: has no data" in text for text in problem.warnings)
    with pytest.raises(InputError, match="has no data"):
        build_problem(array={"patterns": "i.json", "touchstone": "far.s1p"}, **tables)


def test_two_ports_are_listed_by_column_and_may_have_noise_data(tmp_path):
    text = "# MHz S MA R 50\n900 0.1 0 0.2 90 0.3 180 0.4 0\n800 1 0.5 10 0.3\n"
    network = read(tmp_path, text, None, count=2, file_name="pair.s2p")
    assert network.scattering == pytest.approx(np.array([[0.1, -0.3], [0.2j, 0.4]]))


def test_an_impedance_matrix_gives_the_textbook_active_impedance(tmp_path):
    text = "[Version] 2.0\n# Hz Z RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]\n"
    network = read(tmp_path, text + "1e9 73 42 -12 -30 -12 -30 73 42\n[End]\n", count=2, file_name="pair.ts")
    assert network.active_impedance_ohm(np.array([1, 1 + 0j])) == pytest.approx([61 + 12j] * 2)
    assert network.active_impedance_ohm(np.array([1, -1 + 0j])) == pytest.approx([85 + 72j] * 2)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (sweep(NAMES), {"names": ("A[1,1]:1", "A[1,2]:1", "B")}, "no single port named 'B'"),
        (sweep(), {"count": 4}, "has 3 ports, but the array has 4"),
        (sweep(), {"frequency_hz": None}, "choose one with frequency_hz"),
        (sweep(), {"frequency_hz": 1.5e9}, "no data at"),
        (sweep().rsplit("\n", 2)[0], {}, "line 7: the file ends before"),
        (sweep().replace("0.04 0.02", "0.04 oops", 1), {}, "line 3: expected numbers"),
        (sweep(), {"file_name": "ports.s2p"}, "line 4: the numbers here do not fit"),
        (sweep(), {"file_name": "ports.s9999p"}, "cut short"),
        (sweep().replace("R 75", "R 0"), {}, "not positive"),
        (sweep().replace("GHz", "furlongs"), {}, "line 2: the option line has 'furlongs'"),
    ],
)
def test_a_mismatch_is_refused_with_its_cause(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **settings)
