"""Files that are cut short, or hold NaN, are refused wherever their format can show it.

The antenna is a short dipole along x, whose gain is 1.5 cos^2(theta) in the plane phi = 0.
"""

import re

import numpy as np
import pytest

from phasesearch.errors import InputError
from phasesearch.files.patterns.endings import ends_in_mid_number
from phasesearch.files.patterns.formats import read_pattern_file
from phasesearch.files.patterns.inspection import Query, inspect_file
from phasesearch.files.patterns.load import load_element

THETA_DEG = np.arange(-75, 76, 15.0)
GAIN = 1.5 * np.cos(np.radians(THETA_DEG)) ** 2
VOLTS = np.sqrt(GAIN * 376.730313 * 0.004 / (2 * np.pi))
PEAK_DB = 10 * np.log10(1.5)


def rows(form, volts=VOLTS):
    return "".join(
        form.format(t=t, e=e, g=10 * np.log10(g)) + "\n" for t, e, g in zip(THETA_DEG, volts, GAIN, strict=True)
    )


def card(name, integers="0 0 0 0", decimals=(0, 0, 0)):
    return f"  DATA CARD No:   1 {name}   {integers}" + "".join(f" {x:12.5E}" for x in (*decimals, 0, 0, 0)) + "\n"


def nec(ports=2, request="0 11 1 1000"):
    port = card("EX", "0 1 1 0", (1, 0, 0)) + card("RP", request, (-75, 0, 15))
    port += "FREQUENCY : 3.0000E+02 MHz\n--- ANTENNA INPUT PARAMETERS ---\nINPUT POWER = 4.0000E-03 Watts\n"
    port += "--- RADIATION PATTERNS ---\nTHETA PHI\n"
    port += rows("{t:.2f} 0.00 {g:.2f} -999.99 {g:.2f} 0.0000 0.00 LINEAR {e:.4E} 10.00 0.0000E+00 0.00")
    return "NUMERICAL ELECTROMAGNETICS CODE\n" + port * ports + card("EN")


def feko(name="A", hertz=1e9, volts=VOLTS):
    head = f"##File Type: Far field\n#Configuration Name: {name}\n#Frequency: {hertz}\n#No. of Theta Samples: 11\n"
    head += '#No. of Phi Samples: 1\n# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Total)"\n'
    return head + rows("{t} 0 {e:.6E} 0 0 0 {g:.6E}", volts)


FIELD = "{e:.6e} 0 0 {e:.6e}"
COUNTED = {
    "nec": nec(),
    "feko": feko(),
    "ffd": "-75 75 11\n0 0 1\nFrequencies 2\n" + "".join(f"Frequency {n}e9\n" + rows(FIELD) for n in (1, 2)),
    "ffs": "// CST Farfield Source File\n3.0\nFarfield\n2\n0 0 0\n0 0 1\n1 0 0\n1\n1\n1\n1e9\n1\n1\n1\n2e9\n"
    + ("1 11\n" + rows("0 {t} " + FIELD)) * 2,
    "cut": "Field data\n-75 15 11 0 1 1 2\n" + rows(FIELD),
    "grd": "Field data\n++++\n1\n2 1 2 7\n0 0\n0 0\n" + ("0 -75 0 75\n1 11 0\n" + rows(FIELD)) * 2,
    "msi": "NAME a\nGAIN 3\n" + "".join(f"{cut} 11\n" + rows("{t} {e:.3f}") for cut in ("HORIZONTAL", "VERTICAL")),
}
CST_HEADER = "Theta [deg.] Phi [deg.] Abs(V)[V] Abs(Theta)[V] Phase(Theta)[deg.] Abs(Phi)[V] Phase(Phi)[deg.]\n"
REPORT_HEADER = "Freq [GHz],Theta [deg],re(rETheta) [V],im(rETheta) [V]\n"
UNCOUNTED = {
    "cst": CST_HEADER + rows("{t} 0 1 {e:.3e} 0 0 {e:.3f}"),
    "report": REPORT_HEADER + rows("1,{t},0,{e:.6e}"),
    "table": "theta_deg,re,im\n" + rows("{t},0,{e:.4e}"),
}


