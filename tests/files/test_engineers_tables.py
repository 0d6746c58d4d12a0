"""Layouts and excitations as other tools write them: the right values, a warning, or a refusal with its cause."""

import numpy as np
import pytest

import phasesearch
from phasesearch import InputError
from phasesearch.files.excitations import read_excitations
from phasesearch.files.layout import read_layout

WEIGHTS = [1, -0.5j]
CASA = "# observatory=X\n# coordsys={}\n{}-2.0 -2.0 0.0 12. P01\n#9.0 9.0 0.0 12. P09\n1.0\t-0.5  0.25 12. P02 # a\n"
AT_30_DEG = {"coverage": [{"u": [0.5, 0.5]}]}


@pytest.fixture
def save(tmp_path):
    def write(content):
        (tmp_path / "table.csv").write_text(content, "utf-8")
        return str(tmp_path / "table.csv")

    return write


@pytest.mark.parametrize("name", ["#3", "#A3", "%3", "!c", "//3"])
@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("heading", ["name", "station"])
def test_a_name_may_start_as_a_comment_does(save, name, separator, heading):
    layout = read_layout(save(f"{heading},x,y\nA,0,0\n{name},1,0\nD,1.5,0\n".replace(",", separator)))
    assert layout.positions[:, 0].tolist() == [0, 1, 1.5]
    assert "line 3" in layout.warnings[0] and "read as data" in layout.warnings[0]


@pytest.mark.parametrize(
    ("content", "x"),
    [
        ('name,x,y\nA,0,0\n"#3",1,0\n', [0, 1]),
        ("name,x,y\n#1,0,0\n#2,1,0\n", [0, 1]),
        ("x,y,name\n0,0,A\n1,0,#3\n", [0, 1]),
        ("name,x,y\nA,0,0\n# C,1,0\n", [0]),
        ("name x y\nA 0 0\n# 1 0\n", [0]),
        ("name,x,y\nA,0,0\n#name,x,y\n#DATA end\n#left, 2, right\n", [0]),
        ("x,y\n0,0\n#1,0\n", [0]),
        ("name,x,y\nA,0,0\nname,x,y\nB,1,0\n", [0, 1]),
    ],
)
def test_plain_comments_and_plain_names_need_no_warning(save, content, x):
    layout = read_layout(save(content))
    assert (layout.positions[:, 0].tolist(), layout.warnings) == (x, ())


def test_a_marked_number_among_row_numbers_is_skipped_with_a_warning(save):
    layout = read_layout(save("idx,x,y\n1,0,0\n#2,1,0\n3,2,0\n"))
    assert layout.count == 2 and "line 3: '#2'" in layout.warnings[0]
    with pytest.raises(InputError, match=r"has 1 excitations.*line 3: '#2'.*skipped"):
        read_excitations(save("element,amplitude,phase_deg\n1,1,0\n#2,0.5,-90\n"), 2)


@pytest.mark.parametrize("errors", [0.01, 0.3, 5.0])
def test_position_errors_are_not_taken_for_normals(save, errors):
    rows = np.random.default_rng(0).normal(size=(9, 6)) * [2, 2, 0, errors, errors, errors]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    with pytest.raises(InputError, match=r"position errors.*not normals"):
        read_layout(save(text))
    assert read_layout(save("x,y,z,dx,dy,dz\n" + text)).normals is None
    assert read_layout(save("x,y,z,nx,ny,nz\n" + text)).normals == pytest.approx(rows[:, 3:])


def test_six_columns_may_be_normals_or_errors_of_zero(save):
    normals = [[1, 0, 0], [0.707, 0.707, 0], [0, 1, 1]]
    assert read_layout(save("5 0 0 1 0 0\n3 3 0 0.707 0.707 0\n0 5 0 0 1 1\n")).normals.tolist() == normals
    assert read_layout(save("5 0 0 0 0 0\n3 3 0 0 0 0\n")).normals is None


@pytest.mark.parametrize("heading", ["", "# x y z diam pad#\n"])
def test_a_local_casa_layout_is_in_metres(save, heading):
    layout = read_layout(save(CASA.format("LOC (local tangent plane)", heading)))
    assert layout.positions.tolist() == [[-2, -2, 0], [1, -0.5, 0.25]]
    assert (layout.unit, layout.names, layout.normals, layout.warnings) == ("m", ("P01", "P02"), None, ())


@pytest.mark.parametrize("system", ["XYZ", "UTM", "GEO"])
@pytest.mark.parametrize("heading", ["", "x y z diam pad\n"])
def test_other_casa_coordinates_are_refused(save, system, heading):
    array = {"positions": save(CASA.format(system, heading)), "frequency_hz": 1e8}
    with pytest.raises(InputError, match=f"coordsys={system}.*local east, north and up"):
        phasesearch.build_problem(array=array, **AT_30_DEG)


def test_a_casa_row_that_is_cut_short_is_refused(save):
    with pytest.raises(InputError, match="line 6: has 3 cells"):
        read_layout(save(CASA.format("LOC", "") + "1.0 2.0 0."))


