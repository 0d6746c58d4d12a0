import numpy as np
import pytest

import phasesearch
from phasesearch.antenna.units import directions_from_angles, field_to_db
from phasesearch.files.patterns.load import load_element, load_near_field_array


def gain_db(u, v=0):
    return 6 + 2 * u - 8 * u**2 - 5 * v**2 + v


def table(header, angles, column):
    return header + "\n" + "".join(f"{angle},{column(gain_db(np.sin(np.radians(angle))))}\n" for angle in angles)


def element(tmp_path, text, cut_phi_deg=0.0):
    (tmp_path / "e").write_text(text)
    return load_element(tmp_path / "e", cut_phi_deg=cut_phi_deg)


def level_db(found, theta_deg, phi_deg):
    return field_to_db(found.field(directions_from_angles(theta_deg, phi_deg)))


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("theta_deg,gain_db", float),
        ("# theta_deg,gain_db", float),
        ("Angle (deg),Realized Gain (dBi)", float),
        ("Azimuth,Gain [dBd]", lambda db: db - 2.15),
        ("theta,gain", float),
        ("theta,gain_linear", lambda db: 10 ** (db / 10)),
        ("theta,amplitude", lambda db: 10 ** (db / 20)),
        ("theta,magnitude (dB),angle", lambda db: f"{db},40"),
        ("\"Theta [deg]\",\"dB(RealizedGainTotal) [] - Freq='2GHz' Phi='0deg'\"", float),
        ("Theta [deg],GainTotal []", lambda db: 10 ** (db / 10)),
    ],
)
@pytest.mark.parametrize("angles", [range(-90, 91, 5), range(0, 360, 5)], ids=["front", "round"])
def test_a_size_in_one_angle(tmp_path, header, column, angles):
    found = element(tmp_path, table(header, angles, column))
    assert level_db(found, [32, -47], 0) == pytest.approx(gain_db(np.sin(np.radians([32, -47]))), abs=0.005)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("names", ["theta_deg gain_db", "theta gain_db phase_deg", "theta phi gain_db phase_deg"])
def test_a_table_as_numpy_saves_it(tmp_path, names, delimiter):
    theta = np.arange(-90, 91, 5.0)
    columns = {"theta": theta, "phi": 0 * theta, "gain": gain_db(np.sin(np.radians(theta))), "phase": 20 + 0 * theta}
    rows = np.column_stack([columns[name.partition("_")[0]] for name in names.split()])
    np.savetxt(tmp_path / "e", rows, delimiter=delimiter, header="A patch\n" + names.replace(" ", delimiter))
    assert level_db(load_element(tmp_path / "e", cut_phi_deg=0), 30, 0) == pytest.approx(gain_db(0.5))
    assert phasesearch.inspect(tmp_path / "e")["kind"] == "pattern"


def test_an_hfss_report_may_have_been_through_a_spreadsheet(tmp_path):
    text = table("Patch, run 3\n\nTheta [deg],dB(GainTotal) [],Notes", range(-90, 91, 5), lambda db: f"{db},checked")
    found = element(tmp_path, text.replace("-", "\N{MINUS SIGN}") + ",,\n,,\n")
    assert level_db(found, -30, 0) == pytest.approx(gain_db(-0.5)) and "'notes' is text" in found.warnings[0]


def test_one_angle_serves_a_planar_mask_with_a_warning(tmp_path):
    found = element(tmp_path, table("theta,gain_db", range(0, 91, 5), float), None)
    assert level_db(found, 30, [0, 77, 180]) == pytest.approx(gain_db(0.5), abs=1e-6) and "turned" in found.warnings[0]
    found = element(tmp_path, table("theta,gain_db", range(-90, 91, 5), float), None)
    assert level_db(found, 30, [0, 180]) == pytest.approx([gain_db(0.5), gain_db(-0.5)], abs=1e-6)


def test_azimuth_and_elevation(tmp_path):
    az, el = np.radians(np.mgrid[-90:91:6, -90:91:6].reshape(2, -1))
    rows = np.column_stack([np.degrees(az), np.degrees(el), gain_db(np.cos(el) * np.sin(az), np.sin(el))])
    found = element(tmp_path, "az,el,gain_db\n" + "".join("{:.0f},{:.0f},{}\n".format(*row) for row in rows), None)
    assert level_db(found, 40, 125) == pytest.approx(gain_db(*directions_from_angles(40, 125)[:2]), abs=0.005)