def save(tmp_path, text):
    (tmp_path / "export").write_text(text)
    return tmp_path / "export"


def is_read(tmp_path, text):
    try:
        read_pattern_file(save(tmp_path, text))
    except InputError as error:
        assert "export" in str(error)
        return False
    return True


@pytest.mark.parametrize("name", COUNTED)
def test_no_part_of_a_file_with_counts_passes_for_the_whole(tmp_path, name):
    text = COUNTED[name]
    last = text.rindex(" EN ") + 2 if name == "nec" else len(text) - 2
    ends = {*range(0, last, 23), *range(last - 30, last + 1), *(line.end() for line in re.finditer("\n", text[:last]))}
    assert is_read(tmp_path, text) and is_read(tmp_path, text.rstrip())
    assert [text[:end][-40:] for end in ends if is_read(tmp_path, text[:end])] == []


@pytest.mark.parametrize("name", UNCOUNTED)
def test_a_file_without_counts_must_not_end_inside_a_row(tmp_path, name):
    text = UNCOUNTED[name].rstrip()
    assert is_read(tmp_path, text)
    assert [end for end in range(text.rindex("\n") + 2, len(text)) if is_read(tmp_path, text[:end])] == []


@pytest.mark.parametrize("word", ["nan", "-NaN", "inf", "********"])
@pytest.mark.parametrize("name", [*COUNTED, *UNCOUNTED])
def test_a_number_that_is_not_finite_is_refused_unless_nothing_depends_on_it(tmp_path, name, word):
    lines = (COUNTED | UNCOUNTED)[name].split("\n")
    whole, last = read_pattern_file(save(tmp_path, "\n".join(lines))).patterns[-1], len(lines) - 2 - (name == "nec")
    for place in (last - 10, last - 4, last):
        cells = list(re.finditer(r"-?\d[^\s,]*", lines[place]))
        assert len(cells) >= 2
        for cell in cells:
            line = lines[place][: cell.start()] + word + lines[place][cell.end() :]
            if is_read(tmp_path, "\n".join([*lines[:place], line, *lines[place + 1 :]])):
                found = read_pattern_file(tmp_path / "export").patterns[-1]
                assert np.array_equal(found.values, whole.values) and np.array_equal(found.theta_deg, whole.theta_deg)
                assert found.drive is whole.drive or found.drive.watts == pytest.approx(whole.drive.watts)


