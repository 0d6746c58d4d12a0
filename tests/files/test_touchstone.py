"""Touchstone files, and how their ports are matched to the array's."""

import gzip

import numpy as np
import pytest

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
        (sweep().replace("GHz", "furlongs"), {}, "not valid Touchstone"),
    ],
)
def test_a_mismatch_is_refused_with_its_cause(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **settings)
