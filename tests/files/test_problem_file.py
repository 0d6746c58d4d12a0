"""What a problem file means, and how a wrong one is refused."""

import copy
import random
import shutil

import numpy as np
import pytest
import tomli_w

from phasesearch.errors import InputError
from phasesearch.files.problem.load import build_problem, load_problem, portable_copy
from phasesearch.files.problem.overlap import overlap, touch
from phasesearch.files.problem.packaged import builtin_names
from phasesearch.problem.regions import Polygon
from phasesearch.verify.verifier import Verifier

LINE = {
    "array": {"count": 8, "spacing": 0.5},
    "shaped": [{"u": [-0.2, 0.2]}],
    "sidelobes": [{"u": [0.5, 1], "max_db": -20}],
}
SQUARE = {"u": [-0.2, 0.2], "v": [-0.2, 0.2]}
PLANE = {
    "array": {"count": [4, 4], "spacing": 0.5},
    "shaped": [SQUARE],
    "sidelobes": [{"beyond": 0.3, "max_db": -15}],
}
NEAR = {"array": LINE["array"], "shaped": [{"points": [[0, 0, 4, 0], [1, 0, 4, -1]]}]}
TEXT = tomli_w.dumps(LINE)


def line(**tables):
    return LINE | tables


def plane(**tables):
    return PLANE | tables


def array(**keys):
    return line(array=LINE["array"] | keys)


def quiet(**keys):
    return plane(sidelobes=[{"max_db": -20, **keys}])


def target_db(problem, *points):
    return problem.mask.target_db(np.array(points, float))


def write_patterns(path, theta_deg):
    """Four isotropic elements half a wave apart."""
    rows = ["element,theta_deg,re,im"]
    for n in range(4):
        field = np.exp(1j * np.pi * (n - 1.5) * np.sin(np.radians(theta_deg)))
        rows += [f"{n + 1},{theta},{value.real},{value.imag}" for theta, value in zip(theta_deg, field, strict=True)]
    path.write_text("\n".join(rows))


@pytest.mark.parametrize("name", builtin_names())
def test_every_builtin_loads_without_warnings(name):
    problem = load_problem(name)
    assert (problem.name, problem.warnings) == (name, ())


def test_a_grid_is_centred_with_x_fastest_and_in_wavelengths():
    keys = {"count": (3, 2), "spacing": [50, 100], "unit": "mm", "frequency_hz": 2.99792458e9, "disabled": [2]}
    built = build_problem(**plane(array=keys)).array
    np.testing.assert_allclose(built.positions_wavelengths[:4, :2], [[-0.5, -0.5], [0, -0.5], [0.5, -0.5], [-0.5, 0.5]])
    assert built.enabled.tolist() == [True, False, True, True, True, True]


def test_radius_drops_corners_and_a_large_grid_is_allowed():
    assert load_problem("square-208").array.count == 208
    assert build_problem(**plane(array={"count": [64, 64], "spacing": 0.5})).array.count == 4096


def test_a_layout_brings_its_unit_and_its_flags(tmp_path):
    (tmp_path / "layout.txt").write_text("x (cm);flagged\n0;no\n5;yes\n10;no\n")
    built = build_problem(folder=tmp_path, **line(array={"positions": "layout.txt", "frequency_hz": 2.99792458e9}))
    np.testing.assert_allclose(built.array.positions_wavelengths[:, 0], [0, 0.5, 1])
    assert built.array.enabled.tolist() == [True, False, True]


def test_shapes():
    cosecant = build_problem(**line(shaped=[{"theta_deg": [-30, -5], "shape": "cosecant2", "level_db": -1}]))
    edge = np.sin(np.radians(-5))
    np.testing.assert_allclose(target_db(cosecant, [edge, 0], [2 * edge, 0]), [-1, -7.0206], atol=1e-4)
    table = build_problem(**line(shaped=[{"theta_deg": [0, 20], "shape": [[20, -4], [0, 0]]}]))
    np.testing.assert_allclose(target_db(table, [np.sin(np.radians(10)), 0]), -2)
    slope = [[u, v, 10 * u] for u in (-0.2, 0.2) for v in (-0.2, 0.2)]
    surface = build_problem(**plane(shaped=[SQUARE | {"shape": slope}]))
    np.testing.assert_allclose(target_db(surface, [0.1, 0.05]), 1)


