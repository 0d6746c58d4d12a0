"""A short dipole along x has a gain of 1.5 cos^2(theta) in the plane phi = 0, whatever drives it."""

import numpy as np
import pytest

import phasesearch

THETA_DEG = np.arange(-90, 91, 15.0)
GAIN = 1.5 * np.cos(np.radians(THETA_DEG)) ** 2 + 1e-9
AT_30_DB = 10 * np.log10(1.5 * 0.75)


def volts(watts):
    return np.sqrt(GAIN * 376.730313 * watts / (2 * np.pi))


def feko(watts, result="Gain", name="A", field_watts=None, prime=""):
    gain_db = 10 * np.log10(GAIN * (field_watts or watts) / watts)
    rows = (
        f"{t} 0 {e:.8e} 0 0 0 {g:.6f}" for t, e, g in zip(THETA_DEG, volts(field_watts or watts), gain_db, strict=True)
    )
    return (
        f"##File Type: Far field\n#Configuration Name: {name}\n#Frequency: 1E9\n#No. of Theta{prime} Samples: 13\n"
        f"#No. of Phi{prime} Samples: 1\n#Result Type: {result}\n"
        f'# "Theta{prime}" "Phi{prime}" "Re(Etheta)" "Im(Etheta)" '
        f'"Re(Ephi)" "Im(Ephi)" "{result}(Total)"\n' + "\n".join(rows) + "\n"
    )


def nec(*ports, cards=""):
    """Each port is its source's card, its input power, and the power that it radiates."""
    text = "NUMERICAL ELECTROMAGNETICS CODE\n" + cards
    for source, input_w, radiated_w in ports:
        rows = (
            f"{t:.2f} 0.00 0.00 0.00 0.00 0.0000 0.00 LINEAR {e:.4E} 10.00 0.0000E+00 0.00"
            for t, e in zip(THETA_DEG, volts(radiated_w), strict=True)
        )
        text += (
            f"DATA CARD No: 4 EX {source} 0 1.00000E+00 0.00000E+00\nFREQUENCY : 3.0000E+02 MHz\n"
            f"--- ANTENNA INPUT PARAMETERS ---\nINPUT POWER = {input_w:.4E} Watts\n--- RADIATION PATTERNS ---\n"
            + "\n".join(rows)
            + "\n"
        )
    return text + "TOTAL RUN TIME\n"


def cst():
    header = "Theta [deg.] Phi [deg.] Abs(V)[V] Abs(Theta)[V] Phase(Theta)[deg.] Abs(Phi)[V] Phase(Phi)[deg.]\n"
    return header + "".join(f"{t} 0 {e} {e} 0 0 0\n" for t, e in zip(THETA_DEG, volts(0.5), strict=True))


def problem_of(tmp_path, text, key="element", count=1, **array):
    (tmp_path / "file").write_text(text)
    array |= {"count": count, "spacing": 0.5, key: "file", "polarization": "theta"}
    array |= {"phase_origin": "element"} if key == "patterns" else {}
    return phasesearch.build_problem(folder=tmp_path, array=array, shaped=[{"theta_deg": [30, 30]}])


@pytest.mark.parametrize(
    ("text", "loss_db", "words"),
    [
        (feko(0.004), 0, "accepted power of 0.004 W"),
        (feko(7, "Directivity", prime="'"), 0, "directivity, without any loss"),
        (feko(0.02, "Realised Gain"), 0, "realised gain"),
        (nec(("0 1 3", 0.01, 0.005)), 3.0103, "accepted power of 0.01 W that the listing states"),
        (nec(("0 1 3", 0.01, 0.005), cards="DATA CARD No: 1 LD 4 1 3 3 2.0E+00 0.0E+00\n"), 3.0103, "accepted"),
        (cst(), 0, "0.5 W that is CST's default"),
    ],
    ids=["feko gain", "feko directivity", "feko realised", "nec", "nec with a lossy feed", "cst"],
)
def test_the_scale_comes_from_the_file_and_is_named(tmp_path, text, loss_db, words):
    problem = problem_of(tmp_path, text)
    assert phasesearch.check(problem, [1]).gain_db == pytest.approx(AT_30_DB - loss_db, abs=0.002)
    facts = phasesearch.inspect(tmp_path / "file")
    assert words in problem.gain_scale == facts["gain_scale"]
    assert facts["peak_gain_db"] == pytest.approx(10 * np.log10(1.5) - loss_db, abs=0.002)


def test_incident_power_w_overrides_the_file(tmp_path):
    problem = problem_of(tmp_path, feko(0.004), incident_power_w=0.04)
    assert phasesearch.check(problem, [1]).gain_db == pytest.approx(AT_30_DB - 10, abs=0.002)
    assert "incident_power_w" in problem.gain_scale


@pytest.mark.parametrize(
    "text",
    [feko(0.002) + feko(0.008, name="B"), nec(("0 1 3", 0.002, 0.002), ("0 2 3", 0.008, 0.008))],
    ids=["feko", "nec"],
)
def test_ports_keep_their_relative_strengths(tmp_path, text):
    problem = problem_of(tmp_path, text, "patterns", 2)
    gains_db = [phasesearch.check(problem, weights).gain_db for weights in np.eye(2)]
    assert gains_db == pytest.approx(AT_30_DB + 10 * np.log10([0.4, 1.6]), abs=0.002)


def test_terminated_nec_ports_are_scaled_by_the_power_that_their_sources_make_available(tmp_path):
    cards = "".join(f"***** DATA CARD NO.  {tag} LD 4 {tag} 3 3 5.00000E+01 0.00000E+00\n" for tag in (1, 2))
    problem = problem_of(tmp_path, nec(("0 1 3", 0.004, 0.0025), ("0 2 3", 0.003, 0.0025), cards=cards), "patterns", 2)
    assert phasesearch.check(problem, [0, 1]).gain_db == pytest.approx(AT_30_DB, abs=0.002)


@pytest.mark.parametrize("text", [feko(1, "RCS"), nec(("1 1 1", 1, 1))], ids=["feko", "nec"])
def test_a_scattered_field_is_refused(tmp_path, text):
    with pytest.raises(phasesearch.InputError, match=r"line \d+: .*RCS"):
        problem_of(tmp_path, text)