UV = '#Frequency: 1e9\n#No. of U Samples: 3\n#No. of V Samples: 1\n# "U" "V" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" '
UV += '"Im(Ephi)"\n0 0 1 0 0 0\n0.6 0 1 0 0 0\n1.2 0 nan nan nan nan\n'
WIDE = "Theta [deg]," + ",".join(f"dB(GainTotal) [] - Freq='{n}GHz' Phi='0deg'" for n in (1, 2)) + "\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nec(1, "0 12 1 1000"), "line 19: the pattern ends after 11 rows"),
        (nec().replace("4.0000E-03", "-nan"), "line 6: a value is NaN"),
        (nec().replace("3.0000E+02", "inf"), "line 4: a value is NaN"),
        (nec().removesuffix(card("EN")) + nec(), "line 38: the run stops here"),
        (nec().replace(" EN ", " NX "), "line 38: the run stops here"),
        (feko() + feko(hertz=2e9) + feko("B"), "line 51: .* fewer blocks"),
        (feko() + feko("B") + feko(hertz=2e9), "line 51: .* fewer blocks"),
        (re.sub(r" \S+E\S+\n", " nan\n", feko()), "line 7: the gain is not finite in any row"),
        (UV.replace("0.6 0 1", "0.6 0 nan"), "line 6: the field in this visible direction is NaN"),
        (UNCOUNTED["report"] + "2,-75,1,0\n2,-60,1,0\n", "line 14: .* 2 to 11 rows"),
        (REPORT_HEADER + "1,0,1,0\n1,5,nan,nan\n1,10,1,0\n", "line 3: the field in this row is empty"),
        (WIDE + "0,1,1\n5,1,nan\n10,1,1\n15,1,1\n", "line 3: the field in this row is empty"),
        (UNCOUNTED["cst"] + "-75 5 1 1 0 0 0\n", "line 13: the rows end before"),
        (COUNTED["grd"].replace("++++", "FREQUENCIES [GHz]:\n1.0 NaN\n++++"), "line 4: a frequency .* is NaN"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_damage_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_pattern_file(save(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        (nec(1) + nec(1), [11, 11]),
        (nec(1).replace(" EN ", " NX ") + nec(1), [11, 11]),
        (nec(1).replace(card("EN"), " RUN TIME =  0.100\n"), [11]),
        (nec(1, "0 19 1 1000").replace("-7.50000E+01", "-6.00000E+01"), [11]),
        (feko() + feko(hertz=2e9) + feko("B") + feko("B", 2e9), [11] * 4),
        (UV, [2]),
        (WIDE + "0,1,1\n5,1,\n10,1,1\n15,-inf,\n20,1,1\n", [5, 3]),
    ],
    ids=["joined runs", "next structure", "run time", "ground", "two by two", "invisible", "two steps"],
)
def test_what_only_looks_damaged_is_read(tmp_path, text, sizes):
    assert [len(pattern.values) for pattern in read_pattern_file(save(tmp_path, text)).patterns] == sizes


@pytest.mark.parametrize("word", ["nan", "inf", "-1000", "55"])
@pytest.mark.parametrize("line", [7, 12])
def test_one_bad_gain_leaves_the_scale_to_the_other_rows(tmp_path, word, line):
    lines = feko().split("\n")
    lines[line - 1] = f"{lines[line - 1].rpartition(' ')[0]} {word}"
    found = inspect_file(save(tmp_path, "\n".join(lines)), Query())
    assert found.facts["peak_gain_db"] == pytest.approx(PEAK_DB, abs=1e-4)
    assert "in 1 of this block's rows" in found.warnings[0]


def test_gains_that_do_not_go_with_the_fields_draw_a_warning(tmp_path):
    element = load_element(save(tmp_path, feko(volts=np.arange(1, 12))), cut_phi_deg=0)
    assert any("set incident_power_w" in text for text in element.warnings)


def test_a_table_that_may_be_typed_draws_a_warning_for_a_short_last_number(tmp_path):
    found = read_pattern_file(save(tmp_path, "theta_deg,gain_db\n" + rows("{t},{g:.2f}") + "90,-30"))
    assert re.search("line 13: .* cut short", found.warnings[0])


def test_an_index_must_not_end_inside_a_position(tmp_path):
    text = "Source Name File Name X Y Z\n" + "".join(f"p{n} e_{n} {n} 0 0.0125\n" for n in range(12))
    assert is_read(tmp_path, text.rstrip()) and not is_read(tmp_path, text[:-2])


@pytest.mark.parametrize(
    ("form", "last", "is_cut"),
    [
        ("{t};{e:.2f}", "90;0.2", True),
        ("{t};1,25", "90;1,2", True),
        ("{t},{e:.3e}", "90,1.234e-0", True),
        ("{t},{e:.3e}", "90,1.234", True),
        ("{t},{e:.3e}", "90,-1.234e-100", False),
        ("{t},{e:.2f}", "90,-100.25", False),
        ("{t},{g:.4g}", "90,0", False),
        ("{t},{e:.2f}", "# rev 2", False),
    ],
)
def test_a_last_number_is_held_against_those_above_it(form, last, is_cut):
    assert ends_in_mid_number(rows(form) + last) == is_cut
    assert not ends_in_mid_number(rows(form) + last + "\n")
