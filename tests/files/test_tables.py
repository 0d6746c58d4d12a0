"""Layouts and excitations as people save them: the clean file's result, or a message with the cause."""

import gzip
import lzma
import random

import numpy as np
import pytest

from phasesearch.errors import InputError
from phasesearch.files.excitations import excitations_csv, read_excitations
from phasesearch.files.layout import read_layout
from phasesearch.files.tables.cells import parse_number, safe_cell
from phasesearch.files.text import read_bytes

CLEAN = "x,y,z\n-1250.5,0.25,0\n0.5,1.125,0\n0.75,-2.5,0.1\n"
POSITIONS = [[-1250.5, 0.25, 0], [0.5, 1.125, 0], [0.75, -2.5, 0.1]]
BODY = CLEAN.partition("\n")[2]
EXCITATIONS = "element,amplitude,phase_deg\n1,0.5,90\n2,1,0\n3,0.1,180\n"
LWA = "FORMAT_VERSION 5\n#STD_LX[9] 400\n" + "".join(
    f"STD_L{axis}[{n}]\t{value}  # stand\n"
    for n, row in enumerate(POSITIONS, 1)
    for axis, value in zip("XYZ", row, strict=True)
)
ACOULAR = (
    '<?xml version="1.1" encoding="utf-8"?>\n<MicArray name="a">\n'
    + "".join(f'<pos Name="Point\t{x}" x="\t{x}\t" y="{y}" z="{z}"/>\n' for x, y, z in POSITIONS)
    + "</MicArray>"
)


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def with_column(heading, cell):
    return f"{heading},x,y,z\n" + "".join(f"{cell},{row}\n" for row in BODY.split())


LAYOUTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": ("Réseau à 3 éléments\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas and no header": BODY.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'x,y,z\n"-1.250,5","0,25",0\n"0,5","1,125",0\n"0,75","-2,5","0,1"\n',
    "thousands": CLEAN.replace("-1250.5", '"-1,250.5"'),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "title": "Positions in x and y, version 2\n\n" + CLEAN,
    "title and no header": "My array\n" + BODY,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "commented header": "# x y z\n" + BODY.replace(",", " "),
    "no header": BODY,
    "units": "X (m) Y (m) Z (m)\n" + BODY.replace(",", " "),
    "row of units": "x,y,z\nm,m,m\n" + BODY,
    "compass": "East,North,Up\n" + BODY,
    "compass letters": "E,N,U\n" + BODY,
    "n numbers the rows": with_column("n", "7"),
    "break in a name": with_column("name", '"a,\nb"'),
    "lwa": LWA,
    "acoular": ACOULAR,
}


@pytest.mark.parametrize("variant", LAYOUTS)
def test_a_layout_reads_the_same_however_it_is_saved(save, variant):
    assert read_layout(save(LAYOUTS[variant])).positions.tolist() == POSITIONS


def test_flagged_rows_keep_their_place(save):
    layout = read_layout(save("idx name E N U flagged\n0 A1 6.9 5.3 0 False\n1 A2 7.5 3.2 0 True\n"))
    assert (layout.flagged.tolist(), layout.names, layout.warnings) == ([False, True], ("A1", "A2"), ())


