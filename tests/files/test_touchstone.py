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


# A circuit that is not reciprocal, so that a transposed matrix shows.
CIRCUIT_OHM = np.array([[60 + 20j, 12 - 9j, 3j], [7 - 4j, 45 - 5j, 8], [2 + 1j, -6j, 80 + 11j]])
WEIGHTS = np.array([1, 0.6j, -0.8 + 0.3j])


def row(matrix, hertz=1):
    return f"{hertz} " + " ".join(f"{value.real:.12e} {value.imag:.12e}" for value in np.ravel(matrix)) + "\n"


def version_2(keywords, data, ports=3, options="S RI R 50"):
    return f"[Version] 2.0\n# GHz {options}\n[Number of Ports] {ports}\n{keywords}\n[Network Data]\n{data}[End]\n"


def scattering_of(circuit_ohm, reference_ohm=50):
    identity = np.eye(len(circuit_ohm))
    return (circuit_ohm - reference_ohm * identity) @ np.linalg.inv(circuit_ohm + reference_ohm * identity)


@pytest.mark.parametrize("order", ["12_21", "21_12"])
@pytest.mark.parametrize(
    ("shape", "entries", "expected"),
    [
        ("Upper", [1, 2, 3], [[1, 2], [2, 3]]),
        ("Lower", [1, 2, 3], [[1, 2], [2, 3]]),
        ("Upper", [1, 2, 3, 4, 5, 6], [[1, 2, 3], [2, 4, 5], [3, 5, 6]]),
        ("lower", [1, 2, 3, 4, 5, 6], [[1, 2, 4], [2, 3, 5], [4, 5, 6]]),
    ],
)
def test_a_triangle_is_mirrored_in_either_data_order(tmp_path, order, shape, entries, expected):
    keywords, ports = f"[Two-Port Data Order] {order}\n[Matrix Format] {shape}", len(expected)
    network = read(tmp_path, version_2(keywords, row(0.1j * np.array(entries)), ports), count=ports)
    assert network.scattering == pytest.approx(0.1j * np.array(expected))


@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling", None])
@pytest.mark.parametrize("kind", ["S", "Z", "Y"])
def test_complex_references_give_the_circuits_own_impedances(tmp_path, waves, kind):
    """The incident wave is k (V + z0 I), so it comes from a source of w / k volts behind z0."""
    z0 = np.array([48 - 12j, 70 + 25j, 30 - 3j])
    k = {"power": z0.real**-0.5, "pseudo": z0.real**0.5 / abs(z0)}.get(waves, z0**-0.5)
    amperes = np.linalg.solve(CIRCUIT_OHM + np.diag(z0), np.diag(1 / k))
    scattering = k[:, None] * (CIRCUIT_OHM - np.diag(z0.conj() if waves == "power" else z0)) @ amperes
    matrix = {"S": scattering, "Z": CIRCUIT_OHM, "Y": np.linalg.inv(CIRCUIT_OHM)}[kind]
    data = row(matrix) + row(z0, "! Port Impedance")
    stated = f"! S-parameter uses the {waves} definition\n" * bool(waves)
    (tmp_path / "n").write_text(stated + version_2("", data, options=f"{kind} RI R 50"))
    network = read_network(tmp_path / "n", 1e9, None, 3, doubts := [])
    assert network.scattering == pytest.approx(scattering)
    assert network.active_impedance_ohm(WEIGHTS) == pytest.approx(CIRCUIT_OHM @ amperes @ WEIGHTS / (amperes @ WEIGHTS))
    assert ["travelling waves are assumed" in doubt for doubt in doubts] == [True] * (waves is None)


@pytest.mark.parametrize("kind", ["S", "Z", "Y"])
def test_mixed_modes_are_taken_back_to_the_ports(tmp_path, kind):
    """The modes are C1,3, S2 and D3,1. The references of a pair's modes are half and twice those of its ports."""
    volts = np.array([[0.5, 0, 0.5], [0, 1, 0], [-1, 0, 1]]) @ CIRCUIT_OHM
    amperes, root = np.array([[1, 0, 1], [0, 1, 0], [-0.5, 0, 0.5]]), np.sqrt([[25], [50], [100]])
    scattering = (volts / root - amperes * root) @ np.linalg.inv(volts / root + amperes * root)
    matrix = {"S": scattering, "Z": volts @ np.linalg.inv(amperes), "Y": amperes @ np.linalg.inv(volts)}[kind]
    network = read(tmp_path, version_2("[Mixed-Mode Order] C1,3 S2\n D3,1", row(matrix), options=f"{kind} RI"))
    assert network.scattering == pytest.approx(scattering_of(CIRCUIT_OHM))
    assert network.impedance_ohm.tolist() == [50] * 3


def test_version_1_normalises_each_port_to_its_own_resistance(tmp_path):
    references_ohm = np.array([50, 75, 20])
    text = "# Z RI R 50 75 20\n" + row(CIRCUIT_OHM / np.sqrt(np.outer(references_ohm, references_ohm)))
    amperes = np.linalg.solve(CIRCUIT_OHM + np.diag(references_ohm), WEIGHTS * np.sqrt(references_ohm))
    assert read(tmp_path, text).active_impedance_ohm(WEIGHTS) == pytest.approx(CIRCUIT_OHM @ amperes / amperes)