def test_point_lists(tmp_path):
    (tmp_path / "cities.csv").write_text("City,Theta (deg),Phi (deg),Level (dB)\nA,30,90,-2\nB,0,0,0\nB,0,180,0\n")
    far = build_problem(folder=tmp_path, **plane(shaped=[{"points": "cities.csv", "level_db": -1}]))
    assert (far.mask.kind, len(far.mask.shaped[0].region.points)) == ("sky", 2)
    np.testing.assert_allclose(target_db(far, [0, 0.5]), -3)
    metres = {"count": 4, "spacing": 0.05, "unit": "m", "frequency_hz": 2.99792458e9}
    near = build_problem(array=metres, shaped=[{"points": np.array([[0.1, 0, 0.4, -2]])}])
    assert near.mask.kind == "near"
    np.testing.assert_allclose(target_db(near, [1, 0, 4]), -2)


def test_shaped_regions_may_share_a_border():
    assert len(build_problem(**line(shaped=[{"u": [-0.2, 0]}, {"u": [0, 0.2]}])).mask.shaped) == 2
    assert len(build_problem(**plane(shaped=[SQUARE, {"u": [0.2, 0.3], "v": [0, 0.4]}])).mask.shaped) == 2


def test_likely_slips_get_a_warning():
    assert "minus sign" in build_problem(**line(sidelobes=[{"u": [0.5, 1], "max_db": 20}])).warnings[0]
    assert "no unit" in build_problem(**array(frequency_hz=1e9)).warnings[0]