HALF_WAVES_AT_10_GHZ = {"in": 0.5901426, "mil": 590.1426, "um": 14989.62, "cm": 1.498962, "ft": 0.04917855}


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        *((f"x ({word})\n0\n{{}}\n", "in") for word in ("in", "Inches", '"')),
        *((f"x [{word}]\n0\n{{}}\n", "um") for word in ("um", "\xb5m", "\u03bcm", "microns", "micrometres")),
        ("x_mils\n0\n{}\n", "mil"),
        ("x,y\nmil,mil\n0,0\n{},0\n", "mil"),
        ("x,y\n0in,0\n{}in,0\n", "in"),
    ],
)
def test_units_in_a_layout(save, content, unit):
    array = {"positions": save(content.format(HALF_WAVES_AT_10_GHZ[unit])), "frequency_hz": 1e10}
    assert phasesearch.build_problem(array=array, **AT_30_DEG).array.positions_wavelengths[1, 0] == pytest.approx(0.5)


@pytest.mark.parametrize("unit", HALF_WAVES_AT_10_GHZ)
def test_units_in_a_problem(unit):
    array = {"count": 2, "spacing": HALF_WAVES_AT_10_GHZ[unit], "unit": unit, "frequency_hz": 1e10}
    assert phasesearch.build_problem(array=array, **AT_30_DEG).array.positions_wavelengths[1, 0] == pytest.approx(0.25)


@pytest.mark.parametrize(
    "content",
    [
        "Element,Gain (dB),Phase (deg)\n1,0,0\n2,-6.0206,-90\n",
        "Element,Attenuation (dB),Phase shift (deg)\n1,0,0\n2,6.0206,-90\n",
        "att_db;phase\n0;0\n6,0206;270\n",
        "Power (W),Phase\n1,0\n0.25,-90\n",
        "Power (dBm),Phase\n30,0\n23.9794,-90\n",
        "weight,phase\n1,0\n0.5,-90\n",
        "I,Q\n1,0\n0,-0.5\n",
        "In-phase,Quadrature\n1,0\n0,-0.5\n",
        "Source,Magnitude,Phase\nPort1:1,1W,0deg\nPort2:1,250mW,-1.5707963rad\n",
        "Source,Magnitude,Phase\nA_T1,1 V,0 deg\nB_T1,500 mV,-90 deg\n",
        "Port,Magnitude,Phase\n#1,1,0\n#2,0.5,-90\n",
        "(1.0,0.0);(0.0,-0.5)\n",
        "# beam 7\n(1, 0), (0, -5e-1)\n",
        "(1,0)\n(0,-0.5)\n",
    ],
)
def test_excitations_in_other_terms(save, content):
    warnings = []
    assert read_excitations(save(content), 2, warnings) == pytest.approx(WEIGHTS, abs=1e-6)
    assert not warnings


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("i,re,im\n1,1,0\n2,0,-0.5\n", "not used: i"),
        ("amplitude,phase,gain_db\n1,0,3\n0.5,-90,3\n", "not used: gain"),
        ("attenuation,phase\n0,0\n6.0206,-90\n", "read as dB"),
        ("Source,Magnitude,Phase\nP2:1,0.25W,-90deg\nP1:1,1W,0deg\n", "order of the numbers"),
    ],
)
def test_what_is_assumed_of_excitations_is_said(save, content, words):
    warnings = []
    assert read_excitations(save(content), 2, warnings) == pytest.approx(WEIGHTS, abs=1e-6)
    assert words in warnings[0]


def test_named_rows_follow_the_arrays_names(save):
    path, warnings = save("Source,Magnitude,Phase\nleft:1,0.25W,-90deg\nright:1,1W,0deg\n"), []
    assert read_excitations(path, 2, warnings, ("right", "left")) == pytest.approx(WEIGHTS) and not warnings
    assert read_excitations(path, 2, warnings, ("a", "b")) == pytest.approx(WEIGHTS[::-1])
    assert "do not match" in warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("gain,phase\n1,0\n0.5,-90\n", "cannot tell whether the gain is in dB"),
        ("attenuation_db,phase\n0,0\n-6,-90\n", "line 3: the attenuation is negative"),
        ("gain_db,attenuation_db,phase\n0,0,0\n0,6,-90\n", "both give the amplitude"),
        ("Source,Magnitude,Phase\na,1W,0deg\nb,1V,0deg\n", "line 3: amplitude is '1V', but the column is in w"),
        ("Source,Magnitude,Phase\na,1W,0deg\nb,0.5,0deg\n", "line 3: amplitude is '0.5'"),
        ("(1,0);(0,1)\n(1,0);(0,-1)\n", "codebook of 2 beams"),
        ("(1,0);(0,1);(0.5,\n", "line 1: .* is not a pair"),
        ("(1,0);(nan,1)\n", "line 1: re must be a finite number"),
    ],
)
def test_ambiguous_excitations_are_refused(save, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_excitations(save(content), 2)


def test_a_feeds_amplitudes_may_be_attenuations(save):
    feed = {"amplitudes": save("Attenuation (dB)\n0\n20\n")}
    problem = phasesearch.build_problem(array={"count": 2, "spacing": 0.5}, feed=feed, **AT_30_DEG)
    weights = problem.feed.weights(np.ones(2))
    assert abs(weights[1] / weights[0]) == pytest.approx(0.1)


def test_inspect_knows_a_casa_layout_of_numbers_alone(save):
    assert phasesearch.inspect(save("# coordsys=LOC\n0 0 0 12 1\n5 1 0 12 2\n"))["positions"][1] == [5, 1, 0]