def test_a_misspelt_column_is_not_dropped_in_silence(save):
    assert "hight" in read_layout(save("x,y,hight\n0,0,1\n1,0,2\n")).warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows"),
        ("x,y\n0,1\n1,nan\n", "line 3: y must be a finite number"),
        ("x,y\n0,1\n1,\n", "line 3: the y cell is empty"),
        ("x,y\n0,1\n#REF!,2\n", "line 3: x must be a finite number"),
        ("x,y\n0,1\n1\n", "line 3: has 1 cells"),
        ("x,y\n0,5,1,5\n", "decimal commas"),
        ("x;y\n0,5;1.234\n", "mixes decimal points and commas"),
        ("x\ty\n1,200\t600\n", "decimals or thousands"),
        ("0,5\n1,5\n2\n", "two numbers or one"),
        ("1,0.5,0.1\n2,0.7,0.3\n3,0.2,0.9\n", "may number the rows"),
        ("0.1,oops,0\n0.5,0,0\n", "neither a known header nor a row"),
        ("1 2 3 4\n", "cannot tell what its 4 columns are"),
        ("name,x\na,1\nTotal,1\n", "line 3: this row holds totals"),
        ("x,east\n0,1\n", "both mean x"),
        ("x (yd),y (yd)\n0,1\n", "are in yd"),
        ("x,nx,ny,nz\n0,0,0,0\n", "line 2: the normal"),
        ("x,flagged\n0,maybe\n", "true or false"),
        (ACOULAR[:-20], "cut short"),
        ('<!DOCTYPE a [<!ENTITY b "1">]><MicArray><pos x="&b;"/></MicArray>', "entities"),
        (b"PK\x03\x04rest", "workbook"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        ("x\n" + "0.5\n" * 20_000, "over the limit"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_a_doubtful_layout_is_refused_with_its_cause(save, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_layout(save(content))


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress])
def test_the_size_limit_counts_what_a_file_expands_to(save, compress):
    with pytest.raises(InputError, match="over 1 MiB"):
        read_bytes(save(compress(bytes(3 << 20))), 1 << 20)


@pytest.mark.parametrize(
    "content",
    [
        EXCITATIONS,
        EXCITATIONS.partition("\n")[2],
        "Port;Magnitude;Phase (°)\n3;0,1;180\n1;0,5;90\n2;1;0\n",
        "index,amplitude,phase\n0,0.5,90\n1,1,0\n2,0.1,-180\n",
        "amplitude_db,phase_rad\n-6.0205999,1.5707963\n0,0\n-20,3.1415927\n",
        "Re\tIm\n0\t0.5\n1\t0\n-0.1\t0\n",
    ],
)
def test_excitations_read_the_same_however_they_are_written(save, content):
    np.testing.assert_allclose(read_excitations(save(content), 3), [0.5j, 1, -0.1], atol=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (EXCITATIONS + "4,1,0\n", "4 excitations, but the array has 3"),
        (EXCITATIONS.replace("3,0.1", "2,0.1"), "line 4: element 2 is listed twice"),
        (EXCITATIONS.replace("3,0.1", "7,0.1"), "from 1 to 3, not 7"),
        (EXCITATIONS.replace("0.5", "-6"), "amplitude_db"),
        (EXCITATIONS.replace("amplitude", "amplitude (ohm)"), "linear field or in dB"),
        (EXCITATIONS.replace("phase_deg", "fase"), "needs the columns amplitude and phase_deg"),
        ("re,im\n0,0\n0,0\n0,0\n", "all zero"),
    ],
)
def test_doubtful_excitations_are_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_excitations(save(content), 3)


def test_written_excitations_read_back_on_their_own_scale(save):
    weights = np.random.default_rng(0).normal(size=(40, 2)) @ [1, 1j]
    read = read_excitations(save(excitations_csv(weights)), 40)
    np.testing.assert_allclose(read, weights, atol=1e-9)


def test_cells():
    assert [safe_cell(text) for text in ("=1+1", " @a", "\tb", "a=b")] == ["'=1+1", "' @a", "'\tb", "a=b"]
    assert [parse_number(cell, ".") for cell in ("1.5D2", ".5", "1_0", "1,5", "")] == [150, 0.5, None, None, None]


@pytest.mark.filterwarnings("error")
def test_a_damaged_table_gives_finite_numbers_or_our_error(save):
    rng, outcomes = random.Random(0), set()
    seeds = [text.encode() if isinstance(text, str) else text for text in (*LAYOUTS.values(), *[EXCITATIONS] * 10)]
    pieces = [b"", b",", b";", b"\t", b" ", b"\n", b'"', b"#", b"-", b".", b"e999", b"e308", b"nan", b"\x00", b"\xff"]
    for _ in range(1500):
        content = bytearray(rng.choice(seeds))
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(content) + 1)
            content[start : start + rng.choice((0, 1, 1, 5, 50))] = rng.choice(pieces)
        path = save(bytes(content))
        for read in (lambda p: read_layout(p).positions, lambda p: read_excitations(p, 3)):
            try:
                assert np.isfinite(read(path)).all()
                outcomes.add("read")
            except InputError as error:
                assert "table.csv" in str(error)
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}