REFUSALS = [
    (line(array={"count": 8, "spaceing": 0.5}), r"\[array\]: unknown key 'spaceing'; did you mean spacing"),
    (line(limit={}), "did you mean limits"),
    (line(limits={"max_ripple": 1}), "did you mean max_ripple_db"),
    (line(limits={"goal": "drr"}), "top of the file"),
    (array(max_drr=2), r"belongs under \[limits\]"),
    (line(shaped={"u": [0, 0.1]}), r"\[\[shaped\]\], not a single table"),
    ({"array": LINE["array"]}, "shaped is missing"),
    (array(spacing=np.nan), "spacing must be a positive length.*not nan"),
    (array(spacing="0.5"), "take away the quotes"),
    (array(spacing=True), "not true"),
    (array(count=0), "count must be a whole number"),
    (array(count=2_000_000_000), "2,000,000,000, over the limit"),
    (array(count=[50_000, 40_000], radius=1), "over the limit"),
    (array(radius=0.1), "leaves no elements"),
    (line(array={}), "there are no elements"),
    (line(array={"count": 8}), "count needs spacing"),
    (array(positions=[0, 1]), "positions and count cannot go together"),
    (array(unit="m"), "need frequency_hz"),
    (array(element="cosin"), "did you mean cosine"),
    (array(exponent=2), 'only to element = "cosine"'),
    (array(disabled=[0]), "counted from 1"),
    (array(disabled=[9]), "from 1 to 8"),
    (array(disabled=range(1, 9)), "every one is disabled"),
    (line(array={"positions": "lost.csv"}), "lost.csv: there is no such file"),
    (line(array={"positions": [0, 0.5, 0]}), "elements 1 and 3 are in the same place"),
    (line(array={"positions": [[3826923.9, 460915.1, 5064643.2]]}), "Earth-centred"),
    (plane(array={"count": [4, 4], "spacing": 150}), "450 wavelengths, which needs too many directions"),
    (plane(array=PLANE["array"] | {"cut_phi_deg": 45}), "applies to a cut"),
    (line(shaped=[{"u": [-10, 10]}]), r"theta_deg = \[-10, 10\]"),
    (line(shaped=[{"u": [0.2, -0.2]}]), "must rise"),
    (line(shaped=[{"theta_deg": [80, 100]}]), "-90 to 90"),
    (line(shaped=[{"u": [0, 0.6]}]), r"\[\[sidelobes\]\] 1 .* overlaps \[\[shaped\]\] 1"),
    (line(shaped=[{"theta_deg": [0, 30]}]), "touches"),
    (line(shaped=[{"u": [0, 0.2]}, {"u": [0.1, 0.3]}]), r"\[\[shaped\]\] 2 .* overlaps \[\[shaped\]\] 1"),
    (line(shaped=[{"u": [0, 0.2], "shape": "cosecant2"}]), "infinite at u = 0"),
    (line(shaped=[{"u": [0.1, 0.2], "shape": "cosecant"}]), "did you mean cosecant2"),
    (line(shaped=[{"u": [0, 0.3], "shape": [[0, 0], [0.2, -1]]}]), "add rows"),
    (line(shaped=[{"u": [0, 0.3], "shape": [[0, 0], [0, -1], [0.3, 0]]}]), "row 2: .* another level"),
    (line(sidelobes=[{"u": [0.5, 1]}]), "max_db is missing"),
    (line(sidelobes=[{"u": [0.5, 1], "level_db": -20}]), "did you mean max_db"),
    (line(sidelobes=[{"max_db": -20}]), "there is no region"),
    (quiet(u=[0.5, 1]), r"on a cut .* but \[\[shaped\]\] 1 is in u and v"),
    (quiet(center=[0, 0], radius=0.05), "overlaps"),
    (quiet(center=[0, 0], radius=0.9), "overlaps"),
    (quiet(center=[0.4, 0], radius=0.2), "touches"),
    (quiet(u=[-0.1, 0.1], v=[-0.1, 0.1]), "overlaps"),
    (quiet(u=[-0.5, 0.5], v=[-0.5, 0.5]), "overlaps"),
    (quiet(u=[-0.5, 0.5], v=[-0.05, 0.05]), "overlaps"),
    (quiet(points=[["u", "v"], [0.1, 0.1]]), "overlaps"),
    (quiet(points=[[0.5, 0.5, 0]]), "put a row of headings first"),
    (quiet(points=[["u", "v"], [30, 0]]), "row 1: .*theta_deg"),
    (quiet(points=[[0, 0, 4, 0]]), "in the near field"),
    (quiet(beyond=1.5), "no visible direction"),
    (quiet(center=[0.5, 0.5]), "center is not a region"),
    (plane(shaped=[SQUARE, SQUARE]), "overlaps"),
    (plane(shaped=[{"center": [0.9, 0.9], "radius": 0.1}]), "outside visible space"),
    (plane(shaped=[{"center": [0, 0], "radius": 10}]), "degrees"),
    (plane(shaped=[{"polygon": [[0, 0], [0.2, 0.2], [0.2, 0], [0, 0.2]]}]), "crosses"),
    (plane(shaped=[{"polygon": [[0, 0], [0.1, 0.1], [0.2, 0.2]]}]), "no area"),
    (array(element="cosine") | {"shaped": [{"u": [-1, 0]}]}, "no element radiates at u = -1"),
    (NEAR | {"sidelobes": PLANE["sidelobes"]}, "near-field mask cannot use it"),
    (NEAR | {"shaped": [{"points": [[0.25, 0, 0, 0]]}]}, "lies on element 5"),
    (line(goal="gain"), "add max_ripple_db"),
    (line(limits={"max_drr": 0.5}), "at least 1"),
    (line(limits={"max_active_reflection_db": -10}), "add touchstone"),
    (line(limits={"max_cross_polar_db": -20}), "no cross-polar data"),
    (line(control={"symmetry": "mirror"}), "the mask differs"),
    (line(control={"symmetry": "miror"}), "did you mean mirror"),
    (line(control={"points": [0, 0.3]}), "in no shaped region"),
    (line(control={"points": [0, 0.1], "amplitudes": [1]}), "one for each point"),
    (line(control={"points": np.linspace(0, 0.1, 5000)}), "over the limit"),
    (plane(control={"points": [0, 0.1]}), r"\[u, v\] pairs"),
    (line(hardware={}), "is empty"),
    (line(tolerances={"failure_probability": 5}), "not per cent"),
]