def msi(gain_line="GAIN 10", tilt_deg=0, sign=1):
    angles = (np.arange(360) + 180) % 360 - 180
    across = np.minimum(12 * (angles / np.where(angles > 0, 60, 80)) ** 2, 30)
    down = np.minimum(12 * ((angles - tilt_deg) / 15) ** 2, 22)
    cuts = ("".join(f"{n}\t{sign * loss:.3f}\n" for n, loss in enumerate(cut)) for cut in (across, down))
    return "A panel\nFrequency 900 MHz\n{}\nHORIZONTAL 360\n{}vertical 360\n{}".format(gain_line, *cuts)


@pytest.mark.parametrize(
    ("line", "sign"),
    [
        ("GAIN 10", 1),
        ("Gain 10.0 dBd", -1),
        ("GAIN (dBi) 12,15", 1),
        ("gain\t12.15dBi", 1),
        ("GAIN 12.15 dBic", 1),
        ("GAIN 12.15\nGAIN_UNIT dBi", 1),
        ("Gain Units: DBIC\nGAIN 12.15", 1),
        ("GAIN 10\nGAIN_UNIT dBd", 1),
    ],
)
def test_msi_gives_both_of_its_planes(tmp_path, line, sign):
    found = element(tmp_path, msi(line, sign=sign))
    assert level_db(found, [60, 40, 10], [0, 180, 90]) == pytest.approx([0.15, 9.15, 12.15 - 16 / 3], abs=0.002)


def test_msi_tilts_downward_and_its_horizontal_cut_follows_the_beam(tmp_path):
    found, tilt, turn = element(tmp_path, msi(tilt_deg=6), None), np.radians(6), np.radians(30)
    aside = np.array([np.cos(tilt) * np.sin(turn), -np.sin(tilt), np.cos(tilt) * np.cos(turn)])
    assert level_db(found, 6, [270, 90]) == pytest.approx([12.15, 12.15 - 7.68], abs=0.002)
    assert field_to_db(found.field(aside)) == pytest.approx(9.15, abs=0.02) and "estimate" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (msi()[:-200], r"line \d+: .*cut short"),
        (msi("TILT 0"), "no GAIN"),
        (msi("GAIN 10 dBd\nGAIN_UNIT dBi"), "both in dBd and in dBi"),
        (msi("GAIN 10\nGAIN_UNIT linear"), "line 4: the gain's unit"),
        (msi()[:-3], "line 725: the file ends in the middle of a number"),
        (msi().replace("HORIZONTAL 360", "HORIZONTAL 180"), "more rows"),
        ("theta,gain\n0,4\n10,3\n", "gain_db or gain_linear"),
        ("0,4\n10,3\n20,1\n", "may be a layout, or a pattern"),
        ("# measured in May\n0,4\n10,3\n20,1\n", "may be a layout, or a pattern"),
    ],
    ids=["short", "no gain", "two units", "unknown unit", "last number", "count", "unit", "no header", "a remark"],
)
def test_what_cannot_be_read_is_named(tmp_path, text, words):
    with pytest.raises(phasesearch.InputError, match=words):
        element(tmp_path, text)


def test_one_pattern_given_as_a_set_suggests_element(tmp_path):
    (tmp_path / "e").write_text(table("theta,gain_db", range(-90, 91, 5), float))
    with pytest.raises(phasesearch.InputError, match="give it as element"):
        phasesearch.build_problem(
            folder=tmp_path, array={"patterns": "e", "count": 4, "spacing": 0.5}, shaped=[{"u": [0, 0.1]}]
        )


@pytest.mark.parametrize("separator", [";", "\t"])
def test_decimal_commas_do_not_pass_for_a_grasp_cut(tmp_path, separator):
    (tmp_path / "l").write_text("-0,75;1,5;2\n-0,25;0;0\n0,25;0;0\n0,75;0,5;0\n".replace(";", separator))
    assert phasesearch.inspect(tmp_path / "l")["extent"] == [1.5, 1.5, 2]


def test_a_file_that_fits_two_kinds_names_both(tmp_path):
    (tmp_path / "l").write_text("0,5;1,0;1\n0,25;0;0\n")
    with pytest.raises(phasesearch.InputError, match=r"a table of numbers or GRASP \.cut"):
        phasesearch.inspect(tmp_path / "l")


@pytest.mark.parametrize(("unit", "length"), [("mm", 254), ("in", 10), ("mil", 10_000), ("um", 254_000)])
def test_a_near_field_table_gives_its_own_unit_of_length(tmp_path, unit, length):
    (tmp_path / "n").write_text(f"element,x_{unit},y_{unit},z_{unit},re,im\n1,0,0,{length},1,2\n")
    array = load_near_field_array(tmp_path / "n", 1.0, frequency_hz=1000, wave_speed_m_s=254)
    assert array.near_fields(np.array([[0.0, 0, 1]]))[0] == pytest.approx([1 + 2j])
