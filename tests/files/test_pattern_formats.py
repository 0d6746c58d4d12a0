"""Each simulator's format, written here from a dipole whose field is known, and read back through inspect."""

import gzip
import io
import json
import lzma
import re
import zipfile

import numpy as np
import pytest

from phasesearch import build_problem
from phasesearch.errors import InputError
from phasesearch.files.patterns.inspection import Query, inspect_file
from phasesearch.files.patterns.load import load_element, load_near_field_array, load_pattern_array

MOMENT, PLACE = np.array([1.0, 0.4j, 0.3]), np.array([0.1, -0.05, 0.08])
THETA, PHI = np.arange(0, 181, 10.0), np.arange(0, 360, 10.0)


def vector(direction):
    """A short dipole's field (K, 3), away from the origin."""
    across = MOMENT - (direction @ MOMENT)[:, None] * direction
    return across * np.exp(2j * np.pi * direction @ PLACE)[:, None]


def truth(theta_deg, phi_deg):
    t, p = np.radians(np.atleast_1d(theta_deg)), np.radians(np.atleast_1d(phi_deg))
    field = vector(np.c_[np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    along_theta, along_phi = (
        np.c_[np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)],
        np.c_[-np.sin(p), np.cos(p), 0 * p],
    )
    return (field * along_theta).sum(axis=1), (field * along_phi).sum(axis=1)


def components(basis, theta, phi):
    a, b = truth(theta, phi)
    if "ludwig" in basis:
        p = np.radians(phi)
        a, b = a * np.cos(p) - b * np.sin(p), a * np.sin(p) + b * np.cos(p)
    return ((a + 1j * b) / 2**0.5, (a - 1j * b) / 2**0.5) if "circular" in basis else (a, b)


def theta_fastest(theta=THETA, phi=PHI):
    return np.tile(theta, len(phi)), np.repeat(phi, len(theta))


def block(*columns, separator=" "):
    parts = [part for c in columns for part in ((c.real, c.imag) if np.iscomplexobj(c) else (c,))]
    return "".join(separator.join(f"{value:.7e}" for value in row) + "\n" for row in zip(*parts, strict=True))


def polar(value):
    return np.abs(value), np.degrees(np.angle(value))


def ffd(theta=THETA, phi=PHI, frequencies=(1e9,), word="Frequencies"):
    a, b = truth(np.repeat(theta, len(phi)), np.tile(phi, len(theta)))
    head = "".join(f"{axis[0]:e} {axis[-1]:e} {len(axis)}\n" for axis in (theta, phi))
    blocks = [f"Frequency {hertz}\n" + block(a * hertz / 1e9, b * hertz / 1e9) for hertz in frequencies]
    return head + (f"{word} {len(blocks)}\n" + "".join(blocks) if blocks else block(a, b))


def hfss_long():
    theta, phi = theta_fastest()
    a, b = truth(theta, phi)
    head = '"Freq [GHz]","Phi [deg]","Theta [deg]",im(rEPhi)[mV],re(rEPhi)[mV],re(rETheta) [V],im(rETheta) [V]\n'
    return head + "".join(
        block(0 * phi + ghz, phi, theta, 1e3 * ghz * b.imag, 1e3 * ghz * b.real, ghz * a, separator=",")
        for ghz in (1, 2)
    )


def hfss_wide(names=("rEL3X", "rEL3Y"), basis="ludwig"):
    headings, columns = ['"Theta [deg]"'], [np.r_[THETA, 185]]
    for phi in PHI:
        for name, value in zip(names, components(basis, THETA, phi + 0 * THETA), strict=False):
            headings += [
                f"\"{f}({name}) [{u}] - Freq='1GHz' Phi='{phi:g}deg'\"" for f, u in (("mag", "V"), ("ang_deg", "deg"))
            ]
            columns += [np.r_[part, np.nan] for part in polar(value)]
    return ",".join(headings) + "\n" + block(*columns, separator=",")


def ffs(position="0 0 0", z_axis="0 0 1", frequencies=(1e9, 2e9)):
    theta, phi = theta_fastest(phi=np.r_[PHI, 360])
    head = f"// CST Farfield Source File\n \n3.0\n\nFarfield\n{len(frequencies)}\n"
    head += f"// Position\n{position}\n{z_axis}\n1 0 0\n"
    head += "".join(f"-1\n-1\n0.5\n{hertz}\n\n" for hertz in frequencies)
    rows = [block(phi, theta, *(part * hertz / 1e9 for part in truth(theta, phi))) for hertz in frequencies]
    return head + "".join(f"// counts\n{len(PHI) + 1} {len(THETA)}\n// rows\n{part}" for part in rows)


def cst(names=("Theta", "Phi  "), basis="", total="V   ", unit="V     ", theta=THETA, phi=PHI):
    theta, phi = theta_fastest(theta, phi)
    values = components(basis, theta, phi)[:: -1 if "circular" in basis else 1]
    return cst_table("Theta [deg.]  Phi   [deg.]", theta, phi, names, values, total, unit)


def cst_table(angles, first, second, names, values, total="V   ", unit="V     "):
    head = f"# a comment\n{angles}  Abs({total})[{unit}]"
    head += "".join(f"  Abs({name})[{unit}]  Phase({name})[deg.]" for name in names) + "  Ax.Ratio[      ]\n" + "-" * 99
    columns = []
    for size, phase in map(polar, values):
        columns += [20 * np.log10(size + 1e-12) if "dB" in unit else size**2 if total == "Grlz" else size, phase]
    return head + "\n" + block(first, second, 0 * first, *columns, 0 * first)


def cst_ludwig2(about):
    first, second = theta_fastest(THETA - 90)
    (c, s), (cos, sin) = ((np.cos(angle), np.sin(angle)) for angle in np.radians([first, second]))
    order = [0, 1, 2] if about == "y" else [1, 0, 2]
    direction, up, around = (
        np.column_stack(parts)[:, order]
        for parts in ((c * sin, s, c * cos), (-s * sin, c, -s * cos), (cos, 0 * c, -sin))
    )
    values = [(vector(direction) * unit).sum(axis=1) for unit in (up, around)]
    if about == "y":
        return cst_table("Elev. [deg.]  Azim. [deg.]", first, second, ("Azimu", "Eleva"), values[::-1])
    return cst_table("Alpha [deg.]  Epsi. [deg.]", first, second, ("Alpha", "Epsil"), values)


def ffe_block(keys="", theta=THETA, phi=PHI, scale=1):
    head = f"{keys}#Frequency: 1.0E+009\n#No. of Theta Samples: {len(theta)}\n#No. of Phi Samples: {len(phi)}\n"
    head += '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)""Re(Ephi)" "Im(Ephi)" "Gain(Total)"\n'
    theta, phi = theta_fastest(theta, phi)
    return head + block(theta, phi, *(scale * part for part in truth(theta, phi)), 0 * phi - 1000) + "\n"


def ffe(*blocks):
    return "##File Type: Far field\n##File Format: 7\n** a comment\n\n" + "".join(blocks or [ffe_block()])


def ffe_uv():
    u, v = theta_fastest(np.linspace(-1, 1, 41), np.linspace(-1, 1, 41))
    a, b = truth(np.degrees(np.arcsin(np.minimum(np.hypot(u, v), 1))), np.degrees(np.arctan2(v, u)))
    head = "#Frequency: 1e9\n#Coordinate System: Cartesian\n#No. of U Samples: 41\n#No. of V Samples: 41\n"
    return ffe(head + '# "U" "V" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"\n' + block(u, v, a, b))


def cut(
    icomp=1,
    title="Field data in cuts\n",
    tail=" 1 2",
):
    theta = np.arange(-180, 181, 10.0)
    basis = {1: "", 2: "ludwig circular", 3: "ludwig"}.get(icomp, "")
    return "".join(
        f"{title}{theta[0]} 10.0 {len(theta)} {phi} {icomp}{tail}\n" + block(*components(basis, theta, phi + 0 * theta))
        for phi in PHI[:18]
    )


def conical_cut():
    return "".join(f"\n0 10 36 {theta} 1 2 2\n" + block(*truth(theta + 0 * PHI, PHI)) for theta in THETA)


def nec(fortran=False, ports=1):
    theta, phi = theta_fastest()
    spreading = 1e-3j if fortran else 1
    rows = "".join(
        f"{t:8.2f}{p:9.2f} -999.99-999.99 -999.99 0.0000 0.00 {'LINEAR' * int(t > 0):6} "
        f"{a:.5E} {b:8.2f} {c:.5E} {d:8.2f}\n"
        for t, p, a, b, c, d in zip(
            theta, phi, *(x for e in truth(theta, phi) for x in polar(e * spreading)), strict=True
        )
    )
    table = "  - - - RADIATION PATTERNS - - -\n"
    if fortran:
        table += " RANGE= 1.000000E+03 METERS\n EXP(-JKR)/R= 1.00000E-03 AT PHASE  90.00 DEGREES\n"
        rows = rows.replace(" 0.00 ", "  .00 ")
    table = f"--- ANTENNA INPUT PARAMETERS ---\n{table}\n - - ANGLES - -\n THETA PHI\n DEGREES DEGREES\n{rows}\n"
    head = f"NUMERICAL ELECTROMAGNETICS CODE\n FREQUENCY{'=' if fortran else ' :'} 1.0000E+03 MHz\n"
    return f"{head}{table * ports}RUN TIME\n"


def npz(**arrays):
    a, b = (part.reshape(len(THETA), -1) for part in truth(np.repeat(THETA, len(PHI)), np.tile(PHI, len(THETA))))
    np.savez(data := io.BytesIO(), **{"theta_deg": THETA, "phi_deg": PHI, "e_theta": a, "e_phi": b, **arrays})
    return data.getvalue()


SAME_ANTENNA = {
    "ffd": ffd,
    "ffd without frequency": lambda: ffd(frequencies=()),
    "ffd with Freq": lambda: ffd(frequencies=(1e9, 2e9), word="Freq"),
    "ffd with commas": lambda: ffd(frequencies=()).replace(" ", ", "),
    "ffd twice over": lambda: ffd(np.arange(-180, 181, 10.0), np.r_[PHI, 360]),
    "ffd past the poles": lambda: ffd(THETA[:-1] + 5),
    "ffd gzip": lambda: gzip.compress(ffd().encode(), mtime=0),
    "ffd xz utf-16": lambda: lzma.compress(ffd().replace("\n", "\r\n").encode("utf-16")),
    "report": hfss_long,
    "report wide": hfss_wide,
    "report circular": lambda: hfss_wide(("rERHCP", "rELHCP"), "circular"),
    "ffs": ffs,
    "cst": cst,
    "cst decimal commas": lambda: re.sub(r"(?<=\d)\.", ",", cst()),
    "cst negative theta": lambda: cst(theta=np.arange(-180, 180, 10.0), phi=np.arange(-90, 91, 10.0)),
    "cst theta to 360": lambda: cst(theta=PHI, phi=THETA),
    "cst ludwig 3 in dB": lambda: cst(("Horiz", "Verti"), "ludwig", "Dir.", "dBi   "),
    "cst copol": lambda: cst(("Cross", "Copol"), "ludwig", "E   ", "dB(V/m)"),
    "cst linear gain": lambda: cst(total="Grlz", unit="      "),
    "cst circular": lambda: cst(("Left ", "Right"), "circular"),
    "cst ludwig circular": lambda: cst(("Left ", "Right"), "ludwig circular"),
    "cst azimuth": lambda: cst_ludwig2("y"),
    "cst alpha": lambda: cst_ludwig2("x"),
    "ffe": ffe,
    "ffe in halves": lambda: ffe(
        *(ffe_block(f"#Configuration Name: C\n#Request Name: {i}\n", phi=PHI[i : i + 18]) for i in (0, 18))
    ),
    "ffe uv": ffe_uv,
    "cut": cut,
    "cut circular, blank titles": lambda: cut(2, "\n"),
    "cut ludwig, short parameters": lambda: "Export\n1000.0 MHz\n" + cut(3, "", ""),
    "cut conical": conical_cut,
    "nec2c": nec,
    "nec fortran with range": lambda: nec(fortran=True),
    "npz": npz,
}


def save(tmp_path, content, name="export"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def field_at(path, theta, phi, **query):
    facts = inspect_file(path, Query(theta_deg=theta, phi_deg=phi, **query)).facts
    return np.array([complex(*facts["e_theta"]), complex(*facts["e_phi"])])


@pytest.mark.parametrize("name", SAME_ANTENNA)
def test_every_format_gives_the_same_field(tmp_path, name):
    path = save(tmp_path, SAME_ANTENNA[name]())
    directions = [(30, 40), (-30, 40), (0, 77), (33.3, 356.5)] + [(180, 12), (123.4, 201)] * ("uv" not in name)
    for theta, phi in directions:
        assert field_at(path, theta, phi) == pytest.approx(np.ravel(truth(theta, phi)), abs=5e-4)
    assert len(inspect_file(path, Query()).warnings) == ("uv" in name)


@pytest.mark.parametrize("make", [lambda: ffd(frequencies=(1e9, 2e9)), hfss_long, ffs])
def test_frequency_is_chosen_and_never_guessed(tmp_path, make):
    path = save(tmp_path, make())
    assert field_at(path, 30, 40, frequency_hz=2e9) == pytest.approx(2 * np.ravel(truth(30, 40)), abs=1e-6)
    with pytest.raises(InputError, match="choose one with frequency_hz"):
        load_element(path)
    with pytest.raises(InputError, match=r"no data at 1\.5e\+09 Hz"):
        load_element(path, frequency_hz=1.5e9)


def test_one_cut_that_is_not_symmetric_reads_on_both_sides(tmp_path):
    path = save(tmp_path, ffd(np.arange(-47, 80, 5.0), np.array([30.0])))
    assert field_at(path, 20, 210) == pytest.approx(np.ravel(truth(20, 210)), abs=1e-4)
    for outside in ((60, 210), (20, 31)):
        with pytest.raises(InputError, match="covers theta -47 to 78 deg, phi 30"):
            field_at(path, *outside)


def test_files_of_many_ports(tmp_path):
    save(tmp_path, ffe(*(ffe_block(f"#Configuration Name: Port{n}\n", scale=n) for n in (1, 2, 3))), "feko")
    array = load_pattern_array("feko", tmp_path, polarization="theta").array
    assert array.port_names == ("Port1", "Port2", "Port3")
    fields = array.fields(np.array([[0.6, 0, 0.8]]))[0]
    assert fields / fields[0] == pytest.approx([1, 2, 3])
    assert inspect_file(save(tmp_path, nec(ports=4)), Query()).facts["count"] == 4
    save(tmp_path, cut() * 2, "grasp")
    assert "does not say that they are ports" in load_pattern_array("grasp", tmp_path).warnings[0]
    with pytest.raises(InputError, match="an element needs one"):
        load_element(tmp_path / "grasp")


def test_stated_origins_are_the_positions_and_axes_must_agree(tmp_path):
    for name, position in (("a", "0 0 0"), ("b", "0.149896229 0 0")):
        save(tmp_path, ffs(position), name)
    loaded = load_pattern_array(["a", "b"], tmp_path, frequency_hz=1e9, polarization="phi")
    first, second = loaded.array.fields(np.array([[0.5, 0, 0.75**0.5]]))[0]
    assert second / first == pytest.approx(1j)
    assert abs(first) ** 2 == pytest.approx(2 * np.pi * abs(truth(30, 0)[1][0]) ** 2 / (376.73 * 0.5), rel=1e-5)
    save(tmp_path, ffs(z_axis="0 1 0"), "b")
    with pytest.raises(InputError, match="axes differ"):
        load_pattern_array(["a", "b"], tmp_path, frequency_hz=1e9)


def test_a_report_with_one_component_serves_only_that(tmp_path):
    path = save(tmp_path, hfss_wide(("rETheta",), ""))
    facts = inspect_file(path, Query(theta_deg=30, phi_deg=40)).facts
    assert complex(*facts["e_theta"]) == pytest.approx(truth(30, 40)[0][0], abs=1e-6)
    assert "e_phi" not in facts
    with pytest.raises(InputError, match='only the polarization "theta"'):
        load_element(path, polarization="rhcp")


@pytest.mark.parametrize("make", [ffd, hfss_long, ffs, cst, ffe, cut, nec])
@pytest.mark.parametrize("into_line", [0, 20])
def test_a_truncated_export_names_its_last_line(tmp_path, make, into_line):
    lines = make().split("\n")
    path = save(tmp_path, "\n".join([*lines[:200], lines[200][:into_line]]))
    with pytest.raises(InputError, match=rf"export, line {200 + bool(into_line)}: "):
        load_element(path, frequency_hz=1e9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ffd()[:-2], "line 688: the file ends in the middle of a number"),
        (lambda: ffd().replace(" 19\n", " 18\n"), "line 653: 36 more lines follow"),
        (lambda: ffd().replace(" 19\n", " 9999999\n").replace(" 36\n", " 9999999\n"), "line 688: the file ends after"),
        (lambda: ffd().replace(" 19\n", " 1e15\n"), "line 1: the count of theta"),
        (lambda: ffd() + "1 2 3 4\n", "line 689: 1 more lines"),
        (lambda: re.sub(r"\n\S+ (?=.*\n$)", "\nnan ", ffd()), "line 688: a value is missing"),
        (lambda: ffs().replace("\nFarfield\n", "\nMultipoles\n"), "line 5: the data type is 'Multipoles'"),
        (lambda: ffe().replace("Far field", "Electric near field"), "line 1: the file type"),
        (lambda: ffe().replace("Samples: 36", "Samples: 35"), "line 674: expected a block's keys"),
        (lambda: cut(7), "line 2: ICOMP 7 is not a field"),
        (lambda: cut().replace(" 37 ", " 36 "), "line 39: .* V_NUM above"),
        (lambda: cst(total="H   ", unit="A/m"), "line 2: 'h' in 'a/m' is not read"),
        (lambda: "Theta [deg],dB(GainPhi),dB(GainTheta)\n0,1,1\n1,2,2\n", "line 1: .*no phase, and several sizes"),
        (lambda: hfss_long().replace("[mV]", "[mA]"), "line 1: the unit of"),
        (lambda: "element,theta_deg,re\n1,0,3\n", "needs the columns re and im, or amplitude"),
        (lambda: "element,theta_deg,re,im\n1,0,1,0\n1,0,2,0\n", "line 3: element 1 has another value .* on line 2"),
        (lambda: "element,theta_deg,re,im\n1,0,1,0\n1,5,1,0\n2,0,1,0\n", "line 3: .* element 2 has none"),
        (lambda: "element,theta_deg,re,im\n1,0,1,0\n3,0,1,0\n", "line 3: element 2 has no rows"),
        (lambda: npz(theta_deg=THETA[1:]), r"e_theta has the shape \(19, 36\)"),
        (lambda: npz(frequency=1e9), "did you mean frequency_hz"),
        (lambda: npz(e_phi=np.array([{}])), "e_phi must hold numbers"),
        (lambda: '<!DOCTYPE a [<!ENTITY b "c">]><Metadata>&b;</Metadata>', "may not have a DOCTYPE"),
        (lambda: "<a>" * 100_000, "nested over"),
        (lambda: '{"a":' * 100_000, "nested too deeply"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        load_pattern_array(save(tmp_path, make()).name, tmp_path, frequency_hz=1e9)


def test_an_archive_cannot_claim_more_than_it_holds(tmp_path):
    with zipfile.ZipFile(tmp_path / "big", "w") as archive, archive.open("field.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)})
    with pytest.raises(InputError, match="fewer values than its shape"):
        load_element(tmp_path / "big")


INDEXES = {
    "text": "Source Name  File Name X Y Z\nA[1,1] a:1 e_1 0 0 0\nA[1,2] a:1   e_2 0.149896229 0 0 \n\n",
    "xml": "<Metadata><ElementPatterns>"
    + "".join(
        f"<Source name='A[1,{n}] a:1'><Filename>e_{n}.ffd  </Filename><ReferenceLocation>{x},0,0 </ReferenceLocation>"
        "<PowerInfo><Power Freq='1GHz'><IncidentPower>0.25 </IncidentPower></Power></PowerInfo></Source>\n"
        for n, x in ((1, 0), (2, 0.149896229))
    )
    + "</ElementPatterns><TouchstoneInfo><Filename>p.s2p </Filename></TouchstoneInfo></Metadata>",
    "json": json.dumps(
        {
            "element_pattern": {
                f"A[1,{n}] a:1": {"file_name": f"e_{n}.ffd", "location": [x, 0, 0], "incident_power": {"1e9": 0.25}}
                for n, x in ((1, 0), (2, "0.149896229"))
            },
            "touchstone_file": "p.s2p",
        }
    ),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_an_index_gives_names_positions_and_power(tmp_path, kind):
    (tmp_path / "fields").mkdir()
    for name, content in (("index", INDEXES[kind]), ("p.s2p", ""), ("fields/e_1.ffd", ffd())):
        save(tmp_path, content, name)
    with pytest.raises(InputError, match=r"index, (line \d|port .*): the pattern file 'e_2.* is missing"):
        load_pattern_array("index", tmp_path)
    assert "1 of its pattern files are missing" in inspect_file(tmp_path / "index", Query()).warnings[0]
    save(tmp_path, lzma.compress(ffd().encode()), "e_2.ffd.xz")
    loaded = load_pattern_array("index", tmp_path, polarization="theta")
    watts, touchstone = (1, None) if kind == "text" else (0.25, tmp_path / "p.s2p")
    expected = truth(30, 0)[0] * np.sqrt(2 * np.pi / 376.73 / watts) * np.array([1, 1j])
    assert loaded.array.fields(np.array([[0.5, 0, 0.75**0.5]]))[0] == pytest.approx(expected, rel=1e-5)
    assert loaded.array.port_names == ("A[1,1] a:1", "A[1,2] a:1")
    assert (loaded.frequency_hz, loaded.touchstone, len(loaded.files), loaded.warnings) == (1e9, touchstone, 3, ())
    save(tmp_path, ffd(THETA[:10]), "e_2.ffd.xz")
    with pytest.raises(InputError, match=r"e_2\.ffd\.xz, line 5: .* export all ports on one grid"):
        load_pattern_array("index", tmp_path)


FUZZED = {name: SAME_ANTENNA[name] for name in SAME_ANTENNA if " " not in name or "wide" in name or "uv" in name}
FUZZED |= {kind: lambda kind=kind: INDEXES[kind] for kind in INDEXES}
FUZZED["csv"] = lambda: (
    "element,theta_deg,phi_deg,re,im\n"
    + "".join(f"{n},{t},{p},{n + t},{p}\n" for n in (1, 2) for t in (-30, 0, 30) for p in (0, 45))
)
FUZZED["near"] = lambda: "element,x,y,z,re,im\n1,0,0,1,1,0\n1,0.2,0,1,0,1\n2,0,0,1,1,1\n2,0.2,0,1,2,0\n"
FUZZED["touchstone"] = lambda: (
    "[Version] 2.0\n# GHz S MA R 50\n[Number of Ports] 2\n[Network Data]\n1 .1 0 .2 9 .2 9 .1 0\n[End]\n"
)
ODD_WORDS = [
    b"",
    b"0",
    b"-1",
    b"1",
    b"2",
    b"1e308",
    b"1e29",
    b"1e-320",
    b"nan",
    b"inf",
    b"99999999999",
    b"\n",
    b"x",
    b'"',
    b"\xff",
]


def damaged(data, rng):
    """Most changes fall near the top, where the counts and headings are."""
    for _ in range(rng.integers(1, 3)):
        at = int(min(len(data), rng.choice([150, 500, len(data)])) * rng.random())
        word = re.compile(rb"[\w.+-]+").search(data, at)
        start, end = word.span() if word else (at, at)
        line_end = data.find(b"\n", at) + 1
        data = [
            data[:start] + ODD_WORDS[rng.integers(len(ODD_WORDS))] + data[end:],
            data[:at] + rng.bytes(1) + data[at + 1 :],
            data[:at],
            data[:line_end] + data[data.find(b"\n", line_end) + 1 :],
            data + data[line_end:],
        ][rng.choice(5, p=[0.55, 0.15, 0.1, 0.1, 0.1])]
    return data


def loaded_numbers(name, path):
    """What a problem would take from the file."""
    if name == "near":
        return load_near_field_array(path, 1.0).near_fields(np.array([[0.0, 0, 1]]))
    if name == "touchstone":
        array = {"count": 2, "spacing": 0.5, "frequency_hz": 1e9, "touchstone": str(path)}
        return build_problem(array=array, coverage=[{"u": [0, 0]}]).network.active_reflection(np.ones(2))
    array = load_pattern_array(path.name, path.parent, frequency_hz=1e9).array
    return array.fields(np.array([[0.0, 0, 1], [0.28, 0, 0.96]]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FUZZED)
def test_any_input_gives_finite_fields_or_an_input_error(tmp_path, name, seed=0, rounds=30):
    clean, rng = save(tmp_path, FUZZED[name]()).read_bytes(), np.random.default_rng(seed)
    for port in (1, 2):
        save(tmp_path, ffd(THETA[::3], PHI[::6]), f"e_{port}.ffd")
    loaded = []
    for _ in range(rounds):
        path = save(tmp_path, damaged(clean, rng))
        try:
            json.dumps(inspect_file(path, Query()).facts, allow_nan=False)
            loaded.append(loaded_numbers(name, path))
        except InputError as error:
            assert str(tmp_path) in str(error) or "do not reach" in str(error)
    assert loaded and all(np.isfinite(numbers).all() for numbers in loaded)


def test_the_command_prints_draws_and_overwrites_nothing(tmp_path, cli, cli_json):
    path, picture = save(tmp_path, cst(), "$x_1$.txt"), tmp_path / "picture.png"
    status, facts = cli_json("inspect", path, "--theta", -30, "--phi", 40, "--plot", picture)
    assert status == 0
    assert complex(*facts["e_phi"]) == pytest.approx(truth(-30, 40)[1][0], abs=1e-6)
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert cli("inspect", path, "--plot", picture)[0] == cli("inspect", path, "--element", 2)[0] == 2
    assert re.search(r"format +CST ASCII\n.*exp\(\+j omega t\)", cli("inspect", path)[1], re.DOTALL)


def test_the_command_lists_a_layout_with_its_flagged_rows(tmp_path, cli_json):
    path = save(tmp_path, "idx name E N U flagged\n0 a 1.5 2 0 False\n1 b -3 4 0.5 True\n")
    facts = cli_json("inspect", path, "--plot", tmp_path / "layout.svg")[1]
    assert (facts["count"], facts["positions"], facts["flagged"]) == (2, [[1.5, 2, 0], [-3, 4, 0.5]], [2])