@pytest.mark.parametrize(("tables", "message"), REFUSALS, ids=[message[:40] for _, message in REFUSALS])
def test_a_wrong_problem_is_refused_with_its_cause(tables, message):
    with pytest.raises(InputError, match=message):
        build_problem(**tables)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("spacing = 0.5", "spacing = 0,5"), r"line \d.*decimals with a point"),
        (TEXT.replace("spacing = 0.5", "spacing = 0.5\nelement = cosine"), "double quotes"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested"),
        ("a = " + "[" * 50 + "]" * 50, "nested"),
        ("a" + ".a" * 100_000 + " = 1", "nested"),
        (TEXT.replace("count = 8", "count = " + "9" * 5000), "not valid TOML"),
    ],
    ids=range(6),
)
def test_bad_toml_names_the_file(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        load_problem(tmp_path / "mine.toml")


def test_a_missing_problem_suggests_the_nearest_name():
    with pytest.raises(InputError, match="did you mean flat-13-narrow"):
        load_problem("flat-13-narow")


def test_patterns_must_cover_the_cut(tmp_path):
    write_patterns(tmp_path / "p.csv", np.arange(-60, 61, 2))
    with pytest.raises(InputError, match="-60"):
        build_problem(folder=tmp_path, **line(array={"patterns": "p.csv"}))


def test_rectangles_meet_as_their_sides_say():
    rng = np.random.default_rng(0)
    for _ in range(150):
        spans = np.sort([rng.choice(5, 2, replace=False) for _ in range(4)]).reshape(2, 2, 2) / 10
        turn = np.linalg.qr(rng.normal(size=(2, 2)))[0]
        first, second = (Polygon(Polygon.rectangle(*span).corners @ turn) for span in spans)
        shared = (spans[..., 1].min(axis=0) - spans[..., 0].max(axis=0)).min()
        assert (touch(first, second), overlap(first, second)) == (shared >= 0, shared > 0)


def test_a_portable_copy_works_without_the_originals(tmp_path):
    home, away = tmp_path / "home", tmp_path / "away"
    (home / "b").mkdir(parents=True)
    write_patterns(home / "t.csv", np.arange(-90, 91, 2))
    (home / "b" / "t.csv").write_text("u,level_db\n-0.2,0\n0.2,-3\n")
    tables = line(array={"patterns": "t.csv"}, shaped=[{"u": np.array([-0.2, 0.2]), "shape": home / "b" / "t.csv"}])
    problem = build_problem(folder=home, **tables)
    text, files = portable_copy(problem)
    for name, source in files.items():
        (away / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, away / name)
    (away / "problem.toml").write_text(text)
    shutil.rmtree(home)
    weights = np.array([1, 2j, 3, 1])
    assert Verifier(load_problem(away / "problem.toml")).figures(weights) == Verifier(problem).figures(weights)


def slots(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.filterwarnings("error")
def test_any_document_gives_a_problem_that_can_be_measured_or_our_error(tmp_path):
    rng, loaded = random.Random(0), 0
    seeds = [
        array(element="cosine", exponent=2, disabled=[1]) | {"control": {"points": [0, 0.1], "amplitudes": [1, 1]}},
        line(shaped=[{"u": [0, 0.2], "shape": [[0, 0], [0.2, -3]]}, {"u": [-0.5, -0.2], "shape": "cosecant2-cos"}]),
        line(array={"positions": [[0, 0, 0, 0, 0, 1], [1, 0, 0, 1, 0, 1]], "element": "dipole"}),
        plane(shaped=[{"polygon": [[0, 0], [0.3, 0], [0, 0.3]]}, {"points": [["u", "v"], [-0.3, 0]]}]),
        quiet(center=[0.6, 0], radius=0.1) | {"control": {"symmetry": "mirror-v"}, "limits": {"max_drr": 2}},
        NEAR,
    ]
    odd = [0, 1, -1, 2, 0.3, 1e-300, 1e-9, 1e9, 10**30, 10**400, np.nan, np.inf, True, "", ".", "u", "\0", "x" * 300]
    odd += [[], [[]], {}, [0], [0, 0], [1, 1], [[0, 0]], [["u"]], [["u", "u"], [0, 0]], [{}], 1j]
    for _ in range(600):
        tables = copy.deepcopy(rng.choice(seeds))
        holder, key = rng.choice(list(slots(tables)))
        if rng.random() < 0.15:
            del holder[key]
        else:
            holder[key] = rng.choice(odd[:7] if rng.random() < 0.4 else odd)
        try:
            problem = build_problem(folder=tmp_path, **tables)
        except InputError:
            continue
        loaded += 1
        assert np.isfinite(Verifier(problem).figures(problem.array.enabled * 1.0).ripple_db), tables
    assert loaded > 30