PAIR = "1 0.1 0 0.2 0 0.3 0 0.4 0\n"
INFORMATION = "[Begin Information]\n[Maker] Us\n# MHz Y\n[Number of Ports] 7\n1 2 3\n[End Information]"


@pytest.mark.parametrize(
    ("text", "ohms"),
    [
        ("# GHz S RI R\n" + PAIR + "! Port Impedance 75 0 60 0\n", [75, 60]),
        ("# RI\n" + PAIR + "! Gamma ! 0 1\n! 0 2\n! Port Impedance75 0\n!   60 0\n", [75, 60]),
        ("# RI\n" + PAIR + "! Port Impedance 75 0 0 0\n! 0 0 60 0\n", [75, 60]),
        ("! Port impedance is 50 ohm\n! Gamma sweep\n! Port impedance: 50\n# RI R 50\n" + PAIR, [50, 50]),
        ("# RI R 75\n" + PAIR + "! Port Impedance 75 ohm\n", [75, 75]),
        ("# RI\n" + PAIR + "1 0.7 0.6 70 0.4\n2 0.9 0.5 80 0.4\n", [50, 50]),
        (version_2(INFORMATION, PAIR, 2), [50, 50]),
        (version_2("[Reference] 75 ! first\n60", PAIR + "[Noise Data]\n1 0.7 0.6 70 20\n", 2), [75, 60]),
        (version_2("[Number of Frequencies] 1", PAIR, 2).removesuffix("[End]\n"), [50, 50]),
    ],
    ids=["bare R", "wrapped", "matrix", "remarks", "late remark", "noise", "information", "reference", "counted"],
)
def test_what_surrounds_the_data_does_not_change_them(tmp_path, text, ohms):
    network = read(tmp_path, text, None, count=2, file_name="pair.s2p")
    assert network.scattering == pytest.approx(np.array([[0.1, 0.3], [0.2, 0.4]]))
    assert network.impedance_ohm.tolist() == ohms


def test_a_missing_reference_is_assumed_with_a_warning(tmp_path):
    (tmp_path / "a.s2p").write_text("# GHz S RI R\n" + PAIR)
    assert read_network(tmp_path / "a.s2p", 1e9, None, 2, doubts := []).impedance_ohm.tolist() == [50, 50]
    assert "50 ohm is assumed" in doubts[0]


def test_a_repeated_frequency_is_not_taken_for_noise_data(tmp_path):
    text = "# RI\n" + PAIR * 2 + "2 0.5 0 0 0 0 0 0.5 0\n"
    assert read(tmp_path, text, 2e9, count=2, file_name="a.s2p").scattering == pytest.approx(np.eye(2) / 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (version_2("[Number of Frequencies] 2", PAIR, 2), "line 4: 2 frequencies are announced"),
        (version_2("", PAIR, 2).removesuffix("[End]\n"), r"line 6: the file has no \[End\]"),
        (version_2("", PAIR, 2) + PAIR, "line 8: .* is not in"),
        (version_2("[Begin Information]", PAIR, 2), r"line 4: .* no \[End Information\]"),
        (version_2("[Sparse Matrix Mapping]", PAIR, 2), "line 4: the keyword"),
        (version_2("[Matrix Format] Diagonal", PAIR, 2), "line 4: expected full or lower or upper"),
        (version_2("[Reference] 50 60 70", PAIR, 2), "line 4: expected one finite reference"),
        (version_2("[Mixed-Mode Order] D1,2 S2", PAIR, 2), "line 4: each of the 2 ports"),
        (version_2("[Mixed-Mode Order] D1,2 C1,2\n[Reference] 100 25", PAIR, 2), "line 4: ports 1 and 2 form a pair"),
        ("# RI\n! freq ReSdd11 ImSdd11 ReScd11 ImScd11\n" + PAIR, "line 2: .* mixed-mode parameter Scd11"),
        ("# RI R\n" + PAIR + "! Port Impedance 75 0 60 0\n2" + PAIR[1:], "line 3: .* for 1 of 2 frequencies"),
        ("# RI R\n" + PAIR + "! Port Impedance 75 0 60", "line 3: expected 4 finite numbers"),
        ("# RI\n" + PAIR + "1 0.7 0.6 70 0.4\n2" + PAIR[1:], "line 4: noise data begin on line 3"),
        ("# RI\n" + PAIR.replace("0.3", "nan"), "line 2: .* NaN"),
        ("# RI\n" + "".join(row(np.full(4, 0.03j), n) for n in range(1, 6))[:-2], "line 6: .* middle of a number"),
        ("# Z RI\n1 -1 0 0 0 0 0 -1 0\n", "has no S-parameters"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_damaged_or_doubtful_file_is_refused_at_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, count=2, file_name="pair.s2p")
